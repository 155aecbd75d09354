"""Days of the week, and the hours of a shift, in a cell."""

import re
from collections.abc import Sequence
from datetime import timedelta

from htga_ray.files.sheets.dates import time_of_day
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
    hours = []
    for part in re.split(_AND, cell):
        start, end, *more = [*map(time_of_day, re.split(_UNTIL, part)), None]
        if start is None or end is None or more != [None]:
            return []
        hours.append((start, end))
    return hours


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
