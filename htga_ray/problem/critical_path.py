"""The chain of operations that decides a schedule's makespan."""

import numpy as np

from htga_ray.problem.schedule import Schedule


def critical_path(schedule: Schedule) -> list[int]:
    """Operations in time order, each starting as soon as the one before allows, up to the makespan.

    Neighbours are a predecessor and its successor, or share a machine. The path goes back as far
    as any such chain does: to time 0, unless a release or needless idle time breaks it.
    """
    instance, constraints = schedule.instance, schedule.instance.constraints
    machine, start, end = schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist()
    duration = instance.option_duration[schedule.options].tolist()
    on_machine = {operation: previous for _, previous, operation in schedule.machine_order()}
    origin = list(start)  # When the longest chain into each operation begins.
    link: dict[int, int] = {}
    # The sort is stable, so operations of length zero stay in their job's order.
    order = np.lexsort((schedule.end, schedule.start)).tolist()
    for operation in order:
        here, down = machine[operation], constraints.downtime(machine[operation])
        ready = [
            (other, end[other] + constraints.lag(other, machine[other], here))
            for other in instance.predecessors[operation]
        ]
        if (other := on_machine[operation]) is not None:
            setup = constraints.setup(here, other, operation)
            ready.insert(0, (other, down.end_of_work(end[other], setup) if setup else end[other]))
        for other, time in ready:
            pauses = operation not in constraints.unpausable
            earliest = down.earliest(time, duration[operation], pauses)[0] if down else time
            if earliest == start[operation] and origin[other] < origin[operation]:
                origin[operation], link[operation] = origin[other], other

    path = [max(order, key=lambda operation: (end[operation], -origin[operation]))]
    while path[-1] in link:
        path.append(link[path[-1]])
    return path[::-1]
