"""The roles in a table of shifts, holidays or downtime. None where the values do not fit."""

from htga_ray.files.sheets.dates import time_of_day
from htga_ray.files.tables.column import Column
from htga_ray.files.tables.guess.names import Known, Roles, column_of, share, stated, unclaimed
from htga_ray.files.tables.machine_lists import ANY
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_break, words
from htga_ray.files.tables.weekdays import days_in, hours_in


def shifts(table: Table, known: Known) -> Roles | None:
    """With a column of weekdays or one for each, and the hours in one cell or in two."""
    week = [column for column in table.columns if days_in(column.name, known.weekdays)]
    week = week if week[1:] else []
    rest = [column for column in table.columns if column not in week]
    day = table.named("day") or [
        column for column in rest if column.mostly(lambda cell: days_in(cell, known.weekdays))
    ]
    breaks = [each for each in rest if is_break(each.name) and not each.given]
    hours = table.named("hours") or [c for c in rest if holds_hours(c) and c not in breaks]
    pauses = table.named("breaks") or [c for c in breaks if holds_hours(c) or c.is_clock_time]
    clocks = [c for c in rest if _holds_times_of_day(c) and c not in breaks]
    starts, ends = ([c for c in clocks if c.tier(role) is not None] for role in ("from", "to"))
    if not (starts and len(starts) == len(ends)):
        clocks = [column for column in clocks if ":" in column.values[0] and not column.given]
        starts, ends = (clocks[:1], clocks[1:]) if len(clocks) == 2 else ([], [])
    has_hours = hours or starts or any(map(holds_hours, week))
    if not has_hours or any(column.is_dates for column in table.columns):
        return None
    shift = column_of(known.shifts, table, "shift")
    taken = *week, *day, *hours, *pauses, shift, (machine := _machine(table, known, shift))
    label = table.named("label") or [
        each for each in unclaimed(table, *taken) if _names_shifts(each)
    ]
    times = {"day": week or day[:1], "from": starts, "to": ends, "hours": hours, "breaks": pauses}
    return stated({"machine": machine, "shift": shift, "label": label[:1], **times})


def downtime(table: Table, known: Known) -> Roles | None:
    """From one moment until another, or a whole day."""

    def named(*roles: str) -> list[Column]:
        found = (column for role in roles for column in table.named(role))
        return [column for column in found if not column.is_text][:1]

    machine = _machine(table, known)
    given = {
        role: [c for c in table.columns if role in c.given] for role in ("down_from", "down_to")
    }
    if any(own[1:] for own in given.values()):
        ends = {role: sorted(own, key=lambda c: not c.is_dates) for role, own in given.items()}
        return stated({"machine": machine, **ends})
    start, end = named("down_from", "from", "start_date"), named("down_to", "to", "end_date")
    dates = [column for column in unclaimed(table, machine, *start, *end) if column.is_dates]
    if any(column.is_clock_time for column in (*start, *end)):
        # A date, and the times of day from and until which.
        days = dates[:1] or [column for column in start if column.is_dates]
        clocks = [c for c in table.named("from") if c.is_clock_time][:1]
        start, end = (days + clocks, days + end) if days else ([], [])
    elif not start and len(dates) + len(end) <= 2:
        start, end = dates[:1], end or dates[1:]
    length = (
        [] if end else [c for c in table.columns if c.tier("duration") is not None and c.is_times]
    )
    if not start or not (end or length or start[0].is_dates):
        return None
    return stated({"machine": machine, "down_from": start, "down_to": end, "duration": length[:1]})


def holds_hours(column: Column) -> bool:
    return column.mostly(hours_in) and not column.is_dates


def _names_shifts(column: Column) -> bool:
    return column.is_text and (column.is_named("shift") or any(map(is_break, column.values)))


def _holds_times_of_day(column: Column) -> bool:
    return column.mostly(lambda cell: time_of_day(cell) is not None)


def _machine(table: Table, known: Known, shift: Column | None = None) -> Column | None:
    """Even if its names are unknown, for else the rows would hold for all machines."""
    found = [
        column_of(known.machines | {*ANY}, table, "machine", "group"),
        *table.named("machine"),
        *(each for each in unclaimed(table) if each.is_text and share(each, known.machines)),
        *(each for each in table.named("group") if words(each.name) != "type"),
    ]
    return next((column for column in found if column and column is not shift), None)
