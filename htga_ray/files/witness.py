"""A quick schedule of a generated shop. Time rules drawn from it always leave a valid schedule."""

import heapq

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.problem.modes import modes_of
from htga_ray.problem.precedences import successors_of
from htga_ray.problem.resources import joint_downtimes
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE, family_places, table_numbers


def witness(instance: Instance) -> Schedule:
    """Operations go in the order in which they are ready, each to where it ends soonest.

    It fills no batch, and is valid only if resources with calendars are held throughout.
    """
    has, size, modes = instance.constraints, instance.num_operations, modes_of(instance)
    downtimes, calendar = joint_downtimes(instance, modes.machine, modes.resources)
    family = family_places(instance, table_numbers(instance, modes.machine), modes.operation)
    first = modes.operation.searchsorted(np.arange(size + 1)).tolist()
    columns = np.column_stack([modes.machine, modes.duration, calendar, family, modes.resources])
    predecessors, jobs = instance.predecessors, instance.job_of.tolist()
    successors = successors_of(predecessors)
    awaited = [len(predecessors[operation]) for operation in range(size)]
    queue = sorted((has.release.get(jobs[n], 0), n) for n in range(size) if not awaited[n])
    chosen, machines, starts, ends = ([0] * size for _ in range(4))
    last: dict[int, tuple[int, int]] = {}  # when each machine is free, and after which family
    free: dict[int, int] = {}  # of resources

    def span(operation: int, machine: int, work: int, down: int, own: int, *held: int) -> list[int]:
        ready, previous = last.get(machine, (0, NONE))
        if own != NONE and (previous != NONE or machine not in last):
            table = has.setups[machine]
            setup = (table.first if previous == NONE else table.times[previous])[own]
            ready = downtimes[machine].end_of_work(ready, setup)
        for each in predecessors[operation]:
            lag = has.wait.get(each, 0) + has.transport.get((machines[each], machine), 0)
            ready = max(ready, ends[each] + lag)
        ready = max(ready, has.release.get(jobs[operation], 0), *(free.get(n, 0) for n in held))
        return [*downtimes[down].earliest(ready, work, operation not in has.unpausable)][::-1]

    while queue:
        _, operation = heapq.heappop(queue)
        rows = columns[first[operation] : first[operation + 1]].tolist()
        end, start, place = min([*span(operation, *row), n] for n, row in enumerate(rows))
        machine, _, _, own, *held = rows[place]
        chosen[operation], machines[operation] = first[operation] + place, machine
        starts[operation], ends[operation] = start, end
        # Two of no duration at one moment would go by their numbers, or be one batch.
        last[machine] = max(end, start + 1), own
        free.update((resource, end) for resource in held if resource != NONE)
        for each in successors[operation]:
            awaited[each] -= 1
            if not awaited[each]:
                heapq.heappush(queue, (max(end, has.release.get(jobs[each], 0)), each))
    times = np.array(starts, np.int64), np.array(ends, np.int64)
    return Schedule(instance, modes.machine[chosen], *times, None, modes.resources[chosen])
