"""Schedules as CSV files and xlsx workbooks, in the user's labels and units."""

import csv
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_reader import SUBTICKS, audit_schedule
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import summarise

COLUMNS = ("job", "operation", "machine", "start", "end")


def schedule_rows(schedule: Schedule, time: Callable[[int], Any] | None = None) -> list[Any]:
    """A row of `COLUMNS` for each operation, job by job. `time` converts ticks, or `to_units`."""
    instance = schedule.instance
    time = time or instance.to_units
    return [
        (
            instance.job_labels[job],
            operation - int(instance.first_operation[job]) + 1,
            instance.machine_labels[schedule.machine[operation]],
            time(schedule.start[operation]),
            time(schedule.end[operation]),
        )
        for operation, job in enumerate(instance.job_of.tolist())
    ]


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
    # Durations are whole ticks, so rounding every time down keeps every rule.
    return Schedule(instance, stated.machine, stated.start // SUBTICKS, stated.end // SUBTICKS)


def schedule_csv(schedule: Schedule) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where a spreadsheet splits at semicolons or tabs, the rest of a name would start a cell.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(COLUMNS)
    for job, step, machine, start, end in schedule_rows(schedule, schedule.instance.format_time):
        writer = quoted if set(job + machine) & set(";\t\r") else plain
        writer.writerow((escape_formula(job), step, escape_formula(machine), start, end))
    return text.getvalue().encode()


def schedule_workbook(schedule: Schedule) -> bytes:
    """The same rows twice: job by job, and as each machine's work list."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    rows = schedule_rows(schedule)
    work_order = sorted(
        range(len(rows)), key=lambda row: (schedule.machine[row], *rows[row][3:], row)
    )
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, listed in (("By job", rows), ("By machine", [rows[row] for row in work_order])):
        sheet = workbook.create_sheet(title)
        for line, row in enumerate([COLUMNS, *listed], 1):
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
