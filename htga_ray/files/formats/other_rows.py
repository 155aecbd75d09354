"""The rows of a table that are no operations: comments, units, totals and footnotes."""

import re
from dataclasses import replace

from htga_ray.errors import at_line, quote_all
from htga_ray.files.formats import vocabulary
from htga_ray.files.formats.grid import Grid
from htga_ray.files.sheets.sheet import Row

_TOTAL = r"(grand |sub-?)?(totals?|sum|summe|gesamt|合计)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL}\W*", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL} .+|.+ {_TOTAL}\W*|(average|avg|mean|min|max|count|capacity|load|workload)\W*",
    re.IGNORECASE,
)


def without_other_rows(grid: Grid) -> Grid:
    """Totals and footnotes are named in a warning."""
    steps = [index for index in grid.columns_for("operation") if index]
    rows, dropped = [], []
    for position, row in enumerate(grid.rows):
        filled = [cell for cell in row.cells if cell]
        if position == 0 and _is_row_of_units(row, filled):
            continue
        is_footnote = row is grid.rows[-1] and len(filled) == 1 and filled[0].count(" ") >= 2
        if label := filled[0] if is_footnote else _summary_label(grid, position, steps):
            dropped.append(label)
        elif not (row.cells[0].startswith("# ") and len(filled) < 3):
            rows.append(row)
    if dropped:
        grid.warn(f"rows not used: {quote_all(dropped)}")
    return replace(grid, rows=rows)


def _summary_label(grid: Grid, position: int, steps: list[int]) -> str | None:
    """The word that marks a row as a summary, unless a job of that name explains it better."""
    row = grid.rows[position]
    own_steps = [row.cell(index) for index in steps]
    if total := next(filter(_PLAIN_TOTAL.fullmatch, own_steps), None):
        return total
    column, label = next((index, cell) for index, cell in enumerate(row.cells) if cell)
    is_plain = _PLAIN_TOTAL.fullmatch(label)
    if not (is_plain or _SUMMARY.fullmatch(label)):
        return None
    above = grid.rows[position - 1].cell(column) if position else ""
    below = [other.cell(column) for other in grid.rows[position + 1 : position + 2]]
    is_alone = above != label and not {"", label}.intersection(below)
    if any(own_steps):
        # A total may sum the operation numbers too. A job called Total starts at its first step.
        return label if is_plain and is_alone and not below and "1" not in own_steps else None
    is_key = column <= max(steps + grid.columns_for("job"), default=0)
    return label if is_plain or (is_alone and is_key) else None


def _is_row_of_units(row: Row, filled: list[str]) -> bool:
    units = set(map(vocabulary.unit_of, filled))
    if None not in units and len(units) > 1:
        raise at_line(row.line, "the columns are in different units of time")
    return None not in units
