"""Tables in xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from itertools import islice
from typing import Any

from htga_ray.errors import InputError, at_line, naming, quote
from htga_ray.files.formats.grid import HEADER_WITHIN, Grid, grid_at, likely_header, sure_header
from htga_ray.files.formats.vocabulary import is_setup
from htga_ray.files.sheets.sheet import Row, cell_text
from htga_ray.problem.limits import require_within_limit

MAX_UNPACKED_BYTES = 256 * 2**20
_LAST_ROW = 2**20  # Excel's own limit.


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_grids(
    content: bytes, source: str
) -> Iterator[tuple[str, Grid, dict[str, Row | None]]]:
    """Each sheet that has a header, the likeliest first.

    Yields its name, its table, and the other sheets with their headers, where those name jobs.
    """
    with _reading():
        _check_archive(content)
        with closing(_open(content, values=True)) as workbook:
            openings = {
                sheet.title: list(islice(_rows(sheet), HEADER_WITHIN + 6))
                for sheet in sorted(
                    workbook.worksheets,
                    key=lambda sheet: (is_setup(sheet.title), sheet.sheet_state != "visible"),
                )
            }
    filled = [title for title, rows in openings.items() if rows]
    headers: dict[str, int] = {}
    for find_header in (sure_header, likely_header):
        for title in filled:
            if (index := find_header(openings[title])) is not None:
                headers.setdefault(title, index)
    if not headers:
        raise InputError("no sheet has a header with columns such as job and operation")
    job_headers = {
        title: None if (index := sure_header(rows)) is None else rows[index]
        for title, rows in openings.items()
    }
    for title, index in headers.items():
        grid = grid_at(_sheet_rows(content, title), index, "xlsx", source)
        yield title, grid, {other: row for other, row in job_headers.items() if other != title}


def naming_sheet(title: str) -> AbstractContextManager[None]:
    return naming(f"sheet {quote(title)}", line="row")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception:  # Damage surfaces as any error of zipfile, zlib, XML or openpyxl.
        raise InputError("the workbook is damaged, or is not in xlsx format") from None


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
            )


def _open(content: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table off.
    total = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        total += len(cells)
        require_within_limit("cells", total)
        if line > _LAST_ROW:
            raise InputError(f"the sheet has more rows than the limit of {_LAST_ROW:,}")
        yield line, cells


def _rows(sheet: Any, blanks: set[tuple[int, int]] | None = None) -> Iterator[Row]:
    """Rows that are not empty. `blanks` collects the stored cells that have no value at all."""
    for line, cells in _cells(sheet):
        if blanks is not None:
            blanks.update(
                (line, cell.column)
                for cell in cells
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "column")
            )
        row = Row(line, [cell_text(cell.value) for cell in cells])
        if row.width:
            yield Row(line, row.cells[: row.width])


def _sheet_rows(content: bytes, title: str) -> list[Row]:
    blanks: set[tuple[int, int]] = set()
    with naming_sheet(title), _reading():
        with closing(_open(content, values=True)) as workbook:
            rows = list(_rows(workbook[title], blanks))
        if blanks:
            _refuse_uncalculated(content, title, blanks)
    return rows


def _refuse_uncalculated(content: bytes, title: str, blanks: set[tuple[int, int]]) -> None:
    """A formula that was never calculated reads as a blank, which would mean "cannot run"."""
    with closing(_open(content, values=False)) as workbook:
        for line, cells in _cells(workbook[title]):
            for cell in cells:
                if cell.data_type == "f" and (line, cell.column) in blanks:
                    raise at_line(
                        line,
                        f"the formula in {cell.coordinate} has no stored result; open the "
                        "workbook in a spreadsheet program and save it",
                    )
