"""Cells as numbers in the plan's one unit of time."""

from decimal import Decimal
from fractions import Fraction
from functools import cache

from htga_ray.errors import InputError, naming, quote, warn
from htga_ray.files.sheets.dates import moment
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.times import (
    UNIT_OF_WORD,
    Number,
    amount,
    finest,
    is_clock_time,
    plain,
    unit_in,
)
from htga_ray.files.tables.column import Column, is_blank, rough
from htga_ray.files.tables.mapping import MOMENTS, MappedTable, Mapping
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.limits import MAX_DECIMALS, MAX_HORIZON
from htga_ray.problem.ticks import Exact

_ROUNDED_TO = 4  # Decimals, or as many digits of a smaller number.
SERIALS = range(40_000, 60_000)  # How spreadsheets count the days of these decades.


class Times:
    """The plan's unit is the finest that the file has, and with dates at most a minute."""

    def __init__(self, mapping: Mapping, source: str) -> None:
        self._source, self._rounded = source, list[str]()
        self._default, self._order = mapping.setting("unit"), mapping.setting("dates")
        columns = mapping.time_columns()
        self._units = {column: self._unit_by_row(each, column) for each, column in columns}
        units = {unit for own in self._units.values() for unit in set(own)}
        units |= {unit_in(cell) for column in self._units for cell in column.values}
        self.unit = finest([*filter(None, units), *["minutes"] * bool(mapping.start)])
        self.clock = None
        if mapping.start and self.unit:
            with naming("the plan's start"):
                self.clock = Clock(moment(mapping.start, self._order).at, self.unit)
        for each in mapping.mapped:
            for dates, *rest in filter(None, map(each.__getitem__, MOMENTS)):
                if rest and (rest[1:] or not dates.is_dates):
                    raise each.table.error("a moment takes one column, or a date and a time of day")
        for each, column in columns if mapping.of("shifts") else ():
            if "days" in self._units[column] and column in each.work + each["setup"]:
                raise column.error(0, "with shifts, a day of work has no one length; give hours")
        numeric = [*self._units, *mapping.columns("quantity", "weight")]
        self._numerals = _numerals_of(numeric, mapping.setting("decimal_mark"))
        # Beside a column of dates may stand one with their times of day.
        self._times_of_day = {
            (each[role][0], role in ("due", "down_to")): each[role][1]
            for each in mapping.mapped
            for role in MOMENTS
            if each[role][1:]
        }
        work = sum(
            column.top * len(column.cells) for each in mapping.mapped for column in each.work
        )
        self._may_be_dated = bool(self.clock) or 2 * work < SERIALS.start
        self._length = cache(self._parse)

    def length(self, column: Column, row: int, text: str | None = None) -> Number | None:
        """Of a cell, or of `text` within it. None for a blank."""
        text = column.cells[row] if text is None else text
        try:
            return self._length(column, text, self._units[column][row])
        except InputError as error:
            raise column.placed(row, error) from None

    def number(self, column: Column, row: int) -> Number | None:
        """A quantity, a weight or a rate."""
        if is_blank(text := column.cells[row]):
            return None
        try:
            value, unit = amount(text, self._numerals[column])
            if unit or value < 0:
                raise InputError(f"{quote(text)} is not a number of at least 0")
        except InputError as error:
            raise column.placed(row, error) from None
        return value

    def per_piece(self, rate: Column, row: int) -> Number | None:
        pieces = self.number(rate, row)
        return self._converted(1 / Fraction(pieces), self._units[rate][row]) if pieces else None

    def point(self, column: Column, row: int, *, is_end: bool = False) -> Number | None:
        """A moment, as a date or as the time since the plan's start."""
        if is_blank(text := column.cells[row]):
            return None
        if column.is_dates and self.clock:
            clock = self._times_of_day.get((column, is_end))
            try:
                found = moment(f"{text} {clock.cells[row] if clock else ''}".strip(), self._order)
            except InputError as error:
                raise column.placed(row, error) from None
            return self.clock.time_of(found.end if is_end else found.at)
        is_serial = self._may_be_dated and SERIALS.start <= rough(text) < SERIALS.stop
        if is_clock_time(text) or is_serial:
            raise column.error(row, f"{quote(text)} could be a date or a time; write a whole date")
        is_past = text.startswith("-")
        return (self.length(column, row, text[is_past:]) or 0) * (-1 if is_past else 1)

    def exact(self, value: Number) -> Exact:
        """As a decimal. The noise of floating point goes silently, other digits with a warning."""
        if value.denominator == 1:
            return int(value)
        value, places = Fraction(value), MAX_DECIMALS
        if 10**MAX_DECIMALS % value.denominator:
            places = 6
            if abs(round(value, places) - value) > abs(value) / 10**10:
                zeros = len(str(int(1 / abs(value)))) - 1
                places = min(MAX_DECIMALS, _ROUNDED_TO + zeros)
                self._rounded.append(f"{float(value):.12g} to {float(round(value, places)):.12g}")
        return Decimal(f"{round(value * 10**places)}e-{places}")

    def warn_of_rounding(self) -> None:
        if rounded := self._rounded:
            more = f", and {len(rounded) - 1:,} more" * (len(rounded) > 1)
            warn(f"{self._source}: rounded {rounded[0]}{more}")

    def _unit_by_row(self, mapped: MappedTable, column: Column) -> list[str | None]:
        """Of several columns of units, each belongs to the times on its left."""
        units = mapped["time_unit"]
        own = units if len(units) == 1 else [c for c in units if c.index == column.index + 1]
        if column.unit or not own:
            return [column.unit or self._default] * len(column.cells)
        for row, cell in enumerate(own[0].cells):
            if cell.casefold() not in UNIT_OF_WORD and not is_blank(column.cells[row]):
                raise column.error(row, f"under {own[0]}, {quote(cell)} is no unit of time")
        return [UNIT_OF_WORD.get(cell.casefold()) for cell in own[0].cells]

    def _parse(self, column: Column, text: str, unit: str | None) -> Number | None:
        if is_blank(text):
            return None
        value, own = amount(text, self._numerals[column])
        if (
            column.unit in ("minutes", "seconds")
            and is_clock_time(text)
            and not text.startswith("0:")
        ):
            raise InputError(f"{quote(text)} could be hours or minutes; write a plain number")
        if value < 0:
            raise InputError(f"the time {quote(text)} is negative")
        if value > MAX_HORIZON:
            raise InputError(f"a time is above the limit of {MAX_HORIZON:,}")
        return self._converted(value, own or unit)

    def _converted(self, value: Number, unit: str | None) -> Number:
        if not (unit and self.unit) or unit == self.unit:
            return value
        return value * Fraction(SECONDS_IN[unit], SECONDS_IN[self.unit])


def _numerals_of(columns: list[Column], mark: str | None) -> dict[Column, Numerals]:
    """The numbers of a sheet share a decimal mark."""
    found: dict[Column, Numerals] = {}
    for column in columns:
        if column not in found:
            own = [other for other in columns if other.sheet is column.sheet]
            cells = {plain(cell) for other in own for cell in other.values}
            found |= dict.fromkeys(own, Numerals(cells, column.sheet.decimal_mark, mark))
    return found
