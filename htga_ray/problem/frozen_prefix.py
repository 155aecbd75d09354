"""The work that has begun when a shop is planned again, as the search must respect it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, working_times
from htga_ray.problem.timing import NONE, Integers, arcs, flags


@dataclass(frozen=True, eq=False)
class FrozenPrefix:
    """Of the `earlier` plan, which may lack operations, what starts before `now` stays.

    Its instance is the one to solve, since it may have finer ticks than the user's.
    """

    now: int
    earlier: Schedule  # with the ends that today's shop gives to what has yet to begin
    stated_end: Integers | None = None  # Where the plan has them, they are not `NONE`.

    @cached_property
    def as_stated(self) -> Schedule:
        """The earlier plan as its user knows it, against which changes count."""
        if (end := self.stated_end) is None:
            return self.earlier
        return replace(
            self.earlier, end=np.where(self.is_open & (end != NONE), end, self.earlier.end)
        )

    @cached_property
    def kept(self) -> Schedule:
        return self.earlier.only(self.earlier.start < self.now)

    @cached_property
    def is_open(self) -> np.ndarray:
        """For each operation, whether the earlier plan has it and it has yet to begin."""
        return np.asarray((self.earlier.machine != UNSCHEDULED) & (self.earlier.start >= self.now))

    @property
    def over(self) -> int:
        """When all that has begun has ended, and no sooner than `now`."""
        return max(self.now, self.kept.makespan)

    def setups_under_way(self) -> Iterator[tuple[int, int, int]]:
        """The machine, operation and start of each setup that began before its operation has."""
        starts, begins = setup_starts(self.earlier, setups(self.earlier)), self.earlier.start
        blocked = self._blocked_until()
        for machine, previous, operation in self.earlier.machine_order():
            is_next = previous is None or begins[previous] < self.now
            start = int(max(starts[operation], blocked.get(machine, starts[operation])))
            if is_next and start < self.now <= begins[operation]:
                yield machine, operation, start

    def _blocked_until(self) -> dict[int, int]:
        """By machine: the last start of a successor that begun work waited for, or `now`."""
        instance, machine = self.earlier.instance, self.kept.machine
        earlier, later = arcs(instance)
        leaves = np.where(machine == UNSCHEDULED, self.now, self.kept.start)[later]
        blocks = flags(instance.constraints.blocking, len(machine))[earlier]
        machines, times = machine[earlier][blocks].tolist(), leaves[blocks].tolist()
        return dict(sorted(zip(machines, times, strict=True)))

    def is_kept_by(self, schedule: Schedule) -> bool:
        kept, stays = self.kept, self.kept.machine != UNSCHEDULED
        same = (schedule.machine == kept.machine) & (schedule.start == kept.start)
        same &= schedule.end == kept.end
        width = kept.resources.shape[1]
        same &= (schedule.resources[:, :width] == kept.resources).all(axis=1)
        return bool(np.where(stays, same, schedule.start >= self.now).all())

    def numbers(self) -> bytes:
        """Checkpoints rest on it, so it has only the ends that do not follow from the starts."""
        kept, stated = self.kept, np.flatnonzero(~are_forecasts(self.kept))
        parts = [self.now], kept.machine, kept.start, [*self.setups_under_way()]
        parts_and_ends = *parts, stated, kept.end[stated], kept.resources[kept.resources != NONE]
        return b"".join(np.asarray(part, "<i8").tobytes() for part in parts_and_ends)


def are_forecasts(schedule: Schedule) -> np.ndarray:
    """Whether each end is the one that the shop's durations and downtime give."""
    return np.asarray(schedule.end == moments(schedule, working_times(schedule).clip(0)))
