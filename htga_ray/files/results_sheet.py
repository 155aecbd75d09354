"""Finds the table of another solver's results in a file, and splits it into columns."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from htga_ray.errors import InputError, at_line, quote, quote_all
from htga_ray.files.ambiguity import Entries
from htga_ray.files.results_headings import rank_as
from htga_ray.files.sheets.dataframe import dataframe_sheet
from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.text import decode, read_bytes
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.spreadsheet_text import unescape_formula
from htga_ray.files.tables.column import Column, filled_down
from htga_ray.files.tables.header import first_full_row
from htga_ray.files.tables.reading import split_sheet

if TYPE_CHECKING:
    import pandas as pd

IsInstance = Callable[[str], bool]


def results_columns(
    source: "str | os.PathLike[str] | pd.DataFrame", given: Entries, is_instance: IsInstance
) -> list[Column]:
    """A table with a column for each instance is turned, to have a row for each."""
    sheet = _choose(_sheets(source, given), given, is_instance)
    rows = [row for row in sheet.rows if not row.cells[0].startswith("# ") or _is_header(row)]
    if sheet.is_text:
        rows = [Row(row.line, [*map(unescape_formula, row.cells)]) for row in rows]
    if (index := _header_index(rows)) is None or index + 1 == len(rows):
        raise InputError("no table of results: it needs a header, such as solver,instance,value")
    header, *body = rows[index:]
    # Files that were joined end to end repeat their header.
    body = [row for row in body if row.cells != header.cells and not _is_total(row, is_instance)]
    is_across = any(map(is_instance, header.cells[1:])) and not any(map(is_numeral, header.cells))
    # An instance may well be called "instance" or "problem".
    if is_across and not any(
        is_instance(c) for row in body for c in row.cells if not is_numeral(c)
    ):
        return _turned(sheet, header, body)
    if any(map(is_instance, header.cells)) and not _is_header(header):
        raise at_line(header.line, "the table needs a header, such as solver,instance,value")
    names = header.cells
    if len(body) > 1 and _is_lower_header(body[0]):
        names = _joined(header, body.pop(0))
    elif index and len(set(filter(None, names))) < len([*filter(None, names)]):
        names = _joined(rows[index - 1], header)
    lines = [row.line for row in body]
    width = max(len(names), *(row.width for row in body)) if body else 0
    return [
        Column(sheet, at, Row(0, names).cell(at), [row.cell(at) for row in body], lines)
        for at in range(width)
    ]


def _sheets(source: "str | os.PathLike[str] | pd.DataFrame", given: Entries) -> list[Sheet]:
    if not isinstance(source, str | os.PathLike):
        return [dataframe_sheet(source)]
    content = read_bytes(Path(os.path.expanduser(source)))
    if is_workbook(content):
        return workbook_sheets(content)
    text = decode(content, str(source), *given.get("encoding", ()))
    sheet = split_sheet(text, _named_header) or split_sheet(text, first_full_row)
    return [sheet or Sheet("", [], "csv")]


def _choose(sheets: list[Sheet], given: Entries, is_instance: IsInstance) -> Sheet:
    for title in given.get("sheet", ()):
        if chosen := next((sheet for sheet in sheets if sheet.title == title), None):
            return chosen
        raise InputError(f"no sheet {quote(title)} among {quote_all(s.title for s in sheets)}")
    shown = [sheet for sheet in sheets if sheet.rows and not sheet.hidden] or sheets
    if len(shown) > 1:
        cells = ((sheet, {cell for row in sheet.rows for cell in row.cells}) for sheet in shown)
        shown = [sheet for sheet, own in cells if any(map(is_instance, own))] or shown[:1]
    if len(shown) > 1:
        titles = quote_all(sheet.title for sheet in shown)
        raise InputError(f"the sheets {titles} all have results: choose with --column sheet=NAME")
    return shown[0]


def _is_header(row: Row) -> bool:
    named = (rank_as(role, cell) for role in ("instance", "solver") for cell in row.cells[:200])
    is_words = sum(map(bool, row.cells)) > 1 and not any(map(is_numeral, row.cells))
    return is_words and any(rank is not None for rank in named)


def _named_header(rows: Sequence[Row]) -> int | None:
    """A line above the table, such as "Solver,CP-SAT", is narrower, or has a header below it."""
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        below = rows[index + 1 : index + 3]
        is_widest = all(other.width <= len(row.cells) for other in below[:1])
        if _is_header(row) and is_widest and not any(map(_is_header, below[:1])):
            return index
    return None


def _header_index(rows: Sequence[Row]) -> int | None:
    named = _named_header(rows)
    return first_full_row(rows) if named is None else named


def _is_total(row: Row, is_instance: IsInstance) -> bool:
    is_named = row.cells[0].casefold().rstrip(":.") in ("total", "sum", "average", "avg", "mean")
    return is_named and not any(map(is_instance, row.cells))


def _is_lower_header(row: Row) -> bool:
    """As "Best" and "Mean" under each solver's name."""
    words = [cell for cell in row.cells if any(map(str.isalpha, cell))]
    return not row.cells[0] and len(words) > 1 and not any(map(is_numeral, row.cells))


def _joined(upper: Row, lower: Row) -> list[str]:
    places = range(max(upper.width, lower.width))
    above = filled_down([upper.cell(at) for at in places])
    parts = ((above[at], lower.cell(at)) if lower.cell(at) else [upper.cell(at)] for at in places)
    return [" ".join(dict.fromkeys(filter(None, part))) for part in parts]


def _turned(sheet: Sheet, header: Row, body: list[Row]) -> list[Column]:
    places = range(1, header.width)
    rows = [Row(header.line, ["instance", *header.cells[1:]]), *body]
    return [
        Column(sheet, index, row.cells[0], [*map(row.cell, places)], [row.line] * len(places))
        for index, row in enumerate(rows)
    ]
