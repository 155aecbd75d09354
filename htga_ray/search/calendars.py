"""Downtime for kernels: from a moment to the working time up to it, and back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from htga_ray.problem.downtime import Downtime
from htga_ray.search.arrays import NEVER, Indices, Times, index, signed
from htga_ray.search.jit import helper

# There are fewer for each where hundreds of calendars would otherwise fill the memory.
_BUCKETS_FOR_A_SPAN, _MOST_BUCKETS = 64, 4_000_000

Spans = tuple[tuple[int, int], ...]


class Calendars(NamedTuple):
    """One for each machine, and then for each way to add resources' downtime to a machine's.

    Each one's spans end with one that never comes. Time is cut into buckets, each of which names
    the first span that can matter to it. That is mostly the right one, so a look-up takes constant
    time and has no branch to mispredict.
    """

    since: Times
    until: Times
    lost: Times  # before each span
    worked: Times
    first_bucket: Indices  # by calendar; empty if none has downtime
    last_bucket: Indices
    shift: Indices  # from a time to its bucket
    by_time: Indices
    by_work: Indices


def calendars_of(downtimes: Sequence[Downtime]) -> Calendars:
    spans, by_time, by_work, buckets, rows, entries = [], [], [], {}, 0, 0
    keys = [np.array([down.since, down.until], np.int64).tobytes() for down in downtimes]
    distinct = dict(zip(keys, downtimes, strict=True))  # Machines often share their shifts.
    density = min(_BUCKETS_FOR_A_SPAN, 1 + _MOST_BUCKETS // (1 + sum(map(len, distinct.values()))))
    for key, own in distinct.items():
        since, until = np.array([[*own.since, NEVER], [*own.until, NEVER]], np.int64)
        lost = np.cumsum(until - since) - (until - since)
        spans.append([since, until, lost, since - lost])
        extent = own.since[-1] + 1 if own else 0
        shift = (extent // (density * len(since))).bit_length()
        edges = np.arange((extent >> shift) + 1) << shift
        by_time.append(rows + np.searchsorted(until, edges, side="right"))
        by_work.append(rows + np.searchsorted(since - lost, edges))
        buckets[key] = entries, entries + len(edges) - 1, shift
        rows, entries = rows + len(since), entries + len(edges)
    each = [buckets[key] for key in keys] if any(downtimes) else []
    tables = (np.concatenate(table).astype(np.uint32) for table in (by_time, by_work))
    by_calendar = np.array(each, np.uint32).reshape(-1, 3).T
    columns = map(np.concatenate, zip(*spans, strict=True))
    return Calendars(*columns, *(row.copy() for row in by_calendar), *tables)


def spans_before(calendars: Calendars | None, calendar: int, time: int) -> Spans:
    """Those that begin before `time`. For Python, not for kernels."""
    if calendars is None or len(calendars.shift) == 0:
        return ()
    first = int(calendars.by_work[calendars.first_bucket[calendar]])
    own = slice(first, first + int((calendars.since[first:] >= time).argmax()))
    return tuple(zip(calendars.since[own].tolist(), calendars.until[own].tolist(), strict=True))


@helper
def has_spans(calendars: Calendars | None) -> bool:
    return calendars is not None and len(calendars.shift) > 0


@helper
def end_of_work(calendars: Calendars | None, calendar: int, start: int, work: int) -> int:
    """The first moment by which that much is done. `work` must be positive."""
    if calendars is None or len(calendars.shift) == 0:
        return start + work
    return _moment(calendars, calendar, _worked_by(calendars, calendar, start) + work)


@helper
def start_of_work(calendars: Calendars | None, calendar: int, end: int, work: int) -> int:
    """The last moment from which that much can be done by `end`."""
    if calendars is None or len(calendars.shift) == 0 or work == 0:
        return end - work
    return _moment(calendars, calendar, _worked_by(calendars, calendar, end) - work + 1) - 1


@helper
def end_without_pause(calendars: Calendars | None, calendar: int, start: int, work: int) -> int:
    """In the first window from `start` on that holds all of it."""
    if calendars is not None and len(calendars.shift):
        span = _span_at(calendars, calendar, start)
        while calendars.since[span] < start + work:
            start = calendars.until[span]
            span = index(span + 1)
    return start + work


@helper
def work_between(calendars: Calendars | None, calendar: int, since: int, until: int) -> int:
    """The working time from one moment to another, which is negative if that is earlier."""
    if calendars is None or len(calendars.shift) == 0:
        return until - since
    return _worked_by(calendars, calendar, until) - _worked_by(calendars, calendar, since)


@helper
def shift_around(calendars: Calendars | None, calendar: int, time: int) -> tuple[int, int]:
    """The span without downtime that holds a working moment."""
    if calendars is None or len(calendars.shift) == 0:
        return 0, NEVER
    span = _span_at(calendars, calendar, time)
    return calendars.until[index(span - 1)] if calendars.lost[span] else 0, calendars.since[span]


@helper
def _bucket(calendars: Calendars, calendar: int, time: int) -> int:
    first, shift = calendars.first_bucket[calendar], signed(calendars.shift[calendar])
    return index(min(first + (max(time, 0) >> shift), calendars.last_bucket[calendar]))


@helper
def _span_at(calendars: Calendars, calendar: int, time: int) -> int:
    """The first that lasts beyond `time`."""
    span: int = calendars.by_time[_bucket(calendars, calendar, time)]
    while calendars.until[span] <= time:
        span = index(span + 1)
    return span


@helper
def _worked_by(calendars: Calendars, calendar: int, time: int) -> int:
    span = _span_at(calendars, calendar, time)
    return signed(min(time, calendars.since[span]) - calendars.lost[span])


@helper
def _moment(calendars: Calendars, calendar: int, worked: int) -> int:
    """The first by which that much work can be done."""
    span = calendars.by_work[_bucket(calendars, calendar, worked)]
    while calendars.worked[span] < worked:
        span = index(span + 1)
    return signed(worked + calendars.lost[span])


class Phases(NamedTuple):
    """Work that lets some resources go before it ends, and so passes through several calendars.

    The arrays are [option, k]. Phase k ends when resource k is let go, and the last when the
    machine is. No phase has more downtime than the one before, so the end still decides the start.
    """

    work: Times  # that is done by then
    calendar: Indices  # of all that the phase holds


@helper
def end_of_phases(
    phases: Phases, calendars: Calendars | None, option: int, start: int, part: int
) -> int:
    """When that part of the work is done."""
    done = 0
    for each in range(phases.work.shape[1]):
        work = min(phases.work[option, each], part) - done
        if work > 0:
            start = end_of_work(calendars, phases.calendar[option, each], start, work)
            done += work
    return start


@helper
def start_of_phases(phases: Phases, calendars: Calendars | None, option: int, end: int) -> int:
    for phase in range(phases.work.shape[1] - 1, -1, -1):
        work = phases.work[option, phase] - (phases.work[option, phase - 1] if phase else 0)
        end = start_of_work(calendars, phases.calendar[option, phase], end, work)
    return end


@helper
def start_without_pause(
    phases: Phases, calendars: Calendars | None, option: int, start: int
) -> int:
    """The first from `start` on at which no phase meets its downtime."""
    tried = signed(-1)
    while tried != start:
        tried = start
        for phase in range(phases.work.shape[1]):
            work, calendar = phases.work[option, phase], phases.calendar[option, phase]
            if work:
                start = end_without_pause(calendars, calendar, start, work) - work
    return start
