"""The columns of a schedule's file, with its times in ticks."""

import os
from fractions import Fraction
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote
from htga_ray.files.sheets.dates import DATE_ORDERS, moment, orders_of
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.tables.column import Column, listed
from htga_ray.files.tables.reading import text_sheet
from htga_ray.files.tables.table import Table, whole_table
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.limits import MAX_HORIZON

# Times are checked to a thousandth of a tick. That keeps starts which fall between ticks, and
# drops the noise of solvers that work in floating point.
SUBTICKS = 1000

Exact = list[Fraction]  # in the shop's unit


class ScheduleTable(NamedTuple):
    source: str
    job: Column
    operation: Column
    machine: Column
    has_dates: bool
    starts: list[int]
    ends: list[int]  # Empty with neither an end nor a duration column.


def read_schedule_table(
    path: str | os.PathLike[str], clock: Clock | None, scale: int
) -> ScheduleTable:
    """`scale` is the number of ticks in a unit."""
    content = read_bytes(Path(os.path.expanduser(path)))
    is_text = not is_workbook(content)
    sheets = [text_sheet(decode(content, str(path)), {})] if is_text else workbook_sheets(content)
    tables = [whole_table(sheet) for sheet in sheets if sheet.rows]
    if not any(table.has_header for table in tables):
        raise at_line(1, "a schedule needs the header job,operation,machine,start,end")
    table = max(tables, key=lambda table: (bool(table.named("job")), bool(table.named("machine"))))
    found: list[Column] = []
    for roles in (["job"], ["operation"], ["machine"], ["from", "start_date"]):
        if not (free := [c for role in roles for c in table.named(role) if c not in found]):
            raise table.error(
                f"no {roles[-1].removesuffix('_date')} column among {listed(table.columns)}; a "
                "schedule needs job, operation, machine, start and end"
            )
        found.append(free[0])
    job, operation, machine, start = found
    starts, ends = (
        [_in_ticks(start, row, time, scale) for row, time in enumerate(times)]
        for times in _starts_and_ends(table, start, clock)
    )
    return ScheduleTable(
        str(path), job, operation, machine, bool(table.named("start_date")), starts, ends
    )


def _starts_and_ends(table: Table, start: Column, clock: Clock | None) -> tuple[Exact, Exact]:
    end = next(iter(table.named("to") or table.named("end_date")), None)
    length = None if end else next(iter(table.named("duration")), None)
    numbers = [column for column in (start, end, length) if column and not column.is_dates]
    numerals = Numerals({c for column in numbers for c in column.values}, table.sheet.decimal_mark)

    def times(column: Column) -> Exact:
        return [_time(column, row, clock, numerals, None) for row in range(len(column.cells))]

    starts, ends = times(start), times(end) if end else []
    if length:
        ends = [own + time for own, time in zip(starts, times(length), strict=True)]
    dates = [next(iter(table.named(role)), None) for role in ("start_date", "end_date")]
    if not (clock and dates[0] and dates[0].values):
        return starts, ends
    # The dates decide, since the shop's start may have moved. But both must tell the same story.
    order = _order_of_dates(dates[0], starts, clock)
    second = Fraction(1, SECONDS_IN[clock.unit])
    offset = round(median_low(_offsets(dates[0], starts, clock, order).values()) / second) * second
    for column, own in zip(dates, (starts, ends), strict=True):
        for row, each in _offsets(column, own, clock, order).items() if column and own else ():
            if column and abs(each - offset) > second:
                raise column.error(
                    row,
                    f"{quote(column.cells[row])} under {column} does not agree with the time in "
                    f"{clock.unit} beside it; change both, or delete one pair of columns",
                )
    return [time + offset for time in starts], [time + offset for time in ends]


def _offsets(dates: Column, times: Exact, clock: Clock, order: str | None) -> dict[int, Fraction]:
    """By row, how much later its date is than its number."""
    rows = (row for row, cell in enumerate(dates.cells) if cell)
    return {row: _time(dates, row, clock, Numerals(()), order) - times[row] for row in rows}


def _order_of_dates(dates: Column, times: Exact, clock: Clock) -> str | None:
    """A spreadsheet may have saved them as 02/03/2027. The numbers show which is the day."""

    def distance(order: str) -> Fraction:
        return max(map(abs, _offsets(dates, times, clock, order).values()))

    orders = [o for o in DATE_ORDERS if all(o in orders_of(each) for each in dates.values)]
    return min(orders, key=distance, default=None)


def _time(
    column: Column, row: int, clock: Clock | None, numerals: Numerals, order: str | None
) -> Fraction:
    try:
        if cause := column.sheet.faults.get((column.lines[row], column.index)):
            raise InputError(cause)
        if not column.is_dates:
            return Fraction(numerals.parse(column.cells[row]))
        if not clock:
            raise InputError("the schedule has dates, but the shop has no start")
        return clock.time_of(moment(column.cells[row], order).at)
    except InputError as error:
        raise column.error(row, str(error)) from None


def _in_ticks(column: Column, row: int, time: Fraction, scale: int) -> int:
    if abs(ticks := (2 * time * scale + 1) // 2) > MAX_HORIZON * SUBTICKS:
        raise column.error(row, "a time is above the limit")
    return ticks
