"""The columns of a schedule's file, with its names as they were written and its exact times."""

import csv
import io
import os
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote
from htga_ray.files.progress_columns import TypedCells, find_typed_columns
from htga_ray.files.schedule_columns import DATE_COLUMNS
from htga_ray.files.sheets.dates import DATE_ORDERS, moment, orders_of
from htga_ray.files.sheets.numerals import Numerals
from htga_ray.files.sheets.sheet import Row, Sheet, kept_text
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.spreadsheet_text import unescape_formula
from htga_ray.files.tables.column import Column, is_blank, listed
from htga_ray.files.tables.reading import text_sheet
from htga_ray.files.tables.table import Table, whole_table
from htga_ray.files.tables.vocabulary import words
from htga_ray.files.unread_edits import warn_of_unread_edits
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.details import Progress
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON, require_within_limit

_SECONDS = re.compile(r":\d\d:(?!00)")  # in a date's text
_OWN_HEADER = b"job,operation,machine,start,end"
# The names of columns that say what an operation holds, in the order in which they count.
_RESOURCES = ("worker", "workers", "operator", "employee", "resources", "resource", "tool", "tools")
# In ticks. Solvers that work in floating point miss a whole one by less than the noise.
_NOISE, _FINEST = Fraction(1, 10**5), Fraction(1, 10**6)

Times = dict[int, Fraction]  # by row, in the shop's unit


class ScheduleTable(NamedTuple):
    source: str
    job: Column
    operation: Column
    machine: Column
    step: Column | None
    label: Column | None
    resources: list[list[str]]  # by row
    has_dates: bool
    starts: Times
    ends: Times  # of the rows that have an end or a duration
    typed: dict[int, Progress]
    pinned: set[int]


def names_in(column: Column) -> list[str]:
    names = [getattr(cell, "original", "") or cell for cell in column.cells]
    return [*map(unescape_formula, names)] if column.sheet.is_text else names


def read_schedule_table(path: str | os.PathLike[str], instance: Instance) -> ScheduleTable:
    content = read_bytes(Path(os.path.expanduser(path)))
    if is_workbook(content):
        sheets = workbook_sheets(content)
    else:
        sheets = [_as_written(content) or text_sheet(decode(content, str(path)), {})]
    tables = [whole_table(sheet) for sheet in sheets if sheet.rows]
    if not any(table.has_header for table in tables):
        raise at_line(1, "a schedule needs the header job,operation,machine,start,end")
    table = max(tables, key=lambda table: (bool(table.named("job")), bool(table.named("machine"))))
    typed = find_typed_columns(table)
    table = replace(table, columns=[c for c in table.columns if c not in typed.values()])
    own = {column.name.casefold(): column for column in table.columns}
    # Alone, or beside the operations' names, a column step is the one that counts them.
    has_steps = instance.operation_steps and "operation" in own and own["operation"].numbers
    step = own.get("step") if has_steps else None
    # A column resource may be that of the machines, but one that lists several never is.
    held = own.get("resources") if instance.constraints.has_resources else None
    found: list[Column] = []
    for roles in (["job"], ["operation"], ["machine"], ["from", "start_date"]):
        taken = *found, step, held
        if not (free := [c for role in roles for c in table.named(role) if c not in taken]):
            raise table.error(
                f"no {roles[-1].removesuffix('_date')} column among {listed(table.columns)}; a "
                "schedule needs job, operation, machine, start and end"
            )
        found.append(free[0])
    job, operation, machine, start = found
    starts, ends, offset = _starts_and_ends(table, start, instance)
    reports = TypedCells(typed, instance.clock, offset).read([starts[n] for n in sorted(starts)])
    has_dates = bool(table.named("start_date"))
    label, holders = own.get("label"), _resource_columns(table, found, instance)
    resources = _resources(table, holders, instance)
    if not sheets[0].is_text:
        timed = [c for role in ("to", *DATE_COLUMNS) for c in table.named(role)[:1]]
        read = [*found, *timed, *holders, own.get("step"), own.get("resources"), label]
        warn_of_unread_edits(str(path), content, sheets, table, read)
    return ScheduleTable(
        str(path),
        job,
        operation,
        machine,
        step,
        label,
        resources,
        has_dates,
        starts,
        ends,
        *reports,
    )


def _resource_columns(table: Table, taken: list[Column], instance: Instance) -> list[Column]:
    return [
        column
        for title in (_RESOURCES if instance.constraints.has_resources else ())
        for column in table.columns
        if words(column.name) in (title, f"{title} id", f"{title} name") and column not in taken
    ]


def _resources(table: Table, columns: list[Column], instance: Instance) -> list[list[str]]:
    """A worker with a column of their own may be among a row's resources again."""
    rows: list[list[str]] = [[] for _ in table.sheet.rows]
    known = set(instance.resource_labels)
    for column in columns:
        for row, cell in zip(rows, names_in(column), strict=True):
            names = [name for name in map(str.strip, cell.split(";")) if name not in row]
            row += [name for name in names if name in known or not is_blank(name)]
    return rows


