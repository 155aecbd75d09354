"""A schedule for an instance, and the sequences, batches and durations that it implies."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
        resources: A row for each operation, with what it holds as indices into
            `instance.resource_labels`: its worker, if its duration depends on one, and then a
            resource for each of its needs. The rest of the row is -1.
    """

    instance: Instance
    machine: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    now: int | None = None
    resources: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 0), np.int64))

    def __post_init__(self) -> None:
        if not self.resources.size:
            object.__setattr__(self, "resources", np.zeros((np.size(self.machine), 0), np.int64))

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
        """Copy the schedule with only some of its operations.

        Args:
            chosen: For each operation, whether it stays.

        Returns:
            A schedule in which the others have the machine -1, and times of 0.
        """
        machine = np.where(chosen, self.machine, UNSCHEDULED)
        start, end = self.start * chosen, self.end * chosen
        resources = np.where(chosen[:, None], self.resources, NONE)
        return replace(self, machine=machine, start=start, end=end, resources=resources)


def durations(schedule: Schedule) -> Integers:
    """Each operation's own, by its machine and its worker, or `NONE` if those cannot run it."""
    instance, options = schedule.instance, schedule.options
    found = np.full(instance.num_operations, NONE)
    owners = np.searchsorted(instance.first_option, options, "right") - 1
    found[owners] = instance.option_duration[options]
    if workers := instance.constraints.workers:
        rows = zip(schedule.machine.tolist(), schedule.resources.tolist(), strict=True)
        for operation, (machine, held) in enumerate(rows):
            if own := workers.get((operation, machine)):
                found[operation] = own.get(held[0] if held else NONE, NONE)
    return found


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


def batch_leaders(schedule: Schedule) -> Integers:
    """For each operation, the lowest number in its batch. Off a batch machine, that is its own."""
    leaders = np.arange(len(schedule.machine))
    if batch := schedule.instance.constraints.batch:
        (previous, order), start, end = neighbours(schedule), schedule.start, schedule.end
        joins = (previous != NONE) & np.isin(schedule.machine[order], [*batch])
        joins &= (start[previous] == start[order]) & (end[previous] == end[order])
        leaders[order] = order[np.maximum.accumulate(np.arange(len(order)) * ~joins)]
    return leaders


def working_times(schedule: Schedule) -> Integers:
    """As `durations`, but an operation in a batch works for as long as the longest in it."""
    longest, leaders = durations(schedule), batch_leaders(schedule)
    np.maximum.at(longest, leaders, longest.copy())
    return longest[leaders]
