"""Every rule that keeps an operation of a valid schedule from starting sooner, and until when."""

from bisect import bisect_left
from dataclasses import replace
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Downtimes
from htga_ray.problem.handovers import passing_times
from htga_ray.problem.resources import bookings, held_for, held_until, joint_downtimes, moments
from htga_ray.problem.schedule import Schedule, batch_leaders, neighbours, working_times
from htga_ray.problem.timing import NONE, Integers, arcs, dense, flags, lags, setup_times


class Cause(IntEnum):
    """Of several that last equally long, the first is the one to name."""

    BEGUN = 0  # It started before `now`, so no rule explains it.
    FIXED_START = auto()
    PREDECESSOR = auto()  # the end of the other, or of the share that its overlap asks for
    LAG = auto()  # the wait and the transport after that
    RELEASE = auto()  # its job's
    MATERIAL = auto()  # its own release
    MACHINE = auto()  # which runs the other
    SETUP = auto()  # after the other, if there is one
    BLOCKED = auto()  # Its machine is blocked until the other starts, and is then set up.
    RESOURCE = auto()  # which the other holds
    PLAN_START = auto()  # time 0, or `now`
    OVERLAP = auto()  # It would end too soon after the other, which it overlaps.
    LONGEST_WAIT = auto()  # It would wait too long for the other, its successor.


class Holdups(NamedTuple):
    """Columns. `other` is an operation, and like `resource` it may be `NONE`."""

    cause: Integers
    operation: Integers
    until: Integers
    other: Integers
    resource: Integers

    def take(self, rows: NDArray[Any]) -> "Holdups":
        return Holdups(*(column[rows] for column in self))


