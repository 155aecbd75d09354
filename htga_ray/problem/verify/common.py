"""What the checks of several rules share."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import Integers


def facts(schedule: Schedule) -> np.ndarray:
    now, start = schedule.now, schedule.start
    return np.zeros(len(start), np.bool_) if now is None else start < now


def time_format(schedule: Schedule) -> Callable[[int], str]:
    """Facts are shown as dates, since a plan's numbers may count from an earlier start."""
    if (clock := schedule.instance.clock) and schedule.now is not None:
        return partial(clock.format_moment, time_scale=schedule.instance.time_scale)
    return schedule.instance.format_time


def rows(chosen: np.ndarray, *columns: np.ndarray) -> Iterator[tuple[int, ...]]:
    return zip(*(column[chosen].tolist() for column in columns), strict=True)


def last_to_end(ends: np.ndarray, is_first: np.ndarray) -> Integers:
    """For each place in several sequences, that of the last to end so far in its own."""
    by_end = np.lexsort((ends, is_first.cumsum()))
    rank = np.empty_like(by_end)
    rank[by_end] = np.arange(len(by_end))
    return by_end[np.maximum.accumulate(rank)]


def machine_name(schedule: Schedule, machine: int) -> str:
    labels = schedule.instance.machine_labels
    return f"machine {labels[machine]}" if 0 <= machine < len(labels) else "an unknown machine"


def resource_name(schedule: Schedule, resource: int) -> str:
    labels = schedule.instance.resource_labels
    return f"resource {labels[resource]}" if 0 <= resource < len(labels) else "an unknown resource"
