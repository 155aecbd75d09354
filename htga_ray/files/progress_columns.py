"""The columns of a plan's file in which a planner types progress and pins."""

from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.dates import moment, orders_of
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.files.sheets.sheet import shows
from htga_ray.files.tables.column import Column, is_blank, place
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import words
from htga_ray.problem.clock import SECONDS_IN, Clock, format_date
from htga_ray.problem.details import NO_PROGRESS, Progress
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.ticks import Exact, exact

ACTUAL_TIMES = ("actual start", "actual end")
TYPED_COLUMNS = (*ACTUAL_TIMES, "done", "quantity done", "scrapped", "pinned")
# Of work under way: the quantity done that the row's times allow for, and since when. Without it,
# the next plan would take the same quantity for a new report.
COUNTED = "counted"

_OTHER_NAMES = {
    "actual start": ("actual start date", "actual start time", "started", "act start"),
    "actual end": ("actual end date", "actual end time", "actual finish", "ended", "act end"),
    "done": ("complete", "completed", "finished"),
    "quantity done": ("qty done", "done qty", "quantity completed", "qty completed", "good qty"),
    "scrapped": ("scrap", "quantity scrapped", "qty scrapped", "scrap qty"),
    "pinned": ("pin", "locked"),
}
_YES = ("yes", "y", "x", "1", "true", "ja", "oui", "done", "pinned", "✓", "✔")
_NO = ("no", "n", "0", "false", "nein", "non", "not done", "open")


def typed_columns(instance: Instance, time: Callable[[int], Any]) -> dict[str, list[Any]]:
    """Those that have anything to carry forward, with an entry for each operation."""
    details, clock, scale = instance.details, instance.clock, instance.time_scale
    if not (details.typed or details.pinned):
        return {}

    def when(at: Fraction | None) -> Any:
        if at is None:
            return None
        return clock.moment_or_none(*at.as_integer_ratio()) if clock else time(round(at * scale))

    def cells(operation: int) -> tuple[Any, ...]:
        own = details.typed.get(operation, NO_PROGRESS)
        since = when(own.as_of) if own.has_begun and not own.done else None
        since = format_date(since) if isinstance(since, datetime) else since
        return (
            *map(when, (own.start, own.end)),
            "yes" if own.done else None,
            own.quantity_done or None,
            own.scrapped or None,
            "yes" if operation in details.pinned else None,
            None if since is None else f"{own.quantity_done} by {since}",
        )

    columns = zip(*map(cells, range(instance.num_operations)), strict=True)
    named = zip((*TYPED_COLUMNS, COUNTED), columns, strict=True)
    return {name: [*own] for name, own in named if any(cell is not None for cell in own)}


