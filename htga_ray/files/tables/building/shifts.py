"""The hours in which each machine works: every week, and on single dates."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from htga_ray.errors import InputError, quote, quote_all, suggestion
from htga_ray.files.sheets.dates import DAY, is_date, time_of_day
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.machine_lists import MARKS, names_in, parts_of
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import is_break, mentions, words
from htga_ray.files.tables.weekdays import Hours, days_in, hours_in, with_clock_times

Week = dict[int, list[Hours]]  # For each weekday from 0, the hours since its midnight.
Day = int | datetime  # a weekday, or a date's midnight

_CLOSED = ("closed", "off")
_OTHER_NAMES = "For other names, give the mapping's weekdays, from Monday on"
_LONGEST_NIGHT = timedelta(hours=19)
_SHORTEST_SHIFT, _HANDOVER = timedelta(hours=6), timedelta(hours=1)
_BEGINS = {"early": range(4, 10), "late": range(12, 18), "night": (*range(18, 24), 0)}  # o'clock
_NUMBERED = re.compile(r"(?:shift |schicht |turno |s )?(\d{1,2})(?: (?:st|nd|rd|th))?(?: shift)?")


class Extra(NamedTuple):
    """Working time on a date."""

    since: datetime
    until: datetime
    machines: list[str]  # or people
    is_shift: bool = False  # as in a roster, and not overtime


class _Row(NamedTuple):
    """Of a sheet of shifts."""

    names: set[str]  # of its shift, folded
    days: dict[Day, list[Hours]]
    is_break: bool


class Shifts:
    def __init__(self, machines: Machines, ledger: Ledger) -> None:
        self._ledger, self._machines = ledger, machines
        # By machine, or None for all.
        self._usual: dict[str | None, Week] = defaultdict(dict)
        self._overtime: dict[str | None, Week] = defaultdict(dict)
        self._breaks: dict[str | None, Week] = defaultdict(dict)
        self.extra: list[Extra] = []
        self._takers = _takers(machines, ledger)
        self._rows: list[_Row] = []
        for table in ledger.mapping.of("shifts", "overtime"):
            self._add(table)
        self._add_operators()
        weeks = {name: self._week_of(name) for name in machines.names + machines.people}
        self.weeks = {name: week for name, week in weeks.items() if week}
        if idle := [name for name in weeks if name in self._usual and not weeks[name]]:
            raise InputError(f"the shifts leave no working time for {quote_all(idle)}")

    def _add(self, table: MappedTable) -> None:
        is_named = table["shift"] and not (table.kind == "overtime" and table["machine"])
        is_named, is_usual = is_named and not table["person"], table.kind == "shifts"
        shifts = self._ledger.cells(table, "shift") if is_named else []
        above, labels = filled_down(shifts), self._ledger.cells(table, "label")
        owners = [None] * len(shifts) if is_named else self._machines.by_row(table)
        for row, days in enumerate(_rows(table, self._ledger)):
            if is_usual and not table["person"]:
                called = {folded(each[row]) for each in (above, labels) if each}
                self._rows.append(_Row(called, days, is_break(labels[row])))
            names: list[Any] | None = owners[row]
            if is_named and (shifts[row] or not any(isinstance(day, datetime) for day in days)):
                names = self._takers.get(folded(above[row]), [])
            weeks = self._usual if is_usual else self._overtime
            for day, hours in days.items():
                if isinstance(day, int):
                    for name in [None] if names is None else names:
                        week = (self._breaks if is_break(labels[row]) else weeks)[name]
                        week[day] = week.get(day, []) + hours
                elif hours and not is_break(labels[row]):
                    own = self._machines.names if names is None else names
                    self.extra += [Extra(day + a, day + b, own, is_usual) for a, b in hours]
                else:
                    cause = "a row with a date adds working hours; list time off as downtime"
                    raise table.row_error(row, cause)

    def _add_operators(self) -> None:
        """Each works the rows of a shift that has a name, or else a number."""
        numbered: dict[str, list[_Row]] = {}
        named = {name for row in self._rows for name in row.names}
        for table in self._ledger.mapping.of("operators"):
            people, names = filled_down(table.cells("person")), self._ledger.mapping.people()
            for row, cell in enumerate(self._ledger.cells(table, "shift")):
                person = names.get(folded(people[row]), "")
                for shift in names_in(cell, named):
                    rows = [each for each in self._rows if folded(shift) in each.names]
                    if not rows:
                        rows = numbered[shift] = self._numbered(shift, table["shift"][0], row)
                    self._add_rows(person, rows)
        if numbered:
            hours = (f"{name} is {_first_hours(rows)}" for name, rows in sorted(numbered.items()))
            self._ledger.warn(f"of the operators' shifts, {', '.join(hours)}")

    def _add_rows(self, person: str, rows: list[_Row]) -> None:
        for row in rows:
            for day, hours in row.days.items():
                if isinstance(day, int):
                    week = (self._breaks if row.is_break else self._usual)[person]
                    week[day] = sorted({*week.get(day, []), *hours})
                else:
                    self.extra += [Extra(day + a, day + b, [person], True) for a, b in hours]

    def _numbered(self, shift: str, column: Column, row: int) -> list[_Row]:
        """Shifts count in the order of their starts, if they follow one another through the day.

        A name such as "Late" stands for the one that starts at such a time.
        """
        starts = defaultdict[timedelta, list[_Row]](list)
        for each in (each for each in self._rows if not each.is_break):
            for day, hours in each.days.items():
                for part in _whole_shifts(hours):
                    starts[part[0][0]].append(each._replace(days={day: part}))
        shifts = [starts[start] for start in sorted(starts)]
        ends = [max(own[-1][1] for each in rows for own in each.days.values()) for rows in shifts]
        spans = [*zip(sorted(starts), ends, strict=True)]
        are_clear = all(end - start >= _SHORTEST_SHIFT for start, end in spans) and all(
            a[1] - b[0] <= _HANDOVER for a, b in pairwise(spans)
        )
        found = _NUMBERED.fullmatch(words(shift))
        if found and are_clear and 0 < int(found[1]) <= len(shifts):
            return shifts[int(found[1]) - 1]
        hour = next((own for kind, own in _BEGINS.items() if mentions(shift, kind)), ())
        timely = [starts[start] for start in starts if start // timedelta(hours=1) in hour]
        if are_clear and len(timely) == 1:
            return timely[0]
        if (cell := column.cells[row]) and not self._rows:
            raise column.error(row, f"no sheet of shifts gives the hours of shift {quote(cell)}")
        raise column.error(
            row,
            f"no sheet of shifts has {quote(shift)}. Name each shift there in a column called "
            "Shift, or give each operator's hours, as in 06:00-14:00",
        )

    def _week_of(self, name: str) -> Week:
        """Its rows replace those for all, unless they only add other days, such as Saturday."""
        weeks = [self._usual.get(name, {}), self._usual[None]]
        own, common = ({day for day in week if week[day]} for week in weeks)
        if name in self._usual and (not own or own & common):
            weeks.pop()
        weeks += [self._overtime[None], self._overtime[name]] * bool(own or common)
        breaks = [*in_week(self._breaks[None]), *in_week(self._breaks[name])]
        # Sunday's night runs into Monday.
        breaks = [(a + lap, b + lap) for a, b in breaks for lap in (-7 * DAY, 0 * DAY, 7 * DAY)]
        found: Week = {}
        for day, hours in (pair for week in weeks for pair in week.items()):
            for part in less(hours, [(a - day * DAY, b - day * DAY) for a, b in breaks]):
                found.setdefault(day, []).append(part)
        return found


def _whole_shifts(hours: list[Hours]) -> list[list[Hours]]:
    """A row's hours, as one shift with breaks, unless each part is long enough to be one."""
    are_long = all(end - start >= _SHORTEST_SHIFT for start, end in hours)
    return [[each] for each in hours] if are_long else [sorted(hours)]


