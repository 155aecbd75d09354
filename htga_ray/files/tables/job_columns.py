"""Gives a column of jobs to a routing that names them in its sheets' titles, or across the top."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.sheet import Row
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import Column, folded, is_blank, place
from htga_ray.files.tables.machine_lists import options_in
from htga_ray.files.tables.table import MovedLine, Table, table_of
from htga_ray.files.tables.vocabulary import named_roles
from htga_ray.problem.limits import require_within_limit

ALL_JOBS = "all jobs"  # The title of the table that the jobs' sheets make.
JOB_INDEX = -1  # Of the column of jobs, which the file does not have.

_WIDEST_BLOCK = 8
_MOST_LEADING = 4  # Columns before the first job's.


class Across(NamedTuple):
    table: Table  # under the lowest row of its header
    blocks: dict[str, list[Column]]  # by job
    names: list[str]  # of a block's columns


def sheets_of_jobs(tables: list[Table], given: Collection[str] = ()) -> list[Table]:
    """The likeliest tables to share a header, but for a column more or less.

    `given` holds the headers that the user has named.
    """
    headers = {table: {*_keys(table.columns)} for table in tables if not table.sheet.hidden}

    def like(header: set[tuple[str, int]]) -> list[Table]:
        return [t for t, own in headers.items() if min(own, header, key=len) == own & header]

    def likeliness(group: list[Table]) -> tuple[int, int, int]:
        names = {folded(column.name) for column in group[0].columns}
        roles = {role for column in group[0].columns for role in named_roles(column.name)}
        return len(names & {*given}), len(roles & {"operation", "duration"}), len(group)

    headers = {t: own for t, own in headers.items() if len(own) > 1 and not _has_jobs(t.columns)}
    distinct = dict.fromkeys(map(frozenset, headers.values()))
    return max((like({*header}) for header in distinct), key=likeliness, default=[])


def jobs_from_titles(tables: list[Table]) -> Table:
    """What a sheet says above its table, such as "Quantity, 50", holds for each of its rows."""
    facts = [_facts(table) for table in tables]
    labels = set.intersection(*({column.name for column in own} for own in facts))
    jobs = {
        table.title: replace(table, columns=table.columns + [c for c in own if c.name in labels])
        for table, own in zip(tables, facts, strict=True)
    }
    skipped = [f"{table.title}: {label}" for table in tables for label in table.skipped]
    skipped += [f"{table.title}: the header alone" for table in tables if not table.sheet.rows]
    skipped += [f"{c.sheet.title}: {c.name}" for own in facts for c in own if c.name not in labels]
    parts = [table.title for table in tables]
    return replace(_stacked(jobs, ALL_JOBS), skipped=skipped, parts=parts)


def jobs_across(table: Table) -> Across | None:
    """Where the jobs stand over blocks of like columns, if they do."""
    rows = table.source.rows
    lines = [row.line for row in rows[: HEADER_WITHIN + 1]]
    start = lines.index(table.line) if table.line in lines else 0
    # The row that was taken for the header may be the upper or the lower of two.
    lower = [at for at in (start, start + 1) if 0 < at < len(rows) - 1 and _has_repeats(rows[at])]
    alone = [] if lower or _has_jobs(table.columns) else [start, start - 1][: start + 1]
    for at, upper in [(at, rows[at - 1]) for at in lower] + [(at, None) for at in alone]:
        own = table_of(table.source, rows[: at - bool(upper)], rows[at:])
        if found := [*_blocks(own, upper)]:
            return max(found, key=lambda each: len(each.blocks) * len(each.names))
    return None


def jobs_from_header(across: Across) -> Table:
    """The columns outside the blocks hold for every job. Without steps, the rows count them."""
    table, blocks, names = across
    shared = _outside(table, blocks)
    counts = [str(row + 1) for row in range(len(table.sheet.rows))]
    if shared and not shared[0].name and not shared[0].repeats:
        shared[0] = replace(shared[0], name="Step")
    # A leading column with an unknown name may be the steps.
    roles = [named_roles(c.name) or {"operation": 0} for c in shared[:1]]
    roles += map(named_roles, [*names, *(column.name for column in shared)])
    if not any("operation" in each for each in roles):
        shared.insert(0, Column(table.sheet, JOB_INDEX - 1, "Step", counts, table.columns[0].lines))
    replace(table, columns=shared).write_out_keys()
    jobs = {}
    for job, block in blocks.items():
        own = [replace(column, name=name) for column, name in zip(block, names, strict=True)]
        rows = [row for row in range(len(counts)) if not all(is_blank(c.cells[row]) for c in own)]
        jobs[job] = replace(table, columns=shared + own).with_rows(rows)
    empty = [f"{job}, which has no steps" for job, own in jobs.items() if not own.sheet.rows]
    return replace(_stacked(jobs, table.title), skipped=table.skipped + empty)


def _blocks(table: Table, upper: Row | None) -> Iterator[Across]:
    """For each place and width, the blocks that follow with the same names and a job each."""
    columns = table.columns
    if upper and not columns[0].name:
        corner = replace(columns[0], name=upper.cell(columns[0].index))
        if not _has_jobs([corner]):
            table = replace(table, columns=(columns := [corner, *columns[1:]]))
    for width in range(1, _WIDEST_BLOCK + 1):
        for first in range(_MOST_LEADING + 1):
            blocks: dict[str, list[Column]] = {}
            names: list[str] = []
            for at in range(first, len(columns) - width + 1, width):
                job, own = _job_and_names(block := columns[at : at + width], upper)
                if not job or job in blocks or (names and _folded(own) != _folded(names)):
                    break
                blocks[job], names = block, names or own
            shared = _outside(table, blocks)
            # More columns like a block's would be a job that was missed.
            is_whole = {*_folded(names)}.isdisjoint(_folded([column.name for column in shared]))
            is_timed = any(c.is_times or c.mostly(options_in) for b in blocks.values() for c in b)
            has_machines = any("machine" in named_roles(column.name) for column in shared)
            is_routing = is_timed and (names != ["Time"] or has_machines) and not _has_jobs(shared)
            if len(blocks) > 1 and is_routing and (is_whole or not any(names)):
                yield Across(table, blocks, names)


def _job_and_names(block: list[Column], upper: Row | None) -> tuple[str, list[str]]:
    """The job is blank if the block has none, or several."""
    names = [column.name for column in block]
    jobs = {*filter(None, (upper.cell(column.index) for column in block) if upper else names)}
    job = jobs.pop() if len(jobs) == 1 else ""
    if upper:
        return job, names
    if len(block) == 1:
        is_options = block[0].mostly(options_in)
        is_job = is_options or (block[0].is_times and not named_roles(job))
        return job * is_job, ["Options" if is_options else "Time"]
    if job:
        return job * bool(names[0]), [""] * len(block)
    # As in "J1 machine" and "J1 time".
    parts = [re.findall(r"[^\s_:]+", name) for name in names]
    common = [word for word in parts[0] if all(word in own for own in parts)]
    rests = [" ".join(word for word in own if word not in common) for own in parts]
    return " ".join(common).strip("-/| ") * all(rests), rests


def _outside(table: Table, blocks: dict[str, list[Column]]) -> list[Column]:
    inside = {column for block in blocks.values() for column in block}
    return [column for column in table.columns if column not in inside]


def _folded(names: list[str]) -> list[str]:
    return [*map(folded, names)]


def _has_repeats(row: Row) -> bool:
    names = _folded([*filter(None, row.cells)])
    return len(set(names)) < len(names) and not any(is_amount(n) or options_in(n) for n in names)


def _has_jobs(columns: list[Column]) -> bool:
    roles = [named_roles(column.name) for column in columns]
    return any("job" in each and "operation" not in each for each in roles)


def _facts(table: Table) -> list[Column]:
    """A column for each label above the table that has a value beside it."""
    facts, count = [], len(table.sheet.rows)
    for row in table.above:
        filled = [at for at, cell in enumerate(row.cells) if cell]
        for label, at in zip(filled[::2], filled[1::2], strict=False):
            name, value = row.cells[label].rstrip(": "), row.cells[at]
            if not is_amount(name) and folded(value) != folded(table.title):
                facts.append(Column(table.sheet, at, name, [value] * count, [row.line] * count))
    return facts


def _keys(columns: list[Column]) -> list[tuple[str, int]]:
    """What matches columns across tables: the name and unit, and how often they came before."""
    names = [f"{folded(column.name)} {column.unit}" for column in columns]
    return [(name, names[:at].count(name)) for at, name in enumerate(names)]


def _stacked(jobs: dict[str, Table], title: str) -> Table:
    """The jobs' tables one below the other. Errors name the places that the cells came from."""
    first = next(iter(jobs.values()))
    sheet = replace(first.sheet, title=title, faults={}, merged=set())
    owns = [dict(zip(_keys(t.columns), t.columns, strict=True)) for t in jobs.values()]
    moved = [[_moved(table, row.line) for row in table.sheet.rows] for table in jobs.values()]
    lines: list[int] = [*chain(*moved)]
    keys = dict.fromkeys(chain(*owns))
    require_within_limit("cells", len(lines) * len(keys))
    names = [job for job, own in zip(jobs, moved, strict=True) for _ in own]
    is_taken = any(folded(column.name) == "job" for own in owns for column in own.values())
    columns = [Column(sheet, JOB_INDEX, "Sheet" if is_taken else "Job", names, lines)]
    for key in keys:
        model, cells = next(own[key] for own in owns if key in own), []
        index = max(model.index, columns[-1].index + 1) if columns[1:] else model.index
        for own, own_lines in zip(owns, moved, strict=True):
            column = own.get(key)
            cells += column.cells if column else [""] * len(own_lines)
            for line, new in zip(column.lines if column else (), own_lines, strict=False):
                if cause := own[key].sheet.faults.get(cell := (line, own[key].index)):
                    sheet.faults[new, index] = cause
                if cell in own[key].sheet.merged:
                    sheet.merged.add((new, index))
        columns.append(Column(sheet, index, model.name, cells, lines, model.unit))
    sheet.rows = [Row(line, [c.cells[at] for c in columns]) for at, line in enumerate(lines)]
    return Table(sheet, _moved(first, first.line), columns, first.source, first.above)


def _moved(table: Table, line: int) -> MovedLine:
    return MovedLine(line, place(table.sheet, line))
