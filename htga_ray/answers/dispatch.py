"""What each machine and each person works on, day by day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np

from htga_ray.answers import words
from htga_ray.answers.spans import Spans, working_spans
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime, Span
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE

_MOST_DAYS = 100_000  # of all operations together. Beyond that, the lists are not split by day.


class Stint(NamedTuple):
    """The work on an operation within one day, from its first moment to its last."""

    since: Any  # a datetime, or ticks if the lists are not daily
    until: Any
    operation: int
    people: tuple[str, ...] = ()  # on a machine's list, who is at it


class Dispatch:
    """The work lists from `now` on, each in time order.

    Attributes:
        is_daily: If not, an operation has one stint in each list that it is on.
        machines: For each that has any work in the plan, but for those at suppliers.
        people: By name. Where the shop does not say who its people are, each resource is one.
    """

    def __init__(self, schedule: Schedule, runs: Spans, holds: Spans) -> None:
        instance, now, outside = (
            schedule.instance,
            schedule.now or 0,
            schedule.instance.details.outside,
        )
        self._instance, start, end = instance, schedule.start, schedule.end
        self.is_daily = isinstance(words.when(instance, schedule.makespan), datetime)
        if self.is_daily:
            days = (end - start.clip(now)).clip(0) // words.ticks_in(instance, words.DAY)
            self.is_daily = bool(days.sum() <= _MOST_DAYS)

        # Work that takes no time, or goes on outside all working hours, must be on the lists too.
        is_unseen = ((end > now) | (start >= now)) & ~np.isin(np.arange(len(end)), runs.operation)
        unseen = [
            (n, max(int(start[n]), now), int(end[n])) for n in np.flatnonzero(is_unseen).tolist()
        ]
        held = [(r, *each) for each in unseen for r in schedule.resources[each[0]] if r != NONE]
        run = [(int(schedule.machine[each[0]]), *each) for each in unseen]

        of_people = defaultdict[tuple[str, int, date | None], list[Span]](list)
        crews = defaultdict[tuple[int, date | None], list[tuple[Any, str]]](list)
        for resource, operation, *span in [*_rows(holds), *held]:
            for name, *own in _in_turn(_people(instance, resource), *span):
                for day, since, until in self._by_day(*own):
                    of_people[name, operation, day].append((since, until))
                    crews[operation, day].append((since, name))
        of_machines = defaultdict[tuple[int, int, date | None], list[Span]](list)
        for machine, operation, *span in [*_rows(runs), *run]:
            for day, since, until in self._by_day(*span) if machine not in outside else ():
                of_machines[machine, operation, day].append((since, until))

        used = np.unique(schedule.machine).tolist()
        self.machines = {machine: list[Stint]() for machine in used if machine not in outside}
        for (machine, operation, day), spans in of_machines.items():
            crew = dict.fromkeys(name for _, name in sorted(crews[operation, day]))
            self.machines[machine].append(Stint(*_extent(spans), operation, tuple(crew)))
        self.people = defaultdict[str, list[Stint]](list)
        for (name, operation, _), spans in sorted(of_people.items()):
            self.people[name].append(Stint(*_extent(spans), operation))
        for stints in (*self.machines.values(), *self.people.values()):
            stints.sort()

    def _by_day(self, since: int, until: int) -> Iterator[tuple[date | None, Any, Any]]:
        """Each day, and its part of the span."""
        begins, ends = (words.when(self._instance, ticks) for ticks in (since, until))
        if not (self.is_daily and isinstance(begins, datetime) and isinstance(ends, datetime)):
            yield None, since, until
            return
        while (midnight := datetime.combine(begins, time())) < ends - words.DAY:
            yield begins.date(), begins, (begins := midnight + words.DAY)
        yield begins.date(), begins, ends


def _people(instance: Instance, resource: int) -> Mapping[str, Downtime]:
    if instance.details.people:
        return instance.details.people.get(resource, {})
    return {instance.resource_labels[resource]: NO_DOWNTIME}


def _in_turn(
    people: Mapping[str, Downtime], since: int, until: int
) -> Iterator[tuple[str, int, int]]:
    """Who fills a post in that span. Where shifts overlap, the one who came first stays."""
    if since == until:
        there = [name for name, away in people.items() if not away.is_down(since)] or [*people]
        yield from ((name, since, until) for name in there[:1])
    turns = [
        (*span, name) for name, away in people.items() for span in working_spans(away, since, until)
    ]
    for comes, goes, name in sorted(turns, key=lambda turn: turn[0]):
        if goes > since:
            yield name, max(comes, since), goes
            since = goes


def _rows(spans: Spans) -> Iterator[tuple[int, ...]]:
    return zip(*(column.tolist() for column in spans), strict=True)


def _extent(spans: list[Span]) -> Span:
    return min(since for since, _ in spans), max(until for _, until in spans)
