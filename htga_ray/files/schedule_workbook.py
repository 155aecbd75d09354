"""A schedule as the workbook that a planner hands out."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import cache
from itertools import groupby
from typing import Any

from htga_ray.files.collector import collector_paused
from htga_ray.files.schedule_columns import NAME_COLUMNS, schedule_columns
from htga_ray.files.sheet_writer import Rows, workbook_bytes
from htga_ray.files.spreadsheet_text import escape_for_xlsx
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import job_ends, late_jobs, setup_starts, setups
from htga_ray.problem.resources import bookings, held_until
from htga_ray.problem.schedule import Schedule

# Past these, nobody prints a list for each machine, and "By machine" has the same rows.
_MOST_WORK_LISTS, _MOST_LISTED_OPERATIONS = 60, 20_000

Columns = dict[str, list[Any]]


@collector_paused()
def schedule_workbook(schedule: Schedule) -> bytes:
    """Of a whole schedule. The first sheet is the one that is read back."""
    columns = schedule_columns(schedule)
    for name in columns.keys() & NAME_COLUMNS:
        columns[name] = [*map(cache(escape_for_xlsx), columns[name])]
    order = [operation for *_, operation in schedule.machine_order()]
    sheets = [("By job", _rows(columns, range(len(order)))), ("By machine", _rows(columns, order))]
    if "resources" in columns:
        sheets.append(("By resource", _holds(schedule, columns)))
    if schedule.instance.constraints.due:
        sheets += _orders(schedule)
    if len(set(columns["machine"])) <= _MOST_WORK_LISTS and len(order) <= _MOST_LISTED_OPERATIONS:
        sheets += _work_lists(schedule, columns, order)
    return workbook_bytes(sheets)


def _holds(schedule: Schedule, columns: Columns) -> Rows:
    """A row for each time that a resource is held, which may end before its operation does."""
    instance = schedule.instance
    resource, operation, until = bookings(schedule, held_until(schedule))
    since, operations = schedule.start[operation], operation.tolist()
    names = [*map(escape_for_xlsx, instance.resource_labels)]
    holds: Columns = {"resource": [names[n] for n in resource.tolist()]}
    for name in filter(columns.__contains__, ("job", "operation", "label", "step", "machine")):
        holds[name] = [columns[name][n] for n in operations]
    for name, times in ("from", since), ("until", until):
        holds[name] = [_when(instance, ticks) for ticks in times.tolist()]
    return _rows(holds, range(len(operations)))


def _orders(schedule: Schedule) -> Iterator[tuple[str, Rows]]:
    instance, late = schedule.instance, late_jobs(schedule)
    jobs, first, due = range(instance.num_jobs), instance.first_operation, instance.constraints.due
    orders: Columns = {
        "job": [*map(escape_for_xlsx, instance.job_labels)],
        "start": [_when(instance, schedule.start[first[n] : first[n + 1]].min()) for n in jobs],
        "end": [_when(instance, end) for end in job_ends(schedule)],
        "due": [_due_date(_when(instance, due[n])) if n in due else None for n in jobs],
    }
    lateness: Columns = {}
    if clock := instance.clock:
        texts = {n: clock.format_length(ticks, instance.time_scale) for n, ticks in late.items()}
        lateness["late by"] = [*map(texts.get, jobs)]
    amounts = {n: instance.to_units(ticks) for n, ticks in late.items()}
    lateness[f"{clock.unit} late" if clock else "late by"] = [*map(amounts.get, jobs)]
    rows = _rows({name: orders[name] for name in ("job", "due", "end")} | lateness, [*late])
    yield "Late orders", rows if late else [*rows, ["No order is late."]]
    yield "Orders", _rows(orders | lateness, jobs)


def _work_lists(
    schedule: Schedule, columns: Columns, order: list[int]
) -> Iterator[tuple[str, Rows]]:
    instance, clock = schedule.instance, schedule.instance.clock
    work = {"job": columns["job"], "operation": columns["operation"]}
    if instance.operation_labels:
        work["name"] = columns["label"]
    if "resources" in columns:
        work["resources"] = columns["resources"]
    setup: Columns = {}
    if instance.constraints.setups:
        lengths = columns["setup"]
        starts = zip(setup_starts(schedule, setups(schedule)).tolist(), lengths, strict=True)
        setup[f"setup ({clock.unit})" if clock else "setup"] = [each or None for each in lengths]
        setup["setup from"] = [_when(instance, at) if length else None for at, length in starts]
    times = {
        "start": [_when(instance, start) for start in schedule.start.tolist()],
        "end": [_when(instance, end) for end in schedule.end.tolist()],
    }
    steps = {"step": columns["step"]} if "step" in columns else {}
    for machine, operations in groupby(order, key=schedule.machine.tolist().__getitem__):
        listed = work | (setup if machine in instance.constraints.setups else {}) | times | steps
        yield instance.machine_labels[machine], _rows(listed, [*operations])


def _rows(columns: Columns, chosen: Sequence[int]) -> Rows:
    picked = ([values[index] for index in chosen] for values in columns.values())
    return [[*columns], *zip(*picked, strict=True)]


def _when(instance: Instance, ticks: int) -> datetime | float:
    """The date, or the number where there is none."""
    moment = instance.clock.moment_or_none(ticks, instance.time_scale) if instance.clock else None
    return moment or instance.to_units(ticks)


def _due_date(due: datetime | float) -> object:
    """Midnight is the day that it ends, with no time, which is how a planner gives it."""
    if isinstance(due, datetime) and due.time() == time() and due > datetime.min:
        return due.date() - timedelta(days=1)
    return due
