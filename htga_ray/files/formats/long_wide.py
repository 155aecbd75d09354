"""Instances in tables: long, with a row per option, or wide, with a column per machine."""

import re
from collections import defaultdict
from dataclasses import replace

from htga_ray.errors import at_line, quote, quote_all
from htga_ray.files.formats import vocabulary
from htga_ray.files.formats.grid import Grid
from htga_ray.files.formats.machine_columns import CANNOT_RUN, machine_columns
from htga_ray.files.formats.other_columns import check_other_columns
from htga_ray.files.formats.other_rows import without_other_rows
from htga_ray.files.formats.row_keys import Step, is_position, most_detailed, one_spelling, row_keys
from htga_ray.files.sheets.sheet import Row
from htga_ray.problem.instance import Instance
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.ticks import Exact

LAYOUTS = ("long", "wide")
LONG_COLUMNS = ["job", "operation", "machine", "duration"]

Operations = dict[tuple[str, Step], dict[str, Exact]]

_PLACEHOLDER = re.compile(r"9{3,}|10{3,}")


def read_table(grid: Grid, layout: str | None = None) -> Instance:
    require_within_limit("options", len(grid.rows))
    grid = without_other_rows(grid)
    if not grid.rows:
        raise grid.header_error("no rows follow the header")
    grid = _with_named_keys(grid)
    has_machine, has_duration = grid.columns_for("machine"), grid.columns_for("duration")
    if layout == "long" or (layout is None and has_machine and has_duration):
        return _read_long(grid)
    if layout is None:
        _refuse_half_long(grid)
    return _read_wide(grid, chosen=layout == "wide")


def may_hold_durations(grid: Grid) -> bool:
    """Going by the header. A list of orders, with quantities and due dates, does not."""
    unknown = [name for name in grid.header.cells if name and not vocabulary.is_attribute(name)]
    return len(unknown) > 1 or bool(grid.columns_for("duration") and grid.columns_for("machine"))


def _with_named_keys(grid: Grid) -> Grid:
    """Papers and pandas leave the headers of the job and the operation blank."""
    header, jobs = grid.header, grid.column(0)
    if header.cell(0) or header.cell(1) or grid.columns_for("job") or not jobs[0]:
        return grid
    if len(set(jobs) - {""}) == len(jobs) or not all(map(is_position, grid.column(1))):
        return grid
    return replace(grid, header=Row(header.line, ["job", "operation", *header.cells[2:]]))


def _refuse_half_long(grid: Grid) -> None:
    """Read as wide, a column of machine numbers would pass for one of durations."""
    for name in grid.header.cells:
        if vocabulary.repeats_role(name, "duration"):
            raise grid.header_error(
                f"the column {quote(name)} suggests pairs of a machine and a time; give each "
                "alternative a row of its own, under job, operation, machine and duration"
            )
    for present, missing in (("machine", "duration"), ("duration", "machine")):
        for index in grid.columns_for(present):
            raise grid.header_error(
                f"there is a {present} column, {quote(grid.header.cell(index))}, but no "
                f"{missing} column; name one {missing!r}, or set the format to long or wide"
            )


def _read_long(grid: Grid) -> Instance:
    grid = _with_long_header(grid)
    machine_column = most_detailed(grid, "machine") or grid.columns_for("machine")[0]
    duration_column = _duration_column(grid)
    keys = row_keys(grid, row_per_operation=False, chosen=False)
    machines = one_spelling(grid, grid.column(machine_column), "machines")
    _refuse_machine_lists(grid, machines)
    numerals = grid.numerals([duration_column])

    operations: Operations = {}
    first_line: dict[tuple[str, Step], int] = {}
    skipped = []
    for row, job, step, machine in zip(grid.rows, keys.jobs, keys.steps, machines, strict=True):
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

    check_other_columns(grid, keys, [machine_column, duration_column], wide=False)
    if skipped:
        grid.warn(f"rows with no duration are taken as 'cannot run': {quote_all(skipped)}")
    if any(min(found.values()) == 0 < max(found.values()) for found in operations.values()):
        grid.warn("in a long table 0 is a real duration; drop the row if the machine cannot run")
    return _build(grid, operations, in_natural_order(list(dict.fromkeys(machines))), "long")


