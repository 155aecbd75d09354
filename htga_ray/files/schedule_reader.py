"""Reads a schedule from any solver, and finds the rules that it breaks."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from datetime import date, datetime
from fractions import Fraction

import numpy as np

from htga_ray.errors import InputError, naming, quote, quote_all, warn
from htga_ray.files.schedule_matching import Matches, by_name, match_operations
from htga_ray.files.schedule_table import ScheduleTable, names_in, read_schedule_table
from htga_ray.files.sheets.dates import moment
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.tables.column import Column
from htga_ray.problem.instance import Instance, routes_by_job, with_time_scale
from htga_ray.problem.replanning import Begun, PlanRow, begun_by, rows_of, scale_for, within_limits
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.ticks import exact_amount
from htga_ray.problem.verify import summarise, violations

# Times are checked to a thousandth of a tick. That keeps starts which fall between ticks, and
# drops the noise of solvers that work in floating point.
_SUBTICKS = 1000

Now = float | str | date
Plan = Schedule | str | os.PathLike[str]


def audit_schedule(
    instance: Instance, plan: Plan, now: Now | None = None
) -> tuple[Schedule, list[str]]:
    """The schedule as stated, on a copy of the instance with finer ticks, and the rules it breaks.

    What starts before `now` is taken as a fact. Raises `InputError` only if the file is no table
    of a schedule at all.
    """
    since = None if now is None else _time_of(instance, now)
    if isinstance(plan, Schedule):
        return _audit(instance, list(rows_of(plan)), since)
    with naming(plan):
        table = read_schedule_table(plan, instance)
        return _audit(instance, _rows_of_any_solver(instance, table), since, table.operation)


def read_begun(
    instance: Instance, earlier: Plan | None, now: Now, *, is_saved: bool = False
) -> Begun:
    """What stays of an earlier plan, or of its file, when the shop is planned again.

    A run's saved shop keeps its ticks, since its checkpoint counts in them.
    """
    time = _time_of(instance, now)
    if time < 0 and earlier is None and not is_saved and instance.clock:
        raise InputError(f"now: {quote(now)} is before the plan's start, {instance.clock.start}")
    with nullcontext() if isinstance(earlier, Schedule | None) else naming(earlier):
        if isinstance(earlier, Schedule | None):
            rows = list(rows_of(earlier, instance.clock)) if earlier else []
        else:
            rows = _rows_of_earlier_plan(instance, read_schedule_table(earlier, instance))
        operations, conflicts = match_operations(instance, rows, time)
        if conflicts:
            raise InputError(summarise(conflicts))
        return begun_by(instance, rows, time, operations, refine=not is_saved)


def _time_of(instance: Instance, now: Now) -> Fraction:
    """In the shop's unit."""
    text = str(now.replace(microsecond=0) if isinstance(now, datetime) else now)
    if not isinstance(now, str | date) or is_numeral(text):
        return Fraction(exact_amount(now, "time `now`"))
    with naming("now"):
        at, _, zone = moment(cell_text(text))
        if zone is not None:
            raise InputError(f"{quote(text)} has a time zone; give the shop's own time")
        if not instance.clock:
            raise InputError(
                "the shop has no dates, so it takes a number, in the unit of its times"
            )
    return instance.clock.time_of(at)


def _audit(
    shop: Instance, rows: list[PlanRow], now: Fraction | None, column: Column | None = None
) -> tuple[Schedule, list[str]]:
    """`column` is that of the operations, if the rows are a file's."""
    operations, conflicts = match_operations(shop, rows, now)
    times = {
        now or Fraction(0),
        *(row.start for row in rows),
        *(row.end or row.start for row in rows),
    }
    # A new plan has its times as fine as its `now` and its facts, and dates count to the second.
    finest = shop.clock.fine_scale if shop.clock else 1
    wanted = (finest if now is None else scale_for(shop, times)) // _SUBTICKS
    instance = with_time_scale(shop, scale := within_limits(shop, times, wanted) * _SUBTICKS)

    def ticks(time: Fraction) -> int:
        nearest = (2 * time.numerator * scale + time.denominator) // (2 * time.denominator)
        if abs(nearest) >= 2**63:
            raise InputError("a time is above the limit")
        return nearest

    machines = {name: index for index, name in enumerate(instance.machine_labels)}
    machine = np.full(instance.num_operations, UNSCHEDULED, dtype=np.int64)
    start, end = np.zeros_like(machine), np.zeros_like(machine)
    broken = [f"label: {conflict}" for conflict in conflicts]
    for index, (row, operation) in enumerate(zip(rows, operations, strict=True)):
        line = f" (line {column.lines[index]})" if column else ""
        if operation is None:
            cell = column.cells[index] if column else row.number
            which = f"step {quote(row.step)}" if row.step else f"operation {quote(cell)}"
            broken.append(f"unknown: the instance has no job {quote(row.job)} {which}{line}")
        elif machine[operation] != UNSCHEDULED:
            broken.append(f"duplicate: {instance.describe(operation)} is scheduled twice{line}")
        else:
            # Each unknown machine gets an index of its own, so that it overlaps with nothing.
            machine[operation] = chosen = machines.get(row.machine, instance.num_machines + index)
            start[operation] = begins = ticks(row.start)
            duration = instance.options(operation).get(chosen, 0)
            done = instance.constraints.downtime(chosen).end_of_work(begins, duration)
            end[operation] = min(done, 2**63 - 1) if row.end is None else ticks(row.end)
    schedule = Schedule(instance, machine, start, end, None if now is None else ticks(now))
    return schedule, broken + violations(schedule)


