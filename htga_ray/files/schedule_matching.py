"""Which job, machine and operation of a shop each row of an earlier plan stands for.

Jobs and machines are matched by name. Operations are matched by their steps, such as 10 or 20A, so
that finished ones may leave the shop and new ones may be put in. Without steps they are matched by
position, or by name if the route has changed. A plan whose steps and names contradict the shop's is
refused, because a wrong match would take the wrong work as done.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from difflib import SequenceMatcher
from fractions import Fraction
from functools import lru_cache

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.tables.column import folded
from htga_ray.problem.instance import Instance, routes_by_job
from htga_ray.problem.plan_rows import PlanRow

Matches = list[int | None]

_NUMBER = re.compile(r"[0-9]{1,15}([.,][0-9]{1,15})?")
_ADVICE = "correct the plan, or give it a column step with the operations' own numbers"
_ADVICE_ON_STEPS = "correct the plan's steps, or delete its rows of work that has left the shop"


def by_name(texts: Sequence[str], names: Sequence[str]) -> Matches:
    """Each text's place among the names: as it is, or else as a spreadsheet may have saved it."""
    place = {name: index for index, name in enumerate(names)}
    found = {text: place.get(text) for text in dict.fromkeys(texts)}
    spellings: list[Callable[[str], object]] = [cell_text, _loosely, _as_number]
    for spell in spellings:
        if unknown := [text for text, index in found.items() if index is None]:
            # 7 is not 007 if the plan has that too.
            free = [name for name in names if spell is not _as_number or name not in found]
            counts, spelled = Counter(map(spell, free)), {spell(name): name for name in free}
            found |= {
                text: place[spelled[spell(text)]] for text in unknown if counts[spell(text)] == 1
            }
    return [*map(found.__getitem__, texts)]


@lru_cache(maxsize=2**14)
def _loosely(text: str) -> str:
    """Cut short, as a workbook's cell may be, and with no apostrophe to hold off a formula."""
    return folded(cell_text(re.sub(r"[\0-\x1f]", " ", text[:10_000]).lstrip("'")))


def _as_number(text: str) -> object:
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def with_done_steps(instance: Instance, rows: Sequence[PlanRow]) -> list[PlanRow]:
    """Mark the rows of steps that the shop reports done. The others of those jobs get steps."""
    marked, routes, of_job = list(rows), routes_by_job(instance), defaultdict(list)
    for index, row in enumerate(rows):
        if row.job in instance.details.done:
            of_job[row.job].append(index)
    for job, indices in of_job.items():
        done, own = instance.details.done[job], [rows[index] for index in indices]
        texts = instance.operation_steps, instance.operation_labels
        route = [[each[n] if each else "" for each in texts] for n in routes.get(job, ())]
        for step in done:
            route.insert(step.number - 1, [step.step, step.label])
        steps, labels = zip(*route, strict=True)
        places = by_name([row.step for row in own], steps)
        if not all(row.step for row in own):
            places = _places_without_steps(own, steps, labels)
        by_place = {step.number - 1: step for step in done}
        for index, row, place in zip(indices, own, places, strict=True):
            if place is not None:
                marked[index] = row._replace(step=steps[place], done=by_place.get(place))
    return marked


def _places_without_steps(
    rows: list[PlanRow], steps: Sequence[str], labels: Sequence[str]
) -> Matches:
    """By name, or else as the end of the route, since its head may have been done before."""
    places = by_name([row.label for row in rows], labels)
    if all(labels) and len(set(labels)) == len(labels) and None not in places:
        return places
    counts = [*steps] == [str(number) for number in range(1, len(steps) + 1)]
    gone = 0 if counts else len(steps) - max(row.number for row in rows)
    return [place if 0 <= (place := row.number - 1 + gone) < len(steps) else None for row in rows]


def match_operations(
    instance: Instance, rows: Sequence[PlanRow], now: Fraction | None
) -> tuple[Matches, list[str]]:
    """Each row's operation, or None if the shop lacks it; and where that cannot be told."""
    routes, of_job = routes_by_job(instance), defaultdict(list)
    for index, row in enumerate(rows):
        if not row.done:
            of_job[row.job].append(index)
    operations: Matches = [None] * len(rows)
    conflicts, doubtful = list[str](), list[str]()
    machines = {name: index for index, name in enumerate(instance.machine_labels)}
    for job in filter(routes.__contains__, of_job):
        indices = sorted(of_job[job], key=lambda index: rows[index].number)
        match = _JobMatch(instance, machines, routes[job], [rows[at] for at in indices], now)
        for index, place in zip(indices, match.places(), strict=True):
            operations[index] = None if place is None else routes[job][place]
        conflicts += filter(None, [match.conflict])
        doubtful += [job] * match.is_doubtful
    if doubtful:
        warn(f"matched by position, though the route may have changed: {quote_all(doubtful)}")
    return operations, conflicts