def with_blank_columns(instance: Instance, columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A shop with dates is offered all of them, after the others."""
    if not instance.clock:
        return columns
    blank, names = [None] * len(columns["job"]), (*TYPED_COLUMNS, *columns.keys() & {COUNTED})
    others = {name: values for name, values in columns.items() if name not in names}
    return others | {name: columns.get(name, blank) for name in names}


def find_typed_columns(table: Table) -> dict[str, Column]:
    """Those that are filled. If two mean the same, which is meant cannot be told."""
    found: dict[str, Column] = {}
    for name in (*TYPED_COLUMNS, COUNTED):
        titles = name, *_OTHER_NAMES.get(name, ())
        for column in (c for c in table.columns if words(c.name) in titles and any(c.cells)):
            if found.setdefault(name, column) is not column:
                raise table.error(f"{found[name]} and {column} mean the same; keep one of them")
    return found


def slack_of(clock: Clock | None) -> Fraction:
    """By how much two times may differ and be the same, as a spreadsheet may drop the seconds."""
    return Fraction(59, SECONDS_IN[clock.unit]) if clock else Fraction(0)


class TypedCells:
    def __init__(self, columns: dict[str, Column], clock: Clock | None, offset: Fraction) -> None:
        """`offset` is how far the plan's numbers have moved, with the shop's start."""
        self._columns, self._clock, self._offset = columns, clock, offset
        cells = {cell for column in columns.values() for cell in column.values if is_numeral(cell)}
        marks = (column.sheet.decimal_mark for column in columns.values())
        self._numerals = Numerals(cells, next(marks, "."))

    def read(self, starts: Sequence[Fraction]) -> tuple[dict[int, Progress], set[int]]:
        """By row, from the planned starts: what is reported, and which are pinned."""
        rows = range(len(starts) if self._columns else 0)
        reports = {row: own for row in rows if (own := self._progress(row, starts[row]))}
        return reports, {row for row in rows if self._cell("pinned", row, _yes_or_no)}

    def _progress(self, row: int, planned: Fraction) -> Progress | None:
        start, end = (self._cell(n, row, lambda c: self._time(c, planned)) for n in ACTUAL_TIMES)
        made, lost = (
            self._cell(n, row, self._quantity) or 0 for n in ("quantity done", "scrapped")
        )
        done = self._cell("done", row, _yes_or_no)
        if done is False and end is not None:
            raise self._columns["done"].error(row, "it has an actual end, but is not done")
        report = Progress(True if end is not None else done, start, end, "", made, lost)
        if report == NO_PROGRESS:
            return None
        quantity, as_of = self._cell(COUNTED, row, self._counted) or (None, None)
        slack = slack_of(self._clock)
        has_moved = start is not None and as_of and planned < as_of and abs(start - planned) > slack
        column = next(iter(self._columns.values()))
        return report._replace(
            as_of=as_of if quantity == made and not has_moved else None,
            place=place(column.sheet, column.lines[row]),
        )

    def _cell(self, name: str, row: int, parse: Callable[[str], Any]) -> Any:
        if not (column := self._columns.get(name)):
            return None
        cell = column.cells[row]
        try:
            if cause := column.sheet.faults.get((column.lines[row], column.index)):
                raise InputError(cause)
            return None if is_blank(cell) and cell.casefold() != "x" else parse(cell)
        except InputError as error:
            raise column.placed(row, error) from None

    def _quantity(self, cell: str) -> Exact:
        if (amount := exact(Decimal(self._numerals.parse(cell)))) < 0:
            raise InputError(f"{quote(cell)} is negative")
        return amount

    def _counted(self, cell: str) -> tuple[Exact, Fraction]:
        quantity, by, when = cell.partition(" by ")
        if not by:
            raise InputError(f"{quote(cell)} is not as the plan wrote it; type under quantity done")
        is_date = self._clock and not is_numeral(when)
        time = self._clock.time_of(moment(when).at) if self._clock and is_date else exact(when)
        return exact(quantity), Fraction(time)

    def _time(self, cell: str, planned: Fraction) -> Fraction:
        if not (orders := orders_of(cell)):
            if not is_numeral(cell) or shows(cell):
                example = "a date and a time, as in 2027-03-08 14:30" if self._clock else "a number"
                raise InputError(f"give {example}, not {quote(cell)}")
            if abs(time := Fraction(self._numerals.parse(cell))) > MAX_HORIZON:
                raise InputError("a time is above the limit")
            return time + self._offset
        if not (clock := self._clock):
            raise InputError("the schedule has dates, but the shop has no start")
        found = [moment(cell, order) for order in orders]
        if found[0].zone is not None:
            raise InputError(f"{quote(cell)} has a time zone; give the shop's own time")
        if found[0].is_day and "h" not in shows(cell):
            raise InputError(
                f"{quote(cell)} has no time of day; add it, or just type yes under done"
            )
        # Whether the day or the month is first shows in which is nearer to the plan.
        return min((clock.time_of(each.at) for each in found), key=lambda at: abs(at - planned))


def _yes_or_no(cell: str) -> bool:
    if (text := cell.casefold()) not in (*_YES, *_NO):
        raise InputError(f"type yes or no, not {quote(cell)}")
    return text in _YES
