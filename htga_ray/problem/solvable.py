"""The shops that are refused before the search, since no plan for them would be of use."""

from operator import sub

import numpy as np

from htga_ray.errors import InputError
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON, MAX_SIZE
from htga_ray.problem.modes import modes_of
from htga_ray.problem.precedences import find_cycle
from htga_ray.problem.resources import joint_downtimes
from htga_ray.problem.ticks import format_ticks
from htga_ray.problem.timing import NONE, Integers, flags

# More spans of downtime than this are a calendar of shifts, which says nothing of what follows it.
_MOST_BREAKDOWNS = 3
_LONGEST_CYCLE_SHOWN = 6


def require_solvable(instance: Instance) -> None:
    require_no_cycle(instance)
    constraints = instance.constraints
    _require_small_sizes(instance)
    for operation in (n for n, wait in constraints.max_wait.items() if wait > MAX_HORIZON):
        raise InputError(f"{instance.describe(operation)}: its longest wait is above the limit")
    of_jobs = {"due date": constraints.due, "deadline": constraints.deadline}
    of_jobs |= {"weight": constraints.weight, "early weight": constraints.early_weight}
    for kind, values in of_jobs.items():
        for job in (job for job, value in values.items() if abs(value) > MAX_HORIZON):
            raise InputError(f"job {instance.job_labels[job]}: its {kind} is above the limit")
    if instance.horizon > MAX_HORIZON:
        raise InputError(
            f"the times add up to {instance.format_time(instance.horizon)}, above the limit of "
            f"{instance.format_time(MAX_HORIZON)}; use a larger unit or fewer decimals"
        )
    if constraints.batch or constraints.needs:
        _require_modes(instance)
    if constraints.resource_down:  # The search would meet the limit on their combined spans.
        modes = modes_of(instance)
        joint_downtimes(instance, modes.machine, np.where(modes.parts > 0, modes.resources, NONE))
    if constraints.unpausable and (constraints.down or constraints.resource_down):
        _require_windows(instance)


def _require_small_sizes(instance: Instance) -> None:
    constraints = instance.constraints
    limit = format_ticks(MAX_SIZE, constraints.size_scale)
    fault = f"is above the limit of {limit}; use a larger unit or fewer decimals"
    for machine in (n for n, batch in constraints.batch.items() if batch > MAX_SIZE):
        raise InputError(f"machine {instance.machine_labels[machine]}: its batch {fault}")
    for operation in (n for n, size in constraints.size.items() if size > MAX_SIZE):
        raise InputError(f"{instance.describe(operation)}: its size {fault}")


def _require_modes(instance: Instance) -> None:
    constraints, modes = instance.constraints, modes_of(instance)
    is_held = (modes.resources != NONE).any(axis=1) & np.isin(modes.machine, [*constraints.batch])
    for row in np.flatnonzero(is_held)[:1]:
        raise InputError(
            f"{instance.describe(modes.operation[row])} holds a resource on the batch machine "
            f"{instance.machine_labels[modes.machine[row]]}, where operations can hold none"
        )
    for operation in np.setdiff1d(np.arange(instance.num_operations), modes.operation)[:1].tolist():
        name, machines = instance.describe(operation), instance.options(operation)
        if not machines.keys() <= constraints.batch.keys():
            raise InputError(f"{name} has more needs than different resources to fill them")
        sizes = constraints.size_of(operation), max(constraints.batch[each] for each in machines)
        size, room = (format_ticks(each, constraints.size_scale) for each in sizes)
        raise InputError(f"{name} has the size {size}, but its machines hold at most {room}")


def require_no_cycle(instance: Instance) -> None:
    has_arc_back = any(max(own, default=-1) >= n for n, own in instance.constraints.after.items())
    if has_arc_back and (cycle := find_cycle(instance.predecessors)):
        names = [instance.describe(operation) for operation in (*cycle, cycle[0])]
        if len(cycle) > _LONGEST_CYCLE_SHOWN:
            names[_LONGEST_CYCLE_SHOWN:-1] = [f"{len(cycle) - _LONGEST_CYCLE_SHOWN} more"]
        chain = ", which follows ".join(names[1:])
        raise InputError(f"the precedences form a cycle: {names[0]} follows {chain}")


def _require_windows(instance: Instance) -> None:
    constraints, modes = instance.constraints, modes_of(instance)
    modes = modes.rows(flags(constraints.unpausable, instance.num_operations)[modes.operation])
    # Each part of the work needs a window of the machine and of all that is held until then.
    parts = np.column_stack([modes.duration, modes.parts])
    held = [np.where(modes.parts >= part[:, None], modes.resources, NONE) for part in parts.T]
    windows = np.column_stack([_longest_windows(instance, modes.machine, own) for own in held])
    excess = (parts - windows).max(axis=1)
    for operation in np.setdiff1d(modes.operation, modes.operation[excess <= 0])[:1].tolist():
        own = np.flatnonzero(modes.operation == operation)
        mode = own[excess[own].argmin()]
        part, time = (parts - windows)[mode].argmax(), instance.format_time
        names = [instance.resource_labels[each] for each in held[part][mode] if each != NONE]
        where = f"machine {instance.machine_labels[modes.machine[mode]]}"
        where += f" with {' and '.join(names)}, which work together" if names else ", which works"
        raise InputError(
            f"{instance.describe(operation)} may not pause, and fits no window: it takes "
            f"{time(int(parts[mode, part]))} on {where} for at most "
            f"{time(int(windows[mode, part]))} at a time until "
            f"{'their calendars end' if names else 'its calendar ends'}"
        )


def _longest_windows(instance: Instance, machine: Integers, resources: Integers) -> Integers:
    """In which a machine and a row of resources all work. It has no end unless one has shifts."""
    constraints = instance.constraints
    machines, others = (
        [number for number, down in downs.items() if len(down) > _MOST_BREAKDOWNS]
        for downs in (constraints.down, constraints.resource_down)
    )
    has_shifts = np.isin(machine, machines) | np.isin(resources, others).any(axis=1)
    downtimes, place = joint_downtimes(instance, machine, resources)
    longest = [max(map(sub, down.since, [0, *down.until]), default=0) for down in downtimes]
    return np.where(has_shifts, np.array(longest)[place], MAX_HORIZON)
