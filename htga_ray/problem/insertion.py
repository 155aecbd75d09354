"""The earliest place for an operation in a partial schedule, where it moves no other."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Span
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.modes import modes_of
from htga_ray.problem.precedences import successors_of, topological_order
from htga_ray.problem.resources import bookings, held_for, held_until
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, durations, neighbours
from htga_ray.problem.timing import NONE

NEVER = 2**63 - 1
# What else takes about as long as one of `PartialSchedule.steps`.
_SPANS_PASSED_A_STEP, _SPANS_JOINED_A_STEP = 24, 6


class Mode(NamedTuple):
    """A row of `Modes`."""

    machine: int
    duration: int
    resources: tuple[int, ...]
    parts: tuple[int, ...]


# One operation or several that are to share a batch, each with its mode on the same machine.
Work = Mapping[int, Mode]
# A start, an end and the operations. The first of a machine or resource stands for all begun work.
_Turn = tuple[int, int, list[int]]
# Until how much of its work an operation pauses in which downtime.
_Phases = list[tuple[int, Downtime]]


class PartialSchedule:
    """It keeps every rule between the operations that it has. Those that it lacks bind nothing.

    Attributes:
        mode: Each operation's, if it has a place.
        start: Each operation's, while it has a place.
        end: Likewise.
        setup_time: By how much `put` and `take` have changed the sum of setups.
        steps: A measure of the effort so far, which is the same on any computer.
    """

    def __init__(self, schedule: Schedule, begun: FrozenPrefix | None = None) -> None:
        """Setups start at the schedule's `now` or later, unless `begun` has them under way."""
        self.instance, self._has = schedule.instance, schedule.instance.constraints
        instance, has = self.instance, self._has
        self._given, self._now = schedule, max(schedule.now or 0, 0)
        self._modes, self._known_modes = modes_of(instance), dict[int, list[Mode]]()
        every = np.arange(instance.num_operations + 1)
        self._first_mode: list[int] = self._modes.operation.searchsorted(every).tolist()
        self._job_of: list[int] = instance.job_of.tolist()
        self._earlier, self._later = instance.predecessors, successors_of(instance.predecessors)
        self._places = {own: {f: n for n, f in enumerate(own.families)} for own in has.tables}
        under_way = begun.setups_under_way() if begun and has.setups else ()
        self._opens = {(machine, has.family.get(n)): at for machine, n, at in under_way}
        alike: dict[tuple[Span, ...], Downtime] = {}  # Many have the same shifts.
        self._down, self._away = (
            {n: alike.setdefault(tuple(down), down) for n, down in own.items()}
            for own in (has.down, has.resource_down)
        )
        self._joint: dict[frozenset[Downtime], Downtime] = {}
        self._torn: tuple[int, int] | None = None
        self.setup_time = self.steps = 0
        self._load(schedule)

    def schedule(self) -> Schedule:
        given, size = self._given, len(self.start)
        machine, is_placed = np.full(size, UNSCHEDULED), np.zeros(size, np.bool_)
        machine[[*self.mode]] = [mode.machine for mode in self.mode.values()]
        is_placed[[*self.mode]] = True
        held = np.full((size, self._has.most_held), NONE)
        for operation, mode in self.mode.items() if held.size else ():
            held[operation, : len(mode.resources)] = mode.resources
        start, end = (np.array(times, np.int64) * is_placed for times in (self.start, self.end))
        return Schedule(self.instance, machine, start, end, given.now, held)

    def modes(self, operation: int) -> list[Mode]:
        if operation not in self._known_modes:
            rows = slice(*self._first_mode[operation : operation + 2])
            self._known_modes[operation] = _as_modes(*(each[rows] for each in self._modes[1:]))
        return self._known_modes[operation]

    def batch_of(self, operation: int) -> Work:
        """Off a batch machine, that is the operation alone."""
        queue, turn = self._turn_of(operation)
        return {each: self.mode[each] for each in queue[turn][2]}

    def put(self, work: Work, start: int, end: int) -> None:
        """At a place that `earliest` has found, or from which it was taken."""
        for operation, mode in work.items():
            self.mode[operation], self.start[operation], self.end[operation] = mode, start, end
            for book, hold in self._holds(operation):
                insort(book, hold)
        (queue, turn), self._torn = self._turn_of(operation), None
        if mode.machine in self._has.batch and _is_at(queue, turn, start, end):
            queue[turn][2].extend(work)
        else:
            queue.insert(turn, (start, end, [*work]))
            self.setup_time += self._added_setups(mode.machine, turn)

    def take(self, work: Work) -> None:
        """Out of one batch, which must keep one of its longest operations unless it all goes.

        If the next on that machine then lacks the time for its setup, `earliest` offers only
        places that mend this.
        """
        first = next(iter(work))
        (queue, turn), machine = self._turn_of(first), self.mode[first].machine
        for operation in work:
            for book, hold in self._holds(operation):
                del book[bisect_left(book, hold)]
            del self.mode[operation]
        if len(members := queue[turn][2]) > len(work):
            members[:] = [each for each in members if each not in work]
        else:
            self.setup_time -= self._added_setups(machine, turn)
            del queue[turn]
            self._torn = None if self._is_in_time(machine, turn) else (machine, turn)

    def ready(self, operation: int, machine: int) -> int:
        """When its releases and its predecessors allow it to start there."""
        has = self._has
        ready = max(
            self._now,
            has.release.get(self._job_of[operation], 0),
            has.operation_release.get(operation, 0),
            has.fixed_start.get(operation, 0),
        )
        for other in self._earlier[operation]:
            if mode := self.mode.get(other):
                passed = self._passed(other, mode, self.start[other], self.end[other])
                ready = max(ready, passed + self._lag(other, mode.machine, machine))
        return ready

    def earliest(
        self, work: Work, since: int = 0, last_start: int = NEVER, last_end: int = NEVER
    ) -> Span | None:
        """The first start and end within those limits, alone or in a batch that it can join."""
        has, mode = self._has, max(work.values())  # The longest decides.
        machine, least_end = mode.machine, 0
        self.steps += 1
        if self._torn and self._torn[0] != machine:
            return None
        for operation in work:
            since = max(since, self.ready(operation, machine))
        if since > last_start or (len(work) > 1 and not self._may_share(work, machine)):
            return None
        for operation in work:
            last_start = min(last_start, has.fixed_start.get(operation, NEVER))
            last_end = min(last_end, has.deadline.get(self._job_of[operation], NEVER))
            for other in filter(self.mode.__contains__, self._earlier[operation]):
                lag = self._lag(other, self.mode[other].machine, machine)
                least_end = max(least_end, self.end[other] + lag)
                if other in has.max_wait:
                    last_start = min(last_start, self.end[other] + has.max_wait[other])
            if operation in has.max_wait:
                least_end = max(least_end, self._awaited([operation]) - has.max_wait[operation])
        last_start = min(last_start, last_end - mode.duration)
        alone = self._alone(work, mode, since, last_start, least_end, last_end)
        if machine in has.batch and not self._torn:
            for start, end in self._batches(work, mode, since, alone[0] if alone else last_start):
                if least_end <= end <= last_end and self._can_join(work, machine, start, end):
                    return min(alone or (start, end), (start, end))
        return alone

    def next_gap(self, machine: int, start: int, end: int) -> int:
        """The first time after `start` at which it may have other neighbours than in that place."""
        queue = self._queues[machine]
        turn = bisect_left(queue, (start, end))
        return max(queue[turn][0], start + 1) if turn < len(queue) else NEVER

    def _load(self, schedule: Schedule) -> None:
        instance, is_placed = self.instance, schedule.machine != UNSCHEDULED
        self.start: list[int] = schedule.start.tolist()
        self.end: list[int] = schedule.end.tolist()
        columns = schedule.machine, durations(schedule), schedule.resources, held_for(schedule)
        modes = _as_modes(*(each[is_placed] for each in columns))
        self.mode = dict(zip(np.flatnonzero(is_placed).tolist(), modes, strict=True))
        self._queues: list[list[_Turn]] = [[(-NEVER, 0, [])] for _ in instance.machine_labels]
        for operation in neighbours(schedule)[1].tolist():
            machine = self.mode[operation].machine
            queue, start, end = self._queues[machine], self.start[operation], self.end[operation]
            if start < self._now:  # Of begun work, only the last and what may still block matter.
                blockers = [each for each in queue[0][2] if self._blocks_still(each)]
                queue[0] = -NEVER, end, [*blockers, operation]
            elif machine in self._has.batch and queue[-1][:2] == (start, end):
                queue[-1][2].append(operation)
            else:
                queue.append((start, end, [operation]))
        self._books: list[list[_Turn]] = [[(-NEVER, 0, [])] for _ in instance.resource_labels]
        holds = (each.tolist() for each in bookings(schedule, held_until(schedule)))
        for resource, operation, until in zip(*holds, strict=True):
            book, start = self._books[resource], self.start[operation]
            if start < self._now:
                book[0] = -NEVER, max(book[0][1], until), []
            else:
                book.append((start, until, [operation]))

    def _blocks_still(self, operation: int) -> bool:
        later = self._later[operation] if operation in self._has.blocking else ()
        return any(each not in self.mode or self.start[each] >= self._now for each in later)

    def _alone(
        self, work: Work, mode: Mode, time: int, last_start: int, least_end: int, last_end: int
    ) -> Span | None:
        """Each obstacle gives a time before which no start can avoid it."""
        queue, phases = self._queues[mode.machine], None
        while True:
            self.steps += 1
            time = self._room(queue, time, mode.duration, last_start)
            for resource, part in zip(mode.resources, mode.parts, strict=True):
                time = self._room(self._books[resource], time, part, last_start)
            if time > last_start:
                return None
            phases = phases or self._phases(mode)
            start, end = _span(phases, time, self._has.unpausable.isdisjoint(work), least_end)
            if start > last_start or end > last_end or not self._delivers(work, start, end):
                return None
            time = self._after_machine(work, mode.machine, start, end)
            for resource, part in zip(mode.resources, mode.parts, strict=True):
                book, until = self._books[resource], _moment(phases, start, part)
                turn = bisect_left(book, (start, until))
                time = max(time, book[turn - 1][1])
                if turn < len(book) and book[turn][0] < until:
                    time = max(time, book[turn][1])
            if time == start:
                if self._unblocks(work, start, end):
                    return start, end
                # Later is only worse, unless something else then comes first on a blocked machine.
                time = self.next_gap(mode.machine, start, end)

    def _room(self, turns: list[_Turn], time: int, length: int, last: int) -> int:
        """The first time from then with that much free after it, or any time after `last`."""
        first = turn = bisect_left(turns, (time,))
        time, count = max(time, turns[turn - 1][1]), len(turns)
        while turn < count and time <= last and turns[turn][0] - time < length:
            time = turns[turn][1]
            turn += 1
        self.steps += (turn - first) // _SPANS_PASSED_A_STEP
        return time

    def _after_machine(self, work: Work, machine: int, start: int, end: int) -> int:
        """`start`, if it fits between its neighbours there, and otherwise the next time to try."""
        queue, own = self._queues[machine], next(iter(work))
        turn = self._turn_at(machine, start, end, own)
        following = queue[turn] if turn < len(queue) else (NEVER, NEVER, [])
        if (ready := self._set_up(machine, queue[turn - 1], own)) > start:
            return max(min(ready, following[0]), start + 1)  # The next may need a shorter setup.
        is_ruled_out = self._torn not in (None, (machine, turn)) or (
            machine in self._has.batch and _is_at(queue, turn, start, end)
        )
        if is_ruled_out or not self._leaves_time(machine, (start, end, [*work]), following):
            return max(following[1], start + 1)
        return start

    def _batches(self, work: Work, mode: Mode, since: int, last_start: int) -> Iterator[Span]:
        """Those within these times that have room for it, and need not last longer for it."""
        has, queue = self._has, self._queues[mode.machine]
        family, pauses = has.family.get(next(iter(work))), has.unpausable.isdisjoint(work)
        turns = queue[bisect_left(queue, (since,)) : bisect_left(queue, (last_start + 1,))]
        self.steps += len(turns) // _SPANS_JOINED_A_STEP
        for start, end, members in turns:
            if has.family.get(members[0]) == family and self._fit([*members, *work], mode.machine):
                longest = max(self.mode[each].duration for each in members)
                if mode.duration <= longest and (pauses or end - start == longest):
                    yield start, end

    def _can_join(self, work: Work, machine: int, start: int, end: int) -> bool:
        queue = self._queues[machine]
        following = queue[bisect_left(queue, (start, end)) + 1 :][:1]
        return (
            all(self._leaves_time(machine, (start, end, [*work]), each) for each in following)
            and self._delivers(work, start, end)
            and self._unblocks(work, start, end)
        )

    def _fit(self, operations: Iterable[int], machine: int) -> bool:
        return sum(map(self._has.size_of, operations)) <= self._has.batch[machine]

    def _may_share(self, work: Work, machine: int) -> bool:
        """They are of one family. One that follows another must be free to start with it."""
        if machine not in self._has.batch or not self._fit(work, machine):
            return False
        longest = max(work.values()).duration
        return not any(
            self._passed(operation, mode._replace(machine=UNSCHEDULED), 0, longest)
            + self._lag(operation, machine, machine)
            for operation, mode in work.items()
            if not work.keys().isdisjoint(self._later[operation])
        )

    def _delivers(self, work: Work, start: int, end: int) -> bool:
        """Whether it is in time for its successors."""
        for operation, mode in work.items():
            for other in filter(self.mode.__contains__, self._later[operation]):
                lag = self._lag(operation, mode.machine, self.mode[other].machine)
                passed = self._passed(operation, mode, start, end)
                if passed + lag > self.start[other] or end + lag > self.end[other]:
                    return False
        return True

    def _unblocks(self, work: Work, start: int, end: int) -> bool:
        """Whether its predecessors then let their machines go in time."""
        blocking, torn = self._has.blocking, self._torn
        blockers = [n for each in work for n in self._earlier[each] if n in blocking]
        if not (blockers := [*filter(self.mode.__contains__, blockers)]):
            return True
        self.put(work, start, end)
        turns = ((self.mode[each].machine, self._turn_of(each)[1]) for each in blockers)
        is_in_time = all(self._is_in_time(machine, turn + 1) for machine, turn in turns)
        self.take(work)
        self._torn = torn
        return is_in_time

    def _is_in_time(self, machine: int, turn: int) -> bool:
        """Whether what has that turn, if anything, can be set up after the one before."""
        queue = self._queues[machine]
        return turn == len(queue) or self._leaves_time(machine, queue[turn - 1], queue[turn])

    def _leaves_time(self, machine: int, first: _Turn, second: _Turn) -> bool:
        return not second[2] or self._set_up(machine, first, second[2][0]) <= second[0]

    def _set_up(self, machine: int, previous: _Turn, operation: int) -> int:
        """When the machine can be ready for the operation."""
        start, free, members = previous
        if blocking := self._has.blocking:
            free = max(free, self._awaited(filter(blocking.__contains__, members)))
        if not (setup := self._setup(machine, members, operation)):
            return free
        if start == -NEVER:
            free = max(free, self._opens.get((machine, self._has.family[operation]), self._now))
        return self._has.downtime(machine).end_of_work(free, setup)

    def _setup(self, machine: int, previous: list[int], operation: int) -> int:
        if not (table := self._has.setups.get(machine)):
            return 0
        family, place = self._has.family, self._places[table]
        if (column := place.get(family.get(operation, ""))) is None:
            return 0
        if not previous:
            return table.first[column]
        row = place.get(family.get(previous[-1], ""))
        return 0 if row is None else table.times[row][column]

    def _added_setups(self, machine: int, turn: int) -> int:
        if machine not in self._has.setups:
            return 0
        before, own, *after = (each[2] for each in self._queues[machine][turn - 1 : turn + 2])
        return self._setup(machine, before, own[0]) + sum(
            self._setup(machine, own, each[0]) - self._setup(machine, before, each[0])
            for each in after
        )

    def _awaited(self, operations: Iterable[int]) -> int:
        """The last start among their successors."""
        later = (other for each in operations for other in self._later[each])
        return max((self.start[each] for each in later if each in self.mode), default=-NEVER)

    def _passed(self, operation: int, mode: Mode, start: int, end: int) -> int:
        """As in `passing_times`."""
        if operation not in self._has.overlap:
            return end
        work = self._has.work_before_overlap(operation, mode.duration)
        return min(end, _moment(self._phases(mode), start, work))

    def _lag(self, operation: int, source: int, destination: int) -> int:
        return self._has.wait.get(operation, 0) + self._has.transport.get((source, destination), 0)

    def _holds(self, operation: int) -> list[tuple[list[_Turn], _Turn]]:
        mode, start, holds = self.mode[operation], self.start[operation], []
        for resource, part in zip(mode.resources, mode.parts, strict=True):
            is_throughout = part == mode.duration
            until = (
                self.end[operation] if is_throughout else _moment(self._phases(mode), start, part)
            )
            holds.append((self._books[resource], (start, until, [operation])))
        return holds

    def _turn_of(self, operation: int) -> tuple[list[_Turn], int]:
        machine, start = self.mode[operation].machine, self.start[operation]
        turn = self._turn_at(machine, start, self.end[operation], operation)
        return self._queues[machine], turn if start >= self._now else 0

    def _turn_at(self, machine: int, start: int, end: int, operation: int) -> int:
        """Those of no duration that share a moment go by their numbers, or are one batch."""
        numbers = [] if machine in self._has.batch else [operation]
        return bisect_left(self._queues[machine], (start, end, numbers))

    def _phases(self, mode: Mode) -> _Phases:
        own = self._down.get(mode.machine, NO_DOWNTIME)
        if not self._away:
            return [(mode.duration, own)]
        holds = zip(mode.parts, map(self._away.get, mode.resources), strict=True)
        away = [(part, down) for part, down in holds if part and down]
        phases = []
        for until in sorted({mode.duration, *(part for part, _ in away)}):
            downs = frozenset([own, *(down for part, down in away if part >= until)])
            if downs not in self._joint:
                self._joint[downs] = Downtime(chain(*downs))
                self.steps += sum(map(len, downs)) // _SPANS_JOINED_A_STEP
            phases.append((until, self._joint[downs]))
        return phases


