"""The hours in which each machine works, in a week."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from htga_ray.errors import InputError, quote, quote_all, suggestion, warn
from htga_ray.files.sheets.dates import DAY, time_of_day
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.machine_lists import ANY, MARKS, parts_of
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.weekdays import Hours, days_in, hours_in

Week = tuple[Hours, ...]  # since Monday's midnight

_CLOSED = ("closed", "off")


def weeks_of(mapping: Mapping, machines: Machines, source: str) -> dict[str, Week]:
    """Of each machine that has shifts. Its own rows replace those for all."""
    own: dict[str, list[Hours]] = defaultdict(list)
    by_name: dict[str, list[Hours]] = defaultdict(list)
    common: list[Hours] = []
    for table in mapping.of("shifts"):
        names = filled_down(table.cells("shift"))
        for row, cell in enumerate(table.cells("machine")):
            hours = list(_hours(mapping, table, row))
            if table["shift"]:
                by_name[folded(names[row])] += hours
            elif is_blank(cell) or folded(cell) in ANY:
                common += hours
            else:
                for name in machines.named_in(table.one("machine"), row):
                    own[name] += hours
    for name, (column, row) in machines.shift_of.items():
        for shift in [cell] if folded(cell := column.cells[row]) in by_name else parts_of(cell):
            if folded(shift) not in by_name:
                hint = suggestion(folded(shift), by_name)
                raise column.error(row, f"no sheet of shifts has {quote(shift)}.{hint}")
            own[name] += by_name[folded(shift)]
    weeks = {name: tuple(sorted(own.get(name, common))) for name in machines.names}
    if idle := [name for name in own if name in weeks and not weeks[name]]:
        raise InputError(f"the shifts leave no working time for {quote_all(idle)}")
    if mapping.of("shifts") and (always := [name for name, week in weeks.items() if not week]):
        warn(f"{source}: machines with no shifts work day and night: {quote_all(always)}")
    return {name: week for name, week in weeks.items() if week}


def _hours(mapping: Mapping, table: MappedTable, row: int) -> Iterator[Hours]:
    breaks = [each for column in table["breaks"] for each in _hours_in(column, row)]
    for day, hours in _by_day(mapping, table, row, _usual_hours(table, row)):
        for start, end in (part for each in hours for part in _without(breaks, *each)):
            yield day * DAY + start, day * DAY + end


def _usual_hours(table: MappedTable, row: int) -> list[Hours]:
    hours = [each for column in table["hours"] for each in _hours_in(column, row)]
    for since, until in zip(table["from"], table["to"], strict=False):
        cells = since.cells[row], until.cells[row]
        if not all(is_blank(cell) or cell.casefold() in _CLOSED for cell in cells):
            start, end = map(time_of_day, cells)
            if start is None or end is None:
                raise since.error(row, f"{quote_all(cells)} are not times of day, such as 06:00")
            hours.append((start, end))
    return hours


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


def _without(breaks: list[Hours], start: timedelta, end: timedelta) -> Iterator[Hours]:
    """A shift or a break that ends no later than it starts runs into the next day."""
    end += DAY * (end <= start)
    spans = ((a + day, b + day + DAY * (b <= a)) for a, b in breaks for day in (0 * DAY, DAY))
    for since, until in sorted(spans):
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
    return hours
