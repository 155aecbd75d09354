"""The load on a pool of machines, with the idle time before and after it."""

from itertools import accumulate

import numpy as np

from htga_ray.problem.bounds.work import Integers, Work, divide_up
from htga_ray.problem.limits import MAX_HORIZON


def pool_bound(work: Work) -> int:
    if not len(work.first):
        return 0
    return max(
        _whole_load(work),
        _late_load(work, work.head, work.tail),
        _late_load(work, work.tail, work.head),
    )


def _whole_load(work: Work) -> int:
    """Each machine in use waits for the head of its first operation and the tail of its last.

    A schedule may leave machines unused, so the bound is the least over how many it uses.
    """
    load = int(work.shortest.sum())
    waits = zip(_least_waits(work, work.head), _least_waits(work, work.tail), strict=True)
    return min(divide_up(load + head + tail, used) for used, (head, tail) in enumerate(waits, 1))


def _least_waits(work: Work, waits: Integers) -> list[int]:
    """The least total for 1, 2, ... machines, which differ, as do the operations they wait for."""
    by_operation = np.sort(waits).tolist()
    by_machine = np.sort(work.least_per_machine(waits[work.operation], MAX_HORIZON)).tolist()
    return list(accumulate(map(max, by_operation, by_machine)))


def _late_load(work: Work, before: Integers, after: Integers) -> int:
    """For each time, the operations that cannot start sooner, spread evenly over the pool."""
    order = np.argsort(-before, kind="stable")
    share = -(-np.cumsum(work.shortest[order]) // work.machines)
    return int((before[order] + share + np.minimum.accumulate(after[order])).max())
