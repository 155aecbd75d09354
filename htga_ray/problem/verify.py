"""Checks a schedule against the rules of the problem, with no code from the search."""

from collections import defaultdict
from collections.abc import Iterator

from htga_ray.errors import HtgaError
from htga_ray.problem.schedule import Schedule

UNSCHEDULED = -1  # The machine of an operation that a schedule leaves out.


def violations(schedule: Schedule) -> list[str]:
    """One line for each broken rule, starting with the rule's name. Empty if there is none."""
    expected = schedule.instance.num_operations
    for array in (schedule.machine, schedule.start, schedule.end):
        if array.shape != (expected,) or array.dtype.kind not in "iu":
            return [f"shape: machine, start and end must each hold {expected} whole numbers"]
    return [*_assignments(schedule), *_precedences(schedule), *_overlaps(schedule)]


def verify(schedule: Schedule) -> None:
    """Raise `HtgaError` unless the schedule keeps every rule."""
    if broken := violations(schedule):
        raise HtgaError(f"the schedule is invalid: {summarise(broken)}")


def summarise(broken: list[str]) -> str:
    return broken[0] + (f" (and {len(broken) - 1} more)" if len(broken) > 1 else "")


def _rows(schedule: Schedule) -> Iterator[tuple[int, tuple[int, int, int]]]:
    columns = schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist()
    return enumerate(zip(*columns, strict=True))


def _assignments(schedule: Schedule) -> Iterator[str]:
    instance = schedule.instance
    name, time = instance.describe, instance.format_time
    for operation, (machine, start, end) in _rows(schedule):
        if machine == UNSCHEDULED:
            yield f"missing: {name(operation)} is not scheduled"
            continue
        if start < 0:
            yield f"start: {name(operation)} starts at {time(start)}, before time 0"
        duration = instance.options(operation).get(machine)
        if duration is None:
            yield f"machine: {name(operation)} cannot run on {_machine(schedule, machine)}"
        elif end - start != duration:
            yield (
                f"duration: {name(operation)} takes {time(duration)} on "
                f"{_machine(schedule, machine)}, but runs from {time(start)} to {time(end)}"
            )


def _precedences(schedule: Schedule) -> Iterator[str]:
    instance = schedule.instance
    latest: dict[int, tuple[int, int]] = {}
    for operation, (machine, start, end) in _rows(schedule):
        if machine == UNSCHEDULED:
            continue
        job = int(instance.job_of[operation])
        if job in latest and start < latest[job][1]:
            previous, ready = latest[job]
            yield (
                f"precedence: {instance.describe(operation)} starts at "
                f"{instance.format_time(start)}, before {instance.describe(previous)} ends at "
                f"{instance.format_time(ready)}"
            )
        latest[job] = operation, end


def _overlaps(schedule: Schedule) -> Iterator[str]:
    """An operation of length zero may touch another's start or end, but not lie inside it."""
    instance = schedule.instance
    spans = defaultdict(list)
    for operation, (machine, start, end) in _rows(schedule):
        if machine != UNSCHEDULED:
            spans[machine].append((start, end, operation))
    for machine in sorted(spans):
        (_, busy_until, occupant), *rest = sorted(spans[machine])
        for start, end, operation in rest:
            if start < busy_until:
                yield (
                    f"overlap: {instance.describe(operation)} starts at "
                    f"{instance.format_time(start)} on {_machine(schedule, machine)}, which runs "
                    f"{instance.describe(occupant)} until {instance.format_time(busy_until)}"
                )
            if end >= busy_until:
                busy_until, occupant = end, operation


def _machine(schedule: Schedule, machine: int) -> str:
    labels = schedule.instance.machine_labels
    return f"machine {labels[machine]}" if 0 <= machine < len(labels) else "an unknown machine"
