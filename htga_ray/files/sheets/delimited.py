"""Sheets in text, with the delimiter found by trial."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from htga_ray.errors import InputError, at_line
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text
from htga_ray.files.sheets.text import lines_of
from htga_ray.problem.limits import require_within_limit

HEADER_WITHIN = 50  # Rows that are not empty.

_CONTAINERS = {"\t": "tsv", ";": "csv", ",": "csv", "|": "text", " ": "text", "  ": "text"}


class Delimited(NamedTuple):
    text: str
    delimiter: str
    header: Row

    def rows(self) -> Iterator[Row]:
        return _rows(self.text, self.delimiter, strict_after=self.header.line)

    def sheet(self, title: str = "") -> Sheet:
        rows = list(self.rows())
        _check_widths(self.header, rows, exact=" " in self.delimiter)
        return Sheet(
            title, rows, _CONTAINERS[self.delimiter], "," if self.delimiter == ";" else "."
        )


def delimited(text: str, find_header: Callable[[Sequence[Row]], int | None]) -> Delimited | None:
    """Under the delimiter that reveals a header soonest."""
    found: list[Delimited] = []
    for delimiter in _CONTAINERS:
        try:
            opening = list(islice(_rows(text[: 2**20], delimiter), HEADER_WITHIN + 6))
        except InputError:
            continue
        index = find_header(opening)
        if index is None:
            continue
        # Any sentence splits at spaces, so only a row of the same length makes it a header.
        lengths = {len(row.cells) for row in opening[index : index + 2]}
        if " " not in delimiter or (len(lengths) == 1 and not found):
            found.append(Delimited(text, delimiter, opening[index]))
    return min(found, key=lambda each: each.header.line, default=None)


def _rows(text: str, delimiter: str, strict_after: int | None = None) -> Iterator[Row]:
    """Rows that are not empty. Past `strict_after`, a quote left open is an error."""
    lines = (_not_too_wide(line, delimiter) for line in lines_of(text))
    if " " in delimiter:
        gap = re.compile(rf"\s*\t\s*|{delimiter}+")
        lines = (gap.sub(" " if delimiter == " " else "\t", line.strip()) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter.replace("  ", "\t"), skipinitialspace=True)
    line, total = 1, 0
    try:
        for raw in reader:
            total += len(raw)
            require_within_limit("cells", total)
            if strict_after is not None and line > strict_after:
                _refuse_swallowed_rows(raw, delimiter, line)
            is_tidy = (whole := "".join(raw)).isascii() and whole.isalnum()  # As most rows are.
            cells = raw if is_tidy else [cell and cell_text(cell) for cell in raw]
            # Rules made of dashes count as empty, as in Markdown.
            if is_tidy or any(cell.strip("-:=") for cell in cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise at_line(line, "a cell is far too long; is a quotation mark left open?") from None


def _not_too_wide(line: str, delimiter: str) -> str:
    """A very long line is counted before it is split."""
    if len(line) > 2**20:
        require_within_limit("columns", line.count(delimiter))
    return line


def _refuse_swallowed_rows(cells: list[str], delimiter: str, line: int) -> None:
    """A cell may hold line breaks, but not what look like further rows."""
    for cell in cells:
        if "\n" in cell and cell.partition("\n")[2].count(delimiter) >= max(3, len(cells) - 1):
            raise at_line(line, "a quotation mark is left open, and takes in the rows below")


def _check_widths(header: Row, rows: list[Row], exact: bool) -> None:
    expected = len(header.cells)
    for row in rows:
        if row.line <= header.line or row.cells[0].startswith("# "):
            continue
        if row.width > expected or (exact and row.width < expected):
            raise at_line(
                row.line,
                f"{row.width} cells under a header of {expected}; a name or a number that "
                "contains the delimiter needs quotation marks",
            )
