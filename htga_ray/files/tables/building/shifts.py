"""The hours in which each machine works, in a week."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from htga_ray.errors import InputError, quote, quote_all, suggestion, warn
from htga_ray.files.sheets.dates import DAY, time_of_day
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.machine_lists import MARKS, parts_of
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.vocabulary import is_break
from htga_ray.files.tables.weekdays import Hours, days_in, hours_in, with_clock_times

Week = tuple[Hours, ...]  # since Monday's midnight

_CLOSED = ("closed", "off")
_LONGEST_NIGHT = timedelta(hours=19)


def weeks_of(mapping: Mapping, machines: Machines, source: str) -> dict[str, Week]:
    """Of each machine that has shifts."""
    own: dict[str | None, list[Hours]] = defaultdict(list)  # None: of all
    breaks: dict[str | None, list[Hours]] = defaultdict(list)
    by_name: dict[str, list[Hours]] = defaultdict(list)
    for table in mapping.of("shifts"):
        table = with_clock_times(table, mapping.setting("time_of_day"))
        shifts, labels = filled_down(table.cells("shift")), table.cells("label")
        for row, names in enumerate(machines.by_row(table)):
            hours = list(_hours(mapping, table, row))
            if table["shift"]:
                by_name[folded(shifts[row])] += hours
                continue
            for name in [None] if names is None else names:
                (breaks if is_break(labels[row]) else own)[name] += hours
    for name, (column, row) in machines.shift_of.items():
        for shift in [cell] if folded(cell := column.cells[row]) in by_name else parts_of(cell):
            if folded(shift) not in by_name:
                hint = suggestion(folded(shift), by_name)
                raise column.error(row, f"no sheet of shifts has {quote(shift)}.{hint}")
            own[name] += by_name[folded(shift)]
    weeks = {}
    for name in machines.names:
        pauses = breaks[None] + breaks[name]
        hours = _joined(own.get(name), own[None])
        weeks[name] = tuple(sorted(part for each in hours for part in _less(pauses, *each)))
    if idle := [name for name in weeks if name in own and not weeks[name]]:
        raise InputError(f"the shifts leave no working time for {quote_all(idle)}")
    if mapping.of("shifts") and (always := [name for name, week in weeks.items() if not week]):
        warn(f"{source}: machines with no shifts work day and night: {quote_all(always)}")
    return {name: week for name, week in weeks.items() if week}


def _joined(own: list[Hours] | None, common: list[Hours]) -> list[Hours]:
    """A machine's rows replace those for all, unless they only add other days, such as Saturday."""
    days = [{start // DAY for start, _ in hours} for hours in (own or [], common)]
    return common if own is None else own + common * bool(own and not days[0] & days[1])


def _hours(mapping: Mapping, table: MappedTable, row: int) -> Iterator[Hours]:
    usual = [each for column in table["hours"] for each in _hours_in(column, row)]
    usual += _between(table["from"], table["to"], row)
    clocks = [column for column in table["breaks"] if column.is_clock_time]
    breaks = [each for c in table["breaks"] if c not in clocks for each in _hours_in(c, row)]
    breaks += _between(clocks[::2], clocks[1::2], row)
    pauses = [(a + day, b + day) for a, b in breaks for day in (0 * DAY, DAY)]
    for day, hours in _by_day(mapping, table, row, usual):
        for start, end in (part for each in hours for part in _less(pauses, *each)):
            yield day * DAY + start, day * DAY + end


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
    mapping: Mapping, table: MappedTable, row: int, usual: list[Hours]
) -> Iterator[tuple[int, list[Hours]]]:
    """Under a column for each day stands a tick, or that day's own hours."""
    names = mapping.settings.get("weekdays", [])
    if table["day"][1:]:
        for column in table["day"]:
            hours = usual if MARKS.get(column.cells[row].casefold()) else _hours_in(column, row)
            yield from ((day, hours) for day in days_in(column.name, names))
        return
    text = filled_down(table.cells("day"))[row] or mapping.setting("workdays") or ""
    if not (days := days_in(text, names)):
        raise table.row_error(
            row,
            f"{quote(text)} is not like Mon, Mon-Fri or 'Sat, Sun'. For other names, give the "
            "mapping's weekdays, from Monday on",
        )
    yield from ((day, usual) for day in days)


def _less(breaks: list[Hours], start: timedelta, end: timedelta) -> Iterator[Hours]:
    for since, until in sorted(breaks):
        if start < since < end:
            yield start, since
        start = max(start, until) if since < end else start
    if start < end:
        yield start, end


def _hours_in(column: Column, row: int) -> list[Hours]:
    cell = column.cells[row]
    if is_blank(cell) or cell.casefold() in _CLOSED or MARKS.get(cell.casefold()) is False:
        return []
    if not (hours := hours_in(cell)):
        raise column.error(row, f"under {column}, {quote(cell)} is not like 06:00-14:00")
    return [_overnight(column, row, *each) for each in hours]
