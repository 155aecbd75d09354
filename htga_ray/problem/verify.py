"""Checks a schedule against the rules of the problem, with no code from the search."""

from collections.abc import Iterator

import numpy as np

from htga_ray.errors import HtgaError
from htga_ray.problem.schedule import UNSCHEDULED, Schedule


def violations(schedule: Schedule) -> list[str]:
    """One line for each broken rule, starting with the rule's name. Empty if there is none."""
    expected = schedule.instance.num_operations
    for array in _columns(schedule):
        if array.shape != (expected,) or array.dtype.kind not in "iu":
            return [f"shape: machine, start and end must each hold {expected} whole numbers"]
    return [*_assignments(schedule), *_precedences(schedule), *_sequences(schedule)]


def verify(schedule: Schedule) -> None:
    """Raise `HtgaError` unless the schedule keeps every rule."""
    if broken := violations(schedule):
        raise HtgaError(f"the schedule is invalid: {summarise(broken)}")


def summarise(broken: list[str]) -> str:
    return broken[0] + (f" (and {len(broken) - 1} more)" if len(broken) > 1 else "")


def _columns(schedule: Schedule) -> tuple[np.ndarray, ...]:
    return schedule.machine, schedule.start, schedule.end


def _assignments(schedule: Schedule) -> Iterator[str]:
    instance = schedule.instance
    name, time = instance.describe, instance.format_time
    rows = zip(*(column.tolist() for column in _columns(schedule)), strict=True)
    for operation, (machine, start, end) in enumerate(rows):
        if machine == UNSCHEDULED:
            yield f"missing: {name(operation)} is not scheduled"
            continue
        if start < 0:
            yield f"start: {name(operation)} starts at {time(start)}, before time 0"
        elif start < (release := instance.constraints.release.get(instance.job_of[operation], 0)):
            yield (
                f"release: {name(operation)} starts at {time(start)}, before its job is released "
                f"at {time(release)}"
            )
        if (duration := instance.options(operation).get(machine)) is None:
            yield f"machine: {name(operation)} cannot run on {_machine(schedule, machine)}"
        elif end - start != duration or machine in instance.constraints.down:
            yield from _work(schedule, operation, duration)


def _work(schedule: Schedule, operation: int, duration: int) -> Iterator[str]:
    instance, constraints = schedule.instance, schedule.instance.constraints
    machine, start, end = (int(each[operation]) for each in _columns(schedule))
    name, time, down = (
        instance.describe(operation),
        instance.format_time,
        constraints.downtime(machine),
    )
    where, span = _machine(schedule, machine), f"from {time(start)} to {time(end)}"
    worked = down.working_time(start, end)
    if duration and end > start and (down.is_down(start) or down.is_down(end - 1)):
        edge = "starts" if down.is_down(start) else "ends"
        yield f"downtime: {name} runs {span}, and {edge} while {where} is down"
    elif worked != duration or (not duration and end != start):
        lost = f", of which the machine works {time(worked)}" if worked != end - start else ""
        yield f"duration: {name} takes {time(duration)} on {where}, but runs {span}{lost}"
    elif end - start > duration and operation in constraints.unpausable:
        yield f"pause: {name} may not pause, but runs {span}, over downtime of {where}"


def _precedences(schedule: Schedule) -> Iterator[str]:
    instance, constraints = schedule.instance, schedule.instance.constraints
    name, time = instance.describe, instance.format_time
    machine, start, end = (each.tolist() for each in _columns(schedule))
    for operation, predecessors in instance.predecessors.items():
        for previous in predecessors:
            route = machine[previous], machine[operation]
            ready = end[previous] + constraints.lag(previous, *route)
            if start[operation] >= ready or UNSCHEDULED in route:
                continue
            early = f"{name(operation)} starts at {time(start[operation])}, before"
            waited = end[previous] + constraints.wait.get(previous, 0)
            if start[operation] < end[previous]:
                yield f"precedence: {early} {name(previous)} ends at {time(end[previous])}"
            elif start[operation] < waited:
                yield f"wait: {early} the wait after {name(previous)} ends at {time(waited)}"
            else:
                source = _machine(schedule, route[0])
                yield f"transport: {early} {name(previous)} arrives from {source} at {time(ready)}"


def _sequences(schedule: Schedule) -> Iterator[str]:
    """An operation of length zero may touch another's start or end, but not lie inside it."""
    instance, constraints = schedule.instance, schedule.instance.constraints
    name, time = instance.describe, instance.format_time
    start, end = schedule.start.tolist(), schedule.end.tolist()
    occupant = 0  # of the machine's operations so far, the last to end
    for machine, previous, operation in schedule.machine_order():
        free = 0 if previous is None else end[occupant]
        setup, begins = constraints.setup(machine, previous, operation), start[operation]
        if previous is not None and begins < free:
            yield (
                f"overlap: {name(operation)} starts at {time(begins)} on "
                f"{_machine(schedule, machine)}, which runs {name(occupant)} until {time(free)}"
            )
        elif setup and (spare := constraints.downtime(machine).working_time(free, begins)) < setup:
            cause = "as the first" if previous is None else f"after {name(previous)}"
            yield (
                f"setup: {name(operation)} needs a setup of {time(setup)} on "
                f"{_machine(schedule, machine)} {cause}, but has only {time(max(spare, 0))}"
            )
        if previous is None or end[operation] >= free:
            occupant = operation


def _machine(schedule: Schedule, machine: int) -> str:
    labels = schedule.instance.machine_labels
    return f"machine {labels[machine]}" if 0 <= machine < len(labels) else "an unknown machine"
