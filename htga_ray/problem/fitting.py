"""Fits more work into a plan, and moves as little of the rest as it can."""

from collections.abc import Collection

import numpy as np

from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.insertion import NEVER, Mode, PartialSchedule, still_possible
from htga_ray.problem.precedences import topological_order
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations
from htga_ray.problem.timing import flags
from htga_ray.problem.verify import violations

_MOST_STEPS = 1_000_000  # of `PartialSchedule`, which take a few seconds


def in_the_gaps(begun: FrozenPrefix, urgent: Collection[int]) -> Schedule | None:
    """With all that the earlier plan lacks, each where it ends soonest and moves nothing.

    The `urgent` operations, and what they wait for, choose first. A rule that limits a wait may
    leave no way to go on, and then all is tried after the plan's end.
    """
    earlier, instance = begun.earlier, begun.earlier.instance
    order, first = topological_order(instance.predecessors), {*urgent}
    for operation in reversed(order):
        first.update(instance.predecessors[operation] if operation in first else ())
    order = sorted(
        (n for n in order if earlier.machine[n] == UNSCHEDULED), key=lambda n: n not in first
    )
    for since in 0, earlier.makespan:
        plan = PartialSchedule(earlier, begun)
        if all(_put_soonest(plan, n, plan.modes(n), since) for n in order):
            return plan.schedule()
    return None


def around_pins(begun: FrozenPrefix) -> Schedule | None:
    """A valid plan, if one comes of putting all else in turn at its former place, or else later.

    A search may take long to find one where many starts are fixed.
    """
    earlier, instance = begun.earlier, begun.earlier.instance
    pinned = still_possible(
        begun, [n for n in instance.constraints.fixed_start if begun.is_open[n]]
    )
    stays = flags(pinned, len(earlier.start)) | (begun.kept.machine != UNSCHEDULED)
    plan, former = PartialSchedule(earlier.only(stays), begun), PartialSchedule(earlier, begun)
    wanted = np.where(begun.is_open, earlier.start, begun.now).tolist()
    for n in (order := topological_order(instance.predecessors)):
        wanted[n] = max([wanted[n], *(wanted[each] for each in instance.predecessors[n])])
    for n in sorted((n for n in order if not stays[n]), key=wanted.__getitem__):
        modes = plan.modes(n)
        work = {n: former.mode[n]} if former.mode.get(n) in modes else None
        if work and (span := plan.earliest(work, wanted[n], wanted[n])):
            plan.put(work, *span)
        elif plan.steps > _MOST_STEPS or not any(
            _put_soonest(plan, n, modes, at) for at in (wanted[n], 0)
        ):
            return None
    return None if violations(schedule := plan.schedule()) else schedule


def calmed(begun: FrozenPrefix, found: Schedule, urgent: Collection[int]) -> Schedule:
    """A valid schedule with the `urgent` operations as in `found`, and more of the earlier plan.

    What is in their way goes into some gap. If there is none, it too takes its place in `found`.
    """
    earlier, size, steps = begun.earlier, len(found.start), 0
    former = PartialSchedule(earlier, begun)
    settled = flags(urgent, size) | (found.start < begun.now) | (earlier.machine == UNSCHEDULED)
    order = np.lexsort((-durations(earlier), earlier.start)).tolist()  # A batch's longest first.
    while steps < _MOST_STEPS:
        plan, displaced = PartialSchedule(found.only(settled), begun), []
        for operation in (n for n in order if not settled[n]):
            work, start = {operation: former.mode[operation]}, former.start[operation]
            if span := plan.earliest(work, start, start):
                plan.put(work, *span)
            else:
                displaced.append(operation)
        stuck = [
            n
            for n in displaced
            if not (_put_soonest(plan, n, [former.mode[n]]) or _put_soonest(plan, n, plan.modes(n)))
        ]
        if not stuck:
            return found if violations(schedule := plan.schedule()) else schedule
        settled[stuck], steps = True, steps + plan.steps + size
    return found


def _put_soonest(plan: PartialSchedule, operation: int, modes: list[Mode], since: int = 0) -> bool:
    best, end = None, NEVER
    for mode in modes:
        if span := plan.earliest({operation: mode}, since, last_end=end - 1):
            best, end = ({operation: mode}, *span), span[1]
    if best:
        plan.put(*best)
    return best is not None
