"""Checks a schedule against the rules of the problem, with no code from the search."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from htga_ray.errors import HtgaError
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, neighbours
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, lags, setup_times

_SAFE_TO_ADD = 2**60


def violations(schedule: Schedule) -> list[str]:
    """One line for each broken rule, starting with the rule's name. Empty if there is none.

    What starts before the schedule's `now` is a fact. It need only be possible: on a machine that
    can run it, one at a time, and after its predecessors.
    """
    expected = schedule.instance.num_operations
    for array in _columns(schedule):
        if array.shape != (expected,) or array.dtype.kind not in "iu":
            return [f"shape: machine, start and end must each hold {expected} whole numbers"]
    # A user's times may be so large that only Python's integers can add them.
    ends = (abs(int(end)) for each in _columns(schedule)[1:] for end in (each.min(), each.max()))
    kind = np.int64 if max(schedule.instance.horizon, *ends) < _SAFE_TO_ADD else object
    schedule = replace(schedule, start=schedule.start.astype(kind), end=schedule.end.astype(kind))
    return [*_assignments(schedule), *_precedences(schedule), *_sequences(schedule)]


def verify(schedule: Schedule) -> None:
    """Raise `HtgaError` unless the schedule keeps every rule."""
    if broken := violations(schedule):
        raise HtgaError(f"the schedule is invalid: {summarise(broken)}")


def summarise(broken: list[str]) -> str:
    return broken[0] + (f" (and {len(broken) - 1} more)" if len(broken) > 1 else "")


def _columns(schedule: Schedule) -> tuple[np.ndarray, ...]:
    return schedule.machine, schedule.start, schedule.end


def _is_fact(schedule: Schedule) -> np.ndarray:
    now, start = schedule.now, schedule.start
    return np.zeros(len(start), np.bool_) if now is None else start < now


def _time_format(schedule: Schedule) -> Callable[[int], str]:
    """Facts are shown as dates, since a plan's numbers may count from an earlier start."""
    if (clock := schedule.instance.clock) and schedule.now is not None:
        return partial(clock.format_moment, time_scale=schedule.instance.time_scale)
    return schedule.instance.format_time


def _rows(chosen: np.ndarray, *columns: np.ndarray) -> Iterator[tuple[int, ...]]:
    return zip(*(column[chosen].tolist() for column in columns), strict=True)


def _assignments(schedule: Schedule) -> Iterator[str]:
    instance, options = schedule.instance, schedule.options
    name, time = instance.describe, instance.format_time
    releases = dense(instance.constraints.release, instance.num_jobs)[instance.job_of]
    durations = np.full(instance.num_operations, NONE)
    owners = np.searchsorted(instance.first_option, options, "right") - 1
    durations[owners] = instance.option_duration[options]
    faults = _faults_of_work(schedule, durations)
    faults[(is_fact := _is_fact(schedule)) & (schedule.start <= schedule.end)] = ""
    early = (schedule.start < releases) & ~is_fact
    broken = early | (durations == NONE) | (faults != "")
    columns = np.arange(len(broken)), schedule.machine, schedule.start, early, releases, durations
    for operation, machine, start, is_early, release, duration in _rows(broken, *columns):
        if machine == UNSCHEDULED:
            yield f"missing: {name(operation)} is not scheduled"
            continue
        if is_early and start < 0:
            yield f"start: {name(operation)} starts at {time(start)}, before time 0"
        elif is_early:
            yield (
                f"release: {name(operation)} starts at {time(start)}, before its job is released "
                f"at {time(release)}"
            )
        if duration == NONE:
            yield f"machine: {name(operation)} cannot run on {_machine(schedule, machine)}"
        elif fault := faults[operation]:
            yield _work(schedule, operation, duration, fault)


def _faults_of_work(schedule: Schedule, duration: Integers) -> np.ndarray:
    """For each operation, the first thing that is wrong with its start and end, or no text."""
    (machine, start, end), constraints = _columns(schedule), schedule.instance.constraints
    down, lasts = Downtimes(constraints.down, machine), (duration > 0) & (end > start)
    faults = {
        "starts": lasts & down.is_down(start),
        "ends": lasts & down.is_down(end - 1),
        "duration": (down.working_time(start, end) != duration)
        | ((duration == 0) & (end != start)),
        "pause": (end - start > duration) & flags(constraints.unpausable, len(duration)),
    }
    return np.select([*faults.values()], [*faults], "")