def _first_hours(rows: list[_Row]) -> str:
    hours = next(iter(rows[0].days.values()))
    return "-".join(f"{datetime.min + each:%H:%M}" for each in (hours[0][0], hours[-1][1]))


def in_week(week: Week) -> tuple[Hours, ...]:
    """Since Monday's midnight."""
    return tuple(sorted((day * DAY + a, day * DAY + b) for day in week for a, b in week[day]))


def less(spans: Iterable[tuple[Any, Any]], cuts: list[tuple[Any, Any]]) -> Iterator[Any]:
    """The parts of the spans that lie in no cut."""
    cuts = sorted(cuts)
    ends = list(accumulate((until for _, until in cuts), max))
    for start, end in spans:
        for since, until in cuts[bisect_right(ends, start) : bisect_left(cuts, (end,))]:
            if start < since:
                yield start, since
            start = max(start, until)
        if start < end:
            yield start, end


def _takers(machines: Machines, ledger: Ledger) -> dict[str, list[str]]:
    """The machines that work each named shift, by its folded name."""
    tables = ledger.mapping.of("shifts")
    named = {folded(cell): cell for each in tables for cell in each.cells("shift") if cell}
    takers: dict[str, list[str]] = defaultdict(list)
    for names, column, row in machines.shifts:
        for shift in [cell] if folded(cell := column.cells[row]) in named else parts_of(cell):
            if folded(shift) not in named:
                hint = suggestion(shift, named.values())
                raise column.error(row, f"no sheet of shifts has {quote(shift)}.{hint}")
            takers[folded(shift)] += [name for name in names if name not in takers[folded(shift)]]
    cells = ledger.mapping.names("operators", "shift")
    worked = {folded(name) for cell in cells for name in names_in(cell, named)}
    if spare := [name for key, name in named.items() if key not in (*takers, *worked)]:
        ledger.warn(f"no machine works these shifts: {quote_all(spare)}")
    return takers