def still_possible(begun: FrozenPrefix, operations: Iterable[int]) -> list[int]:
    """Those of the earlier plan that can keep their machines, resources and starts, all together.

    They are taken in the order of their starts, and one stays only if its predecessors have begun
    or stay. Those with a fixed start go first, and need none. Ends may have moved. What has begun
    is not listed.
    """
    earlier, predecessors = begun.earlier, begun.earlier.instance.predecessors
    plan, kept = PartialSchedule(begun.kept, begun), []
    modes = _as_modes(earlier.machine, durations(earlier), earlier.resources, held_for(earlier))
    starts, ends = earlier.start.tolist(), earlier.end.tolist()
    rank = {operation: n for n, operation in enumerate(topological_order(predecessors))}
    fixed = earlier.instance.constraints.fixed_start
    # The longest of a batch comes first, so that the others can join it.
    for operation in sorted(
        {*map(int, operations)} - plan.mode.keys(),
        key=lambda n: (n not in fixed, starts[n], ends[n], -modes[n].duration, rank[n]),
    ):
        work, start = {operation: modes[operation]}, starts[operation]
        is_ready = operation in fixed or all(each in plan.mode for each in predecessors[operation])
        is_allowed = is_ready and modes[operation] in plan.modes(operation)
        if is_allowed and (span := plan.earliest(work, start, start)):
            plan.put(work, *span)
            kept.append(operation)
    return kept


