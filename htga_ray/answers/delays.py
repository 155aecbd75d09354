"""The waits on the way to a job's end, and what takes up the time of each."""

from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.answers.spans import down_within
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.handovers import leaving_times
from htga_ray.problem.holdups import Cause, Slack
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.resources import bookings, held_for, held_until
from htga_ray.problem.schedule import Schedule, working_times
from htga_ray.problem.timing import NONE, Integers
from htga_ray.problem.waits import Gap, waits


class Kind(StrEnum):
    MATERIAL = "material"  # or its job's release
    FIXED_START = "fixed start"
    BUSY = "busy"  # A machine or a resource has other work, or is being set up.
    OFF = "off hours"  # One of them does not work yet.
    BATCH = "batch"  # The rest of it is not ready.
    WINDOW = "no pause"  # It may not pause, and the time left is too short.
    RULE = "time rule"  # an overlap or a longest wait
    CHOICE = "plan's choice"


class Reason(NamedTuple):
    kind: Kind
    holder: int = NONE  # a machine, or a resource that is numbered after the machines


class Delay(NamedTuple):
    """The wait of an operation that its own job and its components would let start."""

    operation: int
    since: int
    until: int
    parts: Counter[Reason]  # which add up to its length
    behind: dict[int, list[int]]  # by holder, the jobs that it serves, the last first


_OF_ITS_JOB = Cause.PREDECESSOR, Cause.LAG, Cause.PLAN_START
_OF_DATES = {
    Cause.FIXED_START: Kind.FIXED_START,
    Cause.RELEASE: Kind.MATERIAL,
    Cause.MATERIAL: Kind.MATERIAL,
}


