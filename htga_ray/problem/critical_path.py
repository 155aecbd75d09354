"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.schedule import Schedule, neighbours
from htga_ray.problem.timing import NONE, Integers, arcs, flags, lags, setup_times


def critical_path(schedule: Schedule) -> list[int]:
    """Operations in time order, each starting as soon as the one before allows, up to the makespan.

    Neighbours are a predecessor and its successor, or share a machine. The path goes back as far
    as any such chain does: to time 0, unless a release or needless idle time breaks it.
    """
    # The sort is stable, so operations of length zero stay in their job's order.
    order = np.lexsort((schedule.end, schedule.start))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    links = place[_tight_arcs(schedule)]
    origin = schedule.start[order].tolist()  # When the longest chain into each place begins.
    link = [NONE] * len(order)
    for earlier, later in zip(*links[:, np.argsort(links[1], kind="stable")].tolist(), strict=True):
        if origin[earlier] < origin[later]:
            origin[later], link[later] = origin[earlier], earlier

    last = np.flatnonzero(schedule.end[order] == schedule.end.max()).tolist()
    path = [min(last, key=origin.__getitem__)]
    while link[path[-1]] != NONE:
        path.append(link[path[-1]])
    operations: list[int] = order[path[::-1]].tolist()
    return operations


def _tight_arcs(schedule: Schedule) -> Integers:
    """A row of operations, and one of those that they hold up: first on machines, then in jobs."""
    instance, machine, end = schedule.instance, schedule.machine, schedule.end
    down, (before, after) = instance.constraints.down, arcs(instance)
    previous, following = (pairs := np.array(neighbours(schedule)))[:, pairs[0] != NONE]
    setup = setup_times(instance, machine[following], previous, following)
    free = Downtimes(down, machine[following]).end_of_work(end[previous], setup)
    ready = np.append(free, end[before] + lags(instance, before, machine[before], machine[after]))
    earlier, later = np.append(previous, before), np.append(following, after)

    start, duration = schedule.start[later], instance.option_duration[schedule.options][later]
    is_tight = ready == start
    if down:
        idle = Downtimes(down, machine[later]).working_time(ready, start)
        is_tight |= (idle == 0) & (ready < start) & (duration > 0)
        # One that may not pause also waits through windows that are too short for it.
        may_wait = flags(instance.constraints.unpausable, len(machine))[later] & (idle > 0)
        chosen = np.flatnonzero(may_wait & np.isin(machine[later], [*down]))
        rows = (each[chosen].tolist() for each in (machine[later], ready, duration, start))
        is_tight[chosen] = [
            down[here].earliest(time, work, False)[0] == begins
            for here, time, work, begins in zip(*rows, strict=True)
        ]
    return np.array([earlier[is_tight], later[is_tight]])
