"""Recognises a file's layout by its content."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

from htga_ray.errors import InputError, at_line, quote, quote_all
from htga_ray.files.formats.arc_list import is_arc, read_arc_list
from htga_ray.files.formats.delimited import delimited_grid
from htga_ray.files.formats.grid import HEADER_WITHIN, Grid, Row, likely_header, sure_header
from htga_ray.files.formats.job_shop import is_caption, read_orlib, read_taillard
from htga_ray.files.formats.json_file import read_json
from htga_ray.files.formats.long_wide import LAYOUTS, LONG_COLUMNS, may_hold_durations, read_table
from htga_ray.files.formats.number_lines import Line, number_lines
from htga_ray.files.formats.oversize import check_size_of_numbers
from htga_ray.files.formats.standard import read_standard
from htga_ray.files.formats.text import decode, lines_of
from htga_ray.files.formats.workbook import is_workbook, naming_sheet, workbook_grids
from htga_ray.problem.instance import Instance

FORMATS = ("standard", "orlib", "taillard", "arcs", "json", "shop", *LAYOUTS)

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
        return _from_numbers(text, source, format)
    if grid := delimited_grid(text, source, _uncommented_header):
        return read_table(grid)
    try:
        return _from_numbers(text, source, None)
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


def _from_numbers(text: str, source: str, format: str | None) -> Instance:
    _check_size(text, format)
    lines = list(number_lines(lines_of(text)))
    readers: dict[str, Callable[[], Instance]] = {
        "standard": lambda: read_standard(lines, source),
        "orlib": lambda: read_orlib(lines, any_route=format is not None),
        "taillard": lambda: read_taillard(lines),
        "arcs": lambda: read_arc_list(lines, source, chosen=format is not None),
    }
    if format:
        return replace(readers[format](), format=format)
    readings, errors = {}, {}
    for name, reader in readers.items():
        try:
            readings[name] = replace(reader(), format=name)
        except InputError as error:
            errors[name] = str(error)
    if not readings:
        raise InputError(errors[_resembles(lines)])
    if len({instance.fingerprint for instance in readings.values()}) > 1:
        raise at_line(
            lines[0].number,
            f"the numbers fit more than one layout; set the format to {' or '.join(readings)}",
        )
    return next(iter(readings.values()))


def _check_size(text: str, format: str | None) -> None:
    """Refuse a file that is past the limits before all of it is split."""
    lines = list(islice(number_lines(lines_of(text[: 2**19])), HEADER_WITHIN))
    if not lines:
        raise at_line(1, "found neither a header of numbers nor a table with a job column")
    header = lines[0]
    layout = format or (_resembles(lines) if len(header.words) in (2, 3) else "taillard")
    if len(header.words) in (2, 3):
        header.size(0, "operations" if layout == "arcs" else "jobs")
    check_size_of_numbers(text, layout)


def _resembles(lines: list[Line]) -> str:
    """The layout that a damaged file is nearest to, whose complaint will make the most sense."""
    header, *body = lines
    if not body:
        return "standard"
    if any(map(is_caption, body)):
        return "taillard"
    usual = Counter(len(line.words) for line in body).most_common(1)[0][0]
    if len(header.words) == 3 and is_arc(body[0]):
        return "arcs"
    if len(header.words) == 2 and header.words[1].isdecimal() and len(header.words[1]) < 9:
        machines = int(header.words[1])
        pairs = sum(len(line.words) == 2 * machines for line in body)
        singles = sum(len(line.words) == machines for line in body)
        if pairs > len(body) / 2:
            return "orlib"
        if singles > len(body) / 2:
            return "taillard"
    if len(header.words) == usual > 3:
        raise at_line(
            header.number,
            "a bare matrix does not say which rows form a job; add a header with job, operation "
            "and the machines' names, or set the format to long if its columns are job, "
            "operation, machine and duration",
        )
    return "standard"
