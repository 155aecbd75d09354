"""Schedules as CSV files and xlsx workbooks, in the user's labels and units."""

import csv
import io
import os
from collections.abc import Callable
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_reader import SUBTICKS, audit_schedule
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.schedule import UNSCHEDULED, Schedule, ends_of
from htga_ray.problem.verify import summarise


def schedule_columns(
    schedule: Schedule, time: Callable[[int], Any] | None = None
) -> dict[str, list[Any]]:
    """An entry for each operation, job by job. `time` converts ticks, or else `to_units`."""
    instance = schedule.instance
    time, job_of = time or instance.to_units, instance.job_of
    columns: dict[str, list[Any]] = {
        "job": [instance.job_labels[job] for job in job_of.tolist()],
        "operation": (np.arange(len(job_of)) - instance.first_operation[job_of] + 1).tolist(),
        "machine": [instance.machine_labels[machine] for machine in schedule.machine.tolist()],
        "start": [*map(time, schedule.start.tolist())],
        "end": [*map(time, schedule.end.tolist())],
    }
    if instance.operation_labels:
        columns["label"] = list(instance.operation_labels)
    if instance.constraints.setups:
        columns["setup"] = [*map(time, setups(schedule))]
        columns["setup_from"] = [*map(time, setup_starts(schedule))]
    planned = (schedule.machine != UNSCHEDULED).tolist()
    return {name: [*compress(values, planned)] for name, values in columns.items()}


def write_schedule(schedule: Schedule, path: str | os.PathLike[str]) -> None:
    """Write a workbook if the name ends in .xlsx, and CSV otherwise."""
    is_workbook = Path(path).suffix.casefold() == ".xlsx"
    write_atomically(path, schedule_workbook(schedule) if is_workbook else schedule_csv(schedule))


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Schedule:
    """Read a schedule from this or any other solver, and verify it.

    Args:
        instance: The shop that the schedule is for.
        path: A CSV file or an xlsx workbook with the columns job, operation, machine, start and
            end. A duration column may replace the end, or both may be absent.

    Returns:
        The schedule, which `solve` can take as its `initial` one. Times that fall between the
        instance's ticks are rounded down.

    Raises:
        InputError: The file cannot be read as a schedule, or the schedule breaks a rule. The
            message names the first such rule, and `htga verify` lists them all.
    """
    stated, broken = audit_schedule(instance, path)
    if broken:
        raise InputError(f"{path} is not a valid schedule for {instance.name}: {summarise(broken)}")
    # All of a shop's times are whole ticks, so starting sooner by a part of one keeps every rule.
    start, duration = stated.start // SUBTICKS, instance.option_duration[stated.options]
    return Schedule(
        instance, stated.machine, start, ends_of(instance, stated.machine, start, duration)
    )


def schedule_csv(schedule: Schedule) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where a spreadsheet splits at semicolons or tabs, the rest of a name would start a cell.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    columns = schedule_columns(schedule, schedule.instance.format_time)
    plain.writerow(columns)
    for name in columns.keys() & {"job", "machine", "label"}:
        columns[name] = [*map(escape_formula, columns[name])]
    for row in zip(*columns.values(), strict=True):
        (quoted if set("".join(map(str, row))) & set(";\t\r") else plain).writerow(row)
    return text.getvalue().encode()


def schedule_workbook(schedule: Schedule) -> bytes:
    """The same rows twice: job by job, and as each machine's work list."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    columns = schedule_columns(schedule)
    rows = list(zip(*columns.values(), strict=True))
    work_order = sorted(
        range(len(rows)), key=lambda row: (schedule.machine[row], *rows[row][3:5], row)
    )
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, listed in (("By job", rows), ("By machine", [rows[row] for row in work_order])):
        sheet = workbook.create_sheet(title)
        for line, row in enumerate([tuple(columns), *listed], 1):
            for column, value in enumerate(row, 1):
                if isinstance(value, str):
                    # Typed, or a name that starts with = would be a formula.
                    sheet.cell(line, column, ILLEGAL_CHARACTERS_RE.sub(" ", value)).data_type = "s"
                else:
                    sheet.cell(line, column, value)
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            widest = max(len(str(row[cell.column - 1])) for row in listed)
            sheet.column_dimensions[cell.column_letter].width = min(max(widest + 2, 13), 50)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
