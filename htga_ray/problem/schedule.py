"""A schedule for an instance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.instance import Instance
from htga_ray.problem.timing import NONE, Integers

UNSCHEDULED = -1  # The machine of an operation that a schedule leaves out.


@dataclass(frozen=True, eq=False)
class Schedule:
    """Where and when each operation runs.

    Get one from `Result.schedule` or `read_schedule`, which have verified it. The arrays have an
    entry for each operation, job by job. Times are in ticks: `instance.to_units` converts them.

    Attributes:
        instance: The shop that it is for.
        machine: Each operation's machine, as an index into `instance.machine_labels`.
        start: When each operation starts.
        end: When each operation ends.
        now: If the shop was planned again, from when. What starts earlier has happened, so it
            need not keep the shop's times, and may lie before time 0.
    """

    instance: Instance
    machine: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    now: int | None = None

    @property
    def makespan(self) -> int:
        """When the last operation ends, in ticks."""
        return int(self.end.max(initial=0))

    @property
    def options(self) -> NDArray[np.int64]:
        """The instance's options that it uses, in the order of their operations."""
        chosen = np.repeat(self.machine, np.diff(self.instance.first_option))
        return np.flatnonzero(self.instance.option_machine == chosen)

    def machine_order(self) -> Iterator[tuple[int, int | None, int]]:
        """Go through each machine's operations in time order.

        Yields:
            The machine, the previous operation on it or None, and the operation. Operations of no
            duration that share a moment go by their numbers.
        """
        previous, operations = neighbours(self)
        columns = self.machine[operations].tolist(), previous.tolist(), operations.tolist()
        for machine, other, operation in zip(*columns, strict=True):
            yield machine, None if other == NONE else other, operation

    def only(self, chosen: NDArray[np.bool_]) -> "Schedule":
        """Leave operations out.

        Args:
            chosen: For each operation, whether it stays.

        Returns:
            A schedule in which the others have the machine -1, and times of 0.
        """
        machine = np.where(chosen, self.machine, UNSCHEDULED)
        return replace(self, machine=machine, start=self.start * chosen, end=self.end * chosen)


def ends_of(
    instance: Instance, machine: NDArray[Any], start: NDArray[np.int64], duration: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Of operations that start then on those machines, and pause over any downtime."""
    return Downtimes(instance.constraints.down, machine).end_of_work(start, duration)


def neighbours(schedule: Schedule) -> tuple[Integers, Integers]:
    """`Schedule.machine_order` as arrays: the previous operations or `NONE`, and the operations."""
    order = np.lexsort((schedule.end, schedule.start, schedule.machine))
    order = order[schedule.machine[order] != UNSCHEDULED]
    machine, previous = schedule.machine[order], np.full(len(order), NONE)
    previous[1:] = np.where(machine[1:] == machine[:-1], order[:-1], NONE)
    return previous, order
