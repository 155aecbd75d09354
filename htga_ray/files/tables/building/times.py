"""Cells as numbers in the plan's one unit of time."""

import re
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache

from htga_ray.errors import InputError, naming, quote, warn
from htga_ray.files.sheets.dates import (
    DAY,
    LONGEST_PLAN,
    SERIALS,
    Moment,
    common_zone,
    is_serial,
    moment,
    serial_as_date,
)
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.sheet import cell_text, shows
from htga_ray.files.sheets.times import (
    UNIT_OF_WORD,
    Number,
    amount,
    clock_seconds,
    finest,
    is_clock_time,
    plain,
    unit_in,
)
from htga_ray.files.tables.column import Column, is_blank
from htga_ray.files.tables.mapping import IGNORE, MOMENTS, MappedTable, Mapping
from htga_ray.files.tables.weekdays import on_the_clock
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.limits import MAX_DECIMALS, MAX_HORIZON
from htga_ray.problem.ticks import Exact

_ROUNDED_TO = 4  # Decimals, or as many digits of a smaller number.
_SPANS = (("down_from", "down_to"), ("from", "to"))
_COUNTS = ("priority", "capacity", "max_machines", "per_assembly", "quantity_done", "scrapped")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$")
_SURE = ("m", "s", "ms", "dhms")  # Formats under which nobody types minutes for hours.
_FORMAT = re.compile(r"(?<![a-z])(h+|hrs?|m+|min)\]?([:.,])(?:m+|min|s+|sec)(?![a-z])")
_FINEST_OF = {"m:": "seconds", "m.": "seconds", "h.": "minutes"}


class Times:
    """The plan's unit is the finest that the file has, and with dates at most a minute."""

    def __init__(self, mapping: Mapping, source: str) -> None:
        self._source, self._rounded = source, list[str]()
        self._default, self._order = mapping.setting("unit"), mapping.setting("dates")
        columns = mapping.time_columns()
        self._units = {column: self._unit_by_row(each, column) for each, column in columns}
        units = {unit for own in self._units.values() for unit in set(own)}
        self._formats = {column: _format_of(each, column) for each, column in columns}
        units |= {unit_in(cell) for column in self._units for cell in column.values}
        units |= {_FINEST_OF.get(each) for each in self._formats.values()}
        self.unit = finest([*filter(None, units), *["minutes"] * bool(mapping.start)])
        self.clock = None
        if mapping.start and self.unit:
            with naming("the plan's start"):
                self.clock = Clock(moment(serial_as_date(mapping.start), self._order).at, self.unit)
        self._zone = common_zone(_dates_in(mapping), self._order, source)
        spans = [each[a][:1] + each[b][:1] for each in mapping.mapped for a, b in _SPANS]
        self._ends = {column: span for span in spans for column in span}
        self._starts = set(mapping.columns("down_from"))
        groups = [*spans, *([column] for column in mapping.columns("due"))]
        self._timed = {column for own in groups if any(map(_has_times, own)) for column in own}
        self._times_of_day = _times_of_day(mapping)
        for each, column in columns if mapping.of("shifts") else ():
            if "days" in self._units[column] and column in each.work + each["setup"]:
                raise column.error(0, "with shifts, a day of work has no one length; give hours")
        counts = mapping.columns("quantity", "weight", "batch_size", "base_quantity", *_COUNTS)
        counts += [column for each in mapping.of("tools") for column in each["count"]]
        self._numerals = _numerals_of([*self._units, *counts], mapping.setting("decimal_mark"))
        work = sum(own.top * len(own.cells) for each in mapping.mapped for own in each.work)
        self._may_be_dated = bool(self.clock) or 2 * work < SERIALS.start
        self._length, self._is_serials = cache(self._parse), cache(self._are_serials)

    def length(self, column: Column, row: int, text: str | None = None) -> Number | None:
        """Of a cell, or of `text` within it. None for a blank."""
        text = column.cells[row] if text in (None, column.cells[row]) else str(text)
        try:
            return self._length(column, text, shows(text), self._units[column][row])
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
        if self.clock and (column.is_dates or self._is_serials(column)):
            found = self.moment(column, row, is_end=is_end)
            return self.clock.time_of(found.end if is_end else found.at)
        if is_clock_time(text) or (self._may_be_dated and is_serial(text)):
            raise column.error(row, f"{quote(text)} could be a date or a time; write a whole date")
        is_past = text.startswith("-")
        return (self.length(column, row, text[is_past:]) or 0) * (-1 if is_past else 1)

    def moment(self, column: Column, row: int, *, is_end: bool = False) -> Moment:
        """A cell's date, in the plan's time zone.

        Programs give plain dates a format with a time too. So a typed midnight is a time of day
        only where its column or that column's partner shows others. A lone date is always a day.
        """
        text, clock = serial_as_date(column.cells[row]), self._times_of_day.get((column, is_end))
        try:
            found = moment(f"{text} {clock.cells[row] if clock else ''}".strip(), self._order)
        except InputError as error:
            raise column.placed(row, error) from None
        ends = [each.cells[row] for each in self._ends.get(column, ())]
        is_lone = ends.count(column.cells[row]) > 1 or (is_end and column in self._starts)
        if is_lone and not clock and _MIDNIGHT.search(text):
            found = found._replace(is_day=True)  # As a program writes out a plain date.
        elif not is_lone and "h" in shows(text) and column in self._timed:
            found = found._replace(is_day=False)
        return found.in_zone(self._zone)

    def exact(self, value: Number, *, quietly: bool = False) -> Exact:
        """As a decimal. The noise of floating point goes silently, other digits with a warning."""
        if value.denominator == 1:
            return int(value)
        value, places = Fraction(value), MAX_DECIMALS
        if 10**MAX_DECIMALS % value.denominator:
            places = 6
            if abs(round(value, places) - value) > abs(value) / 10**10:
                zeros = len(str(int(1 / abs(value)))) - 1
                places = min(MAX_DECIMALS, _ROUNDED_TO + zeros)
                change = f"{float(value):.12g} to {float(round(value, places)):.12g}"
                self._rounded += [] if quietly else [change]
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

    def _are_serials(self, column: Column) -> bool:
        """Whether it holds, under no unit, only numbers that as dates lie near the plan's start."""
        if column.unit or not self.clock or not all(map(is_serial, column.values)):
            return False
        days = (
            (moment(serial_as_date(cell)).at - self.clock.start) / DAY for cell in column.values
        )
        return all(abs(each) < LONGEST_PLAN for each in days)

    def _parse(self, column: Column, text: str, shown: str, unit: str | None) -> Number | None:
        if is_blank(text):
            return None
        meant = _as_meant(text, shown, self._formats[column], column.unit)
        value, own = amount(meant, self._numerals[column])
        if value < 0:
            raise InputError(f"the time {quote(meant)} is negative")
        if value > MAX_HORIZON:
            raise InputError(f"a time is above the limit of {MAX_HORIZON:,}")
        return self._converted(value, own or unit)

    def _converted(self, value: Number, unit: str | None) -> Number:
        if not (unit and self.unit) or unit == self.unit:
            return value
        return value * Fraction(SECONDS_IN[unit], SECONDS_IN[self.unit])


