"""The load on a set of machines, with the idle time before and after it."""

from itertools import accumulate

import numpy as np

from htga_ray.problem.bounds.subproblem import Integers, Subproblem, divide_up
from htga_ray.problem.limits import MAX_HORIZON


def subset_bound(part: Subproblem) -> int:
    if not len(part.first):
        return 0
    return max(
        _whole_load(part),
        _late_load(part, part.head, part.tail),
        _late_load(part, part.tail, part.head),
    )


def _whole_load(part: Subproblem) -> int:
    """Each machine in use waits for the head of its first operation and the tail of its last.

    A schedule may leave machines unused, so the bound is the least over how many it uses.
    """
    load = int(part.shortest.sum())
    waits = zip(_least_waits(part, part.head), _least_waits(part, part.tail), strict=True)
    return min(divide_up(load + head + tail, used) for used, (head, tail) in enumerate(waits, 1))


def _least_waits(part: Subproblem, waits: Integers) -> list[int]:
    """The least total for 1, 2, ... machines, which differ, as do the operations they wait for."""
    by_operation = np.sort(waits)[: part.machines].tolist()
    by_machine = np.sort(part.least_per_machine(waits[part.operation], MAX_HORIZON)).tolist()
    return list(accumulate(map(max, by_operation, by_machine)))


def _late_load(part: Subproblem, before: Integers, after: Integers) -> int:
    """For each time, the operations that cannot start sooner, spread evenly over the machines."""
    order = np.argsort(-before, kind="stable")
    share = -(-np.cumsum(part.shortest[order]) // part.machines)
    return int((before[order] + share + np.minimum.accumulate(after[order])).max())