def _with_long_header(grid: Grid) -> Grid:
    """Four columns whose names say nothing against it are taken in the usual order."""
    if grid.columns_for("machine") and grid.columns_for("duration"):
        return grid
    header = grid.header
    if header.width != 4 or any(
        vocabulary.roles(name) and role not in vocabulary.roles(name)
        for name, role in zip(header.cells, LONG_COLUMNS, strict=False)
    ):
        raise grid.header_error("a long table needs job, operation, machine and duration columns")
    return replace(grid, header=Row(header.line, LONG_COLUMNS))


def _duration_column(grid: Grid) -> int:
    best, *others = grid.columns_for("duration")
    if others and grid.tier(others[0], "duration") == grid.tier(best, "duration"):
        names = quote_all(grid.header.cell(index) for index in (best, others[0]))
        raise grid.header_error(f"two columns could hold the duration, {names}; keep one")
    return best


def _refuse_machine_lists(grid: Grid, machines: list[str]) -> None:
    """Read as one name, "M1, M2" would add a machine that does not exist."""
    known = dict.fromkeys(machines)
    folded = {machine.casefold() for machine in known}
    for machine in known:
        name = machine.casefold()
        parts = [part.strip(" []{}'") for part in re.split(r"[,;/|+&]| or ", name)]
        # "Cut & bend" may be one machine beside "Cut", but "Saw, Mill" beside "Saw" is two.
        is_known = folded.issuperset(parts) or (
            re.search(r"[,;|]| or ", name) and folded.intersection(parts)
        )
        is_list = _is_series(parts) or _is_series(name.split()) or (len(parts) > 1 and is_known)
        if is_list or name in ("any", "all", "*"):
            raise at_line(
                grid.rows[machines.index(machine)].line,
                f"{quote(machine)} looks like several machines; give each a row of its own",
            )


def _is_series(names: list[str]) -> bool:
    stems = {re.sub(r"\d+", "0", name) for name in names}
    return len(names) > 1 and len(stems) == 1 and "0" in stems.pop()


def _read_wide(grid: Grid, *, chosen: bool) -> Instance:
    keys = row_keys(grid, row_per_operation=True, chosen=chosen)
    columns = machine_columns(grid, keys, chosen=chosen)
    names = [grid.header.cells[index] for index in columns]
    if len(columns) == 1 and not chosen:
        raise grid.header_error(
            f"only {quote(names[0])} could be a machine; name the machine and duration columns "
            "so, or set the format to wide if the shop has one machine"
        )
    _refuse_short_rows(grid, columns)
    numerals = grid.numerals(columns)

    operations: Operations = {}
    for row, job, step in zip(grid.rows, keys.jobs, keys.steps, strict=True):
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
    check_other_columns(grid, keys, columns, wide=True)
    return _build(grid, operations, names, "wide")


def _refuse_short_rows(grid: Grid, columns: list[int]) -> None:
    """A short row has lost cells, unless the file drops all blanks from the ends of its rows."""
    short = [row for row in grid.rows if len(row.cells) <= columns[-1]]
    if not short or not grid.is_text:
        return
    marks = {cell for row in grid.rows for cell in row.cells[columns[0] :]} & {"-", "0"}
    if marks or not all(row.cells[-1] for row in grid.rows):
        raise at_line(
            short[0].line, f"{len(short[0].cells)} cells under a header of {grid.header.width}"
        )


def _warn_of_placeholder(grid: Grid, operations: Operations) -> None:
    """Models for other solvers often write 9999 for "cannot run"."""
    times = {time for options in operations.values() for time in options.values()}
    longest = max(times)
    second = max(times - {longest}, default=longest)
    if _PLACEHOLDER.fullmatch(str(longest)) and longest > 5 * second:
        grid.warn(f"{longest} is read as a duration; if it means 'cannot run', write a dash")


def _build(grid: Grid, operations: Operations, machines: list[str], layout: str) -> Instance:
    _warn_of_placeholder(grid, operations)
    steps: dict[str, dict[Step, dict[str, Exact]]] = defaultdict(dict)
    for (job, step), options in operations.items():
        steps[job][step] = options
    jobs = {job: [route[step] for step in sorted(route)] for job, route in steps.items()}
    instance = Instance.from_lists(jobs, machines=machines)
    return replace(instance, format=f"{layout} {grid.container}")
