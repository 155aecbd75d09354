"""What stays of an earlier plan when a shop is planned again from some moment on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from htga_ray.errors import InputError, quote, warn
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.ticks import exact_amount, scaled
from htga_ray.problem.timing import arcs
from htga_ray.problem.verify import summarise, violations


class PlanRow(NamedTuple):
    """An operation of an earlier plan, in the user's names and units. Its number is from 1."""

    job: str
    number: int
    machine: str
    start: Fraction
    end: Fraction | None


@dataclass(frozen=True, eq=False)
class Begun:
    """Of the `earlier` plan, which may lack operations, what starts before `now` stays."""

    now: int
    earlier: Schedule

    @cached_property
    def kept(self) -> Schedule:
        return self.earlier.only(self.earlier.start < self.now)

    def setups_under_way(self) -> Iterator[tuple[int, int, int]]:
        """The machine, operation and start of each setup that began before its operation has."""
        starts, begins = (
            setup_starts(self.earlier, setups(self.earlier)).tolist(),
            self.earlier.start,
        )
        for machine, previous, operation in self.earlier.machine_order():
            is_next = previous is None or begins[previous] < self.now
            if is_next and starts[operation] < self.now <= begins[operation]:
                yield machine, operation, starts[operation]

    def is_kept_by(self, schedule: Schedule) -> bool:
        kept, stays = self.kept, self.kept.machine != UNSCHEDULED
        same = (schedule.machine == kept.machine) & (schedule.start == kept.start)
        return bool(np.where(stays, same, schedule.start >= self.now).all())

    def numbers(self) -> bytes:
        parts = [self.now], self.kept.machine, self.kept.start, [*self.setups_under_way()]
        return b"".join(np.asarray(part, "<i8").tobytes() for part in parts)


def rows_of(schedule: Schedule, clock: Clock | None = None) -> Iterator[PlanRow]:
    """If its shop has dates too, its times are moved to that `clock`."""
    instance, scale = schedule.instance, schedule.instance.time_scale
    shift, length = Fraction(0), Fraction(1, scale)
    if clock and instance.clock:
        shift = clock.time_of(instance.clock.start)
        length *= Fraction(SECONDS_IN[instance.clock.unit], SECONDS_IN[clock.unit])
    for machine, _, operation in schedule.machine_order():
        job = instance.job_of[operation]
        times = (shift + int(each[operation]) * length for each in (schedule.start, schedule.end))
        number = operation - int(instance.first_operation[job]) + 1
        yield PlanRow(instance.job_labels[job], number, instance.machine_labels[machine], *times)


def begun_by(instance: Instance, rows: Iterable[PlanRow], now: float) -> Begun:
    """Carry an earlier plan over to a shop that may have gained or lost jobs and downtime."""
    moment = exact_amount(now, "time `now`")
    first_tick = -scaled(-moment, instance.time_scale)
    if instance.horizon + first_tick > MAX_HORIZON:
        raise InputError(f"now={moment} is above the limit on times")
    plan = _EarlierPlan(instance, Fraction(moment))
    for row in sorted(rows, key=lambda row: row.start):
        plan.add(row)
    plan.require_known_setups()
    for change, names in plan.changes.items():
        warn(f"{change}: {summarise(names)}")
    begun = Begun(first_tick, plan.schedule)
    if broken := _broken_by(begun.kept):
        raise InputError(f"what began before now={moment} does not fit: {summarise(broken)}")
    return begun


class _EarlierPlan:
    def __init__(self, instance: Instance, now: Fraction) -> None:
        machine = np.full(instance.num_operations, UNSCHEDULED, np.int64)
        self.schedule = Schedule(instance, machine, np.zeros_like(machine), np.zeros_like(machine))
        self.changes: dict[str, list[str]] = {}
        # If not, what follows on that machine is left out too, or it would seem to be set up for.
        self._next_is_kept: dict[str, bool] = {}
        self._last_begun: dict[str, PlanRow] = {}  # by machine
        self._instance, self._now, self._seen = instance, now, set[tuple[str, int]]()
        self._jobs = {label: job for job, label in enumerate(instance.job_labels)}
        self._machines = {label: index for index, label in enumerate(instance.machine_labels)}

    def add(self, row: PlanRow) -> None:
        instance, name = self._instance, f"job {row.job} operation {row.number}"
        has_begun, operation = row.start < self._now, self._operation(row)
        if row[:2] in self._seen:
            raise InputError(f"the earlier plan has {name} twice")
        self._seen.add(row[:2])
        if has_begun:
            self._last_begun[row.machine] = row
        if operation is None:
            if has_begun and (row.end is None or row.end > self._now):
                raise InputError(f"{name} is under way at that time, but the shop no longer has it")
            self._note("left out, since the shop no longer has it", name)
            if not has_begun and self._has_setups(row.machine):
                self._next_is_kept.setdefault(row.machine, False)
            return
        machine = self._machines.get(row.machine, UNSCHEDULED)
        duration, start = instance.options(operation).get(machine), row.start * instance.time_scale
        if start < 0:
            raise InputError(
                f"{name} began before the plan's start; give the shop its earlier start"
            )
        if has_begun and duration is None:
            raise InputError(f"{name} began on {quote(row.machine)}, which can no longer run it")
        if has_begun and start.denominator > 1:
            cause = f"{name} began at {float(row.start)}, finer than any time of the shop"
            raise InputError(f"{cause}; keep the finished jobs in it")
        if duration is None or start > MAX_HORIZON:
            return
        if not has_begun and not self._next_is_kept.setdefault(row.machine, True):
            return
        tick = int(start) if has_begun else -(-start // 1)
        end = instance.constraints.downtime(machine).end_of_work(tick, duration)
        if has_begun and end - tick > duration and operation in instance.constraints.unpausable:
            self._note("downtime has cut short work that may not pause, so it starts again", name)
            tick = -(-self._now * instance.time_scale // 1)
            end = tick + duration
        elif has_begun and row.end is not None and end != row.end * instance.time_scale:
            clock, scale = instance.clock, instance.time_scale
            at = clock.format_moment(end, scale) if clock else instance.format_time(end)
            self._note("begun work now ends at another time", f"{name}, at {at}")
        schedule = self.schedule
        schedule.machine[operation], schedule.start[operation] = machine, tick
        schedule.end[operation] = end

    def require_known_setups(self) -> None:
        for machine, row in self._last_begun.items():
            if self._has_setups(machine) and self._operation(row) is None:
                raise InputError(
                    f"job {row.job} was the last on machine {machine}, so the next setup depends "
                    "on it; keep it in the shop"
                )

    def _has_setups(self, machine: str) -> bool:
        return self._machines.get(machine) in self._instance.constraints.setups

    def _operation(self, row: PlanRow) -> int | None:
        if (job := self._jobs.get(row.job)) is None:
            return None
        first, stop = self._instance.first_operation[job : job + 2].tolist()
        return first + row.number - 1 if 1 <= row.number <= stop - first else None

    def _note(self, change: str, name: str) -> None:
        self.changes.setdefault(change, []).append(name)


def _broken_by(kept: Schedule) -> list[str]:
    instance, stays = kept.instance, kept.machine != UNSCHEDULED
    earlier, later = pairs = np.array(arcs(instance))
    too_early = [
        f"precedence: {instance.describe(operation)} has begun, but not {instance.describe(other)}"
        for other, operation in pairs.T[stays[later] & ~stays[earlier]].tolist()
    ]
    return too_early + [line for line in violations(kept) if not line.startswith("missing")]
