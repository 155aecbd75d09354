"""Whether operations start when they are fixed to, and jobs end by their deadlines."""

from collections.abc import Iterator

from htga_ray.problem.verify.timeline import Timeline


def deadline_faults(plan: Timeline) -> Iterator[str]:
    name, at, is_planned = plan.name, plan.at, plan.is_scheduled & ~plan.is_fact
    for operation, fixed in plan.constraints.fixed_start.items():
        if is_planned[operation] and (start := plan.start[operation]) != fixed:
            yield f"fixed start: {name(operation)} starts at {at(start)}, not at {at(fixed)}"
    for job, deadline in plan.constraints.deadline.items():
        route = range(*plan.instance.first_operation[job : job + 2])
        ends = ((plan.end[each], each) for each in route if is_planned[each])
        end, last = max(ends, default=(deadline, 0))
        if end > deadline:
            yield (
                f"deadline: {name(last)} ends at {at(end)}, after its job's deadline of "
                f"{at(deadline)}"
            )