def _work(schedule: Schedule, operation: int, duration: int, fault: str) -> str:
    instance = schedule.instance
    machine, start, end = (int(each[operation]) for each in _columns(schedule))
    name, time = instance.describe(operation), instance.format_time
    where, span = _machine(schedule, machine), f"from {time(start)} to {time(end)}"
    if fault == "pause":
        return f"pause: {name} may not pause, but runs {span}, over downtime of {where}"
    if fault == "duration":
        worked = instance.constraints.downtime(machine).working_time(start, end)
        lost = f", of which the machine works {time(worked)}" if worked != end - start else ""
        return f"duration: {name} takes {time(duration)} on {where}, but runs {span}{lost}"
    return f"downtime: {name} runs {span}, and {fault} while {where} is down"


def _precedences(schedule: Schedule) -> Iterator[str]:
    instance, (earlier, later) = schedule.instance, arcs(schedule.instance)
    name, time = instance.describe, _time_format(schedule)
    sources, destinations = schedule.machine[earlier], schedule.machine[later]
    ends, starts = schedule.end[earlier], schedule.start[later]
    arrivals = ends + lags(instance, earlier, sources, destinations) * ~_is_fact(schedule)[later]
    broken = (starts < arrivals) & (sources != UNSCHEDULED) & (destinations != UNSCHEDULED)
    columns = earlier, later, sources, ends, arrivals, starts
    for previous, operation, machine, end, ready, start in _rows(broken, *columns):
        early = f"{name(operation)} starts at {time(start)}, before"
        waited = end + instance.constraints.wait.get(previous, 0)
        if start < end:
            yield f"precedence: {early} {name(previous)} ends at {time(end)}"
        elif start < waited:
            yield f"wait: {early} the wait after {name(previous)} ends at {time(waited)}"
        else:
            source = _machine(schedule, machine)
            yield f"transport: {early} {name(previous)} arrives from {source} at {time(ready)}"


def _sequences(schedule: Schedule) -> Iterator[str]:
    """An operation of length zero may touch another's start or end, but not lie inside it."""
    instance, (before, order) = schedule.instance, neighbours(schedule)
    name, time, at = instance.describe, instance.format_time, _time_format(schedule)
    machines, starts, is_first = schedule.machine[order], schedule.start[order], before == NONE
    occupants = np.roll(order[_last_to_end(schedule.end[order], is_first)], 1)
    frees = np.where(is_first, 0, schedule.end[occupants])
    setups = setup_times(instance, machines, before, order) * ~_is_fact(schedule)[order]
    spares = Downtimes(instance.constraints.down, machines).working_time(frees, starts)
    overlaps = ~is_first & (starts < frees)
    broken = overlaps | ((setups > 0) & (spares < setups))
    columns = overlaps, machines, before, order, occupants, starts, frees, setups, spares
    for row in _rows(broken, *columns):
        is_overlap, machine, previous, operation, occupant, start, free, setup, spare = row
        if is_overlap:
            yield (
                f"overlap: {name(operation)} starts at {at(start)} on "
                f"{_machine(schedule, machine)}, which runs {name(occupant)} until {at(free)}"
            )
        else:
            cause = "as the first" if previous == NONE else f"after {name(previous)}"
            yield (
                f"setup: {name(operation)} needs a setup of {time(setup)} on "
                f"{_machine(schedule, machine)} {cause}, but has only {time(max(spare, 0))}"
            )


def _last_to_end(ends: np.ndarray, is_first: np.ndarray) -> Integers:
    """For each place in the machines' sequences, that of the last to end so far on its machine."""
    by_end = np.lexsort((ends, is_first.cumsum()))
    rank = np.empty_like(by_end)
    rank[by_end] = np.arange(len(by_end))
    return by_end[np.maximum.accumulate(rank)]


def _machine(schedule: Schedule, machine: int) -> str:
    labels = schedule.instance.machine_labels
    return f"machine {labels[machine]}" if 0 <= machine < len(labels) else "an unknown machine"
