"""The shops that are refused before the search, since no plan for them would be of use."""

import numpy as np

from htga_ray.errors import InputError
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON, MAX_SIZE
from htga_ray.problem.modes import modes_of
from htga_ray.problem.precedences import find_cycle
from htga_ray.problem.ticks import format_ticks
from htga_ray.problem.timing import NONE

# More spans of downtime than this are a calendar of shifts, which says nothing of what follows it.
_MOST_BREAKDOWNS = 3
_LONGEST_CYCLE_SHOWN = 6


def require_solvable(instance: Instance) -> None:
    if any(max(own, default=-1) >= n for n, own in instance.constraints.after.items()):
        _require_no_cycle(instance)
    _require_windows(instance)
    constraints = instance.constraints
    if max([0, *constraints.size.values(), *constraints.batch.values()]) > MAX_SIZE:
        raise InputError(
            "a size or a batch is above the limit; use a larger unit or fewer decimals"
        )
    for kind, values in (("due date", constraints.due), ("weight", constraints.weight)):
        for job in (job for job, value in values.items() if abs(value) > MAX_HORIZON):
            raise InputError(f"job {instance.job_labels[job]}: its {kind} is above the limit")
    if instance.horizon > MAX_HORIZON:
        raise InputError(
            f"the times add up to {instance.format_time(instance.horizon)}, above the limit of "
            f"{instance.format_time(MAX_HORIZON)}; use a larger unit or fewer decimals"
        )
    if constraints.batch or constraints.needs:
        _require_modes(instance)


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


def _require_no_cycle(instance: Instance) -> None:
    if cycle := find_cycle(instance.predecessors):
        names = [instance.describe(operation) for operation in (*cycle, cycle[0])]
        if len(cycle) > _LONGEST_CYCLE_SHOWN:
            names[_LONGEST_CYCLE_SHOWN:-1] = [f"{len(cycle) - _LONGEST_CYCLE_SHOWN} more"]
        chain = ", which follows ".join(names[1:])
        raise InputError(f"the precedences form a cycle: {names[0]} follows {chain}")


def _require_windows(instance: Instance) -> None:
    constraints = instance.constraints
    longest = {
        machine: max(
            since - free for free, since in zip([0, *down.until], down.since, strict=False)
        )
        for machine, down in constraints.down.items()
        if len(down) > _MOST_BREAKDOWNS
    }
    windows = [min(longest.get(n, MAX_HORIZON), MAX_HORIZON) for n in range(instance.num_machines)]
    fits = instance.option_duration <= np.array(windows)[instance.option_machine]
    fits_nowhere = np.flatnonzero(~np.logical_or.reduceat(fits, instance.first_option[:-1]))
    if stuck := constraints.unpausable.intersection(fits_nowhere.tolist()):
        options, time = instance.options(operation := min(stuck)), instance.format_time
        machine = min(options, key=lambda m: options[m] - longest[m])
        raise InputError(
            f"{instance.describe(operation)} may not pause, and fits no window: it takes "
            f"{time(options[machine])} on machine {instance.machine_labels[machine]}, which "
            f"works for at most {time(longest[machine])} at a time until its calendar ends"
        )
