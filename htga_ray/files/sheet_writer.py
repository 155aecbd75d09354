"""Writes rows of values to the sheets of an xlsx workbook, fit to read and to print."""

import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import count, zip_longest
from typing import Any

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 31  # Excel's limit, in UTF-16 units
_FIRST_YEAR = 1900  # Excel has no earlier dates
_NARROWEST, _WIDEST = 9, 50  # characters
# For each type, its format, what is added to show seconds, and the characters that it needs.
_FORMATS = {
    datetime: ("ddd yyyy-mm-dd hh:mm", ":ss", 21),
    date: ("ddd yyyy-mm-dd", "", 15),
    time: ("hh:mm", ":ss", 5),
    timedelta: ("[h]:mm", ":ss", 8),
}


def new_workbook() -> Any:
    """An openpyxl workbook without sheets. It streams, so a cell cannot be changed once added."""
    from openpyxl import Workbook  # slow to import

    return Workbook(write_only=True)


def add_sheet(workbook: Any, title: str, rows: Iterable[Sequence[object]]) -> None:
    """Add a sheet, whose first row is its header. Its tab is as near to `title` as is allowed.

    Values are text, numbers, None, or of the four types of `datetime`. Text is never a formula.
    """
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    header, *body = rows
    sheet = workbook.create_sheet(_tab_name(workbook, title))
    columns = [*zip_longest(header, *body)]
    seconds = [any(map(_has_seconds, set(column))) for column in columns]
    for index, column in enumerate(columns):
        width = _width(column) + 3 * seconds[index]
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
    if body:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(body) + 1}"
    _lay_out(sheet, title)

    def text(value: str) -> Any:
        made = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        made.data_type = "s"
        return made

    def cell(value: Any, with_seconds: bool = False) -> Any:
        if isinstance(value, str):
            # Left to openpyxl, which is quicker, =1+1 would be a formula and #N/A an error.
            return text(value) if value.startswith(("=", "#")) else _NOT_IN_XML.sub(" ", value)
        if type(value) not in _FORMATS:
            return value
        if isinstance(value, date) and value.year < _FIRST_YEAR:
            return str(value)
        made, (pattern, more, _) = WriteOnlyCell(sheet), _FORMATS[type(value)]
        made.number_format = pattern + more * with_seconds
        made.value = value
        return made

    titles = [text("" if name is None else str(name)) for name in header]
    for made, column in zip(titles, columns, strict=False):
        is_text = all(isinstance(value, str | None) for value in column)
        made.font, made.alignment = Font(name="Calibri", size=11, bold=True), Alignment("left")
        if not is_text:  # over its numbers, and clear of the filter's button
            made.alignment = Alignment("right", indent=2)
    sheet.append(titles)
    for row in body:
        sheet.append([*map(cell, row, seconds)])


def workbook_bytes(workbook: Any) -> bytes:
    """The xlsx file. The workbook is used up."""
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _tab_name(workbook: Any, name: str) -> str:
    """As near to `name` as is legal, new to the workbook, and harmless within a reference."""
    kept = (c if c in "-_.()#&+" or unicodedata.category(c)[0] in "LMN" else " " for c in name)
    plain = " ".join("".join(kept).split()).lstrip("-+ ") or "Sheet"
    taken = {"history", *(title.casefold() for title in workbook.sheetnames)}  # Excel's own
    suffixes = (f" ({number})" if number > 1 else "" for number in count(1))
    titles = (_cut(plain, _LONGEST_TITLE - len(suffix)) + suffix for suffix in suffixes)
    return next(title for title in titles if title.casefold() not in taken)


def _cut(text: str, units: int) -> str:
    """The middle goes, since names differ at the ends."""
    if len(code := text.encode("utf-16-le")) <= 2 * units:
        return text
    ends = code[: units // 2 * 2], code[-((units - 1) // 2 * 2) :]
    return "…".join(end.decode("utf-16-le", "ignore") for end in ends)


def _has_seconds(value: object) -> bool:
    if isinstance(value, timedelta):
        return value.seconds % 60 != 0
    return isinstance(value, datetime | time) and value.second != 0


def _width(column: Sequence[object]) -> int:
    def characters(value: object) -> int:
        if type(value) in _FORMATS:
            return _FORMATS[type(value)][2]
        text = "" if value is None else str(value)
        wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
        return len(text) + wide

    widest = max(characters(column[0]) + 3, *map(characters, set(column)))
    return min(max(widest + 2, _NARROWEST), _WIDEST)


def _lay_out(sheet: Any, title: str) -> None:
    """The header stays in view, and heads each page, which is as wide as the table."""
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.print_options.gridLines = True
    # In a page's header, a lone & starts a code, and 255 characters is the limit.
    heading = " ".join(_NOT_IN_XML.sub(" ", title).split())[:120].replace("&", "&&")
    sheet.oddHeader.left.text, sheet.oddHeader.left.size = heading, 14
    sheet.oddFooter.right.text = "Page &P of &N"