def _as_modes(*columns: np.ndarray) -> list[Mode]:
    machines, lengths, held, _ = columns
    if not held.size:
        return [Mode(*row, (), ()) for row in zip(machines.tolist(), lengths.tolist(), strict=True)]
    rows = zip(*(each.tolist() for each in (*columns, (held != NONE).sum(axis=1))), strict=True)
    return [Mode(m, length, (*own[:n],), (*part[:n],)) for m, length, own, part, n in rows]


def _is_at(queue: list[_Turn], turn: int, start: int, end: int) -> bool:
    return turn < len(queue) and queue[turn][:2] == (start, end)


def _span(phases: _Phases, ready: int, pauses: bool, least_end: int = 0) -> Span:
    """The first start and end that the calendars allow."""
    start, tried = phases[0][1].earliest(ready, phases[0][0], pauses)[0], ready
    while not pauses and len(phases) > 1:
        start, tried = max(down.earliest(start, work, False)[0] for work, down in phases), start
        if start == tried:
            break
    if (end := _moment(phases, start, phases[-1][0])) >= least_end:
        return start, end
    times = range(start, least_end)
    wait = bisect_left(times, least_end, key=lambda time: _span(phases, time, pauses)[1])
    return _span(phases, start + wait, pauses)


def _moment(phases: _Phases, time: int, work: int) -> int:
    """When that much is done, from a start at that time."""
    done = 0
    for until, down in phases:
        if done < (until := min(until, work)):
            time, done = down.end_of_work(time, until - done), until
    return time