def _rows_of_any_solver(instance: Instance, table: ScheduleTable) -> list[PlanRow]:
    jobs = _resolve(table, "jobs", table.job, instance.job_labels)
    operations, first = _operations(instance, table, jobs), instance.first_operation.tolist()

    def eligible(machines: Matches) -> int:
        return sum(
            operation is not None and machine in instance.options(operation)
            for operation, machine in zip(operations, machines, strict=True)
        )

    machines = _resolve(table, "machines", table.machine, instance.machine_labels, eligible)
    numbers = [
        _number_in(cell) if job is None or operation is None else operation - first[job] + 1
        for cell, job, operation in zip(table.operation.cells, jobs, operations, strict=True)
    ]
    return _rows(instance, table, jobs, numbers, machines)


def _rows_of_earlier_plan(instance: Instance, table: ScheduleTable) -> list[PlanRow]:
    """The shop may have changed since, so names come first."""
    jobs = _labels(table, "jobs", table.job, instance.job_labels)
    machines = _labels(table, "machines", table.machine, instance.machine_labels)
    if not jobs:
        warn(f"{table.source}: the plan has no rows, so nothing has begun")
    elif set(jobs) == {None}:
        raise table.job.error(0, f"the shop has none of its jobs: {quote_all(table.job.values)}")
    rows = _rows(instance, table, jobs, [*map(_number_in, table.operation.cells)], machines)
    for at, (row, cell) in enumerate(zip(rows, table.operation.cells, strict=True)):
        if not (row.number or row.step):
            raise table.operation.error(at, f"operations count from 1, not {quote(cell)}")
    return rows


def _rows(
    instance: Instance, table: ScheduleTable, jobs: Matches, numbers: Matches, machines: Matches
) -> list[PlanRow]:
    """With names as the shop spells them, where it has them. A number that is none is 0."""

    def spelled(column: Column, matches: Matches, labels: Sequence[str]) -> list[str]:
        return [
            name if n is None else labels[n]
            for name, n in zip(names_in(column), matches, strict=True)
        ]

    job_names = spelled(table.job, jobs, instance.job_labels)
    step = table.step or _column_of_steps(instance, table, job_names, numbers)
    steps, labels = (names_in(each) if each else [""] * len(jobs) for each in (step, table.label))
    on = spelled(table.machine, machines, instance.machine_labels)
    return [
        PlanRow(
            job, numbers[n] or 0, on[n], table.starts[n], table.ends.get(n), steps[n], labels[n]
        )
        for n, job in enumerate(job_names)
    ]


def _column_of_steps(
    instance: Instance, table: ScheduleTable, jobs: list[str], numbers: Matches
) -> Column | None:
    """That of the operations, if more of its cells are steps of their jobs than places in them."""
    if not instance.operation_steps:
        return None
    routes, steps = routes_by_job(instance), instance.operation_steps
    known = {(job, steps[n].lstrip("0")) for job, route in routes.items() for n in route}
    cells = zip(jobs, table.operation.cells, strict=True)
    places = zip(jobs, numbers, strict=True)
    as_steps = sum((job, cell.lstrip("0")) in known for job, cell in cells)
    as_places = sum(0 < (number or 0) <= len(routes.get(job, ())) for job, number in places)
    return table.operation if as_steps > as_places else None


def _number_in(cell: str) -> int | None:
    """The 3 of "3", "3.0", "M3" or "Job 3"."""
    found = re.fullmatch(r"(?:[^\W\d]{1,9} ?)?(\d{1,9})(?:\.0+)?", cell)
    return int(found[1]) if found else None


def _labels(table: ScheduleTable, kind: str, column: Column, labels: Sequence[str]) -> Matches:
    """One unknown name is a job that has gone. Positions count if none is known, or one is 0."""
    cells, matches = column.cells, by_name(names_in(column), labels)
    unknown = [cell for cell, index in zip(cells, matches, strict=True) if index is None]
    # A plan with dates is our own, so it has the shop's names.
    if (
        unknown
        and not table.has_dates
        and (len(unknown) == len(cells) or 0 in map(_number_in, unknown))
    ):
        return _resolve(table, kind, column, labels)
    return matches


def _resolve(
    table: ScheduleTable,
    kind: str,
    column: Column,
    labels: Sequence[str],
    merit: Callable[[Matches], int] = lambda indices: len(set(indices) - {None}),
) -> Matches:
    """Indices by label. If some label is unknown, by position, where that explains more."""
    cells, best = column.cells, by_name(names_in(column), labels)
    numbers = [number for cell in cells if (number := _number_in(cell)) is not None]
    if None not in best or len(numbers) < len(cells):
        return best
    counted_from = None
    for first in (1, 0):
        shifted: Matches = [number - first for number in numbers]
        fits = first <= min(numbers) and max(numbers) < first + len(labels)
        if fits and merit(shifted) > merit(best):
            best, counted_from = shifted, first
    if counted_from is not None:
        warn(f"{table.source}: {kind} are matched by position, counting from {counted_from}")
    return best


def _operations(instance: Instance, table: ScheduleTable, jobs: Matches) -> Matches:
    """Operations count from 1 within a job, unless another count explains every row."""
    first = instance.first_operation.tolist()
    numbers = [*map(_number_in, table.operation.cells)]

    def counted(origin: int, within_job: bool) -> Matches:
        indices: Matches = []
        for job, number in zip(jobs, numbers, strict=True):
            if job is None or number is None:
                indices.append(None)
                continue
            index = number - origin + first[job] * within_job
            indices.append(index if first[job] <= index < first[job + 1] else None)
        return indices

    usual = counted(1, within_job=True)
    if None in usual:
        for origin, within_job in ((0, True), (1, False), (0, False)):
            if None not in (other := counted(origin, within_job)):
                scope = "within each job" if within_job else "across all jobs"
                warn(f"{table.source}: operations are taken to count from {origin} {scope}")
                return other
    return usual