def _rows(given: MappedTable, ledger: Ledger) -> Iterator[dict[Day, list[Hours]]]:
    """For each, its days with their hours."""
    ledger.enter(c for role in ("day", "from", "to", "hours", "breaks") for c in given[role])
    table = with_clock_times(given, ledger.mapping.setting("time_of_day"))
    clocks = [column for column in table["breaks"] if column.is_clock_time]
    cells, day_row = table.cells("day"), 0
    for row, cell in enumerate(cells):
        day_row = row if cell else day_row
        breaks = [each for c in table["breaks"] if c not in clocks for each in _hours_in(c, row)]
        breaks += _between(clocks[::2], clocks[1::2], row)
        pauses = [(a + day, b + day) for a, b in breaks for day in (0 * DAY, DAY)]
        if given["from"] and given["to"] and is_date(given["from"][0].cells[row]):
            days = _from_date_to_date(given, row, ledger)
        else:
            usual = [each for column in table["hours"] for each in _hours_in(column, row)]
            usual += _between(table["from"], table["to"], row)
            days = _by_day(table, day_row if not table["day"][1:] else row, usual, ledger)
        yield {day: [*less(hours, pauses)] for day, hours in days.items()}


def _from_date_to_date(table: MappedTable, row: int, ledger: Ledger) -> dict[Day, list[Hours]]:
    since = ledger.times.moment(table["from"][0], row)
    until = ledger.times.moment(table["to"][0], row, is_end=True)
    if since.is_day or until.is_day or until.at <= since.at or table["hours"] or table["from"][1:]:
        raise table.row_error(row, "give a date and its hours, or a start and an end with both")
    midnight = since.at.replace(hour=0, minute=0, second=0)
    return {midnight: [(since.at - midnight, until.at - midnight)]}


def _between(starts: list[Column], ends: list[Column], row: int) -> list[Hours]:
    if len(starts) != len(ends):
        raise (starts or ends)[0].error(row, "each time from which needs one until which")
    hours = []
    for since, until in zip(starts, ends, strict=True):
        cells = since.cells[row], until.cells[row]
        if not all(is_blank(cell) or cell.casefold() in _CLOSED for cell in cells):
            start, end = map(time_of_day, cells)
            if start is None or end is None:
                raise since.error(row, f"{quote_all(cells)} are not times of day, such as 06:00")
            hours.append(_overnight(since, row, start, end))
    return hours


def _overnight(column: Column, row: int, start: timedelta, end: timedelta) -> Hours:
    """What ends no later than it starts runs into the next day. But "9 to 5" is no night shift."""
    if end > start:
        return start, end
    if (start == end and not start) or (start != end and end + DAY - start > _LONGEST_NIGHT):
        raise column.error(row, "write hours from 00:00 to 24:00, and leave a day off blank")
    return start, end + DAY


def _by_day(
    table: MappedTable, row: int, usual: list[Hours], ledger: Ledger
) -> dict[Day, list[Hours]]:
    """Under a column for each day stands a tick, or that day's own hours."""
    mapping, days = ledger.mapping, defaultdict[Day, list[Hours]](list)
    names = mapping.settings.get("weekdays", [])
    if table["day"][1:]:
        for column in table["day"]:
            hours = usual if MARKS.get(column.cells[row].casefold()) else _hours_in(column, row)
            if not (weekdays := days_in(column.name, names)) and hours:
                raise column.error(row, f"{column} is no day of the week. {_OTHER_NAMES}")
            for day in weekdays:
                days[day] += hours
        return days
    text = table.cells("day")[row] or mapping.setting("workdays") or ""
    if table["day"] and is_date(text):
        return {ledger.times.moment(table["day"][0], row).at.replace(hour=0, minute=0): usual}
    if not (weekdays := days_in(text, names)):
        cause = f"{quote(text)} is no date, and not like Mon, Mon-Fri or 'Sat, Sun'"
        raise table.row_error(row, f"{cause}. {_OTHER_NAMES}")
    return dict.fromkeys(weekdays, usual)


def _hours_in(column: Column, row: int) -> list[Hours]:
    cell = column.cells[row]
    if is_blank(cell) or cell.casefold() in _CLOSED or MARKS.get(cell.casefold()) is False:
        return []
    if not (hours := hours_in(cell)):
        raise column.error(row, f"under {column}, {quote(cell)} is not like 06:00-14:00")
    return [_overnight(column, row, *each) for each in hours]
