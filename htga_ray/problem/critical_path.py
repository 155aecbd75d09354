"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.batches import batch_leaders, working_times
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.handovers import leaving_times, passing_times
from htga_ray.problem.resources import bookings, held_for, held_until, joint_downtimes
from htga_ray.problem.schedule import Schedule, neighbours
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, lags, setup_times


def critical_path(schedule: Schedule) -> list[int]:
    """Operations that each start as soon as the one before allows, up to the makespan.

    Neighbours are a predecessor and its successor, or share a machine, a resource or a batch; or
    the start of one ends the blocking of the other's machine. They are in time order, except where
    a longest wait holds an operation back for its successor. The path goes back as far as any such
    chain does: to time 0, unless a release or needless idle time breaks it.
    """
    leaders, start = batch_leaders(schedule), schedule.start.tolist()
    links, batch = _tight_arcs(schedule, leaders), leaders.tolist()
    links = links[:, np.argsort(leaders[links[1]], kind="stable")]
    first = leaders[links[1]].searchsorted(np.arange(len(batch) + 1)).tolist()
    into: list[tuple[int, int]] = [*zip(*links.tolist(), strict=True)]
    order = np.lexsort((schedule.end, schedule.start))
    # Back from the last operations, depth first. Each batch notes the arc by which it was reached.
    stack = [(last, NONE) for last in order[schedule.end[order] == schedule.end.max()].tolist()][
        ::-1
    ]
    onward: dict[int, tuple[int, int]] = {}
    while stack:
        if (own := batch[(arc := stack.pop())[0]]) not in onward:
            onward[own] = arc
            stack += reversed(into[first[own] : first[own + 1]])

    earlier, later = onward[min(onward, key=start.__getitem__)]
    path = [earlier]
    while later != NONE:
        earlier, beyond = onward[batch[later]]
        path += [later] if later == earlier else [later, earlier]
        later = beyond
    return path


def _tight_arcs(schedule: Schedule, leaders: Integers) -> Integers:
    """A row of operations, and one of those that they hold up."""
    instance, constraints = schedule.instance, schedule.instance.constraints
    earlier, later, ready = _arcs(schedule, leaders)
    start, work = schedule.start[later], working_times(schedule)[later]
    is_tight = ready == start
    if constraints.down or constraints.resource_down:
        held = np.where(held_for(schedule) > 0, schedule.resources, NONE)
        downtimes, places = joint_downtimes(instance, schedule.machine, held)
        down, calendar = {n: each for n, each in enumerate(downtimes) if each}, places[later]
        idle = Downtimes(down, calendar).working_time(ready, start)
        is_tight |= (idle == 0) & (ready < start) & (work > 0)
        # One that may not pause also waits through windows that are too short for it.
        may_wait = flags(constraints.unpausable, len(leaders))[later] & (idle > 0)
        chosen = np.flatnonzero(may_wait & np.isin(calendar, [*down]))
        rows = (each[chosen].tolist() for each in (calendar, ready, work, start))
        is_tight[chosen] = [
            down[here].earliest(time, length, False)[0] >= begins
            for here, time, length, begins in zip(*rows, strict=True)
        ]
    return np.array([earlier[is_tight], later[is_tight]])


def _arcs(schedule: Schedule, leaders: Integers) -> Integers:
    """Rows of earlier and later operations, and of when the one lets the other start.

    Those on machines come first, then those in jobs and of resources, and last the time rules'.
    """
    instance, has = schedule.instance, schedule.instance.constraints
    machine, start, end = schedule.machine, schedule.start, schedule.end
    pairs = np.array(neighbours(schedule.only(leaders == np.arange(len(leaders)))))
    previous, following = pairs[:, pairs[0] != NONE]
    setup = setup_times(instance, machine[following], previous, following)
    down = Downtimes(has.down, machine[following])
    before, after = arcs(instance)
    lag = lags(instance, before, machine[before], machine[after])
    free = down.end_of_work(leaving_times(schedule)[previous], setup)
    resources, holders, until = bookings(schedule, held_until(schedule))
    handovers = np.array([holders[:-1], holders[1:], until[:-1]])[:, np.diff(resources) == 0]
    on_machines = [_awaited(schedule, leaders)[previous], following, free]
    in_jobs = [before, after, passing_times(schedule)[before] + lag]
    ends_together = flags(has.overlap, len(end))[before] & (end[after] == end[before] + lag)
    longest = dense(has.max_wait, len(end), NONE)[before]
    waits_longest = (longest != NONE) & (start[after] - end[before] == longest)
    by_ends = np.array([before, after, start[after]])[:, ends_together]
    held_back = np.array([after, before, start[before]])[:, waits_longest]
    return np.hstack([on_machines, in_jobs, handovers, by_ends, held_back])


def _awaited(schedule: Schedule, leaders: Integers) -> Integers:
    """For each batch, the successor at whose start it leaves its machine, or else itself."""
    (earlier, later), found = arcs(schedule.instance), leaders.copy()
    is_last = flags(schedule.instance.constraints.blocking, len(leaders))[earlier]
    is_last &= schedule.start[later] == leaving_times(schedule)[earlier]
    is_last &= schedule.start[later] > schedule.end[earlier]
    found[leaders[earlier[is_last]]] = later[is_last]
    return found
