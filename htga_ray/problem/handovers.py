"""When each operation lets its successors start, and when it lets its machine go."""

import numpy as np

from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, batch_leaders, durations
from htga_ray.problem.timing import Integers, arcs, flags


def passing_times(schedule: Schedule) -> Integers:
    """From when its wait and transport count: its end, or when the share of its overlap is done."""
    constraints, end = schedule.instance.constraints, schedule.end
    if not constraints.overlap:
        return end
    work = durations(schedule).clip(0)
    for operation in constraints.overlap:
        work[operation] = constraints.work_before_overlap(operation, int(work[operation]))
    # What has happened may have ended sooner than the shop's times say.
    done = np.minimum(moments(schedule, work), end)
    return np.where(flags(constraints.overlap, len(end)), done, end)


def leaving_times(schedule: Schedule) -> Integers:
    """Its end, or the last start of a successor if it blocks. A batch leaves together."""
    instance, leaves = schedule.instance, schedule.end.copy()
    if not instance.constraints.blocking:
        return leaves
    (earlier, later), leaders = arcs(instance), batch_leaders(schedule)
    is_awaited = flags(instance.constraints.blocking, len(leaves))[earlier]
    is_awaited &= schedule.machine[later] != UNSCHEDULED
    np.maximum.at(leaves, leaders[earlier[is_awaited]], schedule.start[later[is_awaited]])
    return leaves[leaders]
