"""The downtime of machines and people: holidays, breakdowns, and what lies between shifts."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial
from itertools import product
from math import ceil
from statistics import mode
from typing import cast

from htga_ray.errors import InputError, quote_all
from htga_ray.files.sheets.dates import DAY
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.shifts import Extra, Shifts, in_week, less
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import mentions, words
from htga_ray.files.tables.weekdays import Hours
from htga_ray.problem.clock import SECONDS_IN, Clock
from htga_ray.problem.limits import MAX_COUNT, require_within_limit

Span = tuple[Number, Number]
Spans = dict[str, list[Span]]  # by machine
# Given the share of the week that each machine works, when all will be done.
LastEnd = Callable[[dict[str, float]], float]

SUPPLIERS = ""  # Stands for them all, among the names of machines and people.

_WEEK = 7 * DAY
_SPARE_WEEKS = 53
_MOST_WEEKS_TO_A_DATE = 160  # A due date of 9999-12-31 means none.


class Calendar:
    def __init__(self, machines: Machines, ledger: Ledger) -> None:
        self._machines, self._ledger, self._clock = machines, ledger, ledger.times.clock
        self._holidays: Spans = defaultdict(list)
        self._down: Spans = defaultdict(list)
        shifts = Shifts(machines, ledger)
        self._weeks, self._extra, self._spans = shifts.weeks, shifts.extra, 0
        self._count(sum(len(each.machines) for each in self._extra))
        self._workdays = sorted({day for week in self._weeks.values() for day in week})
        # Once laid out: all downtime, the time between usual shifts, and the machines' overtime.
        self.down: Spans = {}
        self.off: Spans = {}
        self.overtime: list[tuple[list[str], Span]] = []
        # With nothing but dates, the shifts are a roster of all the hours that are worked.
        self._is_roster = bool(ledger.mapping.of("shifts") and self._extra and not self._weeks)
        for table in ledger.mapping.of("routing", "holidays", "downtime"):
            if table["down_from"] or table["down_to"]:
                self._add(table)
        dated = {name for each in self._extra if self._is_roster for name in each.machines}
        for kind, names in ("machines", machines.names), ("operators", machines.people):
            always = [name for name in names if name not in self._weeks and name not in dated]
            if always and ledger.mapping.of("shifts"):
                ledger.warn(f"{kind} with no shifts work day and night: {quote_all(always)}")
        days = ((n, day) for n in machines.people for day in self._weeks.get(n, {}).values())
        if long := {name: None for name, day in days if _length(day) > DAY / 2}:
            ledger.warn(f"operators whose shifts last over 12 hours a day: {quote_all(long)}")
        if (self._weeks or self._extra) and not self._clock:
            raise InputError("there are working hours, but nothing says when the plan starts")

    def lay_out(self, last_date: Number, last_end: LastEnd) -> None:
        """Working hours on a date lift a holiday, but not a breakdown."""
        closed, extra = self._holidays, defaultdict[str, list[Span]](list)
        if clock := self._clock:
            ends = [span[1] for own in (*closed.values(), *self._down.values()) for span in own]
            for each in (each for each in self._extra if each.until > clock.start):
                ends.append(clock.time_of(each.until))
                for name in each.machines:
                    extra[name].append((clock.time_of(each.since), ends[-1]))
                if not (each.is_shift and self._is_roster):
                    self.overtime.append((each.machines, (clock.time_of(each.since), ends[-1])))
            weeks = {name: in_week(week) for name, week in self._weeks.items()}
            if self._counts_working_days():
                days = self._workdays if len(self._workdays) == 5 else range(5)
                weeks[SUPPLIERS] = in_week({day: [(0 * DAY, DAY)] for day in days})
            off = _between_shifts(weeks, clock, max([0, last_date, *ends]), last_end)
            self.off = dict(off)
            if self._is_roster:
                last = max(each.until for each in self._extra)
                off |= {name: [(0, clock.time_of(last))] for name in extra}
                self.off |= {name: [*less(off[name], own)] for name, own in extra.items()}
                self._ledger.warn(f"all shifts have dates, so from {last} on, work never stops")
            for name, spans in off.items():
                closed[name] += spans
        lifted = {name: [*less(closed[name], own)] for name, own in extra.items()}
        same = [name for name in lifted if lifted[name] == closed[name]]
        if same or (self._ledger.mapping.of("overtime") and not (self._weeks or lifted)):
            names = quote_all(same or self._machines.names)
            self._ledger.warn(f"overtime changes nothing, as {names} would work then anyway")
        every = (*self._machines.names, *self._machines.others.values())
        self.down = {n: self._down[n] + lifted.get(n, closed[n]) for n in every}
        self.down[SUPPLIERS] = closed[SUPPLIERS] if SUPPLIERS in self.off else []

    def all_spans(self) -> list[Span]:
        """Between their ends, nobody comes or goes."""
        spans = [span for own in (*self.down.values(), *self.off.values()) for span in own]
        for _, span in self.overtime:
            spans += [span, *(s for n in self._machines.people for s in self.hours_around(n, span))]
        return spans

    @property
    def end(self) -> Number:
        """Up to which all shifts have been laid out."""
        ends = [own[-1][1] for name, own in self.off.items() if name in self._weeks and own]
        return min(ends, default=0) or max((span[1] for span in self.all_spans()), default=0) + 1

    def absences(self, person: str) -> list[Span]:
        return self._down[person]

    def hours_around(self, person: str, span: Span) -> list[Span]:
        """The person's usual hours of a day, on the day of the span and on those beside it."""
        if not (self._clock and (week := self._weeks.get(person))):
            return []
        day, time_of = datetime.combine(self._date(span[0]), time()), self._clock.time_of
        days, hours = (day - DAY, day, day + DAY), mode(map(tuple, week.values()))
        return [(time_of(each + a), time_of(each + b)) for each in days for a, b in hours]

    def day_of(self, moment: Number) -> str:
        return f"{self._date(moment):%Y-%m-%d}"

    def _date(self, moment: Number) -> datetime:
        clock = cast(Clock, self._clock)
        return clock.start + timedelta(seconds=float(moment * SECONDS_IN[clock.unit]))

    def _counts_working_days(self) -> bool:
        """Of outside work, as the mapping says or else the header."""
        mapping = self._ledger.mapping
        if not (columns := [each for each in mapping.columns("outside") if each.top]):
            return False
        said = mapping.setting("outside_days") or columns[0].name
        if "calendar" not in words(said) and not mentions(said, "working"):
            advice = argument_for({"outside_days": ["calendar"]})
            self._ledger.warn(f"{columns[0]} counts working days; if all days count, add {advice}")
        return "calendar" not in words(said)

    def longest(self, wait: Number) -> Number:
        """The most time that can pass in a wait during which only working days count."""
        if not (wait and self._clock and (days := self._workdays)):
            return wait
        day = self._clock.time_of(self._clock.start + DAY)
        count = ceil(wait / day)
        laps = [(first, *divmod(at + count, len(days))) for at, first in enumerate(days)]
        most = max(7 * weeks + days[at] - first for first, weeks, at in laps)
        return wait + (most - count) * day

    def _count(self, spans: int) -> None:
        """Before they are made, since one row may be for many machines."""
        self._spans += spans
        require_within_limit("spans of downtime", self._spans)

    def _add(self, table: MappedTable) -> None:
        if not table["down_from"] or (table.kind == "routing" and not table["machine"]):
            raise table.table.error("downtime needs a column for its start, and one of machines")
        stated = self._ledger.mapping.settings.get("working_days", [])
        marks = {folded(value) for each in stated for value in (each, each.partition("=")[2])}
        kinds = self._ledger.cells(table, "working")
        found = self._holidays if table.kind == "holidays" else self._down
        for row, names in enumerate(self._machines.by_row(table)):
            if not (span := _span(table, row, self._ledger)) or span[1] <= 0:
                continue
            is_for_all, names = not names, names or self._machines.names
            self._count(len(names))
            if kinds[row] and folded(kinds[row]) in marks:
                self._add_working_days(table, row, names)
                continue
            span = max(span[0], 0), span[1]
            for name in names:
                (self._down if name in self._machines.people else found)[name].append(span)
            if is_for_all and (table.kind == "holidays" or self._are_whole_days(table, row)):
                for name in (*self._machines.people, SUPPLIERS):
                    self._holidays[name].append(span)

    def _are_whole_days(self, table: MappedTable, row: int) -> bool:
        """As a holiday is, on a sheet of any name."""
        column = table["down_from"][0]
        return (
            bool(self._clock and column.is_dates) and self._ledger.times.moment(column, row).is_day
        )

    def _add_working_days(self, table: MappedTable, row: int, names: list[str]) -> None:
        """Each machine works that weekday's hours, or else those that most of its days have."""
        times, since, until = self._ledger.times, table["down_from"][0], table.one("down_to")
        first = times.moment(since, row)
        last = times.moment(until if until and until.cells[row] else since, row, is_end=True)
        if not (first.is_day and last.is_day):
            self._extra.append(Extra(first.at, last.end, names))
            return
        self._count(len(names) * (count := (last.end - first.at).days))
        for name, day in product(names, (first.at + n * DAY for n in range(count))):
            week = self._weeks.get(name, {0: [(0 * DAY, DAY)]})
            hours = week.get(day.weekday()) or mode(map(tuple, week.values()))
            self._extra += [Extra(day + start, day + end, [name]) for start, end in hours]


