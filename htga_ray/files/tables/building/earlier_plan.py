"""The starts and ends of an earlier plan, which give durations and the order of a job's rows."""

from collections import defaultdict
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from htga_ray.errors import quote
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.dates import DAY, time_of_day
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.column import Column, is_blank
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.problem.clock import SECONDS_IN


def duration_in(routing: MappedTable, row: int, ledger: Ledger) -> Number:
    since, until = routing.one("from"), routing.one("to")
    if not (since and until):
        raise routing.table.error("the machines have no durations")
    if since.is_dates != until.is_dates:
        raise routing.table.error(f"of {since} and {until}, only one holds dates")
    if not row and not ledger.times.unit and since.is_dates and ledger.mapping.time_columns():
        choices = [Choice(f"they are {unit}", {"unit": [unit]}) for unit in ("minutes", "hours")]
        raise routing.table.doubt(
            "beside dates, nothing gives the unit of the other times", choices
        )
    if not row and since.is_dates and ledger.mapping.of("shifts"):
        ledger.warn(f"all the time from {since} to {until} counts as work, even between shifts")
    length = _moment(until, row, ledger, is_end=True) - _moment(since, row, ledger)
    if length < 0 and since.is_clock_time:  # It ran past midnight.
        length += _in_units(DAY, ledger)
    if length < 0:
        raise until.error(row, f"the end, {quote(until.cells[row])}, is before the start")
    return length


def starts_of(routing: MappedTable, jobs: list[str], ledger: Ledger) -> list[Number]:
    column, by_job = routing["from"][0], defaultdict(list)
    starts = [_moment(column, row, ledger) for row in range(len(jobs))]
    for row, job in enumerate(jobs if column.is_clock_time else ()):
        by_job[job].append(row)
    for row, after in (pair for rows in by_job.values() for pair in pairwise(rows)):
        if starts[row] - starts[after] > _in_units(DAY / 2, ledger):
            cause = f"{quote(column.cells[after])} could be on the same day or the next"
            raise column.error(after, f"{cause}; add the dates, or number the operations")
    return starts


def _moment(column: Column, row: int, ledger: Ledger, *, is_end: bool = False) -> Number:
    if is_blank(cell := ledger.text(column, row)):
        raise column.error(row, f"under {column}, the time is missing")
    if column.is_dates:
        found = ledger.times.moment(column, row, is_end=is_end)
        return _in_units((found.end if is_end else found.at) - datetime(2000, 1, 1), ledger)
    if column.is_clock_time and (clock := time_of_day(cell)) is not None:
        return _in_units(clock, ledger)
    return ledger.times.length(column, row) or 0


def _in_units(length: timedelta, ledger: Ledger) -> Number:
    unit = ledger.times.unit or ledger.mapping.setting("unit") or "minutes"
    return Fraction(length // timedelta(seconds=1), SECONDS_IN[unit])