class Delays:
    """Finds the delays in a valid schedule, from its `now` on."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._slack = schedule, Slack(schedule)
        self._waits, self._work = waits(schedule, self._slack), working_times(schedule)
        self._is_held = held_for(schedule) > 0
        self._passing, self._dated = self._latest(*_OF_ITS_JOB), self._latest(*_OF_DATES)
        machines = schedule.instance.num_machines
        resource, holder, until = bookings(schedule, held_until(schedule))
        self._row = np.append(schedule.machine, machines + resource)
        self._operation = np.append(np.arange(len(schedule.start)), holder)
        self._since = np.append(setup_starts(schedule, setups(schedule)), schedule.start[holder])
        self._until = np.append(leaving_times(schedule), until)
        self._bookings, self.of = cache(self._bookings_of), cache(self._delays_of)

    def chain(self, job: int) -> list[int]:
        """From its last operation back: each time, the predecessor that lets it start last."""
        schedule, found = self._schedule, self._slack.holdups
        first, stop = schedule.instance.first_operation[job : job + 2].tolist()
        chain = [stop - 1 - int(schedule.end[first:stop][::-1].argmax())]
        while (row := self._passing[chain[-1]]) != NONE and found.other[row] != NONE:
            chain.append(int(found.other[row]))
        return chain

    def ready(self, operation: int) -> int:
        """When its predecessors let it start, with their waits. One that has begun is ready now."""
        row = self._passing[operation]
        return (self._schedule.now or 0) if row == NONE else int(self._slack.holdups.until[row])

    def holders(self, operation: int) -> list[int]:
        schedule = self._schedule
        held = schedule.resources[operation][self._is_held[operation]]
        return [int(schedule.machine[operation]), *(schedule.instance.num_machines + held).tolist()]

    def downtime(self, holder: int) -> Downtime:
        has, machines = self._schedule.instance.constraints, self._schedule.instance.num_machines
        down = has.down if holder < machines else has.resource_down
        return down.get(holder if holder < machines else holder - machines, NO_DOWNTIME)

    def _latest(self, *causes: Cause) -> Integers:
        """For each operation that has yet to begin, the row of its last holdup of those causes."""
        found, start = self._slack.holdups, self._schedule.start
        is_open = start[found.operation] >= (self._schedule.now or 0)
        rows = np.flatnonzero(np.isin(found.cause, causes) & is_open)
        rows = rows[np.lexsort((found.cause[rows], -found.until[rows], found.operation[rows]))]
        operations, firsts = np.unique(found.operation[rows], return_index=True)
        latest = np.full(len(start), NONE)
        latest[operations] = rows[firsts]
        return latest

    def _delays_of(self, operation: int) -> list[Delay]:
        """Until a date that it must wait for, and then until its start."""
        found, start = self._slack.holdups, int(self._schedule.start[operation])
        delays, ready = [], self.ready(operation)
        if (row := self._dated[operation]) != NONE and (date := int(found.until[row])) > ready:
            parts = Counter({Reason(_OF_DATES[Cause(found.cause[row])]): date - ready})
            delays, ready = [Delay(operation, ready, date, parts, {})], date
        return [*delays, self._queue(operation, ready, start)] if ready < start else delays

    def _bookings_of(self, holder: int) -> tuple[Integers, Integers, Integers, Integers]:
        """In time order: the operations, from and until when, and the latest end so far."""
        own = np.flatnonzero((self._row == holder) & (self._since < self._until))
        own = own[np.argsort(self._since[own], kind="stable")]
        until = self._until[own]
        return self._operation[own], self._since[own], until, np.maximum.accumulate(until)

    def _queue(self, operation: int, ready: int, start: int) -> Delay:
        holders, leaders = self.holders(operation), self._slack.leaders
        job_of, taken, behind = self._schedule.instance.job_of, [], {}
        for holder in holders:
            others, since, until, reach = self._bookings(holder)
            own = slice(reach.searchsorted(ready, "right"), since.searchsorted(start))
            taken.append(np.array([since[own], until[own]]).clip(ready, start))
            order = others[own][::-1]
            jobs = job_of[order[leaders[order] != leaders[operation]]]
            behind[holder] = [*dict.fromkeys(jobs.tolist())]
        down = [down_within(self.downtime(holder), ready, start) for holder in holders]
        off = [np.array(spans, np.int64).reshape(-1, 2).T for spans in down]
        edges = np.unique(np.concatenate([[ready, start], *taken, *off], axis=None))
        is_taken, is_off = (np.array([_covers(s, edges) for s in each]) for each in (taken, off))
        parts = Counter[Reason]()
        for reason, time in self._shares(operation, holders, np.diff(edges), is_taken, is_off):
            parts[reason] += time
        return Delay(operation, ready, start, +parts, behind)

    def _shares(
        self,
        operation: int,
        holders: list[int],
        lengths: Integers,
        is_taken: NDArray[np.bool_],
        is_off: NDArray[np.bool_],
    ) -> Iterator[tuple[Reason, int]]:
        """The flags have a row for each holder, and a column for each stretch of the wait."""
        is_open = ~is_off.any(axis=0)
        first = int(is_open.argmax()) if is_open.any() else len(lengths)
        closed = holders[int((is_off[:, :first] @ lengths[:first]).argmax())]
        yield Reason(Kind.OFF, closed), int(lengths[:first].sum())
        if not len(opens := np.flatnonzero(is_open)):
            return
        # A night counts with what kept it from starting the evening before.
        elapsed, lengths = np.add.reduceat(lengths, opens), lengths[opens]
        # Where several are taken at once, the blame goes to the one that is taken longest.
        ranked = np.argsort(-(is_taken[:, opens] @ lengths), kind="stable")
        is_taken = is_taken[ranked][:, opens]
        blamed = np.where(is_taken.any(axis=0), ranked[is_taken.argmax(axis=0)], NONE)
        # A gap that is too short for it counts with the work that follows.
        busy = np.flatnonzero(blamed != NONE)
        following = busy.searchsorted(np.arange(len(blamed)))
        gaps = np.bincount(following, lengths * (blamed == NONE))
        is_short = (gaps[following] < self._work[operation]) & (following < len(busy))
        blamed[is_short] = blamed[busy[following[is_short]]]
        for place, holder in enumerate(holders):
            yield Reason(Kind.BUSY, holder), int(elapsed[blamed == place].sum())
        yield Reason(self._while_all_are_free(operation)), int(elapsed[blamed == NONE].sum())

    def _while_all_are_free(self, operation: int) -> Kind:
        last, gap = self._waits.last, self._waits.gap[operation]
        if gap == Gap.IDLE:
            return Kind.CHOICE
        if last.cause[operation] in (Cause.OVERLAP, Cause.LONGEST_WAIT):
            return Kind.RULE
        is_of_job = last.cause[operation] in (*_OF_ITS_JOB, *_OF_DATES)
        if is_of_job and last.operation[operation] != operation:
            return Kind.BATCH
        return Kind.WINDOW if gap == Gap.SHORT_WINDOWS else Kind.CHOICE


def _covers(spans: Integers, edges: Integers) -> NDArray[np.bool_]:
    """Whether any of the spans, which are a row of starts and one of ends, covers each stretch."""
    begun, ended = (np.sort(times).searchsorted(edges[:-1], "right") for times in spans)
    return np.asarray(begun > ended)
