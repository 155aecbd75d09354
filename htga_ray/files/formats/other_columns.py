"""The columns that a table's instance does not use: refused if they change the problem."""

from collections import defaultdict
from itertools import pairwise

from htga_ray.errors import at_line, quote, quote_all
from htga_ray.files.formats import vocabulary
from htga_ray.files.formats.grid import Grid
from htga_ray.files.formats.machine_columns import CANNOT_RUN
from htga_ray.files.formats.row_keys import RowKeys, Step
from htga_ray.files.sheets.numerals import is_numeral


def check_other_columns(grid: Grid, keys: RowKeys, used: list[int], *, wide: bool) -> None:
    """Name the harmless ones in a warning."""
    taken = {*keys.columns, *used}
    filled = {index for row in grid.rows for index, cell in enumerate(row.cells) if cell}
    named = {index for index, name in enumerate(grid.header.cells) if name}
    unused = sorted((filled | named) - taken)
    for index in unused:
        if index not in filled:
            continue
        if index in named:
            _check_named(grid, keys, index, wide)
        elif index > min(taken) and (wide or grid.is_text):
            _refuse_unnamed_numbers(grid, index)
    if unused:
        names = (grid.header.cell(index) or f"column {index + 1}" for index in unused)
        kind = "not read as machines" if wide else "not used"
        grid.warn(f"columns {kind}: {quote_all(names, most=50)}")


def _check_named(grid: Grid, keys: RowKeys, index: int, wide: bool) -> None:
    name = grid.header.cell(index)
    filled = [row for row in grid.rows if row.cell(index).casefold() not in CANNOT_RUN]
    if vocabulary.is_setup(name):
        for row in filled:
            if is_numeral(row.cell(index)) and row.cell(index).strip("0.,"):
                raise at_line(
                    row.line,
                    f"the column {quote(name)} makes this another problem, with setup or transport "
                    "times; use a shop file, add them to the durations, or delete the column",
                )
    elif vocabulary.is_link(name):
        _require_chain(grid, keys, index)
    elif filled and not wide and vocabulary.repeats_role(name, "machine"):
        raise at_line(
            filled[0].line,
            f"the column {quote(name)} holds further machines; give each a row of its own",
        )
    elif "unit" in name.casefold():
        units = {vocabulary.unit_of(row.cell(index)) for row in filled} - {None}
        if len(units) > 1:
            raise grid.header_error(f"the column {quote(name)} mixes units of time; use one")


def _require_chain(grid: Grid, keys: RowKeys, index: int) -> None:
    """A column of predecessors or successors is harmless if it only restates each job's order."""
    name = grid.header.cell(index)
    routes: dict[str, dict[Step, str]] = defaultdict(dict)
    for job, step, label in zip(keys.jobs, keys.steps, grid.column(keys.columns[-1]), strict=True):
        routes[job].setdefault(step, label.casefold())
    neighbour = {
        (job, step): route[other]
        for job, route in routes.items()
        for other, step in pairwise(sorted(route, reverse=not vocabulary.is_predecessor(name)))
    }
    for row, job, step in zip(grid.rows, keys.jobs, keys.steps, strict=True):
        cell = row.cell(index).casefold()
        expected = {neighbour[job, step]} if (job, step) in neighbour else CANNOT_RUN | {"0", "-1"}
        if cell not in expected:
            raise at_line(
                row.line,
                f"the column {quote(name)} departs from the job's own order; assembly precedences "
                "need a shop file",
            )


def _refuse_unnamed_numbers(grid: Grid, index: int) -> None:
    for row in grid.rows:
        if is_numeral(row.cell(index)):
            raise at_line(row.line, f"column {index + 1} holds a number, but has no name")
