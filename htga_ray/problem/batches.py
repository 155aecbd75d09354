"""The operations that a schedule runs together on a batch machine."""

import numpy as np

from htga_ray.problem.schedule import Schedule, durations, neighbours
from htga_ray.problem.timing import NONE, Integers


def batch_leaders(schedule: Schedule) -> Integers:
    """For each operation, the lowest number in its batch. Off a batch machine, that is its own."""
    leaders = np.arange(len(schedule.machine))
    if batch := schedule.instance.constraints.batch:
        (previous, order), start, end = neighbours(schedule), schedule.start, schedule.end
        joins = (previous != NONE) & np.isin(schedule.machine[order], [*batch])
        joins &= (start[previous] == start[order]) & (end[previous] == end[order])
        leaders[order] = order[np.maximum.accumulate(np.arange(len(order)) * ~joins)]
    return leaders


def working_times(schedule: Schedule) -> Integers:
    """As `durations`, but an operation in a batch works for as long as the longest in it."""
    longest, leaders = durations(schedule), batch_leaders(schedule)
    np.maximum.at(longest, leaders, longest.copy())
    return longest[leaders]
