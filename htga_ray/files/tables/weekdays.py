"""Days of the week, and the hours of a shift, in a cell."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import chain

from htga_ray.errors import quote
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.dates import DAY, time_of_day
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.tables.column import Column, rough
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import words

_WEEKS = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miercoles jueves viernes sabado domingo",
    "segunda terca quarta quinta sexta sabado domingo",
    "周一 周二 周三 周四 周五 周六 周日",
)
_SETS = {"weekdays": range(5), "weekend": range(5, 7), "daily": range(7), "every day": range(7)}
_SETS |= {"all": range(7), "workdays": range(5)}
_UNTIL = r" ?(?:-|\u2013|\u2014|~|\.\.| to | bis ) ?"
_AND = r" ?(?:[,;/+&]| and ) ?"
_DECIMAL = re.compile(r"^(\d+)[.,](\d+)")

Hours = tuple[timedelta, timedelta]


def days_in(cell: str, own_names: Sequence[str] = ()) -> list[int]:
    """From 0 for Monday, as in "Mon-Fri" or "Sat, Sun". Empty if the cell holds anything else."""
    if words(cell) in _SETS:
        return list(_SETS[words(cell)])
    weeks = [[*map(words, own_names)]] if own_names else [week.split() for week in _WEEKS]
    return next(filter(None, (_days(cell, week) for week in weeks)), [])


def language_of(cells: Sequence[str]) -> list[str]:
    """The names that explain most cells, since "Di" is another day in another language."""
    weeks = [week.split() for week in _WEEKS]
    counts = [sum(bool(_days(cell, week)) for cell in cells) for week in weeks]
    return weeks[counts.index(max(counts))] if any(counts) else []


def hours_in(cell: str) -> list[Hours]:
    """As in "06:00-12:00, 12:30-14:00". Empty if the cell holds anything else."""
    return [(time_of_day(a) or 0 * DAY, time_of_day(b) or 0 * DAY) for a, b in _ranges(cell)]


def with_clock_times(shifts: MappedTable, stated: str | None) -> MappedTable:
    """A table of shifts or overtime, whose hours may be decimals, as `on_the_clock` spells them."""
    lone = shifts["from"] + shifts["to"]
    ranges = shifts["hours"] + shifts["breaks"] + shifts["day"] * bool(shifts["day"][1:])
    spelled = dict(zip(lone + ranges, on_the_clock(lone, ranges, stated), strict=True))
    roles = {role: [spelled.get(c, c) for c in own] for role, own in shifts.roles.items()}
    return replace(shifts, roles=roles)


def on_the_clock(lone: list[Column], ranges: list[Column], stated: str | None) -> list[Column]:
    """The same columns, of times of day and of hours, with each decimal spelled as on a clock.

    They decide together whether 8.30 is half past eight, 8.3 hours, or as 0.25 a part of a day.
    """
    ends = {cell: [cell] for c in lone for cell in c.values if time_of_day(cell) is not None}
    ends |= {cell: [*chain(*_ranges(cell))] for column in ranges for cell in column.values}
    cells = [cell for cell, own in ends.items() if any(map(_DECIMAL.match, own))]
    if not cells:
        return [*lone, *ranges]
    notation, *others = [stated] if stated else _notations([*chain(*ends.values())])
    if others:
        column = next(each for each in (*lone, *ranges) if cells[0] in each.cells)
        choices = [
            Choice(f"it is {_spelled(ends[cells[0]], each)}", {"time_of_day": [each]})
            for each in (notation, *others)
        ]
        question = f"under {column}, {quote(cells[0])} can be read as several times of day"
        raise column.doubt(column.cells.index(cells[0]), question, choices)
    spelled = {cell: _spelled(ends[cell], notation) for cell in ends if ends[cell]}
    return [replace(c, cells=[spelled.get(cell, cell) for cell in c.cells]) for c in lone + ranges]


def _notations(times: list[str]) -> list[str]:
    """The values of the setting `time_of_day` that fit."""
    decimals = {found[2] for time in times if (found := _DECIMAL.match(time))} - {"0", "00"}
    can_be_minutes = all(len(each) <= 2 and each < "6" for each in decimals)
    if all(is_numeral(time) and rough(time) <= 1 for time in times):
        return ["days"]
    if all(rough(time) < 1 for time in times if _DECIMAL.match(time)):
        return ["days", "hours", *["clock"] * can_be_minutes]
    # Shifts mostly change on a quarter of an hour, and a clock's minutes have two digits.
    if not can_be_minutes or decimals - {"25"} == {"5"}:
        return ["hours"]
    is_worded = any(re.search("[mr]", time.casefold()) for time in times)  # "pm" or "Uhr"
    return ["clock"] if is_worded or decimals <= {"15", "30", "45"} else ["clock", "hours"]


def _spelled(times: list[str], notation: str) -> str:
    def clock(time: str) -> str:
        if notation == "clock":
            return _DECIMAL.sub(lambda found: f"{found[1]}:{found[2]:0<2}", time)
        if notation == "days" and is_numeral(time) and rough(time) <= 1:
            time = f"{24 * rough(time):f}"
        if not _DECIMAL.match(time) or (length := time_of_day(time)) is None:
            return time
        return cell_text(length).removesuffix(":00")

    return ", ".join("-".join(map(clock, times[at : at + 2])) for at in range(0, len(times), 2))


def _ranges(cell: str) -> list[list[str]]:
    """A comma parts two of them, or else is a decimal mark."""
    for text in (cell, re.sub(r"(?<=\d),(?=\d)", ".", cell)):
        ranges = [re.split(_UNTIL, part) for part in re.split(_AND, text)]
        if all(len(ends) == 2 and None not in map(time_of_day, ends) for ends in ranges):
            return ranges
    return []


def _days(cell: str, week: list[str]) -> list[int]:
    days: list[int] = []
    for part in re.split(_AND, cell):
        ends = [_day(words(name), week) for name in re.split(_UNTIL, part.replace("-feira", ""))]
        if None in ends or len(ends) > 2:
            return []
        first, last = ends[0] or 0, ends[-1] or 0
        days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def _day(name: str, week: list[str]) -> int | None:
    found = [
        day for day, full in enumerate(week) if full == name or (name[1:] and full.startswith(name))
    ]
    return found[0] if len(found) == 1 else None
