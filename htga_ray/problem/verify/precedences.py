"""Whether each operation follows its predecessors, their waits and their transport."""

from collections.abc import Iterator

from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import arcs, lags
from htga_ray.problem.verify.common import facts, machine_name, rows, time_format


def precedence_faults(schedule: Schedule) -> Iterator[str]:
    instance, (earlier, later) = schedule.instance, arcs(schedule.instance)
    name, time = instance.describe, time_format(schedule)
    sources, destinations = schedule.machine[earlier], schedule.machine[later]
    ends, starts = schedule.end[earlier], schedule.start[later]
    arrivals = ends + lags(instance, earlier, sources, destinations) * ~facts(schedule)[later]
    broken = (starts < arrivals) & (sources != UNSCHEDULED) & (destinations != UNSCHEDULED)
    columns = earlier, later, sources, ends, arrivals, starts
    for previous, operation, machine, end, ready, start in rows(broken, *columns):
        early = f"{name(operation)} starts at {time(start)}, before"
        waited = end + instance.constraints.wait.get(previous, 0)
        if start < end:
            yield f"precedence: {early} {name(previous)} ends at {time(end)}"
        elif start < waited:
            yield f"wait: {early} the wait after {name(previous)} ends at {time(waited)}"
        else:
            source = machine_name(schedule, machine)
            yield f"transport: {early} {name(previous)} arrives from {source} at {time(ready)}"
