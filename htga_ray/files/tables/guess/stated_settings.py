"""The settings that a file states itself, as in "Plan start: 2027-03-01"."""

import re
from collections.abc import Iterator

from htga_ray.errors import quote
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.dates import is_date
from htga_ray.files.sheets.times import UNIT_OF_WORD, is_amount, is_clock_time
from htga_ray.files.tables.mapping import SETTINGS, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import words
from htga_ray.files.tables.weekdays import days_in

_PLAN = r"(?:plan|planning|planungs|schedule|horizon)"
_NAMES = {
    "start": re.compile(rf"({_PLAN} ?)?(starts?|beginn?|inicio|debut)( ?(date|datum|time|at))?"),
    "unit": re.compile(r"(time )?units?( of time)?|zeiteinheit"),
    "dates": re.compile(r"dates"),
}
_IN_CAPTION = re.compile(
    rf"{_PLAN} ?starts?(?: date)?:? (\d[\d./-]+(?: \d+:[\d:]+)?)", re.IGNORECASE
)
_MOST_ROWS = 100


def stated_settings(mapping: Mapping) -> dict[str, str]:
    captions = (_IN_CAPTION.search(table.caption) for table in mapping.tables)
    stated = {"start": found[1]} if (found := next(filter(None, captions), None)) else {}
    for table in (each.table for each in mapping.of("settings")):
        starts = []
        for name, value in _pairs(table):
            if (key := _key(name)) == "start":
                starts.append(value)
            elif key:
                stated[key] = UNIT_OF_WORD.get(value.casefold(), value)
                if stated[key] not in SETTINGS[key]:
                    raise table.error(f"{quote(name)} must be one of {', '.join(SETTINGS[key])}")
            elif _may_matter(value) and "settings" not in mapping.given:
                choice = Choice("such rows can be ignored", {"settings": [table.title]})
                question = "may change the plan, but the settings are Start, Unit and Dates"
                raise table.doubt(f"{quote(name)} {question}", [choice])
        if starts:  # A date, and perhaps a time.
            stated["start"] = " ".join(sorted(starts, key=is_clock_time))
    return stated


def states_the_start(table: Table) -> bool:
    """Whatever the sheet is called."""
    pairs = list(_pairs(table))
    is_short = len(table.sheet.rows) <= 1 or len(table.columns) == 2
    is_span = any(column.is_named("to") or column.is_named("end_date") for column in table.columns)
    return is_short and not is_span and any(_key(n) == "start" and is_date(v) for n, v in pairs)


def _key(name: str) -> str | None:
    return next((key for key, pattern in _NAMES.items() if pattern.fullmatch(words(name))), None)


def _may_matter(value: str) -> bool:
    return bool(
        is_amount(value) or is_date(value) or days_in(value) or re.search(r"\d[:-]\d", value)
    )


def _pairs(table: Table) -> Iterator[tuple[str, str]]:
    """Names with their values, beside them or in one row below."""
    rows = [[c.name for c in table.columns], *zip(*(c.cells for c in table.columns), strict=True)]
    if len(rows) == 2 and any(map(_key, rows[0])) and not any(map(_may_matter, rows[0])):
        rows = [*zip(*rows, strict=True)]
    for name, *rest in rows[:_MOST_ROWS]:
        values = sorted(filter(None, rest), key=lambda cell: (not _may_matter(cell), len(cell)))
        if values:
            yield name, values[0]
