"""The least time before and after each operation, if no other were in its way."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.problem.precedences import topological_order
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED
from htga_ray.problem.timing import Integers, arcs, dense


def earliest_times(problem: Problem, shortest: Integers) -> tuple[Integers, Integers]:
    """Each operation's earliest start and earliest end. Transport, setups and resources aside."""
    instance, constraints, begun = problem.instance, problem.instance.constraints, problem.begun
    opening = dense(constraints.release, instance.num_jobs)[instance.job_of]
    for own in constraints.operation_release, constraints.fixed_start:
        opening = np.maximum(opening, dense(own, instance.num_operations))
    start, work = np.maximum(opening, begun.now if begun else 0), shortest
    is_left = np.ones(instance.num_operations, np.bool_)
    if begun:
        kept, is_left = begun.kept, begun.kept.machine == UNSCHEDULED
        start, work = (
            np.where(is_left, start, kept.start),
            np.where(is_left, work, kept.end - kept.start),
        )
    # Downtime holds up no operation whose quickest machine has none.
    is_free = instance.option_duration == np.repeat(shortest, np.diff(instance.first_option))
    is_free &= ~np.isin(instance.option_machine, [*constraints.down])
    may_wait = (is_left & ~np.logical_or.reduceat(is_free, instance.first_option[:-1])).tolist()

    order, earlier, first_arc = _graph(instance)
    starts, durations, left, ends = start.tolist(), work.tolist(), is_left.tolist(), [0] * len(work)
    wait, first = dense(constraints.wait, len(work)).tolist(), instance.first_option.tolist()
    earliest = [constraints.downtime(n).earliest for n in range(instance.num_machines)]
    machine, duration = instance.option_machine.tolist(), instance.option_duration.tolist()
    share = {n: constraints.work_before_overlap(n, int(shortest[n])) for n in constraints.overlap}
    for operation in order:
        ready, least_end = starts[operation], starts[operation]
        for each in (
            earlier[first_arc[operation] : first_arc[operation + 1]] if left[operation] else ()
        ):
            if each in share:
                ready = max(ready, min(starts[each] + share[each], ends[each]) + wait[each])
                least_end = max(least_end, ends[each] + wait[each])
            else:
                ready = max(ready, ends[each] + wait[each])
        starts[operation], ends[operation] = ready, ready + durations[operation]
        if may_wait[operation]:
            pauses = operation not in constraints.unpausable
            spans = [
                earliest[machine[option]](ready, duration[option], pauses)
                for option in range(first[operation], first[operation + 1])
            ]
            starts[operation], ends[operation] = map(min, zip(*spans, strict=True))
        if ends[operation] < least_end:
            ends[operation] = least_end
    return np.array(starts, np.int64), np.array(ends, np.int64)


def least_tails(instance: Instance, shortest: Integers) -> Integers:
    """The least time from each operation's end to the makespan."""
    order, earlier, first_arc = _graph(instance)
    tail, work = [0] * len(shortest), shortest.tolist()
    wait, overlap = (
        dense(instance.constraints.wait, len(work)).tolist(),
        instance.constraints.overlap,
    )
    for operation in reversed(order):
        for each in earlier[first_arc[operation] : first_arc[operation + 1]]:
            later = 0 if each in overlap else work[operation]  # The two may end together.
            tail[each] = max(tail[each], wait[each] + later + tail[operation])
    return np.array(tail, np.int64)


def _graph(instance: Instance) -> tuple[Sequence[int], list[int], list[int]]:
    """An order that keeps the precedences, all predecessors, and where each operation's begin."""
    (earlier, later), count = arcs(instance), instance.num_operations
    others, first = earlier.tolist(), np.searchsorted(later, np.arange(count + 1)).tolist()
    if (earlier < later).all():
        return range(count), others, first
    predecessors = {n: others[low:high] for n, (low, high) in enumerate(pairwise(first))}
    return topological_order(predecessors), others, first
