"""Schedules as CSV files and xlsx workbooks, in the user's labels and units."""

import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path

from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_reader import SUBTICKS, audit_schedule
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import summarise

COLUMNS = ("job", "operation", "machine", "start", "end")


def schedule_rows(schedule: Schedule) -> list[tuple[str, int, str, int | float, int | float]]:
    """One row of `COLUMNS` for each operation, job by job."""
    units = schedule.instance.to_units
    return [
        (job, step, machine, units(start), units(end))
        for job, step, machine, start, end in _rows_in_ticks(schedule)
    ]


def write_schedule(schedule: Schedule, path: str | os.PathLike[str]) -> None:
    """Write a workbook if the name ends in .xlsx, and CSV otherwise."""
    is_workbook = Path(path).suffix.casefold() == ".xlsx"
    write_atomically(path, _workbook(schedule) if is_workbook else _csv(schedule))


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Schedule:
    """Read a valid schedule from any solver's CSV or xlsx file, or raise `InputError`."""
    stated, broken = audit_schedule(instance, path)
    if broken:
        raise InputError(f"{path} is not a valid schedule for {instance.name}: {summarise(broken)}")
    # Durations are whole ticks, so rounding every time down keeps every rule.
    return Schedule(instance, stated.machine, stated.start // SUBTICKS, stated.end // SUBTICKS)


def _rows_in_ticks(schedule: Schedule) -> Iterator[tuple[str, int, str, int, int]]:
    instance = schedule.instance
    for operation, job in enumerate(instance.job_of.tolist()):
        yield (
            instance.job_labels[job],
            operation - int(instance.first_operation[job]) + 1,
            instance.machine_labels[schedule.machine[operation]],
            int(schedule.start[operation]),
            int(schedule.end[operation]),
        )


def _csv(schedule: Schedule) -> bytes:
    time = schedule.instance.format_time
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where a spreadsheet splits at semicolons or tabs, the rest of a name would start a cell.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(COLUMNS)
    for job, step, machine, start, end in _rows_in_ticks(schedule):
        writer = quoted if set(job + machine) & set(";\t\r") else plain
        writer.writerow(
            (escape_formula(job), step, escape_formula(machine), time(start), time(end))
        )
    return text.getvalue().encode()


def _workbook(schedule: Schedule) -> bytes:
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
                cell = sheet.cell(line, column)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                    cell.data_type = "s"  # Or a name that starts with = would be a formula.
                else:
                    cell.value = value
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            widest = max(len(str(row[cell.column - 1])) for row in listed)
            sheet.column_dimensions[cell.column_letter].width = min(max(widest + 2, 13), 50)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
