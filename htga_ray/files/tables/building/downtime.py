"""Each machine's downtime: holidays, breakdowns, and what lies between its shifts."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from math import ceil

from htga_ray.errors import InputError
from htga_ray.files.sheets.dates import DAY
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.shifts import Week
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.problem.clock import Clock
from htga_ray.problem.limits import MAX_COUNT, require_within_limit

Span = tuple[Number, Number]
Spans = dict[str, list[Span]]  # by machine

_WEEK = 7 * DAY
_SPARE_WEEKS = 53
_MOST_WEEKS_TO_A_DATE = 160  # A due date of 9999-12-31 means none.


def stated_downtime(mapping: Mapping, machines: Machines, times: Times) -> Spans:
    found: Spans = defaultdict(list)
    total = 0
    for table in mapping.of("routing", "holidays", "downtime"):
        since, until, machine = map(table.one, ("down_from", "down_to", "machine"))
        if not (since or until):
            continue
        if not since or (table.kind == "routing" and not machine):
            raise table.table.error("downtime needs a column for its start, and one of machines")
        for row, names in enumerate(machines.by_row(table)):
            if span := _span(table, row, times):
                require_within_limit(
                    "spans of downtime", total := total + len(names or machines.names)
                )
                for name in names or machines.names:
                    found[name] += [(max(span[0], 0), span[1])] * (span[1] > 0)
    return found


def _span(table: MappedTable, row: int, times: Times) -> Span | None:
    since, until = table["down_from"][0], table.one("down_to")
    start = times.point(since, row)
    end = times.point(until, row, is_end=True) if until else None
    if table.kind == "routing" and start is None and end is None:
        return None
    if start is not None and table.kind == "downtime" and table["duration"]:
        end = start + (times.length(table["duration"][0], row) or 0)
    elif end is None and (not until or table.kind == "holidays"):
        end = times.point(since, row, is_end=True)  # A lone date stands for that day.
    if start is None or end is None or end <= start:
        raise since.error(row, "downtime needs a start, and an end after it")
    return start, end


def between_shifts(
    weeks: dict[str, Week],
    clock: Clock,
    last_date: Number,
    last_end: Callable[[dict[str, float]], float],
) -> Spans:
    """For a year longer than the work can last, since a machine always works after its last span.

    Given the share of the week that each machine works, `last_end` says when all will be done.
    """
    length = clock.time_of(clock.start + _WEEK)
    shares = {name: _share_worked(week) for name, week in weeks.items()}
    to_date = min(ceil(last_date / length), _MOST_WEEKS_TO_A_DATE)
    count = to_date + ceil(last_end(shares) / length) + _SPARE_WEEKS
    if (
        count * sum(map(len, weeks.values())) > MAX_COUNT["spans of downtime"]
        or clock.start.year + count / 52 > 9000
    ):
        raise InputError(f"the work would need shifts for {count:,} weeks; is its unit right?")
    spans = {week: list(_gaps(week, clock, count)) for week in set(weeks.values())}
    return {name: spans[week] for name, week in weeks.items()}


def _share_worked(week: Week) -> float:
    """At least, as shifts may overlap."""
    longest = {start // DAY: end - start for start, end in sorted(week, key=lambda s: s[1] - s[0])}
    return sum(longest.values(), timedelta()) / _WEEK


def _gaps(week: Week, clock: Clock, weeks: int) -> Iterator[Span]:
    """They begin a week early, for a night shift that runs into the first."""
    monday = datetime.combine(clock.start.date(), time()) - clock.start.weekday() * DAY
    free = clock.start
    for number in range(-1, weeks + 1):
        for start, end in week:
            if (opens := monday + number * _WEEK + start) > free:
                yield clock.time_of(free), clock.time_of(opens)
            free = max(free, monday + number * _WEEK + end)
