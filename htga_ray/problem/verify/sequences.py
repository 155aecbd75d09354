"""Whether each machine runs one operation or batch at a time, with its setups between them."""

from collections.abc import Iterator

import numpy as np

from htga_ray.errors import quote
from htga_ray.problem.batches import batch_leaders
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.handovers import leaving_times
from htga_ray.problem.schedule import Schedule, neighbours
from htga_ray.problem.ticks import format_ticks
from htga_ray.problem.timing import NONE, Integers, dense, setup_times
from htga_ray.problem.verify.common import (
    facts,
    last_to_end,
    length_format,
    machine_name,
    rows,
    time_format,
)


def sequence_faults(schedule: Schedule) -> Iterator[str]:
    """An operation of length zero may touch another's start or end, but not lie inside it."""
    instance, leaves = schedule.instance, leaving_times(schedule)
    if instance.constraints.batch:  # Each batch takes its turn as one operation.
        leaders = batch_leaders(schedule)
        yield from _batch_faults(schedule, leaders)
        schedule = schedule.only(leaders == np.arange(len(leaders)))
    before, order = neighbours(schedule)
    name, time, at = instance.describe, length_format(schedule), time_format(schedule)
    machines, starts, is_first = schedule.machine[order], schedule.start[order], before == NONE
    running, staying = (
        np.roll(order[last_to_end(times[order], is_first)], 1) for times in (schedule.end, leaves)
    )
    is_fact = facts(schedule)[order]
    by_ends = is_fact | (starts < schedule.end[running])
    occupants = np.where(by_ends, running, staying)
    frees = np.where(is_first, 0, np.where(by_ends, schedule.end[running], leaves[staying]))
    setups = setup_times(instance, machines, before, order) * ~is_fact
    spares = Downtimes(instance.constraints.down, machines).working_time(frees, starts)
    overlaps = ~is_first & (starts < frees)
    broken = overlaps | ((setups > 0) & (spares < setups))
    columns = overlaps, machines, before, order, occupants, starts, frees, setups, spares
    for row in rows(broken, *columns):
        is_overlap, machine, previous, operation, occupant, start, free, setup, spare = row
        is_blocked = free > schedule.end[occupant] and previous != NONE
        if is_overlap and is_blocked:
            yield (
                f"blocking: {name(operation)} starts at {at(start)} on "
                f"{machine_name(schedule, machine)}, which {name(occupant)} blocks until {at(free)}"
            )
        elif is_overlap:
            hint = "; a batch starts and ends together" * (machine in instance.constraints.batch)
            yield (
                f"overlap: {name(operation)} starts at {at(start)} on "
                f"{machine_name(schedule, machine)}, which runs {name(occupant)} until {at(free)}"
                f"{hint}"
            )
        else:
            cause = "as the first" if previous == NONE else f"after {name(previous)}"
            yield (
                f"setup: {name(operation)} needs a setup of {time(setup)} on "
                f"{machine_name(schedule, machine)} {cause}, but has only {time(max(spare, 0))}"
                + f", since the machine is blocked until {at(free)}"
                * bool(is_blocked)
            )


def _batch_faults(schedule: Schedule, leaders: Integers) -> Iterator[str]:
    instance, constraints = schedule.instance, schedule.instance.constraints
    name, family, scale = instance.describe, constraints.family.get, constraints.size_scale
    operations, sizes = np.arange(len(leaders)), np.zeros(len(leaders), np.int64)
    np.add.at(sizes, leaders, dense(constraints.size, len(leaders), scale))

    def of_family(operation: int) -> str:
        own = family(operation)
        return f"{name(operation)}, of {f'the family {quote(own)}' if own else 'no family'}"

    is_batched = np.isin(schedule.machine, [*constraints.batch])
    for operation, leader, machine, size in rows(
        is_batched, operations, leaders, schedule.machine, sizes
    ):
        if family(operation) != family(leader):
            yield (
                f"family: {of_family(operation)}, shares a batch on "
                f"{machine_name(schedule, machine)} with {of_family(leader)}"
            )
        if size > (room := constraints.batch[machine]):
            yield (
                f"batch: that of {name(operation)} has the size {format_ticks(size, scale)}, but "
                f"{machine_name(schedule, machine)} holds at most {format_ticks(room, scale)}"
            )
