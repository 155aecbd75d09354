"""Schedules as CSV files and xlsx workbooks, in the user's labels and units."""

import csv
import io
import os
import re
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from htga_ray.errors import InputError, summarise
from htga_ray.files.atomic import write_atomically
from htga_ray.files.progress_columns import ACTUAL_TIMES
from htga_ray.files.schedule_columns import DATE_COLUMNS, NAME_COLUMNS, schedule_columns
from htga_ray.files.schedule_reader import Plan, audit_schedule
from htga_ray.files.schedule_workbook import schedule_workbook
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.problem.clock import format_date
from htga_ray.problem.instance import Instance
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import Schedule, working_times
from htga_ray.problem.verify import violations

_SEPARATOR = re.compile("[;\t\r]")


def write_schedule(schedule: Schedule, path: str | os.PathLike[str]) -> None:
    """Write a workbook if the name ends in .xlsx, and CSV otherwise."""
    is_workbook = Path(path).suffix.casefold() == ".xlsx"
    write_atomically(path, schedule_workbook(schedule) if is_workbook else schedule_csv(schedule))


def read_schedule(instance: Instance, path: str | os.PathLike[str]) -> Schedule:
    """Read a schedule from this or any other solver, and verify it.

    Args:
        instance: The shop that the schedule is for.
        path: A CSV file or an xlsx workbook with the columns job, operation, machine, start and
            end. A duration column may replace the end, or both may be absent. Where operations
            hold resources, a column resources names them, separated by semicolons.

    Returns:
        The schedule, which `solve` can take as its `initial` one. Times that fall between the
        instance's ticks are rounded down.

    Raises:
        InputError: The file cannot be read as a schedule, or the schedule breaks a rule. The
            message names the first such rule, and `htga verify` lists them all.
    """
    return _verified(instance, path, f"{path} is not a valid schedule for {instance.name}")


def carried_over(instance: Instance, schedule: Schedule) -> Schedule:
    """A schedule of another reading of the shop. If the names are others, positions count."""
    own = schedule.instance
    names = (own.job_labels, instance.job_labels), (own.machine_labels, instance.machine_labels)
    if own is instance or any(set(old) != set(new) for old, new in names):
        return schedule
    old, new = own.resource_labels, instance.resource_labels
    if len(old) == len(new) and set(old).isdisjoint(new):
        schedule = replace(schedule, instance=replace(own, resource_labels=new))
    return _verified(instance, schedule, "the initial schedule does not fit the instance")


def _verified(instance: Instance, plan: Plan, refusal: str) -> Schedule:
    stated, broken = audit_schedule(instance, plan)
    if broken:
        raise InputError(f"{refusal}: {summarise(broken)}")
    # All of a shop's times are whole ticks, so starting sooner by a part of one keeps every rule,
    # unless it brings together two that take no time, or moves an end to before some downtime.
    factor = stated.instance.time_scale // instance.time_scale
    schedule = replace(stated, instance=instance, start=stated.start // factor)
    schedule = replace(schedule, end=moments(schedule, working_times(stated) // factor))
    has = instance.constraints
    if (has.batch or has.overlap or has.can_clash) and (broken := violations(schedule)):
        raise InputError(f"{refusal}, once its times are rounded down: {summarise(broken)}")
    return schedule


def schedule_csv(schedule: Schedule) -> bytes:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where a spreadsheet splits at semicolons or tabs, the rest of a name would start a cell.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    instance = schedule.instance
    columns = schedule_columns(schedule, instance.format_time if instance.time_scale > 1 else int)
    plain.writerow(columns)
    is_quoted = np.zeros(len(columns["job"]), np.bool_)
    for name in columns.keys() & NAME_COLUMNS:
        escaped = {each: escape_formula(each) for each in set(columns[name])}
        splitting = {each for each in escaped if _SEPARATOR.search(each)}
        is_quoted |= np.fromiter(map(splitting.__contains__, columns[name]), np.bool_)
        columns[name] = [*map(escaped.__getitem__, columns[name])]
    dated = columns.keys() & (DATE_COLUMNS + ACTUAL_TIMES if instance.clock else ())
    seconds = any(moment and moment.second for name in dated for moment in columns[name])
    for name in dated:
        columns[name] = [format_date(m, with_seconds=seconds) if m else "" for m in columns[name]]
    rows = zip(*columns.values(), strict=True)
    for needs_quotes, alike in groupby(is_quoted.tolist()):
        (quoted if needs_quotes else plain).writerows(islice(rows, len([*alike])))
    return text.getvalue().encode()
