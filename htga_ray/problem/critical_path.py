"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.schedule import Schedule


def critical_path(schedule: Schedule) -> list[int]:
    """Operations in time order, each starting as the one before it ends, up to the makespan.

    Neighbours share a job or a machine. The path starts at time 0, unless the schedule holds
    needless idle time; then it goes back as far as any such chain does.
    """
    job_of = schedule.instance.job_of.tolist()
    machine, start, end = schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist()
    origin = list(start)  # When the longest chain into each operation begins.
    link: dict[int, int] = {}
    last_on_machine: dict[int, int] = {}
    # The sort is stable, so operations of length zero stay in their job's order.
    order = np.lexsort((schedule.end, schedule.start)).tolist()
    for operation in order:
        in_job = operation - 1 if operation and job_of[operation - 1] == job_of[operation] else None
        for previous in (last_on_machine.get(machine[operation]), in_job):
            if previous is None or end[previous] != start[operation]:
                continue
            if origin[previous] < origin[operation]:
                origin[operation], link[operation] = origin[previous], previous
        last_on_machine[machine[operation]] = operation

    path = [max(order, key=lambda operation: (end[operation], -origin[operation]))]
    while path[-1] in link:
        path.append(link[path[-1]])
    return path[::-1]
