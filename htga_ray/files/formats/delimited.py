"""Tables in text, with the delimiter found by trial."""

import csv
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from htga_ray.errors import InputError, at_line
from htga_ray.files.formats.grid import HEADER_WITHIN, Grid, grid_at
from htga_ray.files.formats.oversize import check_size_of_table
from htga_ray.files.sheets.sheet import Row, cell_text
from htga_ray.files.sheets.text import lines_of
from htga_ray.problem.limits import MAX_COUNT, require_within_limit

HeaderFinder = Callable[[Sequence[Row]], int | None]

_CONTAINERS = {"\t": "tsv", ";": "csv", ",": "csv", "|": "text", " ": "text"}


def delimited_grid(text: str, source: str, find_header: HeaderFinder) -> Grid | None:
    """The table under the first delimiter that reveals a header."""
    for delimiter, container in _CONTAINERS.items():
        try:
            opening = list(islice(_rows(text[: 2**20], delimiter), HEADER_WITHIN + 6))
        except InputError:
            continue
        index = find_header(opening)
        if index is None:
            continue
        # Any sentence splits at spaces, so only a row of the same length makes it a header.
        lengths = {len(row.cells) for row in opening[index : index + 2]}
        if delimiter == " " and len(lengths) > 1:
            continue
        if text.count("\n") > MAX_COUNT["operations"] or len(text) > MAX_COUNT["cells"]:
            check_size_of_table(opening[index], islice(_rows(text, delimiter), index + 1, None))
        rows = list(_rows(text, delimiter, strict_after=opening[index].line))
        grid = grid_at(rows, index, container, source, "," if delimiter == ";" else ".")
        _check_widths(grid, exact=delimiter == " ")
        return grid
    return None


def _rows(text: str, delimiter: str, strict_after: int | None = None) -> Iterator[Row]:
    """Rows that are not empty. Past `strict_after`, a quote left open is an error."""
    lines = lines_of(text)
    reader = csv.reader(
        (line.replace("\t", " ").strip() + "\n" for line in lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    line, total = 1, 0
    try:
        for raw in reader:
            total += len(raw)
            require_within_limit("cells", total)
            if strict_after is not None and line > strict_after:
                _refuse_swallowed_rows(raw, delimiter, line)
            cells = [cell_text(cell) for cell in raw]
            # Rules made of dashes count as empty, as in Markdown.
            if any(cell.strip("-:=") for cell in cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise at_line(line, "a cell is far too long; is a quotation mark left open?") from None


def _refuse_swallowed_rows(cells: list[str], delimiter: str, line: int) -> None:
    """A cell may hold line breaks, but not what look like further rows."""
    for cell in cells:
        if "\n" in cell and cell.partition("\n")[2].count(delimiter) >= max(3, len(cells) - 1):
            raise at_line(line, "a quotation mark is left open, and takes in the rows below")


def _check_widths(grid: Grid, exact: bool) -> None:
    expected = len(grid.header.cells)
    for row in grid.rows:
        if row.cells[0].startswith("# "):
            continue
        if row.width > expected or (exact and row.width < expected):
            raise at_line(
                row.line,
                f"{row.width} cells under a header of {expected}; a name or a number that "
                "contains the delimiter needs quotation marks",
            )
