"""Writes rows of values to the sheets of an xlsx workbook, fit to read and to print."""

import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from html import escape
from itertools import accumulate, chain, count, repeat, zip_longest
from textwrap import wrap
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 31  # Excel's limit, in UTF-16 units
_LONGEST_TEXT = 32_767  # of a cell
_FIRST_YEAR = 1900  # Excel has no earlier dates
_NARROWEST, _WIDEST = 9, 50  # characters
_TALLEST = 409  # points
_PAGE_WIDTH = 170  # characters, which a landscape page holds in type that can still be read
# For each type, its format, what is added to show seconds, and the characters that it needs.
_FORMATS = {
    datetime: ("ddd yyyy-mm-dd hh:mm", ":ss", 21),
    date: ("ddd yyyy-mm-dd", "", 15),
    time: ("hh:mm", ":ss", 5),
    timedelta: ("[h]:mm", ":ss", 8),
}


Rows = Sequence[Sequence[object]]


class Paper(NamedTuple):
    """For a sheet that is mostly read on paper. Its long texts wrap."""

    heading: str = ""  # of each page, in place of the sheet's title
    sections: Collection[int] = ()  # rows, from 0 below the header, with a rule above them
    essential: int = 0  # columns that are always printed. Further ones are while they fit.
    unprinted: int = 0  # columns at the end


Sheet = tuple[str, Rows] | tuple[str, Rows, Paper]


def workbook_bytes(sheets: Iterable[Sheet], properties: Mapping[str, str] | None = None) -> bytes:
    """An xlsx file of titled sheets. Each one's first row is its header.

    Values are text, numbers, None, or of the four types of `datetime`. Text is never a formula.
    A tab is as near to its title as is allowed.
    """
    import openpyxl  # slow to import
    from openpyxl.packaging.custom import StringProperty

    # openpyxl writes all but the rows below the headers, for which it is far slower.
    workbook, frame, content = openpyxl.Workbook(write_only=True), io.BytesIO(), io.BytesIO()
    rows = [_add_sheet(workbook, *sheet) for sheet in sheets]
    for name, value in (properties or {}).items():
        workbook.custom_doc_props.append(StringProperty(name, value))
    workbook.save(frame)
    bodies = dict(zip((sheet.path.lstrip("/") for sheet in workbook.worksheets), rows, strict=True))
    with ZipFile(frame) as parts, ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in parts.namelist():
            before, *after = parts.read(name).partition(b"</sheetData>")
            with io.BufferedWriter(archive.open(name, "w"), 2**20) as part:
                part.writelines(chain([before], map(str.encode, bodies.get(name, ())), after))
    return content.getvalue()


def _add_sheet(workbook: Any, title: str, rows: Rows, paper: Paper | None = None) -> Iterator[str]:
    """With its header only. Returns the XML of the other rows."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    header, *body = rows
    sheet = workbook.create_sheet(_tab_name(workbook, title))
    columns, cells = [*zip_longest(header, *body)], {}
    widths = []
    for index, column in enumerate(columns):
        letter, values = get_column_letter(index + 1), set(column)
        seconds = any(map(_has_seconds, values))
        widths.append(_width(column[0], values) + 3 * seconds + (paper is not None))
        sheet.column_dimensions[letter].width = widths[-1]
        styles = _styles(sheet, values, seconds, on_paper=paper is not None)
        cells[letter] = [*map({value: _cell(value, styles) for value in values}.get, column[1:])]
        if paper and paper.sections:
            styles = _styles(sheet, values, seconds, on_paper=True, ruled=True, bold=not index)
            for place in paper.sections:
                cells[letter][place] = _cell(column[place + 1], styles)
    if body:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(body) + 1}"
    _lay_out(sheet, paper.heading if paper and paper.heading else title)
    if paper:
        fitting = sum(total <= _PAGE_WIDTH for total in accumulate(widths))
        printed = min(max(fitting, paper.essential), len(columns) - paper.unprinted)
        sheet.print_area = f"A1:{get_column_letter(printed)}{len(rows)}"
        sheet.print_options.gridLines = False
        sheet.page_margins.left = sheet.page_margins.right = 0.4

    titles = [
        WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", "" if n is None else str(n))) for n in header
    ]
    for made, column in zip(titles, columns, strict=False):
        made.data_type = "s"
        is_text = all(isinstance(value, str | None) for value in column)
        made.font, made.alignment = (
            Font(name="Calibri", size=11, bold=True),
            Alignment("left", indent=int(paper is not None)),
        )
        if paper and not _FORMATS.keys().isdisjoint(map(type, column)):
            made.alignment = Alignment("center")
        elif not is_text:  # over its numbers, and clear of the filter's button
            made.alignment = Alignment("right", indent=2)
    sheet.append(titles)
    row = "".join(f'<c r="{letter}{{0}}"{{{place}}}' for place, letter in enumerate(cells, 1))
    heights = (_height(own) for own in body) if paper else repeat("")
    return map(
        f'<row r="{{0}}"{{{len(cells) + 1}}}>{row}</row>'.format, count(2), *cells.values(), heights
    )


def _height(row: Sequence[object]) -> str:
    """The attributes of a row whose text wraps. Not every program works them out."""
    long = (text for text in row if isinstance(text, str) and len(text) > _WIDEST)
    lines = max((len(wrap(text[:2_000], _WIDEST)) for text in long), default=1)
    return f' ht="{min(15 * lines, _TALLEST)}" customHeight="1"' if lines > 1 else ""


def _styles(
    sheet: Any,
    values: Iterable[object],
    seconds: bool,
    *,
    on_paper: bool,
    ruled: bool = False,
    bold: bool = False,
) -> dict[type, str]:
    """For each type among a column's values that needs one, the attribute of its cells."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Border, Font, Side

    styles = {}
    for kind in sorted(set(map(type, values)), key=str):
        sample = WriteOnlyCell(sheet)
        if kind in _FORMATS:
            sample.number_format = _FORMATS[kind][0] + _FORMATS[kind][1] * seconds
        if on_paper:
            side = "left" if kind is str else "center" if kind in _FORMATS else "right"
            is_text = kind is str
            sample.alignment = Alignment(side, "top", wrap_text=is_text, indent=int(is_text))
            faint = Side("thin", "C0C0C0")
            sample.border = Border(faint, faint, Side("medium") if ruled else faint)
        if bold:
            sample.font = Font(name="Calibri", size=11, bold=True)
        if sample.has_style:
            styles[kind] = f' s="{sample.style_id}"'
    return styles


def _cell(value: Any, styles: Mapping[type, str]) -> str:
    """Its XML, from after its address."""
    style = styles.get(type(value), "")
    if value is None or value == "":
        return f"{style}/>"
    if isinstance(value, str) or (isinstance(value, date) and value.year < _FIRST_YEAR):
        text = escape(_NOT_IN_XML.sub(" ", str(value))[:_LONGEST_TEXT], quote=False)
        space = ' xml:space="preserve"' if text != text.strip() else ""
        return f'{style} t="inlineStr"><is><t{space}>{text}</t></is></c>'
    if type(value) not in _FORMATS:
        return f"{style}><v>{value}</v></c>"
    from openpyxl.utils.datetime import to_excel

    return f"{style}><v>{to_excel(value)}</v></c>"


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
