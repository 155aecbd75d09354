"""Reads a schedule from any solver, and finds the rules that it breaks."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from htga_ray.errors import at_line, naming, quote, quote_all
from htga_ray.files.formats.delimited import delimited_grid
from htga_ray.files.formats.grid import Grid, likely_header, sure_header
from htga_ray.files.formats.workbook import is_workbook, naming_sheet, workbook_grids
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.spreadsheet_text import unescape_formula
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.replanning import PlanRow
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.ticks import scaled
from htga_ray.problem.verify import violations

# Times are checked to a thousandth of a tick. That keeps starts which fall between ticks, and
# drops the noise of solvers that work in floating point.
SUBTICKS = 1000

Matches = list[int | None]
Content = TypeVar("Content")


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
    return _read_table(path, partial(_audit, fine))


def read_plan(instance: Instance, path: str | os.PathLike[str]) -> list[PlanRow]:
    """The rows of an earlier plan. The shop may have changed since, so names come first."""

    def rows(grid: Grid) -> list[PlanRow]:
        job_cells, step_cells, machine_cells, start_column = _columns(grid)
        scale = instance.time_scale * SUBTICKS
        starts, ends = _times(replace(instance, time_scale=scale), grid, start_column)
        jobs = _labels(grid, "jobs", job_cells, instance.job_labels)
        machines = _labels(grid, "machines", machine_cells, instance.machine_labels)
        if jobs and not set(jobs) & set(instance.job_labels):
            raise at_line(
                grid.header.line, f"the shop has none of its jobs: {quote_all(set(jobs))}"
            )
        plan = []
        for index, row in enumerate(grid.rows):
            if not (number := _number_in(step_cells[index])):
                raise at_line(row.line, f"operations count from 1, not {quote(step_cells[index])}")
            end = Fraction(ends[index], scale) if ends else None
            plan.append(
                PlanRow(jobs[index], number, machines[index], Fraction(starts[index], scale), end)
            )
        return plan

    return _read_table(path, rows)


def _read_table(path: str | os.PathLike[str], read: Callable[[Grid], Content]) -> Content:
    with naming(path):
        content = read_bytes(Path(os.path.expanduser(path)))
        if is_workbook(content):
            title, sheet, _ = next(workbook_grids(content, str(path)))
            with naming_sheet(title):
                return read(sheet)
        text = decode(content, str(path))
        for find_header in (sure_header, likely_header):
            if grid := delimited_grid(text, str(path), find_header):
                return read(grid)
        raise at_line(1, "a schedule needs the header job,operation,machine,start,end")


def _audit(instance: Instance, grid: Grid) -> tuple[Schedule, list[str]]:
    job_cells, step_cells, machine_cells, start_column = _columns(grid)
    jobs = _resolve(grid, "jobs", job_cells, instance.job_labels)
    operations = _operations(instance, grid, jobs, step_cells)

    def eligible(machines: Matches) -> int:
        return sum(
            operation is not None and machine in instance.options(operation)
            for operation, machine in zip(operations, machines, strict=True)
        )

    machines = _resolve(grid, "machines", machine_cells, instance.machine_labels, eligible)
    starts, ends = _times(instance, grid, start_column)

    machine = np.full(instance.num_operations, UNSCHEDULED, dtype=np.int64)
    start, end = np.zeros_like(machine), np.zeros_like(machine)
    broken = []
    for index, (row, operation) in enumerate(zip(grid.rows, operations, strict=True)):
        if operation is None:
            broken.append(
                f"unknown: the instance has no job {quote(job_cells[index])} operation "
                f"{quote(step_cells[index])} (line {row.line})"
            )
        elif machine[operation] != UNSCHEDULED:
            broken.append(
                f"duplicate: {instance.describe(operation)} is scheduled twice (line {row.line})"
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


def _columns(grid: Grid) -> tuple[list[str], list[str], list[str], int]:
    found: list[int] = []
    for role in ("job", "operation", "machine", "start"):
        free = [index for index in grid.columns_for(role) if index not in found]
        if not free:
            raise grid.header_error(
                f"no {role} column among {quote_all(grid.header.cells)}; a schedule needs job, "
                "operation, machine, start and end"
            )
        found.append(free[0])
    return grid.column(found[0]), grid.column(found[1]), grid.column(found[2]), found[3]


def _number_in(cell: str) -> int | None:
    """The 3 of "3", "3.0", "M3" or "Job 3"."""
    found = re.fullmatch(r"(?:[^\W\d]{1,9} ?)?(\d{1,9})(?:\.0+)?", cell)
    return int(found[1]) if found else None


def _by_label(grid: Grid, cells: list[str], labels: Sequence[str]) -> Matches:
    tidy = [cell_text(label) for label in labels]
    exact = {label: index for index, label in enumerate(tidy)}
    folded = {label.casefold(): index for index, label in enumerate(tidy)}
    names = map(unescape_formula, cells) if grid.is_text else cells
    return [
        exact.get(name, exact.get(cell, folded.get(name.casefold())))
        for cell, name in zip(cells, names, strict=True)
    ]


def _labels(grid: Grid, kind: str, cells: list[str], labels: Sequence[str]) -> list[str]:
    """As the instance spells them, where it has them.

    One unknown name is a job that has gone. Positions count only if no name is known, or one is 0.
    """
    matches = _by_label(grid, cells, labels)
    unknown = [cell for cell, index in zip(cells, matches, strict=True) if index is None]
    if unknown and (len(unknown) == len(cells) or 0 in map(_number_in, unknown)):
        matches = _resolve(grid, kind, cells, labels)
    return [cell if n is None else labels[n] for cell, n in zip(cells, matches, strict=True)]


def _resolve(
    grid: Grid,
    kind: str,
    cells: list[str],
    labels: Sequence[str],
    merit: Callable[[Matches], int] = lambda indices: len(set(indices) - {None}),
) -> Matches:
    """Indices by label. If some label is unknown, by position, where that explains more."""
    best = _by_label(grid, cells, labels)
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
        grid.warn(f"{kind} are matched by position, counting from {counted_from}")
    return best


def _operations(instance: Instance, grid: Grid, jobs: Matches, cells: list[str]) -> Matches:
    """Operations count from 1 within a job, unless another count explains every row."""
    first = instance.first_operation.tolist()
    numbers = [_number_in(cell) for cell in cells]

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
                grid.warn(f"operations are taken to count from {origin} {scope}")
                return other
    return usual


def _times(instance: Instance, grid: Grid, start_column: int) -> tuple[list[int], list[int]]:
    """Starts and ends. With neither an end nor a duration column, the ends are left empty."""
    end_columns = grid.columns_for("end")
    columns = [start_column, *(end_columns or grid.columns_for("duration"))[:1]]
    numerals = grid.numerals(columns)
    starts, ends = [], []
    for row in grid.rows:
        start, *rest = (
            (scaled(numerals.number(row.cell(index), row.line), 2 * instance.time_scale) + 1) // 2
            for index in columns
        )
        times = [start, *(value if end_columns else start + value for value in rest)]
        if max(map(abs, times)) > MAX_HORIZON * SUBTICKS:
            raise at_line(row.line, "a time is above the limit")
        starts.append(start)
        ends.extend(times[1:])
    return starts, ends
