"""What both Gantt charts draw besides a bar for each operation, and where."""

from bisect import bisect_left, bisect_right
from heapq import heappop, heappush
from itertools import groupby
from operator import itemgetter

import numpy as np

from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.downtime import Downtimes
from htga_ray.problem.measures import late_jobs, setup_starts, setups
from htga_ray.problem.schedule import Schedule, ends_of
from htga_ray.problem.timing import Integers

# A row for each: what it belongs to, such as an operation or a machine, and from when until when.
Pieces = Integers


class Layout:
    """What takes long to work out for a large shop, once for all the charts of a schedule."""

    def __init__(self, schedule: Schedule) -> None:
        self.critical, self.late = critical_path(schedule), late_jobs(schedule)
        self.lane, self.lanes = job_lanes(schedule)
        self.setups, self.pauses = _setup_pieces(schedule), _pause_pieces(schedule)
        self.downtime = _downtime_pieces(schedule)
        self.origin = int(schedule.start.min(initial=0))  # Begun work may lie before time 0.


def headline(schedule: Schedule) -> str:
    instance, makespan = schedule.instance, schedule.makespan
    text = instance.format_time(makespan)
    if instance.clock:
        text = instance.clock.format_makespan(makespan, instance.time_scale)
    if due := instance.constraints.due:
        text += f", {len(late_jobs(schedule)):,} of {len(due):,} jobs late"
    return f"makespan {text}"


def job_lanes(schedule: Schedule) -> tuple[Integers, Integers]:
    """Each operation's lane in its job's row, and each job's lanes. Branches may run at once."""
    instance, job_of = schedule.instance, schedule.instance.job_of
    lane, lanes = np.zeros_like(job_of), np.ones(instance.num_jobs, np.int64)
    branching = np.flatnonzero(np.isin(job_of, job_of[[*instance.constraints.after]]))
    order = branching[
        np.lexsort((schedule.end[branching], schedule.start[branching], job_of[branching]))
    ]
    rows = zip(
        *(each[order].tolist() for each in (job_of, schedule.start, schedule.end)), strict=True
    )
    places = []
    for _, own in groupby(rows, itemgetter(0)):
        busy, free = list[tuple[int, int]](), list[int]()  # heaps of lanes, the busy ones by end
        for _, start, end in own:
            while busy and busy[0][0] <= start:
                heappush(free, heappop(busy)[1])
            places.append(heappop(free) if free else len(busy))
            heappush(busy, (end, places[-1]))
    lane[order] = places
    np.maximum.at(lanes, job_of, lane + 1)
    return lane, lanes


def _setup_pieces(schedule: Schedule) -> Pieces:
    """By operation."""
    starts = setup_starts(schedule, lengths := setups(schedule))
    ends = ends_of(schedule.instance, schedule.machine, starts, lengths)
    return np.column_stack([np.arange(len(starts)), starts, ends])[lengths > 0]


def _downtime_pieces(schedule: Schedule) -> Pieces:
    """By machine, up to the makespan."""
    makespan, pieces = schedule.makespan, [np.zeros((0, 3), np.int64)]
    for machine, spans in schedule.instance.constraints.down.items():
        since, until = np.array([spans.since, spans.until], np.int64)
        own = np.column_stack([np.full(len(since), machine), since, until.clip(max=makespan)])
        pieces.append(own[since < makespan])
    return np.concatenate(pieces)


def _pause_pieces(schedule: Schedule) -> Pieces:
    """By operation: the downtime within its bar."""
    pieces, down = [], schedule.instance.constraints.down
    machine, start, end = columns = schedule.machine, schedule.start, schedule.end
    paused = np.flatnonzero(Downtimes(down, machine).working_time(start, end) < end - start)
    rows = zip(paused.tolist(), *(each[paused].tolist() for each in columns), strict=True)
    for operation, here, begins, ends in rows:
        spans = down[here]
        within = range(bisect_right(spans.since, begins), bisect_left(spans.since, ends))
        pieces += [(operation, spans.since[span], spans.until[span]) for span in within]
    return np.array(pieces, np.int64).reshape(-1, 3)
