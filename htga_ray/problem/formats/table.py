"""Instances in tables: long, with a row per option, or wide, with a column per machine."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from htga_ray.problem.builder import build
from htga_ray.problem.formats import vocabulary
from htga_ray.problem.formats.grid import Row, Table
from htga_ray.problem.formats.machine_columns import CANNOT_RUN, machine_columns
from htga_ray.problem.formats.other_columns import check_other_columns
from htga_ray.problem.formats.row_keys import Step, most_detailed, one_spelling, row_keys
from htga_ray.problem.instance import Instance
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.notices import at_line, quote, quote_all
from htga_ray.problem.ticks import Exact

LAYOUTS = ("long", "wide")
LONG_COLUMNS = ["job", "operation", "machine", "duration"]

Operations = dict[tuple[str, Step], dict[str, Exact]]

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|合计)\W*", re.IGNORECASE)


def read_table(table: Table, layout: str | None = None) -> Instance:
    require_within_limit("options", len(table.rows))
    table = _without_remarks(table)
    if not table.rows:
        raise table.header_error("no rows follow the header")
    has_machine, has_duration = table.columns_for("machine"), table.columns_for("duration")
    if layout == "long" or (layout is None and has_machine and has_duration):
        return _read_long(table)
    if layout is None:
        _refuse_half_long(table)
    return _read_wide(table, chosen=layout == "wide")


def _without_remarks(table: Table) -> Table:
    """Drop comments, a row of units, rows of totals, and a line of prose under the table."""
    steps = [index for index in table.columns_for("operation") if index]
    rows, dropped = [], []
    for above, row in pairwise([table.header, *table.rows]):
        filled = [cell for cell in row.cells if cell]
        is_last = row is table.rows[-1]
        if above is table.header and _is_row_of_units(row, filled):
            continue
        # A total may sum the operation numbers too. A job called Total starts at its first step.
        is_total = _SUMMARY.fullmatch(filled[0]) and (
            not any(map(row.cell, steps))
            or (is_last and filled[0] not in above.cells and "1" not in map(row.cell, steps))
        )
        if is_total or (is_last and len(filled) == 1 and filled[0].count(" ") >= 2):
            dropped.append(filled[0])
        elif not (row.cells[0].startswith("# ") and len(filled) < 3):
            rows.append(row)
    if dropped:
        table.warn(f"rows not used: {quote_all(dropped)}")
    return replace(table, rows=rows)


def _is_row_of_units(row: Row, filled: list[str]) -> bool:
    units = set(map(vocabulary.unit_of, filled))
    if None not in units and len(units) > 1:
        raise at_line(row.line, "the columns are in different units of time")
    return None not in units


def _refuse_half_long(table: Table) -> None:
    """Read as wide, a column of machine numbers would pass for one of durations."""
    for name in table.header.cells:
        if vocabulary.repeats_role(name, "duration"):
            raise table.header_error(
                f"the column {quote(name)} suggests pairs of a machine and a time; give each "
                "alternative a row of its own, under job, operation, machine and duration"
            )
    for present, missing in (("machine", "duration"), ("duration", "machine")):
        for index in table.columns_for(present):
            raise table.header_error(
                f"there is a {present} column, {quote(table.header.cell(index))}, but no "
                f"{missing} column; name one {missing!r}, or set the format to long or wide"
            )


def _read_long(table: Table) -> Instance:
    table = _with_long_header(table)
    machine_column = most_detailed(table, "machine") or table.columns_for("machine")[0]
    duration_column = _duration_column(table)
    keys = row_keys(table, row_per_operation=False, chosen=False)
    machines = one_spelling(table, table.column(machine_column), "machines")
    _refuse_machine_lists(table, machines)
    numerals = table.numerals([duration_column])

    operations: Operations = {}
    first_line: dict[tuple[str, Step], int] = {}
    skipped = []
    for row, job, step, machine in zip(table.rows, keys.jobs, keys.steps, machines, strict=True):
        options = operations.setdefault((job, step), {})
        first_line.setdefault((job, step), row.line)
        cell = row.cell(duration_column)
        if not machine or not cell:
            raise at_line(row.line, f"the {'duration' if machine else 'machine'} is missing")
        if cell.casefold() in CANNOT_RUN - {"nan", "inf"}:
            skipped.append(row.line)
            continue
        if machine in options:
            raise at_line(
                row.line, f"job {quote(job)} lists machine {quote(machine)} twice for one operation"
            )
        options[machine] = numerals.duration(cell, row.line)
    for key, options in operations.items():
        if not options:
            raise at_line(first_line[key], "no machine can run this operation")

    check_other_columns(table, keys, [machine_column, duration_column], wide=False)
    if skipped:
        table.warn(f"rows with no duration are taken as 'cannot run': {quote_all(skipped)}")
    if any(min(found.values()) == 0 < max(found.values()) for found in operations.values()):
        table.warn("in a long table 0 is a real duration; drop the row if the machine cannot run")
    return _build(table, operations, in_natural_order(list(dict.fromkeys(machines))), "long")


def _with_long_header(table: Table) -> Table:
    """Four columns whose names say nothing against it are taken in the usual order."""
    if table.columns_for("machine") and table.columns_for("duration"):
        return table
    header = table.header
    if header.width != 4 or any(
        vocabulary.roles(name) and role not in vocabulary.roles(name)
        for name, role in zip(header.cells, LONG_COLUMNS, strict=False)
    ):
        raise table.header_error("a long table needs job, operation, machine and duration columns")
    return replace(table, header=Row(header.line, LONG_COLUMNS))


def _duration_column(table: Table) -> int:
    best, *others = table.columns_for("duration")
    if others and table.tier(others[0], "duration") == table.tier(best, "duration"):
        names = quote_all(table.header.cell(index) for index in (best, others[0]))
        raise table.header_error(f"two columns could hold the duration, {names}; keep one")
    return best


def _refuse_machine_lists(table: Table, machines: list[str]) -> None:
    """Read as one name, "M1, M2" would add a machine that does not exist."""
    known = dict.fromkeys(machines)
    folded = {machine.casefold() for machine in known}
    for machine in known:
        parts = [part.strip(" []{}'") for part in re.split(r"[,;/|+&]| or ", machine.casefold())]
        stems = {re.sub(r"\d+", "0", part) for part in parts}
        is_series = len(stems) == 1 and "0" in stems.pop()
        if len(parts) > 1 and (is_series or folded.issuperset(parts)):
            raise at_line(
                table.rows[machines.index(machine)].line,
                f"{quote(machine)} looks like several machines; give each a row of its own",
            )


def _read_wide(table: Table, *, chosen: bool) -> Instance:
    keys = row_keys(table, row_per_operation=True, chosen=chosen)
    columns = machine_columns(table, keys, chosen=chosen)
    names = [table.header.cells[index] for index in columns]
    if len(columns) == 1 and not chosen:
        raise table.header_error(
            f"only {quote(names[0])} could be a machine; name the machine and duration columns "
            "so, or set the format to wide if the shop has one machine"
        )
    _refuse_short_rows(table, columns)
    numerals = table.numerals(columns)

    operations: Operations = {}
    for row, job, step in zip(table.rows, keys.jobs, keys.steps, strict=True):
        if (job, step) in operations:
            raise at_line(row.line, f"job {quote(job)} has this operation twice")
        options = operations[job, step] = {}
        for index, name in zip(columns, names, strict=True):
            cell = row.cell(index)
            if cell.casefold() not in CANNOT_RUN and (
                duration := numerals.duration(cell, row.line, f"under {quote(name)}, ")
            ):
                options[name] = duration
        if not options:
            raise at_line(row.line, "no machine can run this operation")
    check_other_columns(table, keys, columns, wide=True)
    return _build(table, operations, names, "wide")


def _refuse_short_rows(table: Table, columns: list[int]) -> None:
    """A short row has lost cells, unless the file drops all blanks from the ends of its rows."""
    short = [row for row in table.rows if len(row.cells) <= columns[-1]]
    if not short or not table.is_text:
        return
    marks = {cell for row in table.rows for cell in row.cells[columns[0] :]} & {"-", "0"}
    if marks or not all(row.cells[-1] for row in table.rows):
        raise at_line(
            short[0].line, f"{len(short[0].cells)} cells under a header of {table.header.width}"
        )


def _build(table: Table, operations: Operations, machines: list[str], layout: str) -> Instance:
    steps: dict[str, dict[Step, dict[str, Exact]]] = defaultdict(dict)
    for (job, step), options in operations.items():
        steps[job][step] = options
    jobs = {job: [route[step] for step in sorted(route)] for job, route in steps.items()}
    return build(jobs, machines=machines, format=f"{layout} {table.container}")
