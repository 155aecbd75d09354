"""The rows of a table that hold none of its values: units, totals, comments and footnotes."""

import math
import re
from collections.abc import Iterator
from itertools import takewhile

from htga_ray.files.sheets.sheet import Row
from htga_ray.files.sheets.times import UNIT_OF_WORD, is_amount
from htga_ray.files.tables.column import Column, is_blank, rough
from htga_ray.files.tables.vocabulary import named_roles

_TOTAL = r"(grand |sub-?)?(totals?|sum|summe|gesamt|合计)"
_PLAIN_TOTAL = re.compile(rf"{_TOTAL}\W*", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL} .+|.+ {_TOTAL}\W*|(average|avg|mean|min|max|count|capacity|load|workload)\W*",
    re.IGNORECASE,
)


def units_in(row: Row) -> dict[int, str | None]:
    """If this is a row of units, the unit of time by column, or None for another unit."""
    bare = {at: cell.strip("()[] ").casefold() for at, cell in enumerate(row.cells)}
    units = {at: cell for at, cell in bare.items() if not is_blank(cell)}
    is_units = set(units.values()) <= {*UNIT_OF_WORD, "pcs", "pieces", "date", "text"}
    return {at: UNIT_OF_WORD.get(unit) for at, unit in units.items() if is_units}


def other_rows(header: Row, rows: list[Row], columns: list[Column]) -> dict[int, str]:
    """By position, the words by which a warning names each."""
    steps = [c.index for c in columns if c.index and "operation" in named_roles(c.name)]
    jobs = [c.index for c in columns if "job" in named_roles(c.name)]
    # Where each row has a name of its own, as in a list of orders, "Max" is one more.
    is_list = not steps and len({row.cells[0] for row in rows}) == len(rows)
    last_key = -1 if is_list else max([0, *steps, *jobs])
    footnotes = sum(1 for _ in takewhile(_is_prose, rows[::-1])) * (header.width > 1)
    has_names = not all(map(is_amount, header.cells))
    words = (cell for column in columns for cell in column.values if not cell.isdecimal())
    labels = {cell for cell in words if _PLAIN_TOTAL.fullmatch(cell) or _SUMMARY.fullmatch(cell)}
    found = {}
    for at, row in enumerate(rows):
        is_comment = row.cells[0].startswith("# ") and sum(map(bool, row.cells)) < 3
        # Names may head each printed page, or each of several files that were put end to end.
        is_header = has_names and row.cells == header.cells
        is_void = not at and header.width and all(map(is_blank, row.cells))  # A row of no units.
        if is_comment or is_header or is_void or at >= len(rows) - footnotes:
            found[at] = _text(row)
        elif labels.intersection(row.cells) and (label := _summary(rows, at, steps, last_key)):
            found[at] = label
    keys = [c for c in columns if c.index in (columns[0].index, *steps, *jobs) or c.is_text]
    values = [at for at in range(len(rows)) if at not in found]
    found |= {at: _text(rows[at]) for at in _bare_totals(values, keys, columns)}
    return dict(sorted(found.items()))


def _text(row: Row) -> str:
    return ", ".join(filter(None, row.cells))


def _is_prose(row: Row) -> bool:
    first, *others = filter(None, row.cells)
    return not others and first.count(" ") >= 2 and not first[0].isdecimal()


def _summary(rows: list[Row], position: int, steps: list[int], last_key: int) -> str | None:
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


def _bare_totals(rows: list[int], keys: list[Column], columns: list[Column]) -> Iterator[int]:
    """A key is blank only in rows that sum those above, so a merged cell's blank is no total."""
    numbers = [column for column in columns if column not in keys]
    gaps = [[row for row in rows if not key.cells[row]] for key in keys]
    for key, blank in zip(keys, gaps, strict=True):
        if not blank or any(c.cells[row] for c in keys[1:] for row in blank):
            continue
        filled = [c for c in numbers if any(c.cells[row] for row in blank)]
        if not filled or filled[0].index < key.index:
            continue
        # The more keys are blank, the less the numbers have to prove.
        blank_keys = gaps.count(blank)
        is_full = blank_keys > 1 or filled == numbers
        if (blank_keys > 2 and blank == rows[-1:]) or (is_full and _are_sums(rows, blank, filled)):
            yield from blank


def _are_sums(rows: list[int], totals: list[int], columns: list[Column]) -> bool:
    """Each of the rows since the total before it, or of all, and one of them of several rows."""
    is_total, has_several = set(totals), False
    for column in columns:
        part, whole, count = 0.0, 0.0, 0
        for row in rows:
            value = rough(cell := column.cells[row])
            if row not in is_total:
                part, whole, count = part + value, whole + value, count + 1
                continue
            is_sum = any(math.isclose(value, each, rel_tol=1e-3) for each in (part, whole))
            if cell and not (is_sum or cell.upper().startswith("=SU")):
                return False
            part, count, has_several = 0.0, 0, has_several or count > 1
    return has_several
