"""A schedule as a user's objective sees it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.schedule import Schedule, durations, neighbours
from htga_ray.problem.timing import NONE, dense


class ScheduleView(NamedTuple):
    """What your own objective is given: the whole schedule, with times in the shop's own units.

    It is the same in numpy and in numba. Operations are numbered job by job, and all numbers count
    from 0. The arrays are read-only, and are used again for the next schedule.

    Attributes:
        start: When each operation starts.
        end: When each operation ends.
        duration: Each operation's processing time on its machine, without setups and pauses.
        machine: Each operation's machine.
        job: Each operation's job.
        previous: For each operation, the one before it on its machine, or -1.
        order: All operations in the order of their starts.
        due: Each job's due date, or infinity.
        weight: Each job's weight.
        num_jobs: How many jobs the shop has.
        num_machines: How many machines the shop has.
    """

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    duration: NDArray[np.float64]
    machine: NDArray[np.int64]
    job: NDArray[np.int64]
    previous: NDArray[np.int64]
    order: NDArray[np.int64]
    due: NDArray[np.float64]
    weight: NDArray[np.float64]
    num_jobs: int
    num_machines: int

    @staticmethod
    def of(schedule: Schedule) -> "ScheduleView":
        """Make the view of a schedule, so that you can try your own objective on it.

        Args:
            schedule: Any schedule, such as `Result.schedule`.
        """
        return read_only(view_of(schedule))


def view_of(schedule: Schedule) -> ScheduleView:
    """With arrays of its own, which can be written."""
    instance, constraints = schedule.instance, schedule.instance.constraints
    scale, jobs = instance.time_scale, instance.num_jobs
    duration, previous = durations(schedule).clip(0), np.full(instance.num_operations, NONE)
    before, operations = neighbours(schedule)
    previous[operations] = before
    due = np.full(jobs, np.inf)
    due[list(constraints.due)] = list(constraints.due.values())
    return ScheduleView(
        start=schedule.start / scale,
        end=schedule.end / scale,
        duration=duration / scale,
        machine=schedule.machine.astype(np.int64),
        job=instance.job_of.astype(np.int64),
        previous=previous,
        order=np.lexsort((schedule.end, schedule.start)),
        due=due / scale,
        weight=dense(constraints.weight, jobs, constraints.weight_scale) / constraints.weight_scale,
        num_jobs=int(jobs),
        num_machines=int(instance.num_machines),
    )


def read_only(view: ScheduleView) -> ScheduleView:
    """It shares the arrays' memory, and so follows their changes."""
    parts: list[Any] = [part.view() if isinstance(part, np.ndarray) else part for part in view]
    for part in parts:
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return ScheduleView(*parts)