def _span(table: MappedTable, row: int, ledger: Ledger) -> Span | None:
    times, since, until = ledger.times, table["down_from"][0], table.one("down_to")
    start = ledger.value(times.point, since, row)
    end = ledger.value(partial(times.point, is_end=True), until, row)
    if table.kind == "routing" and start is None and end is None:
        return None
    if start is not None and table.kind == "downtime" and table["duration"]:
        if (length := ledger.value(times.length, table["duration"][0], row)) is not None:
            if end not in (None, start + length):
                cause = "the end and the duration disagree, and the duration counts"
                ledger.warn(str(since.error(row, cause)))
            end = start + length
    elif end is None and (not until or table.kind == "holidays"):
        end = times.point(since, row, is_end=True)  # A lone date stands for that day.
    if start is None or end is None or end <= start:
        raise since.error(row, "downtime needs a start, and an end after it")
    return start, end


def _between_shifts(
    weeks: dict[str, tuple[Hours, ...]], clock: Clock, last_date: Number, last_end: LastEnd
) -> Spans:
    """For a year longer than the work can last, as a machine always works after its last span."""
    if not weeks:
        return {}
    length = clock.time_of(clock.start + _WEEK)
    shares = {name: _share_worked(week) for name, week in weeks.items()}
    to_date = min(ceil(last_date / length), _MOST_WEEKS_TO_A_DATE)
    count = to_date + ceil(last_end(shares) / length) + _SPARE_WEEKS
    if (
        count * sum(map(len, weeks.values())) > MAX_COUNT["spans of downtime"]
        or clock.start.year + count / 52 > 9000
    ):
        raise InputError(f"the work would need shifts for {count:,} weeks; is its unit right?")
    spans = {week: _gaps(week, clock, count) for week in set(weeks.values())}
    return {name: spans[week] for name, week in weeks.items()}


def _length(day: list[Hours]) -> timedelta:
    """Hours that several rows have count once."""
    return 2 * DAY - sum((end - start for start, end in less([(0 * DAY, 2 * DAY)], day)), 0 * DAY)


def _share_worked(week: tuple[Hours, ...]) -> float:
    """At least, as shifts may overlap."""
    longest = {start // DAY: end - start for start, end in sorted(week, key=lambda s: s[1] - s[0])}
    return sum(longest.values(), timedelta()) / _WEEK


def _gaps(week: tuple[Hours, ...], clock: Clock, weeks: int) -> list[Span]:
    """They begin a week early, for a night shift that runs into the first."""
    monday = datetime.combine(clock.start.date(), time()) - clock.start.weekday() * DAY
    mondays = [monday + number * _WEEK for number in range(-1, weeks + 1)]
    worked = [(each + start, each + end) for each in mondays for start, end in week]
    gaps = less([(clock.start, worked[-1][0])], worked)
    return [(clock.time_of(start), clock.time_of(end)) for start, end in gaps]
