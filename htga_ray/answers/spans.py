"""When work is really being done: a schedule's operations, with their pauses cut out."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Downtimes, Span
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.resources import held_until
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE, Integers


class Spans(NamedTuple):
    """Columns. The `holder` is a machine or a resource, and no span is empty."""

    holder: Integers
    operation: Integers
    since: Integers
    until: Integers


def down_within(down: Downtime, since: int, until: int) -> list[Span]:
    own = range(bisect_right(down.until, since), bisect_left(down.since, until))
    return [(max(down.since[n], since), min(down.until[n], until)) for n in own]


def working_spans(down: Downtime, since: int, until: int) -> Iterator[Span]:
    for stops, resumes in down_within(down, since, until):
        if since < stops:
            yield since, stops
        since = resumes
    if since < until:
        yield since, until


def work_spans(schedule: Schedule) -> tuple[Spans, Spans]:
    """From `now` on: those of the machines, with their setups, and those of the resources."""
    has, machine, held = schedule.instance.constraints, schedule.machine, schedule.resources
    now, let_go = schedule.now or 0, held_until(schedule)
    start, end = schedule.start.clip(now), schedule.end
    is_paused = Downtimes(has.down, machine).working_time(start, end) < end - start
    for resource, until in zip(held.T, let_go.T, strict=True):
        is_paused |= (
            Downtimes(has.resource_down, resource).working_time(start, until) < until - start
        )
    is_paused &= start < end
    pieces = []
    columns = np.arange(len(start)), machine, start, end, held, let_go
    rows = zip(*(each[is_paused].tolist() for each in columns), strict=True)
    for operation, on, since, until, resources, times in rows:
        pauses = down_within(has.downtime(on), since, until)
        for each, time in zip(resources, times, strict=True):
            pauses += down_within(has.resource_down.get(each, NO_DOWNTIME), since, time)
        pieces += [(operation, *span) for span in working_spans(Downtime(pauses), since, until)]
    unbroken = np.array([np.arange(len(start)), start, end])[:, ~is_paused]
    work = np.hstack([unbroken, _columns(pieces)])

    span, place = np.nonzero(held[work[0]] != NONE)
    own, since, until = work[:, span]
    holds = np.array([held[own, place], own, since, np.minimum(until, let_go[own, place])])
    work = np.hstack([work, _columns([*_setup_spans(schedule)])])
    runs = np.vstack([machine[work[0]], work])
    return Spans(*runs[:, runs[2] < runs[3]]), Spans(*holds[:, holds[2] < holds[3]])


def _setup_spans(schedule: Schedule) -> Iterator[tuple[int, int, int]]:
    lengths, has = setups(schedule), schedule.instance.constraints
    since = setup_starts(schedule, lengths).clip(schedule.now or 0)
    columns = np.arange(len(since)), schedule.machine, since, schedule.start
    rows = zip(*(each[since < schedule.start].tolist() for each in columns), strict=True)
    for operation, machine, *span in rows:
        yield from ((operation, *each) for each in working_spans(has.downtime(machine), *span))


def _columns(rows: list[tuple[int, int, int]]) -> Integers:
    return np.array(rows, np.int64).reshape(-1, 3).T
