"""What differs between two plans, whose shops may differ too."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.answers import words
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.measures import job_ends
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import NONE, Integers, arcs

Amounts = NDArray[np.float64]


class Comparison:
    """Compares the work that has yet to begin in the second plan. The first may lack operations.

    The flags and `moved` have an entry for each operation of the second. A move is in seconds if
    both shops have dates, and otherwise in their unit. It is negative if it is to a sooner time.

    Attributes:
        match: Each operation's number in the first plan, or `NONE`.
        gone: The first plan's operations that the second lacks, unless they were over by its `now`.
        jobs: For each job that the first plan has whole, its number there.
        ends_before: The end of each of the first plan's jobs.
        ends_moved: By job, for those whose end has moved, the furthest first.
    """

    def __init__(self, before: Schedule, after: Schedule, match: Integers) -> None:
        self.before, self.after = before, after
        self.clock = before.instance.clock and after.instance.clock
        is_planned = before.machine != UNSCHEDULED
        self.match = match = np.where((match != NONE) & is_planned[match], match, NONE)
        now = self._on_one_clock(after, np.array(after.now or 0))
        starts, earlier = (self._on_one_clock(plan, plan.start) for plan in (after, before))
        # The second plan may be the older one, with work that the first has as a fact.
        self.is_open = starts >= now
        self.is_new, is_in_both = self.is_open & (match == NONE), self.is_open & (match != NONE)
        self.moved = np.round(starts - earlier[match], self._decimals) * is_in_both
        self.changes_machine = is_in_both & (_places(after) != _places(before)[match])
        self.changes_resources = is_in_both & (_crews(after) != _crews(before)[match])
        is_gone = is_planned & ~np.isin(np.arange(len(is_planned)), match)
        self.gone = np.flatnonzero(is_gone & (self._on_one_clock(before, before.end) > now))

        is_whole = np.logical_and.reduceat(is_planned, before.instance.first_operation[:-1])
        known = {name: n for n, name in enumerate(before.instance.job_labels) if is_whole[n]}
        names = enumerate(after.instance.job_labels)
        self.jobs = {job: known[name] for job, name in names if name in known}
        self.ends_before = _ends_of_last_steps(before)
        ends = self._on_one_clock(after, np.array(job_ends(after)))
        were = self._on_one_clock(before, self.ends_before)
        moves = np.round(ends[[*self.jobs]] - were[[*self.jobs.values()]], self._decimals).tolist()
        moved = [pair for pair in zip(self.jobs, moves, strict=True) if pair[1]]
        self.ends_moved: dict[int, float] = dict(sorted(moved, key=lambda pair: -abs(pair[1])))

    @property
    def changed(self) -> Integers:
        """The operations that differ in any way, in the order of their starts."""
        differs = self.is_new | self.changes_machine | self.changes_resources | (self.moved != 0)
        found = np.flatnonzero(differs)
        return found[np.argsort(self.after.start[found], kind="stable")]

    def counts(self) -> dict[str, Any]:
        far = np.abs(self.moved) > SECONDS_IN["days"]
        return {
            "open_operations": int(self.is_open.sum()),
            "new": int(self.is_new.sum()),
            "changed_machine": int(self.changes_machine.sum()),
            "changed_resources": int(self.changes_resources.sum()),
            "moved": int(np.count_nonzero(self.moved)),
            "moved_over_a_day": int(far.sum()) if self.clock else None,
            "orders_later": sum(move > 0 for move in self.ends_moved.values()),
            "orders_sooner": sum(move < 0 for move in self.ends_moved.values()),
        }

    def format_move(self, move: float) -> str:
        """Such as "2 d 3 h later"."""
        amount = f"{abs(move):.15g}"
        if self.clock:
            amount = Clock(self.clock.start, "seconds").format_length(round(abs(move)), 1)
        return f"{amount} {'later' if move > 0 else 'sooner'}"

    @property
    def _decimals(self) -> int:
        return 0 if self.clock else 9  # Dates count to the second, and times have no more decimals.

    def _on_one_clock(self, plan: Schedule, ticks: Integers) -> Amounts:
        own, scale = plan.instance.clock, plan.instance.time_scale
        if not (self.clock and own):
            return np.asarray(ticks / scale)
        shift = (own.start - self.clock.start).total_seconds()
        return np.asarray(ticks / scale * SECONDS_IN[own.unit] + shift)


def replan_changes(schedule: Schedule, begun: FrozenPrefix | None) -> Comparison | None:
    """None unless an earlier plan had work that was yet to begin."""
    if begun is None or len(begun.earlier.options) == len(begun.kept.options):
        return None
    return Comparison(begun.as_stated, schedule, np.arange(len(schedule.start)))


def changes_in_words(counts: dict[str, Any]) -> str:
    """`Comparison.counts` as one line for the terminal."""
    far, resources, new = counts["moved_over_a_day"], counts["changed_resources"], counts["new"]
    parts = [
        f"{counts['changed_machine']:,} on another machine",
        f"{resources:,} with other people or tools" * bool(resources),
        f"{counts['moved']:,} moved" + (f" ({far:,} by over a day)" if far else ""),
        f"{new:,} new" * bool(new),
    ]
    return (
        f"of {words.counted(counts['open_operations'], 'open operation')}, "
        f"{', '.join(filter(None, parts))}; "
        f"orders: {counts['orders_later']:,} later, {counts['orders_sooner']:,} sooner"
    )


def _ends_of_last_steps(plan: Schedule) -> Integers:
    """By job. An earlier plan's ends are worked out anew, so a breakdown may have moved others."""
    instance, ends = plan.instance, plan.end.copy()
    earlier, later = arcs(instance)
    ends[earlier[instance.job_of[earlier] == instance.job_of[later]]] = ends.min()
    return np.asarray(np.maximum.reduceat(ends, instance.first_operation[:-1]))


def _places(plan: Schedule) -> NDArray[Any]:
    return np.array(words.place_names(plan.instance), object)[plan.machine]


def _crews(plan: Schedule) -> NDArray[Any]:
    """A person who tends two machines is two resources, which are all one to the shop floor."""
    people, labels = plan.instance.details.people, plan.instance.resource_labels
    names = [frozenset(people.get(n) or [label]) for n, label in enumerate(labels)]
    rows, inverse = np.unique(plan.resources, axis=0, return_inverse=True)
    crews = [frozenset(names[n] for n in row if n != NONE) for row in rows.tolist()]
    return np.array(crews, object)[inverse.ravel()]
