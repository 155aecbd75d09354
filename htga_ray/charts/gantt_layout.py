"""What both Gantt charts draw besides a bar for each operation, and where."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from htga_ray.answers.spans import working_spans
from htga_ray.answers.words import place_names
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Downtimes, Span
from htga_ray.problem.handovers import leaving_times
from htga_ray.problem.holdups import Slack
from htga_ray.problem.measures import late_jobs, setup_starts, setups
from htga_ray.problem.resources import held_until
from htga_ray.problem.schedule import Schedule, batch_leaders, ends_of, neighbours
from htga_ray.problem.timing import NONE, Integers

# A row for each: what it belongs to, such as an operation or a machine, and from when until when.
Intervals = Integers


class GanttLayout:
    """What takes long to work out for a large shop, once for all the charts of a schedule."""

    def __init__(self, schedule: Schedule) -> None:
        self.slack = Slack(schedule)
        self.critical, self.late = critical_path(schedule, self.slack), late_jobs(schedule)
        self.lane, self.lanes = job_lanes(schedule)
        self.blocked, self.setups = _between_operations(schedule)
        self.occupancy = Occupancy(schedule)
        self.origin = int(schedule.start.min(initial=0))  # Begun work may lie before time 0.


class Occupancy:
    """The chart by machine, with a row for each machine and then for each resource.

    Its bars are numbered: first each operation on its machine, and then each hold of a resource.
    Of a batch, only the first operation's bar is shown. Stays at a supplier share a few rows.
    """

    def __init__(self, schedule: Schedule) -> None:
        instance, constraints = schedule.instance, schedule.instance.constraints
        self.machine_row, self.machine_names = _machine_rows(schedule)
        machines, is_held = len(self.machine_names), schedule.resources != NONE
        self.names = (*self.machine_names, *instance.resource_labels)
        rows, self._makespan = self.machine_row.tolist(), schedule.makespan
        self.outside = {rows[machine] for machine in instance.details.outside}
        self._down = {rows[n]: down for n, down in constraints.down.items() if rows[n] != NONE}
        self._down |= {machines + n: down for n, down in constraints.resource_down.items()}

        self.operation = np.append(np.arange(instance.num_operations), is_held.nonzero()[0])
        self.row = np.append(
            self.machine_row[schedule.machine], machines + schedule.resources[is_held]
        )
        self.start = schedule.start[self.operation]
        self.end = np.append(schedule.end, held_until(schedule)[is_held])
        self.leader = batch_leaders(schedule)
        self.shown = np.flatnonzero(self.leader[self.operation] == self.operation)
        self.batches: dict[int, list[int]] = {}  # Those of several operations, by their first.
        for operation in np.flatnonzero(self.leader != np.arange(len(self.leader))).tolist():
            first = int(self.leader[operation])
            self.batches.setdefault(first, [first]).append(operation)

        pauses = self._pauses()
        self.downtime = self._downtime_pieces()
        self.pauses = _pieces([(n, *span) for n, spans in pauses.items() for span in spans])
        self.stalls = self._stall_pieces(pauses) if is_held.any() else _pieces([])

    def busy_shares(self) -> NDArray[np.float64]:
        """Each row's time at work, out of all that it could work."""
        downtimes = (self._down.get(row, NO_DOWNTIME) for row in range(len(self.names)))
        open_for = [max(down.working_time(0, self._makespan), 1) for down in downtimes]
        # What has happened may lie before time 0, or in downtime.
        work = Downtimes(self._down, self.row).working_time(self.start.clip(0), self.end.clip(0))
        bar, since, until = self.stalls.T
        np.subtract.at(work, bar, until - since)
        return np.bincount(self.row[self.shown], work[self.shown], len(open_for)) / open_for

    def _downtime_pieces(self) -> Intervals:
        """By row, up to the makespan."""
        makespan, pieces = self._makespan, [_pieces([])]
        for row, spans in self._down.items():
            since, until = np.array([spans.since, spans.until], np.int64)
            own = np.column_stack([np.full(len(since), row), since, until.clip(max=makespan)])
            pieces.append(own[since < makespan])
        return np.concatenate(pieces)

    def _pauses(self) -> dict[int, list[Span]]:
        """By operation: the downtime within any of its bars."""
        pauses, start, end = defaultdict[int, list[Span]](list), self.start, self.end
        paused = Downtimes(self._down, self.row).working_time(start, end) < end - start
        columns = (each[paused].tolist() for each in (self.operation, self.row, start, end))
        for operation, row, begins, ends in zip(*columns, strict=True):
            spans = self._down[row]
            within = slice(bisect_right(spans.since, begins), bisect_left(spans.since, ends))
            pauses[operation] += zip(spans.since[within], spans.until[within], strict=True)
        return {n: [*Downtime(spans)] if spans[1:] else spans for n, spans in pauses.items()}

    def _stall_pieces(self, pauses: dict[int, list[Span]]) -> Intervals:
        """By bar: where its own row could work, but another that the operation holds is down."""
        bars = np.flatnonzero(np.isin(self.operation, [*pauses]))
        columns = (each[bars].tolist() for each in (self.operation, self.row, self.end))
        pieces = [
            (bar, *span)
            for bar, operation, row, end in zip(bars.tolist(), *columns, strict=True)
            for since, until in pauses[operation]
            for span in working_spans(self._down.get(row, NO_DOWNTIME), since, min(until, end))
        ]
        return _pieces(pieces)