def _as_written(content: bytes) -> Sheet | None:
    """A CSV file in our own form. Reading any other forgives much, which would change odd names."""
    if content.startswith(_OWN_HEADER):
        require_within_limit("cells", content.count(b",") + content.count(b"\n"))
        with suppress(UnicodeDecodeError, csv.Error):
            reader = csv.reader(io.StringIO(content.decode(), newline=""), strict=True)
            rows, line = list[Row](), 1
            for cells in reader:
                if rows and not (len(cells) == len(rows[0].cells) and cells[1].isdecimal()):
                    return None
                rows.append(Row(line, [*map(kept_text, cells)]))
                line = reader.line_num + 1
            return Sheet("", rows, "csv")
    return None


def _starts_and_ends(
    table: Table, start: Column, instance: Instance
) -> tuple[Times, Times, Fraction]:
    """With how far the shop's start has moved since."""
    end, clock = next(iter(table.named("to") or table.named("end_date")), None), instance.clock
    length = None if end else next(iter(table.named("duration")), None)
    numbers = [column for column in (start, end, length) if column and not column.is_dates]
    numerals = Numerals({c for column in numbers for c in column.values}, table.sheet.decimal_mark)
    latest = Fraction(MAX_HORIZON, instance.time_scale)

    def times(column: Column) -> Times:
        rows = (row for row, cell in enumerate(column.cells) if not is_blank(cell))
        exact = {row: _time(column, row, clock, numerals, None) for row in rows}
        for row in (row for row, time in exact.items() if abs(time) > latest):
            raise column.error(row, "a time is above the limit")
        if column.is_dates:
            return exact
        return {row: _without_noise(time, instance.time_scale) for row, time in exact.items()}

    starts, ends, offset = times(start), times(end) if end else {}, Fraction(0)
    start_dates, end_dates = (next(iter(table.named(role)), None) for role in DATE_COLUMNS)
    if clock and start_dates and start_dates.values:
        order = _order_of_dates(start_dates, starts, clock)
        pairs = [(start_dates, starts), *([(end_dates, ends)] if end_dates else [])]
        offset = _offset_of_dates(pairs, clock, order)
        for own in (starts, ends):
            own |= {row: time + offset for row, time in own.items()}
        for column, own in pairs:  # A date beside a blank number counts alone.
            blanks = dict.fromkeys(range(len(column.cells)) - own.keys(), Fraction(0))
            own |= _offsets(column, blanks, clock, order)
    for row in (row for row in range(len(start.cells)) if row not in starts):
        raise start.error(row, "the start is missing")
    if length:
        ends = {row: starts[row] + time for row, time in times(length).items()}
    return starts, ends, offset


def _offset_of_dates(
    pairs: list[tuple[Column, Times]], clock: Clock, order: str | None
) -> Fraction:
    """How far the shop's start has moved. Each column of dates must agree with its numbers."""
    second = Fraction(1, SECONDS_IN[clock.unit])
    offsets = [_offsets(column, own, clock, order) for column, own in pairs]
    seconds = round(median_low(offsets[0].values() or [Fraction(0)]) / second)
    # A spreadsheet saves dates as it shows them, which is without their seconds.
    is_cut = not any(_SECONDS.search(cell) for column, _ in pairs for cell in column.values)
    offset = (seconds + -seconds % 60 * is_cut) * second
    sooner = range(-1, 60 if is_cut else 2)  # the seconds by which a date may be
    for (column, _), own in zip(pairs, offsets, strict=True):
        for row in (row for row, at in own.items() if round((offset - at) / second) not in sooner):
            raise column.error(
                row,
                f"{quote(column.cells[row])} under {column} does not agree with the time in "
                f"{clock.unit} beside it; change both, clear one, or delete one pair of columns",
            )
    return offset


def _without_noise(time: Fraction, scale: int) -> Fraction:
    if scale % time.denominator == 0:
        return time
    ticks = time * scale
    step = 1 if abs(ticks - round(ticks)) < _NOISE else _FINEST
    return Fraction(round(ticks / step) * step, scale)


def _offsets(dates: Column, times: Times, clock: Clock, order: str | None) -> Times:
    """By row, how much later its date is than its number."""
    rows = (row for row in times if not is_blank(dates.cells[row]))
    return {row: _time(dates, row, clock, Numerals(()), order) - times[row] for row in rows}


def _order_of_dates(dates: Column, times: Times, clock: Clock) -> str | None:
    """A spreadsheet may have saved them as 02/03/2027. The numbers show which is the day."""

    def distance(order: str) -> Fraction:
        return max(map(abs, _offsets(dates, times, clock, order).values()), default=Fraction(0))

    orders = [o for o in DATE_ORDERS if all(o in orders_of(each) for each in dates.values)]
    return min(orders, key=distance, default=None) if times else None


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
        at, _, zone = moment(column.cells[row], order)
        if zone is not None and zone != moment(column.values[0], order).zone:
            raise InputError("the dates are in several time zones; give the shop's own time")
        return clock.time_of(at)
    except InputError as error:
        raise column.error(row, str(error)) from None
