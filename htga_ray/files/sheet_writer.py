"""Writes rows of values to the sheets of an xlsx workbook, fit to read and to print."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from html import escape
from itertools import chain, count, zip_longest
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 31  # Excel's limit, in UTF-16 units
_LONGEST_TEXT = 32_767  # of a cell
_FIRST_YEAR = 1900  # Excel has no earlier dates
_NARROWEST, _WIDEST = 9, 50  # characters
# For each type, its format, what is added to show seconds, and the characters that it needs.
_FORMATS = {
    datetime: ("ddd yyyy-mm-dd hh:mm", ":ss", 21),
    date: ("ddd yyyy-mm-dd", "", 15),
    time: ("hh:mm", ":ss", 5),
    timedelta: ("[h]:mm", ":ss", 8),
}


Rows = Sequence[Sequence[object]]


def workbook_bytes(sheets: Iterable[tuple[str, Rows]]) -> bytes:
    """An xlsx file of titled sheets. Each one's first row is its header.

    Values are text, numbers, None, or of the four types of `datetime`. Text is never a formula.
    A tab is as near to its title as is allowed.
    """
    import openpyxl  # slow to import

    # openpyxl writes all but the rows below the headers, for which it is far slower.
    workbook, frame, content = openpyxl.Workbook(write_only=True), io.BytesIO(), io.BytesIO()
    rows = [_add_sheet(workbook, *sheet) for sheet in sheets]
    workbook.save(frame)
    bodies = dict(zip((sheet.path.lstrip("/") for sheet in workbook.worksheets), rows, strict=True))
    with ZipFile(frame) as parts, ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in parts.namelist():
            before, *after = parts.read(name).partition(b"</sheetData>")
            with io.BufferedWriter(archive.open(name, "w"), 2**20) as part:
                part.writelines(chain([before], map(str.encode, bodies.get(name, ())), after))
    return content.getvalue()


def _add_sheet(workbook: Any, title: str, rows: Rows) -> Iterator[str]:
    """With its header only. Returns the XML of the other rows."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    header, *body = rows
    sheet = workbook.create_sheet(_tab_name(workbook, title))
    columns, cells = [*zip_longest(header, *body)], {}
    for index, column in enumerate(columns):
        letter, values = get_column_letter(index + 1), set(column)
        seconds = any(map(_has_seconds, values))
        sheet.column_dimensions[letter].width = _width(column[0], values) + 3 * seconds
        styles = {}
        for kind in filter(set(map(type, values)).__contains__, _FORMATS):
            sample, (pattern, more, _) = WriteOnlyCell(sheet), _FORMATS[kind]
            sample.number_format = pattern + more * seconds
            styles[kind] = sample.style_id
        cells[letter] = map({value: _cell(value, styles) for value in values}.get, column[1:])
    if body:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(body) + 1}"
    _lay_out(sheet, title)

    titles = [
        WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", "" if n is None else str(n))) for n in header
    ]
    for made, column in zip(titles, columns, strict=False):
        made.data_type = "s"
        is_text = all(isinstance(value, str | None) for value in column)
        made.font, made.alignment = Font(name="Calibri", size=11, bold=True), Alignment("left")
        if not is_text:  # over its numbers, and clear of the filter's button
            made.alignment = Alignment("right", indent=2)
    sheet.append(titles)
    row = "".join(f'<c r="{letter}{{0}}"{{{place}}}' for place, letter in enumerate(cells, 1))
    return map(f'<row r="{{0}}">{row}</row>'.format, count(2), *cells.values())


def _cell(value: Any, styles: Mapping[type, int]) -> str:
    """Its XML, from after its address."""
    if value is None or value == "":
        return "/>"
    if isinstance(value, str) or (isinstance(value, date) and value.year < _FIRST_YEAR):
        text = escape(_NOT_IN_XML.sub(" ", str(value))[:_LONGEST_TEXT], quote=False)
        space = ' xml:space="preserve"' if text != text.strip() else ""
        return f' t="inlineStr"><is><t{space}>{text}</t></is></c>'
    if type(value) not in styles:
        return f"><v>{value}</v></c>"
    from openpyxl.utils.datetime import to_excel

    return f' s="{styles[type(value)]}"><v>{to_excel(value)}</v></c>'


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


def _width(name: object, values: Iterable[object]) -> int:
    def characters(value: object) -> int:
        if type(value) in _FORMATS:
            return _FORMATS[type(value)][2]
        text = "" if value is None else str(value)
        wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
        return len(text) + wide

    widest = max(characters(name) + 3, *map(characters, values))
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
