"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.batches import batch_leaders, working_times
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.resources import bookings, held_for, held_until, joint_downtimes
from htga_ray.problem.schedule import Schedule, neighbours
from htga_ray.problem.timing import NONE, Integers, arcs, flags, lags, setup_times


def critical_path(schedule: Schedule) -> list[int]:
    """Operations in time order, each starting as soon as the one before allows, up to the makespan.

    Neighbours are a predecessor and its successor, or share a machine, a resource or a batch. The
    path goes back as far as any such chain does: to time 0, unless a release or needless idle time
    breaks it.
    """
    # The sort is stable, so operations of length zero stay in their job's order.
    order, leaders = np.lexsort((schedule.end, schedule.start)), batch_leaders(schedule)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    links, batch = _tight_arcs(schedule, leaders), leaders.tolist()
    origin = schedule.start.tolist()  # When the longest chain into each batch begins.
    link: dict[int, tuple[int, int]] = {}
    in_turn = links[:, np.argsort(place[leaders[links[1]]], kind="stable")]
    for earlier, later in zip(*in_turn.tolist(), strict=True):
        if origin[batch[earlier]] < origin[batch[later]]:
            origin[batch[later]], link[batch[later]] = origin[batch[earlier]], (earlier, later)

    last = order[schedule.end[order] == schedule.end.max()].tolist()
    path = [min(last, key=lambda operation: origin[batch[operation]])]
    while arc := link.get(batch[path[-1]]):
        earlier, later = arc
        path += [earlier] if later == path[-1] else [later, earlier]
    return path[::-1]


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

    Those on machines come first, then those in jobs, and last those of resources.
    """
    instance, machine, end = schedule.instance, schedule.machine, schedule.end
    pairs = np.array(neighbours(schedule.only(leaders == np.arange(len(leaders)))))
    previous, following = pairs[:, pairs[0] != NONE]
    setup = setup_times(instance, machine[following], previous, following)
    free = Downtimes(instance.constraints.down, machine[following]).end_of_work(
        end[previous], setup
    )
    before, after = arcs(instance)
    arrival = end[before] + lags(instance, before, machine[before], machine[after])
    resources, holders, until = bookings(schedule, held_until(schedule))
    handovers = np.array([holders[:-1], holders[1:], until[:-1]])[:, np.diff(resources) == 0]
    return np.hstack([[previous, following, free], [before, after, arrival], handovers])
