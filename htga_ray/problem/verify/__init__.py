"""Checks a schedule against the rules of the problem, with no code from the search."""

from dataclasses import replace

import numpy as np

from htga_ray.errors import HtgaError
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE
from htga_ray.problem.verify.deadlines import deadline_faults
from htga_ray.problem.verify.precedences import precedence_faults
from htga_ray.problem.verify.resources import booking_faults, need_faults
from htga_ray.problem.verify.sequences import sequence_faults
from htga_ray.problem.verify.work import work_faults

_SAFE_TO_ADD = 2**60


def violations(schedule: Schedule) -> list[str]:
    """One line for each broken rule, starting with the rule's name. Empty if there is none.

    What starts before the schedule's `now` is a fact. It need only be possible: on a machine and
    with resources that can run it, one operation or batch at a time, and after its predecessors,
    or not before one that it may overlap.
    """
    instance, held = schedule.instance, schedule.resources
    expected = instance.num_operations
    for array in schedule.machine, schedule.start, schedule.end:
        if array.shape != (expected,) or array.dtype.kind not in "iu":
            return [f"shape: machine, start and end must each hold {expected} whole numbers"]
    if held.shape[:-1] != (expected,) or held.dtype.kind not in "iu":
        return [f"shape: resources must hold {expected} rows of whole numbers"]
    # A user's times may be so large that only Python's integers can add them.
    start, end = schedule.start, schedule.end
    extremes = (abs(int(time)) for each in (start, end) for time in (each.min(), each.max()))
    kind = np.int64 if max(instance.horizon, *extremes) < _SAFE_TO_ADD else object
    is_known = (held >= 0) & (held < len(instance.resource_labels))
    known = replace(
        schedule,
        machine=schedule.machine.astype(np.int64),
        start=start.astype(kind),
        end=end.astype(kind),
        resources=np.where(is_known, held.astype(np.int64), NONE),
    )
    return [
        *work_faults(known),
        *need_faults(schedule),
        *precedence_faults(known),
        *sequence_faults(known),
        *booking_faults(known),
        *deadline_faults(known),
    ]


def verify(schedule: Schedule) -> None:
    """Raise `HtgaError` unless the schedule keeps every rule."""
    if broken := violations(schedule):
        raise HtgaError(f"the schedule is invalid: {summarise(broken)}")


def summarise(broken: list[str]) -> str:
    return broken[0] + (f" (and {len(broken) - 1} more)" if len(broken) > 1 else "")
