"""The rows of a table that hold none of its values: comments, units, totals and footnotes."""

import re

from htga_ray.files.sheets.sheet import Row
from htga_ray.files.sheets.times import UNIT_OF_WORD
from htga_ray.files.tables.column import is_blank
from htga_ray.files.tables.vocabulary import named_roles

_TOTAL = r"(grand |sub-?)?(totals?|sum|summe|gesamt|合计)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL}\W*", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL} .+|.+ {_TOTAL}\W*|(average|avg|mean|min|max|count|capacity|load|workload)\W*",
    re.IGNORECASE,
)


def units_in(row: Row) -> dict[int, str] | None:
    """If this is a row of units, those of time, by column."""
    bare = [cell.strip("()[] ").casefold() for cell in row.cells]
    units = {at: UNIT_OF_WORD[cell] for at, cell in enumerate(bare) if cell in UNIT_OF_WORD}
    others = {cell for cell in bare if not is_blank(cell)} - UNIT_OF_WORD.keys()
    return units if others <= {"pcs", "pieces", "date", "text"} else None


def without_other_rows(header: Row, rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Also returns the labels of the totals and footnotes."""
    steps = [at for at, name in enumerate(header.cells) if at and "operation" in named_roles(name)]
    jobs = [at for at, name in enumerate(header.cells) if "job" in named_roles(name)]
    # Where each row has a name of its own, as in a list of orders, "Max" is one more.
    is_list = not steps and len({row.cells[0] for row in rows}) == len(rows)
    kept, dropped = [], []
    for position, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        is_prose = len(filled) == 1 < header.width and filled[0].count(" ") >= 2
        if is_prose and row is rows[-1] and not filled[0][0].isdecimal():
            dropped.append(filled[0])
        elif label := _summary_label(
            rows, position, steps, -1 if is_list else max([0, *steps, *jobs])
        ):
            dropped.append(label)
        elif not (row.cells[0].startswith("# ") and len(filled) < 3):
            kept.append(row)
    return kept, dropped


def _summary_label(rows: list[Row], position: int, steps: list[int], last_key: int) -> str | None:
    """The word that marks a row as a summary, unless a job of that name explains it better."""
    row = rows[position]
    own_steps = [row.cell(index) for index in steps]
    if total := next(filter(_PLAIN_TOTAL.fullmatch, own_steps), None):
        return total
    column, label = next((index, cell) for index, cell in enumerate(row.cells) if cell)
    is_plain = _PLAIN_TOTAL.fullmatch(label)
    if not (is_plain or _SUMMARY.fullmatch(label)):
        return None
    above = rows[position - 1].cell(column) if position else ""
    below = [other.cell(column) for other in rows[position + 1 : position + 2]]
    is_alone = above != label and not {"", label}.intersection(below)
    if any(own_steps):
        # A total may sum the operation numbers too. A job called Total starts at its first step.
        return label if is_plain and is_alone and not below and "1" not in own_steps else None
    return label if is_plain or (is_alone and column <= last_key) else None
