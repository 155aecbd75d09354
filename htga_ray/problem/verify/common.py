"""What the checks of several rules share."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from htga_ray.problem.instance import format_moment
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import Integers


def facts(schedule: Schedule) -> np.ndarray:
    now, start = schedule.now, schedule.start
    return np.zeros(len(start), np.bool_) if now is None else start < now


def time_format(schedule: Schedule) -> Callable[[int], str]:
    return partial(format_moment, schedule.instance)


def length_format(schedule: Schedule) -> Callable[[int], str]:
    """With the unit, if the shop has one."""
    if clock := schedule.instance.clock:
        return partial(clock.format_amount, time_scale=schedule.instance.time_scale)
    return schedule.instance.format_time


def has_reports(schedule: Schedule) -> bool:
    """Reports tell what is done, but not by whom, and not always when."""
    details = schedule.instance.details
    return schedule.now is not None and bool(details.progress or details.typed)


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
