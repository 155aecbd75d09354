"""Reads a schedule from any solver, and finds the rules that it breaks."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction

import numpy as np

from htga_ray.errors import InputError, naming, quote, quote_all, warn
from htga_ray.files.schedule_table import SUBTICKS, ScheduleTable, read_schedule_table
from htga_ray.files.sheets.dates import moment
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.spreadsheet_text import unescape_formula
from htga_ray.files.tables.column import Column
from htga_ray.problem.instance import Instance
from htga_ray.problem.replanning import Begun, PlanRow, begun_by, rows_of
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.ticks import exact_amount
from htga_ray.problem.verify import violations

Matches = list[int | None]
Now = float | str | date


def audit_schedule(instance: Instance, path: str | os.PathLike[str]) -> tuple[Schedule, list[str]]:
    """The schedule as stated, on a copy of the instance with finer ticks, and the rules it breaks.

    Raises `InputError` only if the file is no table of a schedule at all.
    """
    fine = replace(
        instance,
        option_duration=instance.option_duration * SUBTICKS,
        time_scale=instance.time_scale * SUBTICKS,
        constraints=instance.constraints.with_times(lambda time: time * SUBTICKS),
    )
    with naming(path):
        return _audit(fine, read_schedule_table(path, instance.clock, fine.time_scale))


def read_plan(instance: Instance, path: str | os.PathLike[str]) -> list[PlanRow]:
    """The rows of an earlier plan. The shop may have changed since, so names come first."""
    scale, plan = instance.time_scale * SUBTICKS, []
    with naming(path):
        table = read_schedule_table(path, instance.clock, scale)
        jobs = _labels(table, "jobs", table.job, instance.job_labels)
        machines = _labels(table, "machines", table.machine, instance.machine_labels)
        if jobs and not set(jobs) & set(instance.job_labels):
            raise table.job.error(0, f"the shop has none of its jobs: {quote_all(set(jobs))}")
        for row, cell in enumerate(table.operation.cells):
            if not (number := _number_in(cell)):
                raise table.operation.error(row, f"operations count from 1, not {quote(cell)}")
            start = Fraction(table.starts[row], scale)
            end = Fraction(table.ends[row], scale) if table.ends else None
            plan.append(PlanRow(jobs[row], number, machines[row], start, end))
    return plan


def read_begun(
    instance: Instance,
    earlier: Schedule | str | os.PathLike[str] | None,
    now: Now,
    *,
    is_saved: bool = False,
) -> Begun:
    """What stays of an earlier plan, or of its file, when the shop is planned again.

    A run's saved shop keeps its ticks, since its checkpoint counts in them.
    """
    time = _time_of(instance, now)
    if time < 0 and earlier is None and not is_saved and instance.clock:
        raise InputError(f"now: {quote(now)} is before the plan's start, {instance.clock.start}")
    if isinstance(earlier, Schedule | None):
        rows = list(rows_of(earlier, instance.clock)) if earlier else []
        return begun_by(instance, rows, time, refine=not is_saved)
    rows = read_plan(instance, earlier)
    with naming(earlier):
        return begun_by(instance, rows, time, refine=not is_saved)


def _time_of(instance: Instance, now: Now) -> Fraction:
    """In the shop's unit."""
    text = str(now.replace(microsecond=0) if isinstance(now, datetime) else now)
    if not isinstance(now, str | date) or is_numeral(text):
        return Fraction(exact_amount(now, "time `now`"))
    with naming("now"):
        at = moment(cell_text(text)).at
        if not instance.clock:
            raise InputError(
                "the shop has no dates, so it takes a number, in the unit of its times"
            )
    return instance.clock.time_of(at)


def _audit(instance: Instance, table: ScheduleTable) -> tuple[Schedule, list[str]]:
    job_cells, step_cells, starts, ends = (
        table.job.cells,
        table.operation.cells,
        table.starts,
        table.ends,
    )
    jobs = _resolve(table, "jobs", table.job, instance.job_labels)
    operations = _operations(instance, table, jobs)

    def eligible(machines: Matches) -> int:
        return sum(
            operation is not None and machine in instance.options(operation)
            for operation, machine in zip(operations, machines, strict=True)
        )

    machines = _resolve(table, "machines", table.machine, instance.machine_labels, eligible)
    machine = np.full(instance.num_operations, UNSCHEDULED, dtype=np.int64)
    start, end = np.zeros_like(machine), np.zeros_like(machine)
    broken = []
    for index, (line, operation) in enumerate(zip(table.job.lines, operations, strict=True)):
        if operation is None:
            broken.append(
                f"unknown: the instance has no job {quote(job_cells[index])} operation "
                f"{quote(step_cells[index])} (line {line})"
            )
        elif machine[operation] != UNSCHEDULED:
            broken.append(
                f"duplicate: {instance.describe(operation)} is scheduled twice (line {line})"
            )
        else:
            # Each unknown machine gets an index of its own, so that it overlaps with nothing.
            chosen = machines[index]
            chosen = instance.num_machines + index if chosen is None else chosen
            duration = instance.options(operation).get(chosen, 0)
            done = instance.constraints.downtime(chosen).end_of_work(starts[index], duration)
            machine[operation], start[operation] = chosen, starts[index]
            end[operation] = ends[index] if ends else min(done, 2**63 - 1)
    schedule = Schedule(instance, machine, start, end)
    return schedule, broken + violations(schedule)


def _number_in(cell: str) -> int | None:
    """The 3 of "3", "3.0", "M3" or "Job 3"."""
    found = re.fullmatch(r"(?:[^\W\d]{1,9} ?)?(\d{1,9})(?:\.0+)?", cell)
    return int(found[1]) if found else None


def _by_label(column: Column, labels: Sequence[str]) -> Matches:
    cells = column.cells
    tidy = [cell_text(label) for label in labels]
    exact = {label: index for index, label in enumerate(tidy)}
    folded = {label.casefold(): index for index, label in enumerate(tidy)}
    names = map(unescape_formula, cells) if column.sheet.is_text else cells
    return [
        exact.get(name, exact.get(cell, folded.get(name.casefold())))
        for cell, name in zip(cells, names, strict=True)
    ]


def _labels(table: ScheduleTable, kind: str, column: Column, labels: Sequence[str]) -> list[str]:
    """As the instance spells them, where it has them.

    One unknown name is a job that has gone. Positions count only if no name is known, or one is 0.
    """
    cells, matches = column.cells, _by_label(column, labels)
    unknown = [cell for cell, index in zip(cells, matches, strict=True) if index is None]
    # A plan with dates is our own, so it has the shop's names.
    if (
        unknown
        and not table.has_dates
        and (len(unknown) == len(cells) or 0 in map(_number_in, unknown))
    ):
        matches = _resolve(table, kind, column, labels)
    return [cell if n is None else labels[n] for cell, n in zip(cells, matches, strict=True)]


def _resolve(
    table: ScheduleTable,
    kind: str,
    column: Column,
    labels: Sequence[str],
    merit: Callable[[Matches], int] = lambda indices: len(set(indices) - {None}),
) -> Matches:
    """Indices by label. If some label is unknown, by position, where that explains more."""
    cells, best = column.cells, _by_label(column, labels)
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