def headline(schedule: Schedule) -> str:
    instance, makespan = schedule.instance, schedule.makespan
    text = instance.format_time(makespan)
    if instance.clock:
        text = instance.clock.format_makespan(makespan, instance.time_scale)
    if due := instance.constraints.due:
        text += f", {len(late_jobs(schedule)):,} of {len(due):,} jobs late"
    return f"makespan {text}"


def job_lanes(schedule: Schedule) -> tuple[Integers, Integers]:
    """Each operation's lane in its job's row, and each job's lanes. Some may run at once."""
    instance, has, job_of = (
        schedule.instance,
        schedule.instance.constraints,
        schedule.instance.job_of,
    )
    lane, lanes = np.zeros_like(job_of), np.ones(instance.num_jobs, np.int64)
    branching = np.flatnonzero(np.isin(job_of, job_of[[*has.after, *has.overlap]]))
    order = branching[
        np.lexsort((schedule.end[branching], schedule.start[branching], job_of[branching]))
    ]
    rows = zip(
        *(each[order].tolist() for each in (job_of, schedule.start, schedule.end)), strict=True
    )
    places: list[int] = []
    for _, own in groupby(rows, itemgetter(0)):
        places += _lanes((start, end) for _, start, end in own)
    lane[order] = places
    np.maximum.at(lanes, job_of, lane + 1)
    return lane, lanes


def _lanes(spans: Iterable[Span]) -> Iterator[int]:
    """For spans in time order, as few as keep them apart."""
    busy, free = list[tuple[int, int]](), list[int]()  # heaps of lanes, the busy ones by end
    for start, end in spans:
        while busy and busy[0][0] <= start:
            heappush(free, heappop(busy)[1])
        lane = heappop(free) if free else len(busy)
        heappush(busy, (end, lane))
        yield lane


def _machine_rows(schedule: Schedule) -> tuple[Integers, tuple[str, ...]]:
    """Each machine's row, and the rows' names. The stays at each supplier follow the rest."""
    instance, places = schedule.instance, place_names(schedule.instance)
    own = [n for n in range(instance.num_machines) if n not in instance.details.outside]
    row, names = np.full(instance.num_machines, NONE), [places[machine] for machine in own]
    row[own] = range(len(own))
    stays = defaultdict[int, list[int]](list)
    for operation in np.flatnonzero(row[schedule.machine] == NONE).tolist():
        stays[int(schedule.machine[operation])] += (
            schedule.start[operation],
            schedule.end[operation],
        )
    suppliers = defaultdict[tuple[object, ...], list[tuple[int, int, int]]](list)
    for machine, times in sorted(stays.items()):  # A row can show only one calendar.
        key = places[machine], *instance.constraints.downtime(machine)
        suppliers[key].append((min(times), max(times), machine))
    for spans in map(sorted, suppliers.values()):
        machines, lanes = [span[2] for span in spans], [*_lanes(span[:2] for span in spans)]
        row[machines] = np.add(lanes, len(names))
        names += [places[machines[0]]] * (max(lanes) + 1)
    return row, tuple(names)


def _between_operations(schedule: Schedule) -> tuple[Intervals, Intervals]:
    """By operation or batch: when it blocks its machine after its end, and when its setup runs."""
    leaves, starts = leaving_times(schedule), setup_starts(schedule, lengths := setups(schedule))
    ends = ends_of(schedule.instance, schedule.machine, starts, lengths)
    # What has happened may have left less room for either than the shop's rules ask.
    leads = batch_leaders(schedule) == (operations := np.arange(len(starts)))
    pairs = np.array(neighbours(schedule.only(leads)))
    previous, following = pairs[:, pairs[0] != NONE]
    leaves[previous] = np.minimum(leaves[previous], schedule.start[following])
    starts[following] = np.maximum(starts[following], leaves[previous])
    blocked = np.column_stack([operations, schedule.end, leaves])[leads & (schedule.end < leaves)]
    return blocked, np.column_stack([operations, starts, ends])[(lengths > 0) & (starts < ends)]


def _pieces(rows: list[tuple[int, int, int]]) -> Intervals:
    return np.array(rows, np.int64).reshape(-1, 3)
