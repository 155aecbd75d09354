"""Recognises a file's layout by its content."""

import re
from collections.abc import Sequence
from dataclasses import replace

from htga_ray.errors import InputError, at_line, quote, quote_all
from htga_ray.files.formats.delimited import delimited_grid
from htga_ray.files.formats.grid import Grid, likely_header, sure_header
from htga_ray.files.formats.json_file import read_json
from htga_ray.files.formats.long_wide import LAYOUTS, LONG_COLUMNS, may_hold_durations, read_table
from htga_ray.files.formats.numbers import NUMBER_FORMATS, read_numbers
from htga_ray.files.formats.workbook import is_workbook, naming_sheet, workbook_grids
from htga_ray.files.sheets.sheet import Row
from htga_ray.files.sheets.text import decode
from htga_ray.problem.instance import Instance

FORMATS = (*NUMBER_FORMATS, "json", "shop", *LAYOUTS)

_JSON = re.compile(r'(?:\s|//[^\n]*\n)*+(\{\s*["}]|\[\s*[\[{\]])')


def parse(content: bytes, source: str, format: str | None = None) -> Instance:
    """`source` names the file in warnings."""
    if is_workbook(content):
        return _from_workbook(content, source, format)
    text = decode(content, source)
    if format in ("json", "shop") or (format is None and _JSON.match(text)):
        return read_json(text, source, as_shop=format == "shop")
    if format in LAYOUTS:
        return _from_chosen_table(text, source, format)
    if format:
        return read_numbers(text, source, format)
    if grid := delimited_grid(text, source, _uncommented_header):
        return read_table(grid)
    try:
        return read_numbers(text, source, None)
    except InputError:
        grid = delimited_grid(text, source, likely_header)
        if grid is None or _describes_a_header(grid.header):
            raise
    return read_table(grid)


def _uncommented_header(rows: Sequence[Row]) -> int | None:
    """A comment above a file of numbers may well mention jobs and operations."""
    index = sure_header(rows)
    return None if index is None or rows[index].cells[0].startswith(("#", "//", "%")) else index


def _describes_a_header(row: Row) -> bool:
    """As in "Nb of jobs, Nb of machines", which stands above numbers and not above a table."""
    return bool(re.search(r"jobs\b.*machines\b", " ".join(row.cells[:8]).casefold()))


def _from_workbook(content: bytes, source: str, format: str | None) -> Instance:
    if format not in (None, *LAYOUTS):
        raise InputError(f"a workbook's format is long or wide, not {format}")
    first_error = None
    for title, grid, others in workbook_grids(content, source):
        try:
            with naming_sheet(title):
                instance = read_table(grid, format)
        except InputError as error:
            # A damaged table is never passed over for another sheet; a list of orders is.
            if sure_header([grid.header]) is not None and may_hold_durations(grid):
                raise
            first_error = first_error or error
        else:
            _warn_of_unused(grid, title, others)
            return instance
    raise first_error or InputError("no sheet holds a table")


def _warn_of_unused(grid: Grid, title: str, others: dict[str, Row | None]) -> None:
    if not others:
        return
    message = f"read the sheet {quote(title)}; sheets not used: {quote_all(others, most=50)}"
    rivals = [
        other
        for other, header in others.items()
        if header and may_hold_durations(replace(grid, header=header))
    ]
    if rivals:
        message += f". There seem to be jobs in {quote_all(rivals)} too; move one first to solve it"
    grid.warn(message)


def _from_chosen_table(text: str, source: str, layout: str) -> Instance:
    grid = delimited_grid(text, source, sure_header)
    if grid is None and layout == "long":
        grid = delimited_grid(text, source, _first_row_of_four)
        if grid and all(grid.header.cell(index)[:1].isdecimal() for index in (1, 3)):
            grid.rows.insert(0, grid.header)
            grid.header = Row(grid.header.line, LONG_COLUMNS)
    grid = grid or delimited_grid(text, source, likely_header)
    if grid is None:
        raise at_line(1, "no header with columns such as job and operation was found")
    return read_table(grid, layout)


def _first_row_of_four(rows: Sequence[Row]) -> int | None:
    return 0 if rows and rows[0].width == 4 and rows[0].cells[3][:1].isdecimal() else None
