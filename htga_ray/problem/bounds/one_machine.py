"""Each machine's unavoidable operations, scheduled with preemption by Jackson's rule."""

import heapq
from collections import defaultdict

import numpy as np

from htga_ray.problem.bounds.subproblem import Subproblem


def one_machine_bound(part: Subproblem) -> int:
    fixed = np.diff(part.first, append=len(part.machine)) == 1
    columns = part.machine[part.first], part.head, part.shortest, part.tail
    queues = defaultdict(list)
    for machine, *times in zip(*(column[fixed].tolist() for column in columns), strict=True):
        queues[machine].append(times)
    return max(map(_preemptive_makespan, queues.values()), default=0)


def _preemptive_makespan(operations: list[list[int]]) -> int:
    """Operations are [head, duration, tail]. Of those that have arrived, the longest tail runs."""
    arriving = sorted(operations, reverse=True)
    ready: list[list[int]] = []
    now = makespan = 0
    while arriving or ready:
        if not ready:
            now = max(now, arriving[-1][0])
        while arriving and arriving[-1][0] <= now:
            _, duration, tail = arriving.pop()
            heapq.heappush(ready, [-tail, duration])
        negated_tail, remaining = heapq.heappop(ready)
        run = min(remaining, arriving[-1][0] - now) if arriving else remaining
        now += run
        if run < remaining:
            heapq.heappush(ready, [negated_tail, remaining - run])
        else:
            makespan = max(makespan, now - negated_tail)
    return makespan
