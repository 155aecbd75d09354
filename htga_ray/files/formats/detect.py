"""Recognises a file's layout by its content."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from htga_ray.errors import InputError, naming, quote_all, warn
from htga_ray.files.ambiguity import Entries
from htga_ray.files.collector import collector_paused
from htga_ray.files.formats.json_file import JSON_FORMATS, read_json
from htga_ray.files.formats.numbers import NUMBER_FORMATS, read_numbers
from htga_ray.files.formats.other_files import (
    NoShopError,
    refuse_modelling_data,
    refuse_other_file,
    refuse_results,
)
from htga_ray.files.sheets.archive import files_in_zip, is_zip
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.text import decode
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.tables.advice import Reading, read_or_advise
from htga_ray.files.tables.header import first_full_row, named_header
from htga_ray.files.tables.machine_lists import options_in
from htga_ray.files.tables.reading import LAYOUTS, named_sheet, read_sheets, split_sheet, text_sheet
from htga_ray.files.tables.shaping import headers_in
from htga_ray.files.tables.size import count_operations
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT

FORMATS = (*NUMBER_FORMATS, *JSON_FORMATS, "shop", *LAYOUTS)

_JSON = re.compile(r'(?:\s|//[^\n]*\n)*+(\{\s*["}]|\[\s*[\[{\]])')
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_ABOUT_THE_FILES = re.compile(r"(.*/)?(readme|licen[cs]e).*|.*\.(md|ya?ml)", re.IGNORECASE)


@collector_paused()
def parse(
    content: bytes | dict[str, bytes],
    source: str,
    format: str | None = None,
    given: Entries | None = None,
) -> Reading:
    """Of a file, or of a folder's files by name. `source` names it in warnings."""
    if isinstance(content, bytes) and is_zip(content) and not is_workbook(content):
        content = files_in_zip(content)
    files = {"": content} if isinstance(content, bytes) else _instance_files(content)

    def read(entries: Entries) -> Reading:
        if len(files) == 1:
            return _read_file(next(iter(files.values())), source, format, entries)
        return _read_tables(_sheets_of_files(files, source, entries), source, format, entries)

    return read_or_advise(read, given or {}, sum(map(len, files.values())))


def _instance_files(files: dict[str, bytes]) -> dict[str, bytes]:
    found = {name: each for name, each in files.items() if not _ABOUT_THE_FILES.fullmatch(name)}
    if len(found) != 1 and not any(name.casefold().endswith(_TABLES) for name in found):
        raise InputError(
            "a folder or an archive must hold one instance, or the tables of one as CSV files; "
            f"this holds {quote_all(found, 4) or 'nothing'}"
        )
    return found


def _read_file(content: bytes, source: str, format: str | None, given: Entries) -> Reading:
    if is_workbook(content):
        return _read_tables(workbook_sheets(content), source, format, given)
    text = _decoded(content, source, given)
    found = _recognised(text, source, format, given)
    if isinstance(found, Sheet):
        if not (given or format):
            refuse_results(found)
        return read_sheets([found], given, format if format in LAYOUTS else None, source)
    if given.keys() - {"encoding"}:
        raise InputError(f"columns are for tables, and this is read as {found.format}")
    return Reading(found)


def _recognised(text: str, source: str, format: str | None, given: Entries) -> Sheet | Instance:
    if format in (*JSON_FORMATS, "shop") or (format is None and _JSON.match(text)):
        return read_json(text, source, format, given)
    refuse_modelling_data(text)
    if format in NUMBER_FORMATS:
        return read_numbers(text, source, format)
    if format or given.keys() - {"encoding"}:
        return text_sheet(text, given)
    refuse_other_file(text)
    if sheet := named_sheet(text, given) or _rectangle(text):
        return sheet
    try:
        return read_numbers(text, source, None)
    except NoShopError:
        raise
    except InputError:
        if sheet := split_sheet(text, _start_of_words, given=given):
            return sheet
        raise


def _rectangle(text: str) -> Sheet | None:
    """With a name above every column, numbers are a table, even if they fit a layout by chance."""

    def header(rows: Sequence[Row]) -> int | None:
        is_even = len({len(row.cells) for row in rows}) == 1 and len(rows[0].cells) > 2
        names = (all(cell and not is_amount(cell) for cell in row.cells) for row in rows[:2])
        return 0 if is_even and any(names) and _start_of_words(rows) in (0, 1) else None

    return split_sheet(text, header, given={}) if re.match(r"[^\n#%]*[,;\t]", text) else None


def _start_of_words(rows: Sequence[Row]) -> int | None:
    """A table has names above or beside its numbers. A damaged file of numbers has only a title."""
    if (index := first_full_row(rows)) is None:
        return None
    row, *below = rows[index : index + 6]
    # As in "Nb of jobs, Nb of machines".
    is_caption = re.search(r"jobs\b.*machines\b", " ".join(row.cells[:8]).casefold())
    # pandas numbers the columns, and leaves the corner blank.
    has_names = row.cells[:2] == ["", "0"] or any(
        c.strip("-") and not is_amount(c) for c in row.cells
    )
    is_above_all = bool(below) and all(other.width <= len(row.cells) for other in below)
    has_numbers = any(is_amount(c) or options_in(c) for other in below for c in other.cells)
    return index if has_names and is_above_all and has_numbers and not is_caption else None


def _read_tables(sheets: list[Sheet], source: str, format: str | None, given: Entries) -> Reading:
    if format not in (None, *LAYOUTS):
        raise InputError(f"the format of a workbook or a folder is long or wide, not {format}")
    # Among several sheets, the routing has yet to be told from a long list of something else.
    rows, *others = [sheet.rows for sheet in sheets if sheet.rows] or [[]]
    is_long = not others and len(rows) > MAX_COUNT["jobs"]
    if is_long and (index := named_header(rows, headers_in(given))) is not None:
        count_operations(rows[index], rows[index + 1 :], given)
    return read_sheets(sheets, given, format, source)


def _sheets_of_files(files: dict[str, bytes], source: str, given: Entries) -> list[Sheet]:
    """A file is a sheet, named without its suffix."""
    sheets, others = [], []
    for name, content in files.items():
        stem = PurePosixPath(name).stem
        with naming(name):
            if name.casefold().endswith(_TABLES) and is_workbook(content):
                own = workbook_sheets(content)
                sheets += [replace(s, title=f"{stem} {s.title}" if own[1:] else stem) for s in own]
            elif name.casefold().endswith((*_TABLES, ".txt")):
                text = _decoded(content, f"{source}, {name}", given) if content.strip() else ""
                sheets.append(text_sheet(text, given, stem))
            else:
                others.append(name)
    titles = [sheet.title.casefold() for sheet in sheets]
    if twice := [sheet.title for sheet in sheets if titles.count(sheet.title.casefold()) > 1]:
        raise InputError(f"several files are named {quote_all(twice[:1])}; keep one")
    if others:
        warn(f"{source}: files not used: {quote_all(others)}")
    return sheets


def _decoded(content: bytes, source: str, given: Entries) -> str:
    return decode(content, source, next(iter(given.get("encoding", [])), None))
