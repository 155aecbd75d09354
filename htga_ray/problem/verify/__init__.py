"""Checks a schedule against the rules of its shop, and measures it, with no code from the search.

It reads only the fields of `Instance`, `Constraints` and `Schedule`. Their methods and the other
modules of `problem` serve the search, so a fault in one of those would fool both. That is why
durations, pauses, setups and batches are worked out a second time here.
"""

from htga_ray.errors import HtgaError, summarise
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify.deadlines import deadline_faults
from htga_ray.problem.verify.machines import batch_faults, sequence_faults
from htga_ray.problem.verify.measures import measures_of
from htga_ray.problem.verify.precedences import precedence_faults
from htga_ray.problem.verify.resources import booking_faults, need_faults
from htga_ray.problem.verify.timeline import Timeline
from htga_ray.problem.verify.work import work_faults

_CHECKS = (
    work_faults,
    need_faults,
    precedence_faults,
    batch_faults,
    sequence_faults,
    booking_faults,
    deadline_faults,
)


def violations(schedule: Schedule) -> list[str]:
    """One line for each broken rule, starting with the rule's name. Empty if there is none.

    What starts before the schedule's `now` is a fact. It need only be possible: on a machine and
    with resources that can run it, one operation or batch at a time, and after its predecessors,
    or not before one that it may overlap.
    """
    return _shape_faults(schedule) or _faults(Timeline(schedule))


def verify(schedule: Schedule) -> dict[str, int]:
    """Raise `HtgaError` unless the schedule keeps every rule. Returns its measures."""
    if broken := _shape_faults(schedule) or _faults(plan := Timeline(schedule)):
        raise HtgaError(f"the schedule is invalid: {summarise(broken)}")
    return measures_of(plan)


def _shape_faults(schedule: Schedule) -> list[str]:
    expected, held = len(schedule.instance.first_option) - 1, schedule.resources
    for array in schedule.machine, schedule.start, schedule.end:
        if array.shape != (expected,) or array.dtype.kind not in "iu":
            return [f"shape: machine, start and end must each hold {expected} whole numbers"]
    if held.shape[:-1] != (expected,) or held.dtype.kind not in "iu":
        return [f"shape: resources must hold {expected} rows of whole numbers"]
    return []


def _faults(plan: Timeline) -> list[str]:
    return [fault for check in _CHECKS for fault in check(plan)]
