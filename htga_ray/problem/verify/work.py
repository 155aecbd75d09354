"""Whether each operation runs where it can, once it is released, and for as long as it must."""

from collections.abc import Iterator

import numpy as np

from htga_ray.problem.verify.calendar import when_done
from htga_ray.problem.verify.timeline import NONE, Timeline, spread


def work_faults(plan: Timeline) -> Iterator[str]:
    instance, constraints, name, at = (plan.instance, plan.constraints, plan.name, plan.at)
    routes = np.diff(instance.first_operation)
    of_job = np.repeat(spread(constraints.release, len(routes)), routes)
    releases = np.maximum(of_job, spread(constraints.operation_release, plan.size))
    early = (plan.start < releases) & ~plan.is_fact
    settled = (plan.start <= plan.end) & (plan.is_fact | _is_plainly_timed(plan))
    doubtful = early | ~settled | (plan.duration == NONE)
    for operation in np.flatnonzero(doubtful).tolist():
        if not plan.is_scheduled[operation]:
            yield f"missing: {name(operation)} is not scheduled"
            continue
        start, release = plan.start.item(operation), releases.item(operation)
        if early[operation] and start < 0:
            opening = f"the plan's start at {at(0)}" if instance.clock else "time 0"
            yield f"start: {name(operation)} starts at {at(start)}, before {opening}"
        elif early[operation]:
            yield (
                f"release: {name(operation)} starts at {at(start)}, before "
                f"{'its job' if release == of_job[operation] else 'it'} is released "
                f"at {at(release)}"
            )
        if not plan.can_run[operation]:
            machine = plan.machine_name(plan.machine.item(operation))
            yield f"machine: {name(operation)} cannot run on {machine}"
        elif plan.duration[operation] != NONE and not settled[operation]:
            yield from _timing_fault(plan, operation)


def _is_plainly_timed(plan: Timeline) -> np.ndarray:
    """Settles most operations at once, for speed. `_timing_fault` judges the others."""
    is_timed = plan.end - plan.start == plan.work
    may_pause = ~np.isin(np.arange(plan.size), [*plan.constraints.unpausable])
    for machine in plan.machine_calendars.keys() & plan.sequences.keys():
        own = plan.sequences[machine]
        start, end = plan.start[own], plan.end[own]
        whole, first_tick, last_tick = plan.calendar(machine).working_time(
            np.array([start, start, end - 1]), np.array([end, start + 1, end])
        )
        is_worked = (whole == plan.work[own]) & (first_tick == 1) & (last_tick == 1)
        is_timed[own] = is_worked & (is_timed[own] | may_pause[own])
    return np.asarray(is_timed & ~np.isin(plan.held, [*plan.resource_calendars]).any(axis=1))


def _timing_fault(plan: Timeline, operation: int) -> Iterator[str]:
    """The first thing that is wrong with its start and end, if anything is."""
    start, end, work = (each.item(operation) for each in (plan.start, plan.end, plan.work))
    needed = plan.needed_by(operation)

    def down(since: int, until: int, least_part: int) -> list[int]:
        """The places in `needed` of those that are down in that time."""
        return [
            place
            for place, (calendar, part) in enumerate(needed)
            if part >= least_part and calendar.is_down_between(since, until)
        ]

    def owner(place: int) -> str:
        if place:
            return plan.resource_name(plan.held.item(operation, place - 1))
        return plan.machine_name(plan.machine.item(operation))

    def runs() -> str:
        return f"runs from {plan.at(start)} to {plan.at(end)}"

    name, lasts = plan.name, work > 0 and end > start
    if lasts and (idle := down(start, start + 1, 1)):
        yield f"downtime: {name(operation)} {runs()}, and starts while {owner(idle[0])} is down"
    elif when_done(work, start, end, needed) == end:
        if end - start > work and operation in plan.constraints.unpausable:
            yield (
                f"pause: {name(operation)} may not pause, but {runs()}, over downtime of "
                f"{owner(down(start, end, 1)[0])}"
            )
    elif lasts and (idle := down(end - 1, end, work)):
        yield f"downtime: {name(operation)} {runs()}, and ends while {owner(idle[0])} is down"
    else:
        where, lost, idle = owner(0), "", down(start, end, 1)
        if work > plan.duration[operation]:
            where += ", as the longest in its batch does"
        elif (operation, plan.machine.item(operation)) in plan.constraints.workers:
            where += f" with {owner(1)}"
        calendar = needed[0][0]
        if any(idle):
            lost = f", with downtime of {' and '.join(dict.fromkeys(map(owner, idle)))}"
        elif calendar.is_down_between(start, end):
            worked = calendar.working_time(plan.start[[operation]], plan.end[[operation]]).item()
            lost = f", of which the machine works {plan.length(worked)}"
        yield (
            f"duration: {name(operation)} takes {plan.length(work)} on {where}, but {runs()}{lost}"
        )
