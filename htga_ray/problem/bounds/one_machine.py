"""Each machine's unavoidable operations, scheduled with preemption by Jackson's rule."""

import heapq

import numpy as np

from htga_ray.problem.bounds.subproblem import Subproblem, by_machine


def one_machine_bound(part: Subproblem) -> int:
    fixed = np.diff(part.first, append=len(part.machine)) == 1
    times = np.column_stack([part.head, part.shortest, part.tail])[fixed]
    queues = [times[own] for own in by_machine(part.machine[part.first][fixed])]
    # No machine takes longer than all its work between its latest head and its longest tail.
    ceilings = [int(own[:, ::2].max(axis=0).sum() + own[:, 1].sum()) for own in queues]
    bound = 0
    for place in sorted(range(len(queues)), key=ceilings.__getitem__, reverse=True):
        if ceilings[place] > bound:
            bound = max(bound, _preemptive_makespan(queues[place].tolist()))
    return bound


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