class _JobMatch:
    """A *reading* gives each row a place in the job's route, or None."""

    def __init__(
        self,
        instance: Instance,
        machines: dict[str, int],
        route: range,
        rows: list[PlanRow],
        now: Fraction | None,
    ) -> None:
        self.conflict, self.is_doubtful = "", False
        self._instance, self._machines, self._route, self._rows = instance, machines, route, rows
        self._steps, labels = (
            texts[route.start : route.stop] or [""] * len(route)
            for texts in (instance.operation_steps, instance.operation_labels)
        )
        self._by_step = by_name([row.step for row in rows], self._steps)
        self._labels = [*map(_loosely, labels)]
        self._stated = [_loosely(row.label) for row in rows]
        self._now, self._has_begun = now, now is not None and any(row.start < now for row in rows)

    def places(self) -> Matches:
        rows, steps, labels, stated = self._rows, self._steps, self._labels, self._stated
        if all(steps) and all(row.step for row in rows):
            self._refuse_new_numbers()
            return self._by_step
        by_position, is_named = self._shifted(0), all(labels) and all(stated)
        clashes, is_whole = self._clashes(by_position), None not in by_position
        # A plan has no column of steps while they count 1, 2, 3, so its positions may be those.
        by_number = by_position
        if any(steps) and "0" not in steps:
            by_number = by_name([str(row.number) for row in rows], steps)
        found = len(set(by_number) - {None})
        if by_number != by_position and found and self._fits(by_number):
            has_grown = found == len(rows) < len(steps)  # by a step such as 1A
            if is_whole and self._fits(by_position) and not has_grown:
                self.is_doubtful = self._has_begun
            elif is_whole or is_named or found == len(steps):
                return by_number
        if clashes:
            if is_named and (by_label := self._by_label()):
                return by_label
            self._refuse(*clashes[0])
        elif not is_whole and self._has_begun:
            # Has the last step been dropped, or has the first left the shop, since it is done?
            if self._fits(shifted := self._shifted(rows[-1].number - len(labels))):
                counts = f"{rows[-1].number} operations of job {rows[0].job}"
                counts = f"the plan has {counts} and the shop {len(labels)}"
                self.conflict = f"{counts}, and nothing tells which has gone; {_ADVICE}"
                return shifted
        elif self._has_begun and len(rows) < len(labels) and not is_named:
            self.is_doubtful = True
        return by_position

    def _refuse_new_numbers(self) -> None:
        """A new name is no cause for doubt, but one that has passed to another step is."""
        labels, stated, reading = self._labels, self._stated, self._by_step
        for row, place in self._clashes(reading):
            if stated[row] in labels or labels[place] in stated:
                self._refuse(row, place)
        new = {labels[place]: place for place in set(range(len(labels))).difference(reading)}
        for row, (label, gone) in enumerate(zip(stated, self._rows, strict=True)):
            has_begun = self._now is not None and gone.start < self._now
            if has_begun and reading[row] is None and label and label in new:
                self._refuse(row, new[label])

    def _shifted(self, gone: int) -> Matches:
        places = (row.number - 1 - gone for row in self._rows)
        return [place if 0 <= place < len(self._route) else None for place in places]

    def _by_label(self) -> Matches | None:
        """None if a name is repeated, or stands where another stood and so may be its new name."""
        labels, stated = self._labels, self._stated
        changes = SequenceMatcher(None, stated, labels, autojunk=False).get_opcodes()
        is_repeated = len(set(labels)) < len(labels) or len(set(stated)) < len(stated)
        if is_repeated or any(change[0] == "replace" for change in changes):
            return None
        return by_name(stated, labels)

    def _clashes(self, reading: Matches) -> list[tuple[int, int]]:
        """The rows, each with its place, whose label or step is not the shop's."""
        return [
            (row, place)
            for row, place in enumerate(reading)
            if place is not None and (self._is_renamed(row, place) or self._has_moved(row, place))
        ]

    def _is_renamed(self, row: int, place: int) -> bool:
        return bool(label := self._stated[row]) and self._labels[place] not in ("", label)

    def _has_moved(self, row: int, place: int) -> bool:
        if not self._rows[row].step:
            return False
        return bool(self._steps[place]) if (own := self._by_step[row]) is None else own != place

    def _fits(self, reading: Matches) -> bool:
        """Work that has yet to begin may have lost its machine."""
        return not self._clashes(reading) and all(
            self._machines.get(row.machine) in self._instance.options(self._route[place])
            for row, place in zip(self._rows, reading, strict=True)
            if place is not None and (self._now is None or row.start < self._now)
        )

    def _refuse(self, row: int, place: int) -> None:
        instance, operation, stated = self._instance, self._route[place], self._rows[row]
        if self._is_renamed(row, place):
            own = instance.operation_labels[operation]
            cause = f"is {quote(own)} in the shop, but {quote(stated.label)} in the plan"
        else:
            cause = f"is step {quote(stated.step)} in the plan"
        advice = _ADVICE_ON_STEPS if stated.step and any(self._steps) else _ADVICE
        self.conflict = self.conflict or f"{instance.describe(operation)} {cause}; {advice}"
