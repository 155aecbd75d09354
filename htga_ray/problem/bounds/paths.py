"""The least time before and after each operation, if no other were in its way."""

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.instance import Instance
from htga_ray.problem.precedences import topological_order
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED


def earliest_times(problem: Problem) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each operation's earliest start and earliest end. Transport and setups are left out."""
    instance, constraints, begun = problem.instance, problem.instance.constraints, problem.begun
    start, end = [0] * instance.num_operations, [0] * instance.num_operations
    for operation in topological_order(instance.predecessors):
        if begun and begun.kept.machine[operation] != UNSCHEDULED:
            start[operation], end[operation] = (
                begun.kept.start[operation],
                begun.kept.end[operation],
            )
            continue
        ready = max(
            constraints.release.get(instance.job_of[operation], 0),
            begun.now if begun else 0,
            *(
                end[each] + constraints.wait.get(each, 0)
                for each in instance.predecessors[operation]
            ),
        )
        pauses = operation not in constraints.unpausable
        spans = [
            constraints.downtime(machine).earliest(ready, duration, pauses)
            for machine, duration in instance.options(operation).items()
        ]
        start[operation], end[operation] = map(min, zip(*spans, strict=True))
    return np.array(start, np.int64), np.array(end, np.int64)


def least_tails(instance: Instance) -> NDArray[np.int64]:
    """The least time from each operation's end to the makespan."""
    shortest = np.minimum.reduceat(instance.option_duration, instance.first_option[:-1]).tolist()
    tail, wait = [0] * instance.num_operations, instance.constraints.wait
    for operation in reversed(topological_order(instance.predecessors)):
        for each in instance.predecessors[operation]:
            tail[each] = max(tail[each], wait.get(each, 0) + shortest[operation] + tail[operation])
    return np.array(tail, np.int64)
