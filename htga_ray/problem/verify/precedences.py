"""Whether each operation follows its predecessors: not too soon, and not too late."""

from collections.abc import Iterator

import numpy as np

from htga_ray.problem.handovers import passing_times
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, lags
from htga_ray.problem.verify.common import (
    facts,
    has_reports,
    length_format,
    machine_name,
    rows,
    time_format,
)


def precedence_faults(schedule: Schedule) -> Iterator[str]:
    instance, machine, pairs = (
        schedule.instance,
        schedule.machine,
        np.array(arcs(schedule.instance)),
    )
    earlier, later = pairs[:, (machine[pairs] != UNSCHEDULED).all(axis=0)]
    if has_reports(schedule):  # A fact that takes no time is done, but nobody knows when.
        is_timed = ~(facts(schedule) & (schedule.start == schedule.end))[later]
        earlier, later = earlier[is_timed], later[is_timed]
    is_planned = ~facts(schedule)[later]
    lag = lags(instance, earlier, machine[earlier], machine[later]) * is_planned
    overlaps = flags(instance.constraints.overlap, len(machine))[earlier]
    yield from _after_ends(schedule, earlier[~overlaps], later[~overlaps], lag[~overlaps])
    yield from _overlap_faults(schedule, earlier[overlaps], later[overlaps], lag[overlaps])
    yield from _long_waits(schedule, earlier[is_planned], later[is_planned])


def _after_ends(
    schedule: Schedule, earlier: Integers, later: Integers, lag: Integers
) -> Iterator[str]:
    instance, ends, starts = schedule.instance, schedule.end[earlier], schedule.start[later]
    name, time = instance.describe, time_format(schedule)
    columns = earlier, later, schedule.machine[earlier], ends, ends + lag, starts
    for previous, operation, machine, end, ready, start in rows(starts < ends + lag, *columns):
        early = f"{name(operation)} starts at {time(start)}, before"
        waited = end + instance.constraints.wait.get(previous, 0)
        if start < end:
            yield f"precedence: {early} {name(previous)} ends at {time(end)}"
        elif start < waited:
            yield f"wait: {early} the wait after {name(previous)} ends at {time(waited)}"
        else:
            source = machine_name(schedule, machine)
            yield f"transport: {early} {name(previous)} arrives from {source} at {time(ready)}"


def _overlap_faults(
    schedule: Schedule, earlier: Integers, later: Integers, lag: Integers
) -> Iterator[str]:
    """Nobody knows how soon a share was done, so a fact need only not have started first."""
    name, time, start = schedule.instance.describe, time_format(schedule), schedule.start
    is_fact, ends = facts(schedule)[later], schedule.end[later]
    for one, other in rows(is_fact & (start[later] < start[earlier]), earlier, later):
        yield (
            f"precedence: {name(other)} starts at {time(start[other])}, before {name(one)} starts "
            f"at {time(start[one])}"
        )
    first, last = passing_times(schedule)[earlier] + lag, schedule.end[earlier] + lag
    for one, other, ready in rows(~is_fact & (start[later] < first), earlier, later, first):
        yield (
            f"overlap share: {name(other)} starts at {time(start[other])}, before the first "
            f"{schedule.instance.constraints.overlap[one]} of {name(one)} arrives at {time(ready)}"
        )
    for one, other, end, ready in rows(~is_fact & (ends < last), earlier, later, ends, last):
        yield (
            f"overlap end: {name(other)} ends at {time(end)}, before the last of {name(one)} "
            f"arrives at {time(ready)}"
        )


def _long_waits(schedule: Schedule, earlier: Integers, later: Integers) -> Iterator[str]:
    instance, ends, starts = schedule.instance, schedule.end[earlier], schedule.start[later]
    name, time, at = instance.describe, length_format(schedule), time_format(schedule)
    longest = dense(instance.constraints.max_wait, instance.num_operations, NONE)[earlier]
    broken = (longest != NONE) & (starts - ends > longest)
    for one, other, end, start, most in rows(broken, earlier, later, ends, starts, longest):
        yield (
            f"max_wait: {name(other)} starts at {at(start)}, {time(start - end)} after {name(one)} "
            f"ends, which may wait at most {time(most)}"
        )
