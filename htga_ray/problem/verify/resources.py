"""Whether each operation holds the resources that it needs, and has them to itself."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from htga_ray.errors import quote_all
from htga_ray.problem.resources import bookings, held_for, held_until
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations
from htga_ray.problem.timing import NONE
from htga_ray.problem.verify.common import (
    facts,
    has_reports,
    last_to_end,
    machine_name,
    resource_name,
    rows,
    time_format,
)


def need_faults(schedule: Schedule) -> Iterator[str]:
    constraints, machines = schedule.instance.constraints, schedule.machine.tolist()
    if constraints.has_resources or schedule.resources.size:
        for operation, held in enumerate(schedule.resources.tolist()):
            if machines[operation] != UNSCHEDULED:
                yield from _need_faults(schedule, operation, machines[operation], held)


def _need_faults(
    schedule: Schedule, operation: int, machine: int, held: list[int]
) -> Iterator[str]:
    instance, constraints = schedule.instance, schedule.instance.constraints
    workers = constraints.workers.get((operation, machine))
    needs = constraints.candidates(operation, machine)
    for place, (resource, need) in enumerate(zip_longest(held, needs)):
        is_missing = resource in (None, NONE)
        if (is_missing and not need) or (
            resource in (need or ()) and held.index(resource) == place
        ):
            continue
        if machine not in instance.options(operation):
            return  # That is reported, and its needs there are unknown.
        name = instance.describe(operation)
        has = "none" if is_missing else resource_name(schedule, resource)
        if not need:
            yield f"resource: {name} holds {has}, but has no need left for it"
        elif resource in need:
            yield f"resource: {name} holds {has} for two needs"
        else:
            choice = quote_all([instance.resource_labels[each] for each in need])
            where = f" on {machine_name(schedule, machine)}" * (need is workers)
            yield (
                f"resource: {name} needs {'one of ' * (len(need) > 1)}{choice}{where}, but holds "
                f"{has}{' in its place' * (not is_missing)}"
            )


def booking_faults(schedule: Schedule) -> Iterator[str]:
    """As on a machine, a hold of length zero may touch another, but not lie inside it."""
    if not schedule.resources.size:
        return
    until, is_fact = held_until(schedule), facts(schedule)
    yield from _clashes(schedule, until, ~is_fact)
    if is_fact.any():  # Nobody knows how soon the first part of a fact's work was done.
        is_throughout = held_for(schedule) == durations(schedule)[:, None]
        surely_until = np.where(is_throughout, until, schedule.start[:, None])
        # Only what is still held is known, since reports name nobody, and posts change.
        if has_reports(schedule) or schedule.instance.details.people:
            held = np.where(surely_until > schedule.now, schedule.resources, NONE)
            schedule = replace(schedule, resources=held)
        yield from _clashes(schedule, surely_until, is_fact)


def _clashes(schedule: Schedule, until: np.ndarray, is_checked: np.ndarray) -> Iterator[str]:
    """Those of the checked operations that take a resource while another has it."""
    resources, holders, ends = bookings(schedule, until)
    is_first, starts = np.diff(resources, prepend=NONE) != 0, schedule.start[holders]
    last = np.roll(last_to_end(ends, is_first), 1)
    broken = ~is_first & (starts < ends[last]) & is_checked[holders] & (holders != holders[last])
    name, at = schedule.instance.describe, time_format(schedule)
    for operation, resource, start, other, free in rows(
        broken, holders, resources, starts, holders[last], ends[last]
    ):
        yield (
            f"booking: {name(operation)} starts at {at(start)} with "
            f"{resource_name(schedule, resource)}, which {name(other)} holds until {at(free)}"
        )
