"""A schedule with what several checks need to know of it, and the words for their messages."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np

from htga_ray.problem.instance import format_moment
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.verify.calendar import ALWAYS_WORKING, Calendar, when_done

NONE = -1  # In place of a resource, a duration or a limit.
_SAFE_TO_ADD = 2**60  # to a few of the shop's times, which are within `MAX_HORIZON`


class Timeline:
    """Its arrays have an entry for each operation. The schedule may break any rule but `shape`."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.instance = schedule, schedule.instance
        self.constraints = constraints = schedule.instance.constraints
        self.size = size = len(schedule.machine)
        # A user's times may be so large that only Python's integers can add them.
        times = schedule.start, schedule.end
        extreme = max(abs(int(time)) for each in times for time in (each.min(), each.max()))
        kind = np.int64 if extreme < _SAFE_TO_ADD else object
        self.start, self.end = (each.astype(kind, copy=False) for each in times)
        self.machine = schedule.machine.astype(np.int64, copy=False)
        held = schedule.resources
        is_known = (held >= 0) & (held < len(self.instance.resource_labels))
        self.held = np.where(is_known, held.astype(np.int64), NONE)

        self.is_scheduled = self.machine != UNSCHEDULED
        self.is_fact = np.zeros(size, bool) if schedule.now is None else self.start < schedule.now
        # Reports of progress tell what is done, but not by whom, and not always when.
        details = self.instance.details
        self.has_reports = schedule.now is not None and bool(details.progress or details.typed)
        self.machine_calendars, self.resource_calendars = (
            {owner: Calendar(spans.since, spans.until) for owner, spans in down.items()}
            for down in (constraints.down, constraints.resource_down)
        )

        # Each machine's operations, in the order of time.
        self.sequences = dict(in_turn(self.machine, self.start, self.end))
        self.can_run, self.duration = self._durations()
        self.leader, self.work = self._batches()
        self.part = self._parts()

    def _durations(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether its machine can run it. Its duration is `NONE` if that or its worker cannot."""
        instance, duration = self.instance, np.full(self.size, NONE)
        owner = np.repeat(np.arange(self.size, dtype=np.int32), np.diff(instance.first_option))
        is_chosen = instance.option_machine == self.machine[owner]
        duration[owner[is_chosen]] = instance.option_duration[is_chosen]
        can_run = duration != NONE
        if workers := self.constraints.workers:
            first = self.held[:, 0].tolist() if self.held.size else [NONE] * self.size
            for operation, machine in enumerate(self.machine.tolist()):
                if (operation, machine) in workers:
                    duration[operation] = workers[operation, machine].get(first[operation], NONE)
        return can_run, duration

    def _batches(self) -> tuple[np.ndarray, np.ndarray]:
        """The first operation of its batch, and the longest duration in that. Most are alone."""
        leader, work = np.arange(self.size), self.duration.copy()
        for machine in self.constraints.batch.keys() & self.sequences.keys():
            sequence = self.sequences[machine]
            start, end = self.start[sequence], self.end[sequence]
            opens = np.append(True, (start[1:] != start[:-1]) | (end[1:] != end[:-1]))
            firsts, batch = np.flatnonzero(opens), opens.cumsum() - 1
            leader[sequence] = sequence[firsts][batch]
            work[sequence] = np.maximum.reduceat(self.duration[sequence], firsts)[batch]
        return leader, work

    def _parts(self) -> np.ndarray:
        """Laid out like `held`: for how much of the work each resource is held."""
        part = np.where(self.held == NONE, 0, self.duration.clip(0)[:, None])
        for operation, needs in self.constraints.needs.items():
            has_worker = (operation, self.machine.item(operation)) in self.constraints.workers
            for place, need in enumerate(needs, has_worker):
                if need.part is not None and place < part.shape[1]:
                    part[operation, place] = min(need.part, part.item(operation, place))
        return part

    @cached_property
    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each scheduled operation's scheduled predecessors, and that operation, in its order."""
        after = self.constraints.after
        later = np.delete(np.arange(self.size), [*self.instance.first_operation[:-1], *after])
        earlier = np.append(later - 1, np.fromiter(chain.from_iterable(after.values()), int))
        later = np.append(later, np.fromiter((n for n, own in after.items() for _ in own), int))
        order = np.argsort(later, kind="stable")
        order = order[(self.is_scheduled[earlier] & self.is_scheduled[later])[order]]
        return earlier[order], later[order]

    @cached_property
    def setup(self) -> np.ndarray:
        """The working time that its machine needs before it. A batch has one, at its leader."""
        setup = np.zeros(self.size, np.int64)
        for machine, table in self.constraints.setups.items():
            if machine in self.sequences:
                turns, family = self.turns(machine), self.constraints.family
                place: dict[Any, int] = {name: n for n, name in enumerate(table.families)}
                places = [*map(place.get, map(family.get, turns.tolist()))]
                setup[turns[0]] = 0 if places[0] is None else table.first[places[0]]
                setup[turns[1:]] = [
                    0 if row is None or column is None else table.times[row][column]
                    for row, column in pairwise(places)
                ]
        return setup

    def turns(self, machine: int) -> np.ndarray:
        """Its sequence, in which each batch stands as its leader."""
        sequence = self.sequences[machine]
        is_batched = machine in self.constraints.batch
        return sequence[self.leader[sequence] == sequence] if is_batched else sequence

    def calendar(self, machine: int) -> Calendar:
        return self.machine_calendars.get(machine, ALWAYS_WORKING)

    def needed_by(self, operation: int) -> list[tuple[Calendar, int]]:
        """The calendars of its machine and of `held`, each with the work for which it counts."""
        needed = [(self.calendar(self.machine.item(operation)), self.work.item(operation))]
        for place in range(self.held.shape[1]):
            calendar = self.resource_calendars.get(self.held.item(operation, place), ALWAYS_WORKING)
            needed.append((calendar, self.part.item(operation, place)))
        return needed

    def has_done(self, operation: int, work: int) -> int:
        """When it has done that much. A fact may have ended sooner than the shop's times say."""
        start, end = self.start.item(operation), self.end.item(operation)
        return min(when_done(work, start, end, self.needed_by(operation)), int(end))

    def name(self, operation: int) -> str:
        return self.instance.describe(operation)

    def at(self, time: int) -> str:
        return format_moment(self.instance, time)

    def length(self, time: int) -> str:
        """With the unit, if the shop has one."""
        if clock := self.instance.clock:
            return clock.format_amount(time, time_scale=self.instance.time_scale)
        return self.instance.format_time(time)

    def machine_name(self, machine: int) -> str:
        labels = self.instance.machine_labels
        return f"machine {labels[machine]}" if 0 <= machine < len(labels) else "an unknown machine"

    def resource_name(self, resource: int) -> str:
        labels = self.instance.resource_labels
        is_known = 0 <= resource < len(labels)
        return f"resource {labels[resource]}" if is_known else "an unknown resource"


def spread(values: Mapping[int, int], size: int, default: int = 0) -> np.ndarray:
    """A constraint's entries as an array."""
    array = np.full(size, default)
    array[list(values)] = list(values.values())
    return array


def rows(chosen: np.ndarray, *columns: np.ndarray) -> Iterator[tuple[int, ...]]:
    return zip(*(column[chosen].tolist() for column in columns), strict=True)


def in_turn(
    owner: np.ndarray, start: np.ndarray, end: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Each machine or resource but -1, with the indices of its spans by start and then by end."""
    order = np.argsort(owner, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
        if len(own) and owner[own[0]] != NONE:
            yield owner.item(own[0]), own[np.lexsort((end[own], start[own]))]


def last_to_end(turns: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each of the turns but the first, the one before it that ends last."""
    ends = end[turns[:-1]]
    is_latest = ends == np.maximum.accumulate(ends)
    return np.asarray(turns[np.maximum.accumulate(np.arange(len(ends)) * is_latest)])
