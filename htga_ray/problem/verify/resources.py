"""Whether each operation holds the resources that it needs, and has them to itself."""

from collections.abc import Collection, Iterator
from itertools import zip_longest

import numpy as np

from htga_ray.errors import quote_all
from htga_ray.problem.verify.timeline import NONE, Timeline, in_turn, last_to_end, rows


def need_faults(plan: Timeline) -> Iterator[str]:
    if plan.constraints.workers or plan.constraints.needs or plan.held.size:
        for operation, machine in rows(plan.is_scheduled, np.arange(plan.size), plan.machine):
            yield from _need_faults(plan, operation, machine)


def _need_faults(plan: Timeline, operation: int, machine: int) -> Iterator[str]:
    held = plan.schedule.resources[operation].tolist()  # with any that the shop lacks
    workers = plan.constraints.workers.get((operation, machine))
    needs: list[Collection[int]] = [workers] if workers else []
    needs += [need.any for need in plan.constraints.needs.get(operation, ())]
    for place, (resource, need) in enumerate(zip_longest(held, needs)):
        is_missing = resource in (None, NONE)
        if (resource in need and held.index(resource) == place) if need else is_missing:
            continue
        if not plan.can_run[operation]:
            return  # That is reported, and its needs there are unknown.
        name, has = (plan.name(operation), "none" if is_missing else plan.resource_name(resource))
        if not need:
            yield f"resource: {name} holds {has}, but has no need left for it"
        elif resource in need:
            yield f"resource: {name} holds {has} for two needs"
        else:
            choice = quote_all([plan.instance.resource_labels[each] for each in need])
            where = f" on {plan.machine_name(machine)}" * (need is workers)
            yield (
                f"resource: {name} needs {'one of ' * (len(need) > 1)}{choice}{where}, but holds "
                f"{has}{' in its place' * (not is_missing)}"
            )


def booking_faults(plan: Timeline) -> Iterator[str]:
    """As on a machine, a hold of length zero may touch another, but not lie inside it."""
    is_held = (plan.held != NONE) & plan.is_scheduled[:, None]
    holder, resource, part = np.nonzero(is_held)[0], plan.held[is_held], plan.part[is_held]
    is_brief, until = part != plan.duration[holder], plan.end[holder]
    until[is_brief] = [plan.has_done(*hold) for hold in rows(is_brief, holder, part)]
    yield from _clashes(plan, holder, resource, until, ~plan.is_fact)
    if plan.is_fact.any():  # Nobody knows how soon the first part of a fact's work was done.
        until[is_brief] = plan.start[holder[is_brief]]
        # Only what is still held is known, since reports name nobody, and posts change.
        if plan.has_reports or plan.instance.details.people:
            resource[until <= plan.schedule.now] = NONE
        yield from _clashes(plan, holder, resource, until, plan.is_fact)


def _clashes(
    plan: Timeline,
    holder: np.ndarray,
    resource: np.ndarray,
    until: np.ndarray,
    is_checked: np.ndarray,
) -> Iterator[str]:
    """Those of the checked operations that take a resource while another has it."""
    for own, holds in in_turn(resource, plan.start[holder], until):
        taker, latest = holder[holds[1:]], last_to_end(holds, until)
        broken = (plan.start[taker] < until[latest]) & is_checked[taker] & (taker != holder[latest])
        for operation, other, free in rows(broken, taker, holder[latest], until[latest]):
            yield (
                f"booking: {plan.name(operation)} starts at {plan.at(plan.start[operation])} with "
                f"{plan.resource_name(own)}, which {plan.name(other)} holds until {plan.at(free)}"
            )
