"""Puts what is reported in place of an earlier plan's forecasts, and moves those that it displaces.

The result is a past that could have happened. Reported times are placed first. Work that was only
planned then keeps its times if they are still free, and otherwise moves later. Whatever is pushed
to `now` or beyond has not begun, and is planned again.

Reports are often incomplete, so these assumptions fill the gaps:

- A step is done if a later one is done, or has started.
- A step that is done, with no times and no room in the past, takes no time just before `now`.
- Work under way with no count of pieces has what its start leaves of its duration. If that time
  is up, `progress.overdue_work` says what remains.
- Of two steps under way on one machine, the later goes on, and the earlier was interrupted.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from htga_ray.errors import InputError
from htga_ray.problem.details import NO_PROGRESS, Progress
from htga_ray.problem.downtime import Downtime, Span
from htga_ray.problem.needs import downtime_with, free_resources
from htga_ray.problem.precedences import successors_of, topological_order
from htga_ray.problem.progress import (
    NOT_BACK,
    OVERDUE,
    can_share_a_batch,
    end_of_begun,
    goes_by_pieces,
    overdue_work,
)
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import NONE

_AGAIN = "the plan had begun work that is reported as not done, so it is planned again"
_DISPLACED = (
    "what is reported left no time for work that the plan had begun, so it is planned again"
)
_IMPLIED = "work is taken to be done, since a later step is reported"
_INTERRUPTED = "work under way cannot simply go on, so its rest is planned anew"


class _Booking(NamedTuple):
    start: int
    end: int
    is_reported: bool
    is_changed: bool


class Actuals:
    """Changes the schedule in place."""

    def __init__(
        self, schedule: Schedule, reports: Mapping[int, Progress], now: int, has_starts: bool
    ) -> None:
        """With `has_starts`, the shop reports every start, so a step with none has not begun."""
        self._plan, self._instance, self._now = schedule, schedule.instance, now
        self._reports, self._has_starts = defaultdict(lambda: NO_PROGRESS, reports), has_starts
        self._constraints, self._earlier = self._instance.constraints, self._instance.predecessors
        self._order, self._later = topological_order(self._earlier), successors_of(self._earlier)
        self._planned = [*zip(schedule.start.tolist(), schedule.end.tolist(), strict=True)]
        self._timed = [n for n, own in reports.items() if (own.start, own.end) != (None, None)]
        self._latest: dict[int, int] = {}  # for all that is done, by when
        self._placed: set[int] = set()
        self._busy = defaultdict[int, list[_Booking]](list)  # by machine
        self._batches: dict[tuple[int, Span], Span] = {}  # by machine and planned times
        self._taken: set[int] = set()  # the resources of work under way
        self.changed: set[int] = set()
        self.undone: set[int] = set()  # what the plan had begun, and is to be planned again
        self.going_on: list[int] = []  # under way with no known start, so to be pinned at `now`
        self.notes: list[tuple[str, int]] = []

    def settle(self) -> None:
        reports, planned = self._reports, self._planned
        self._find_done()
        for n in sorted(filter(self._is_done, self._timed), key=self._first_known_time):
            self._place_done(n)
        going = [n for n in self._order if self._is_going(n)]
        for n in sorted(going, key=lambda n: reports[n].recency, reverse=True):
            if (start := self._start(n)) is not None:
                self._place_going(n, start)
        rest = (n for n in self._order if self._is_fact(n) and n not in self._placed)
        for n in sorted(rest, key=lambda n: (planned[n], not self._is_done(n))):
            self._place_forecast(n)
        self._join_batches()
        for n in (n for n in self._timed if self._start(n) is None and self._is_done(n)):
            self._start_after_predecessors(n)
        for n in reversed(self._order):
            if self._is_done(n) and n not in self._placed:
                self._place_instant(n)
        for n in going:
            if not self._is_fact(n):
                self._go_on(n)

    def _find_done(self) -> None:
        """Work is also done if what follows it is, or has started."""
        reports, name = self._reports, self._instance.describe
        for n in reversed(self._order):
            report, limits = reports[n], [self._now] * bool(reports[n].done)
            for later in self._later[n]:
                start, is_refused = self._start(later), self._is_denied(n)
                if later in self._latest and is_refused and not report.done:
                    raise InputError(
                        f"{report.place}{name(n)} is not done, but a step that follows it is: "
                        f"{name(later)}; correct one of them"
                    )
                follows = start if n not in self._constraints.overlap else None
                if later in self._latest:
                    end = self._tick(reports[later].end)
                    limits += [
                        self._latest[later],
                        *(at for at in (follows, end) if at is not None),
                    ]
                elif follows is not None and (report.done or self._implies(later, n)):
                    limits.append(min(follows, self._now))
            if limits and self._plan.machine[n] != UNSCHEDULED:
                self._latest[n] = min(limits)
                if not report.done and self._planned[n][1] > self._now:
                    self.notes.append((_IMPLIED, n))

    def _is_denied(self, n: int) -> bool:
        """Whether it has just been typed that it is not done."""
        typed = self._instance.details.typed.get(n, NO_PROGRESS)
        return typed.done is False

    def _implies(self, later: int, n: int) -> bool:
        """Whether the start of one shows that the other is over, or else pieces were passed on."""
        if self._is_denied(n) or self._is_going(n):
            return False
        if self._reports[later].done is None and not self._is_going(later):
            return self._planned[later][0] < self._now
        is_typed = self._instance.details.typed.get(later, NO_PROGRESS).start is not None
        return is_typed or self._reports[n].done is None

    def _place_done(self, n: int) -> None:
        start, end = self._start(n), self._tick(self._reports[n].end)
        machine, planned = int(self._plan.machine[n]), self._planned[n]
        for own in self._busy[machine] if machine in self._constraints.batch else ():
            if start in (None, own.start) and end in (None, own.end) and own.start < own.end:
                start, end = own.start, own.end  # It was in that batch.
        if start is None and end is not None:
            stands = planned[0] < end or planned[1] == end
            start = planned[0] if stands else self._start_for(n, end)
            before = [*(own.end for own in self._busy[machine]), *self._ends_before(n)]
            start = max([start, *(time for time in before if time <= end)])
        elif start is not None and end is None:
            end = planned[1] if start == planned[0] else self._end_from(n, start)
            others = (m for m in self._timed if self._plan.machine[m] == machine)
            times = (min(self._first_known_time(m), self._now - 1) for m in others)
            end = max(start, min([end, self._latest[n], *(at for at in times if at > start)]))
        assert start is not None
        assert end is not None
        self._place(n, min(start, self._now - 1), end, is_reported=True)

    def _place_going(self, n: int, start: int) -> None:
        machine, overlaps = int(self._plan.machine[n]), self._constraints.overlap
        is_batch = machine in self._constraints.batch
        can_run = machine != UNSCHEDULED and all(
            self._is_done(other) or (other in overlaps and self._has_begun_by(other, start))
            for other in self._earlier[n]
        )
        can_run &= all(
            own.end <= start or (is_batch and own.start == start) for own in self._busy[machine]
        )
        if can_run and start < self._now and self._hold(n) and (end := self._end_of_rest(n, start)):
            self._place(n, start, end, is_reported=True)
        else:
            self._undo(n)

    def _place_forecast(self, n: int) -> None:
        """As planned, or as soon after as is possible."""
        (start, end), report, now = self._planned[n], self._reports[n], self._now
        is_done, is_going = self._is_done(n), self._is_going(n)
        is_open = report.done is False and not (is_done or is_going)
        ready = self._ready(n)
        since = self._tick(report.as_of)
        if since is not None and self._is_counted(n) and start < since <= now < end:
            end = max(end, self._end_from(n, since))  # New downtime may hold up its rest.
        span: Span | None
        if is_done and start == end <= self._latest[n]:
            span = start, end
        elif batch := self._batches.get((int(self._plan.machine[n]), self._planned[n])):
            ends = (self._plan.end[other] for other in self._earlier[n] if other in self._placed)
            fits = max([ready, *ends]) <= batch[0] and (batch[1] > now if is_going else True)
            fits = fits and self._has_room(n, batch)
            span = batch if fits and batch[1] <= self._latest.get(n, batch[1]) else None
        else:
            span = self._free_span(n, ready, start, end)
        if is_open and span and self._is_outside(n) and not self._has_starts:
            end = span[1] if span[1] > now else self._end_of_overdue(n, span[0])
            self._place(n, span[0], end, is_reported=False)
        elif is_open and (end <= now or self._has_starts or (span and span[1] <= now)):
            self._undo(n, _AGAIN)
        elif span and (span[1] <= now or self._hold(n, may_change=is_going)):
            self._place(n, *span, is_reported=report.has_begun)
        elif not is_done:
            self._undo(n, "" if is_going else _AGAIN if ready == math.inf else _DISPLACED)

    def _has_room(self, n: int, batch: Span) -> bool:
        plan, machine = self._plan, int(self._plan.machine[n])
        own = (m for m in self._placed if plan.machine[m] == machine)
        members = [m for m in own if (plan.start[m], plan.end[m]) == batch]
        return can_share_a_batch(self._instance, machine, [n, *members])

    def _ready(self, n: int) -> float:
        """The earliest start that the reports leave it, or infinity if it cannot have begun."""
        plan, constraints, times = self._plan, self._constraints, [-math.inf]
        for other in self._earlier[n]:
            if not (self._is_fact(other) or self._is_done(other)):
                if other in self.undone or self._reports[other].done is False:
                    return math.inf
            elif other in self._placed and other in self.changed:
                wait = constraints.wait.get(other, 0) * (not self._is_done(n))
                passed = plan.start if other in constraints.overlap else plan.end
                times.append(int(passed[other]) + wait)
        if self._reports[n].done is False and not self._reports[n].has_begun:
            times.append(constraints.operation_release.get(n) or -math.inf)
        return max(times)

    def _free_span(self, n: int, ready: float, start: int, end: int) -> Span | None:
        latest, is_done = self._latest.get(n, self._now), self._is_done(n)
        busy = sorted(self._busy[int(self._plan.machine[n])])
        while ready < latest:
            if ready > start:
                start, end = self._span_from(n, int(ready))
            if start >= latest:
                break
            if self._is_going(n) and not (end := self._end_of_rest(n, start)):
                break
            end = min(end, latest) if is_done else end
            # Forecasts that clash by themselves are the planner's to correct.
            is_changed = (start, end) != self._planned[n] or self._reports[n].has_begun
            others = (own for own in busy if is_changed or own.is_changed)
            other = next((own for own in others if own.start < end and start < own.end), None)
            if other is None:
                return start, end
            if start < other.start and (is_done or self._ended_early(n, start, end, other)):
                return start, other.start
            ready = other.end
        return None

    def _ended_early(self, n: int, start: int, end: int, other: _Booking) -> bool:
        """Whether it gave way to that other. If less than half of it fits, they changed places."""
        down = self._down(n, start)
        is_mostly_done = 2 * down.working_time(start, other.start) >= down.working_time(start, end)
        return other.is_reported and end <= self._now and is_mostly_done

    def _join_batches(self) -> None:
        """Give all operations of a batch that is under way the latest of their ends."""
        plan, batches = self._plan, defaultdict(list)
        for n in self._placed:
            if plan.machine[n] in self._constraints.batch and plan.end[n] > self._now:
                batches[plan.machine[n], plan.start[n]].append(n)
        for members in batches.values():
            if not self.changed.isdisjoint(members):
                plan.end[members] = plan.end[members].max()

    def _start_after_predecessors(self, n: int) -> None:
        """Its start was a guess. A batch cannot start later for one member, so that leaves it."""
        plan, earlier = self._plan, (m for m in self._earlier[n] if m in self._placed)
        ends = [int(plan.end[m]) for m in earlier if m not in self._constraints.overlap]
        if (ready := max(ends, default=plan.start[n])) > plan.start[n]:
            is_batch = plan.machine[n] in self._constraints.batch
            plan.start[n] = min(plan.end[n] if is_batch else ready, self._now - 1)

    def _place_instant(self, n: int) -> None:
        """It is done, but nobody knows when: it takes no time, as late as it can have been."""
        plan, machine = self._plan, self._plan.machine[n]
        starts = (int(plan.start[m]) for m in self._later[n] if m in self._placed)
        time = min([self._latest[n], self._now - 1, *starts])
        spans = [(plan.start[m], plan.end[m]) for m in self._placed if plan.machine[m] == machine]
        for start, end in sorted(spans, reverse=True):
            if start < time < end:
                time = int(start)
            elif start == time == end and machine in self._constraints.batch:
                time -= 1  # They would be a batch.
        self._place(n, time, time, is_reported=True)

    def _go_on(self, n: int) -> None:
        """Work under way that is no fact goes on at once, if nothing is in its way."""
        plan, machine, report = self._plan, int(self._plan.machine[n]), self._reports[n]
        if machine == UNSCHEDULED:
            return
        is_free = not (
            plan.end[(plan.machine == machine) & (plan.start < self._now)] > self._now
        ).any()
        is_free &= all(plan.machine[other] != machine for other in self.going_on)
        is_free &= all(self._is_fact(m) and plan.end[m] <= self._now for m in self._earlier[n])
        # The shop's own count of pieces may be of work that was put aside long ago.
        is_recent = n in self._instance.details.typed or self._planned[n][0] <= self._now
        if is_free and (is_recent or report.start is not None) and self._hold(n):
            plan.start[n] = self._span_from(n, self._now)[0]
            self.going_on.append(n)
        elif report.start is not None or n in self.undone:
            self.notes.append((_INTERRUPTED, n))

    def _place(self, n: int, start: int, end: int, *, is_reported: bool) -> None:
        machine = int(self._plan.machine[n])
        self._plan.start[n], self._plan.end[n] = start, end
        self._placed.add(n)
        if machine in self._constraints.batch:
            self._batches.setdefault((machine, self._planned[n]), (start, end))
        if is_reported or (start, end) != self._planned[n]:
            self.changed.add(n)
        self._busy[machine].append(_Booking(start, end, is_reported, n in self.changed))

    def _undo(self, n: int, note: str = "") -> None:
        if self._is_fact(n):
            self._plan.start[n] = self._now
            self.undone.add(n)
            self.changed.add(n)
            self.notes += [(note, n)] * bool(note)

    def _hold(self, n: int, *, may_change: bool = True) -> bool:
        """Take the resources for work that lasts beyond `now`: the plan's, if those are free."""
        plan, held = self._plan, self._held(n)
        if may_change:
            machine = int(plan.machine[n])
            chosen = free_resources(self._instance, n, machine, self._now, self._taken, held)
            if chosen is None:
                return False
            plan.resources[n, : len(chosen)] = held = chosen
        needs = self._constraints.needs.get(n, ())
        parts = [None] * (len(held) - len(needs)) + [need.part for need in needs]
        kept = {resource for resource, part in zip(held, parts, strict=True) if part is None}
        if not self._taken.isdisjoint(kept):
            return False
        self._taken |= kept
        return True

    def _end_of_rest(self, n: int, start: int) -> int:
        """When work under way will end, or 0 if it would have to pause and may not."""
        now, duration, down = self._now, self._duration(n), self._down(n, start)
        if self._is_counted(n):
            end = down.end_of_work(now, duration)
        else:
            # The shop's own report has taken the time before 0 off the duration.
            is_net = (self._instance.details.progress.get(n, NO_PROGRESS).start or 0) < 0
            if (end := self._end_from(n, max(start, 0) if is_net else start)) <= now:
                end = self._end_of_overdue(n, start)
        end = max(end, down.end_of_work(now, 1))
        pauses = down.working_time(now, end) < end - now
        return 0 if pauses and n in self._constraints.unpausable else end

    def _end_of_overdue(self, n: int, start: int) -> int:
        self.notes.append((NOT_BACK if self._is_outside(n) else OVERDUE, n))
        work = overdue_work(self._instance, n, int(self._plan.machine[n]), self._duration(n))
        return self._down(n, start).end_of_work(self._now, work)

    def _span_from(self, n: int, ready: int) -> Span:
        if ready < 0:
            return ready, self._end_from(n, ready)
        may_pause = n not in self._constraints.unpausable
        return self._down(n, ready).earliest(ready, self._duration(n), may_pause)

    def _end_from(self, n: int, start: int) -> int:
        return end_of_begun(self._instance, self._down(n, start), start, self._duration(n))

    def _start_for(self, n: int, end: int) -> int:
        return self._down(n, end).start_of_work(end, self._duration(n))

    def _first_known_time(self, n: int) -> int:
        times = self._start(n), self._tick(self._reports[n].end)
        return next(time for time in times if time is not None)

    def _ends_before(self, n: int) -> list[int]:
        """The ends of its predecessors: as reported, or else as planned."""
        earlier = (m for m in self._earlier[n] if m not in self._constraints.overlap)
        return [int(self._plan.end[m]) for m in earlier if self._is_fact(m)]

    def _has_begun_by(self, n: int, time: int) -> bool:
        return self._is_going(n) and (start := self._start(n)) is not None and start <= time

    def _down(self, n: int, start: int) -> Downtime:
        machine, held = int(self._plan.machine[n]), self._held(n)
        return downtime_with(self._instance, n, machine, held, start, self._duration(n))

    def _duration(self, n: int) -> int:
        machine = int(self._plan.machine[n])
        workers = self._constraints.workers.get((n, machine))
        return workers[self._held(n)[0]] if workers else self._instance.options(n)[machine]

    def _held(self, n: int) -> list[int]:
        return [resource for resource in self._plan.resources[n].tolist() if resource != NONE]

    def _start(self, n: int) -> int | None:
        return self._tick(self._reports[n].start)

    def _tick(self, time: Fraction | None) -> int | None:
        return None if time is None else math.floor(time * self._instance.time_scale)

    def _is_fact(self, n: int) -> bool:
        return bool(self._plan.machine[n] != UNSCHEDULED and self._plan.start[n] < self._now)

    def _is_counted(self, n: int) -> bool:
        """Whether its duration is that of the pieces left at the time of the report."""
        is_by_pieces = goes_by_pieces(self._instance, int(self._plan.machine[n]))
        return is_by_pieces and self._reports[n].quantity_done > 0

    def _is_outside(self, n: int) -> bool:
        return int(self._plan.machine[n]) in self._instance.details.outside

    def _is_done(self, n: int) -> bool:
        return n in self._latest

    def _is_going(self, n: int) -> bool:
        """Under way at `now`, and not just when the earlier plan was made."""
        report = self._reports[n]
        is_current = report.done is False or report.as_of is None
        return report.has_begun and is_current and not report.done and not self._is_done(n)