def _as_meant(text: str, shown: str, named: str, unit: str | None) -> str:
    """With a clock time in hours, minutes and seconds, by its cell's format and its header's."""
    if named.endswith(".") and (found := re.fullmatch(r"(\d+)(?:[.,](\d\d?))?", text)):
        text = f"{found[1]}:{found[2] or '':0<2}"
    if not is_clock_time(text) or named.startswith("h") or shown in _SURE:
        return text
    seconds = clock_seconds(text)
    # A spreadsheet takes whatever is typed as 2:30 for hours, and shows it just so.
    is_pair = (shown == "hm" and not seconds % 60) or re.fullmatch(r"\d+:\d\d", plain(text))
    if named and is_pair:
        return cell_text(timedelta(seconds=int(seconds) // 60))
    has_two_readings = seconds >= 3600 or (is_pair and text.startswith("00:"))
    if (named or unit in ("minutes", "seconds")) and has_two_readings and not seconds % 60:
        raise InputError(
            f"{quote(text)} could begin with hours or minutes; write it like 2 min 30 s, "
            "or put hh:mm or mm:ss in the header"
        )
    return text


def _times_of_day(mapping: Mapping) -> dict[tuple[Column, bool], Column]:
    """Those that stand beside a column of dates, by that column and whether it gives an end."""
    found, notation = {}, mapping.setting("time_of_day")
    for each in mapping.mapped:
        roles = [role for role in MOMENTS if each[role][1:]]
        if any(each[role][2:] or not each[role][0].is_dates for role in roles):
            raise each.table.error("a moment takes one column, or a date and a time of day")
        clocks = on_the_clock([each[role][1] for role in roles], [], notation)
        for role, clock in zip(roles, clocks, strict=True):
            found[each[role][0], role in ("due", "down_to", "actual_end")] = clock
    return found


def _format_of(mapped: MappedTable, column: Column) -> str:
    """How its clock times begin, as "h:" or "m.", where its header or its table's title says."""
    found = _FORMAT.search(f"{column.name} {mapped.table.caption} {mapped.table.title}".lower())
    if not found:
        return ""
    # Only its own header can turn a column's decimals into minutes.
    return found[1][0] + ("." if found[2] != ":" and found.start() < len(column.name) else ":")


def _dates_in(mapping: Mapping) -> list[list[str]]:
    """The start comes first and then the releases, from which a start may have been taken."""
    roles = dict.fromkeys(["release", *(role for each in mapping.mapped for role in each.roles)])
    columns = [mapping.columns(role) for role in roles if role != IGNORE]
    dates = [[cell for c in own if c.is_dates for cell in c.values] for own in columns]
    return [[mapping.start or ""], *dates]


def _has_times(column: Column) -> bool:
    """Apart from 9999-12-31 23:59, which means never."""
    return any(":" in serial_as_date(cell) and "9999" not in cell for cell in column.values)


def _numerals_of(columns: list[Column], mark: str | None) -> dict[Column, Numerals]:
    """The numbers of a sheet share a decimal mark."""
    found: dict[Column, Numerals] = {}
    for column in columns:
        if column not in found:
            own = [other for other in columns if other.sheet is column.sheet]
            cells = {plain(cell) for other in own for cell in other.values}
            found |= dict.fromkeys(own, Numerals(cells, column.sheet.decimal_mark, mark))
    return found
