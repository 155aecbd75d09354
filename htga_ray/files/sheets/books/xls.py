"""Workbooks in the binary format of Excel 97 to 2003, read by xlrd."""

import io
import struct
from collections.abc import Iterator

import xlrd
from xlrd.compdoc import CompDoc

from htga_ray.errors import InputError
from htga_ray.files.sheets.books import LOCKED
from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.books.draft import Draft, Formula, Place
from htga_ray.files.sheets.serials import style_of

# Types of records.
_FORMULA, _END, _PASSWORD, _SHEET, _CALCULATED_BY = 0x06, 0x0A, 0x2F, 0x85, 0x1C1
_NO_RESULTS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")  # 0 and empty text


def xls_drafts(content: bytes) -> list[Draft]:
    stream, budget = _stream(content), Budget()
    uncalculated = _uncalculated(stream)
    # On demand, one sheet is loaded at a time, and the format bounds its size.
    with xlrd.open_workbook(
        file_contents=stream,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    ) as book:
        codes = {key: found.format_str for key, found in book.format_map.items()}
        styles = [style_of(xf.format_key, codes.get(xf.format_key)) for xf in book.xf_list]
        drafts = []
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            draft = Draft(sheet.name, bool(sheet.visibility), budget, bool(book.datemode))
            with draft.naming():
                _fill(draft, sheet, styles)
                for place in uncalculated[index] if uncalculated else ():
                    draft.put_formula(place, Formula("=?"))  # The format keeps no text of it.
            drafts.append(draft)
            book.unload_sheet(index)
    return drafts


def _fill(draft: Draft, sheet: xlrd.sheet.Sheet, styles: list[tuple[str, str]]) -> None:
    for row in range(sheet.nrows):
        draft.is_hiding = row in sheet.rowinfo_map and sheet.rowinfo_map[row].hidden
        cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, value) in enumerate(cells):
            if value == "":
                continue
            place = row + 1, column
            if kind == xlrd.XL_CELL_TEXT:
                draft.put(place, value)
            elif kind == xlrd.XL_CELL_ERROR:
                draft.put_error(place, xlrd.error_text_from_code.get(value, ""))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                draft.put(place, bool(value))
            else:
                draft.put_number(place, value, *styles[sheet.cell_xf_index(row, column)])
    for top, below, left, beyond in sheet.merged_cells:
        draft.merge((top + 1, left), (below, beyond - 1))
    for column, own in sheet.colinfo_map.items():
        if own.hidden:
            draft.hide_columns(column, column + 1)


def _stream(content: bytes) -> bytes:
    """The workbook's records, out of the container that all old Office files share."""
    container = CompDoc(content, logfile=io.StringIO())
    entries = {entry.name.lower(): entry for entry in container.dirlist}
    if "encryptedpackage" in entries:  # An xlsx file with a password is such a container too.
        raise InputError(LOCKED)
    if not (entry := entries.get("workbook") or entries.get("book")):
        raise InputError("this is an Office file, but no workbook")
    if entry.tot_size < container.min_size_std_stream:
        # xlrd would follow a circle of short sectors until the memory is full.
        sector = entry.first_SID
        for _ in container.SSAT:
            sector = container.SSAT[sector] if sector >= 0 else sector
        if sector >= 0:
            raise ValueError(entry.name)
    return container.get_named_stream(entry.name)


def _uncalculated(stream: bytes) -> list[list[Place]]:
    """The formulas of each worksheet, if no program has calculated them, and else nothing.

    The format has no mark for that. But a script stores 0 or empty text for every formula, and
    leaves out the record in which a spreadsheet program names its calculation engine.
    """
    heading = list(_records(stream, 0, (_PASSWORD, _SHEET, _CALCULATED_BY)))
    kinds = {kind for kind, _ in heading}
    if _PASSWORD in kinds:
        raise InputError(LOCKED)
    if _CALCULATED_BY in kinds:
        return []
    sheets: list[list[Place]] = []
    for _, sheet in heading:
        offset, sheet_kind = struct.unpack_from("<IxB", sheet)
        if sheet_kind == 0:  # Not a chart or macros.
            sheets.append([])
            for _, formula in _records(stream, offset, (_FORMULA,)):
                row, column, result = struct.unpack_from("<HH2x8s", formula)
                if result not in _NO_RESULTS:
                    return []
                sheets[-1].append((row + 1, column))
    return sheets


def _records(stream: bytes, offset: int, wanted: tuple[int, ...]) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, size = struct.unpack_from("<HH", stream, offset)
        if kind == _END:
            return
        offset += 4 + size
        if kind in wanted:
            yield kind, stream[offset - size : offset]