class Slack:
    """What stands in the way if one operation or batch moves, and keeps its turn everywhere.

    Attributes:
        leaders: As from `batch_leaders`.
        last_open: For each operation, the last tick before its start at which it could work.
        sooner: The last start before its own that the calendars allow.
        holdups: Those of machines come first, then of jobs and resources, and then the rest.
        is_tight: For each of them, whether it alone rules out any sooner start.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self.leaders = schedule, batch_leaders(schedule)
        start, work = schedule.start, working_times(schedule).clip(0)
        self._is_fact = start < (start if schedule.now is None else schedule.now)
        self.last_open, self.sooner = self._sooner_starts(work)
        parts = *self._on_machines(), *self._in_jobs(work), *self._of_dates()
        self.holdups = found = Holdups(*np.hstack(parts))
        self.is_tight = self.sooner[found.operation] < found.until
        self.is_tight &= found.until <= start[found.operation]  # Facts need not have waited.

    def _sooner_starts(self, work: Integers) -> tuple[Integers, Integers]:
        schedule, has = self._schedule, self._schedule.instance.constraints
        last_open = schedule.start - 1
        if not (has.down or has.resource_down):
            return last_open, last_open
        parts = held_for(schedule)
        held = np.where(parts > 0, schedule.resources, NONE)
        downtimes, places = joint_downtimes(schedule.instance, schedule.machine, held)
        down = Downtimes({n: each for n, each in enumerate(downtimes) if each}, places)
        last_open = np.minimum(last_open, down.start_of_work(schedule.start, work.clip(max=1)))
        sooner, may_not_pause = (
            last_open.copy(),
            np.isin(self.leaders, self.leaders[[*has.unpausable]]),
        )
        is_cut = may_not_pause & (down.working_time(sooner, sooner + work) < work)
        columns = np.arange(len(work)), sooner, schedule.machine, work, held, parts
        rows = zip(*(each[is_cut].tolist() for each in columns), strict=True)
        for operation, start, machine, length, resources, lengths in rows:
            away = [has.resource_down.get(each, NO_DOWNTIME) for each in resources]
            needed = [(has.downtime(machine), length), *zip(away, lengths, strict=True)]
            sooner[operation] = _last_unbroken(start, needed)
        return last_open, sooner

    def _on_machines(self) -> list[Integers]:
        schedule, leaders, instance = self._schedule, self.leaders, self._schedule.instance
        machine, start, end = schedule.machine, schedule.start, schedule.end
        previous, own = neighbours(schedule.only(leaders == np.arange(len(leaders))))
        setup, following = np.zeros_like(start), np.full(len(start), NONE)
        setup[own] = setup_times(instance, machine[own], previous, own)
        following[previous[previous != NONE]] = own[previous != NONE]

        def set_up(operation: Integers, free: Integers) -> Integers:
            down = Downtimes(instance.constraints.down, machine[operation])
            if (now := schedule.now) is not None:  # A setup that has not begun lies after it.
                is_ahead = down.start_of_work(start[operation], setup[operation]) >= now
                free = np.where(is_ahead & (setup[operation] > 0), free.clip(now), free)
            return down.end_of_work(free, setup[operation])

        cause = np.where(setup[own] > 0, Cause.SETUP, Cause.MACHINE)
        free = set_up(own, np.where(previous == NONE, 0, end[previous]))
        in_turn = _rows(cause, own, free, previous)[:, (previous != NONE) | (setup[own] > 0)]

        # Facts may have used a blocked machine, but the first that is planned there may not.
        planned = own[~self._is_fact[own]][::-1].tolist()
        firsts = dict(zip(machine[planned].tolist(), planned, strict=True))
        first = dense(firsts, instance.num_machines, NONE)[machine]
        following = np.where(self._is_fact, first, following)
        before, after = arcs(instance)
        behind = following[leaders[before]]
        blocks = flags(instance.constraints.blocking, len(end))[before] & (behind != NONE)
        blocks &= (start[after] > end[before]) & (leaders[after] != behind)
        behind, after = behind[blocks], after[blocks]
        return [in_turn, _rows(Cause.BLOCKED, behind, set_up(behind, start[after]), after)]

    def _in_jobs(self, work: Integers) -> list[Integers]:
        schedule, instance = self._schedule, self._schedule.instance
        has, start, end = instance.constraints, schedule.start, schedule.end
        before, after = arcs(instance)
        lag = lags(instance, before, schedule.machine[before], schedule.machine[after])
        cause = np.where(lag > 0, Cause.LAG, Cause.PREDECESSOR)
        apart = self.leaders[before] != self.leaders[after]  # A batch moves as one.
        resources, holders, until = bookings(schedule, held_until(schedule))
        handovers = _rows(Cause.RESOURCE, holders[1:], until[:-1], holders[:-1], resources[1:])
        found = [
            _rows(cause, after, passing_times(schedule)[before] + lag, before)[:, apart],
            handovers[:, np.diff(resources) == 0],
        ]
        if has.overlap or has.max_wait:  # These limit an end, so they are listed only if tight.
            sooner_end = moments(replace(schedule, start=self.sooner), work)
            least = end[before] + lag
            overtakes = flags(has.overlap, len(end))[before] & apart
            overtakes &= (sooner_end[after] < least) & (least <= end[after])
            longest = dense(has.max_wait, len(end), NONE)[before]
            least = start[after] - longest
            spoils = (
                (longest != NONE) & apart & (sooner_end[before] < least) & (least <= end[before])
            )
            found.append(_rows(Cause.OVERLAP, after, start[after], before)[:, overtakes])
            found.append(_rows(Cause.LONGEST_WAIT, before, start[before], after)[:, spoils])
        return found

    def _of_dates(self) -> list[Integers]:
        schedule, instance = self._schedule, self._schedule.instance
        has, size = instance.constraints, instance.num_operations
        dates = {
            Cause.BEGUN: (schedule.start, self._is_fact),
            Cause.PLAN_START: (max(schedule.now or 0, 0), ~self._is_fact),
        }
        for cause, times in (
            (Cause.FIXED_START, dense(has.fixed_start, size, NONE)),
            (Cause.RELEASE, dense(has.release, instance.num_jobs, NONE)[instance.job_of]),
            (Cause.MATERIAL, dense(has.operation_release, size, NONE)),
        ):
            dates[cause] = times, times != NONE
        return [_rows(cause, np.arange(size), at)[:, is_so] for cause, (at, is_so) in dates.items()]


def _rows(
    cause: Any, operation: Any, until: Any, other: Any = NONE, resource: Any = NONE
) -> Integers:
    return np.array(np.broadcast_arrays(cause, operation, until, other, resource), np.int64)


def _last_unbroken(start: int, needed: list[tuple[Downtime, int]]) -> int:
    """The last moment, up to `start`, from which each calendar is open for its length of time."""
    while True:
        tried = start
        for down, length in needed:
            span = bisect_left(down.since, start + length) - 1
            if span >= 0 and down.until[span] > start:
                start = down.since[span] - length
        if start == tried:
            return start
