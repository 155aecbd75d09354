"""Whether operations start when they are fixed to, and jobs end by their deadlines."""

from collections.abc import Iterator

from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.verify.common import facts, time_format


def deadline_faults(schedule: Schedule) -> Iterator[str]:
    instance, constraints = schedule.instance, schedule.instance.constraints
    name, time = instance.describe, time_format(schedule)
    is_planned = (schedule.machine != UNSCHEDULED) & ~facts(schedule)
    for operation, fixed in constraints.fixed_start.items():
        if is_planned[operation] and (start := schedule.start[operation]) != fixed:
            yield f"fixed start: {name(operation)} starts at {time(start)}, not at {time(fixed)}"
    for job, deadline in constraints.deadline.items():
        route = range(*instance.first_operation[job : job + 2])
        ends = ((schedule.end[each], each) for each in route if is_planned[each])
        end, last = max(ends, default=(deadline, 0))
        if end > deadline:
            yield (
                f"deadline: {name(last)} ends at {time(end)}, after its job's deadline of "
                f"{time(deadline)}"
            )
