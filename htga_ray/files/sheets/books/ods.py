"""Workbooks in OpenDocument format. Styled blanks, which come by the thousand, take no memory."""

import re
from itertools import product
from xml.etree.ElementTree import Element

from htga_ray.errors import InputError
from htga_ray.files.sheets.books import LOCKED
from htga_ray.files.sheets.books.draft import Draft, Formula
from htga_ray.files.sheets.books.package import Package
from htga_ray.files.sheets.serials import from_iso, from_serial
from htga_ray.files.sheets.times import ISO_DURATION

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_PARAGRAPHS = ("p", "h")
_NO_CELL_TEXT = ("annotation", "frame", "shapes", "dde-links", "tracked-changes")
_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|Err:\d+")
_REFERENCE = re.compile(r"\[\$?('(?:[^']|'')+'|[^.'\[\]]*)\.([$A-Z0-9]+)\]")


def ods_drafts(package: Package) -> list[Draft]:
    if _MANIFEST in package and b"encryption-data" in package.read(_MANIFEST):
        raise InputError(LOCKED)
    drafts: list[Draft] = []
    style, hidden_styles = None, set[str | None]()
    has_time_styles = has_default_styles = False
    lines, columns = range(1, 1), range(0)  # Of the last row and cell, each of which may repeat.
    for element in package.elements("content.xml", *_CELLS, *_NO_CELL_TEXT):
        has_default_styles |= element.get("table:default-cell-style-name", "Default") != "Default"
        if element.tag in _CELLS:
            columns = _following(columns, element, "columns-repeated")
            is_styled = has_default_styles or "table:style-name" in element.attrib
            with drafts[-1].naming():
                _take(drafts[-1], element, lines, columns, has_time_styles and is_styled)
        elif element.tag == "table-row":
            lines, columns = _following(lines, element, "rows-repeated"), range(0)
            drafts[-1].is_hiding = _is_hidden(element)
        elif element.tag == "table-column":
            columns = _following(columns, element, "columns-repeated")
            if _is_hidden(element):
                drafts[-1].hide_columns(columns.start, columns.stop)
        elif element.tag == "table":
            hidden = element.get("table:style-name") in hidden_styles
            drafts.append(Draft(element.get("table:name", ""), hidden, package.budget))
            lines, columns = range(1, 1), range(0)
        elif element.tag == "style":
            style = element.get("style:name", "")
        elif element.tag == "table-properties" and element.get("table:display") == "false":
            hidden_styles.add(style)
        elif element.tag in ("time-style", "date-style"):
            has_time_styles = True
    return drafts


def _take(draft: Draft, cell: Element, lines: range, columns: range, may_be_time: bool) -> None:
    height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if height * width > 1:
        draft.merge((lines[0], columns[0]), (lines[0] + height - 1, columns[0] + width - 1))
    paragraphs = [_text(each) for each in cell if each.tag in _PARAGRAPHS]
    text, formula = "".join(paragraphs).strip(), cell.get("table:formula")
    value = _value(cell, text)
    is_error = cell.get("calcext:value-type") == "error" or (formula and _ERROR.fullmatch(text))
    # Empty text is a true result, and is stored as an empty paragraph or string.
    has_result = value is not None if cell.get("office:value-type") else paragraphs
    if value in (None, "") and not is_error and (has_result or not formula):
        return
    draft.reach((lines[-1], columns[-1]))
    for place in product(lines, columns):
        if is_error:
            draft.put_error(place, text)
        elif formula and not has_result:
            draft.put_formula(place, _formula(formula, may_be_time))
        else:
            draft.put(place, value)


def _text(element: Element) -> str:
    if element.tag in _NO_CELL_TEXT:
        return ""
    space = " " if element.tag in (*_PARAGRAPHS, "s", "tab", "line-break") else ""
    return space + (element.text or "") + "".join(_text(e) + (e.tail or "") for e in element)


def _formula(text: str, may_be_time: bool) -> Formula:
    text = "=" + _REFERENCE.sub(
        lambda found: f"{found[1]}!{found[2]}".removeprefix("!"), text.partition("=")[2][:2000]
    )
    # In a cell that shows a time, the result would be days. Braces make it a fault.
    return Formula(f"{{{text}}}" if may_be_time else text)


def _following(last: range, element: Element, repeats: str) -> range:
    return range(last.stop, last.stop + _count(element, repeats))


def _count(element: Element, name: str) -> int:
    count = int(element.get(f"table:number-{name}", 1))
    if not 0 < count < 2**31:
        raise ValueError(name)
    return count


def _is_hidden(element: Element) -> bool:
    return element.get("table:visibility", "visible") != "visible"


def _value(cell: Element, text: str) -> object:
    """None where the cell stores nothing."""
    kind = cell.get("office:value-type")
    if kind in ("float", "percentage", "currency") and (stored := cell.get("office:value")):
        is_truth = cell.get("table:formula", "").endswith(("=TRUE()", "=FALSE()"))
        return bool(float(stored)) if is_truth else float(stored)
    if kind == "boolean" and (stored := cell.get("office:boolean-value")):
        return stored.lower() in ("true", "1")
    if kind == "date" and (stored := cell.get("office:date-value")):
        has_time = ":" in text or (not text and "T" in stored)
        return from_iso(stored, "dhms" if has_time else "d")
    if kind == "time" and (stored := cell.get("office:time-value")):
        return _duration(stored, text)
    return text or cell.get("office:string-value")


def _duration(stored: str, text: str) -> object:
    """Its text tells what its format shows."""
    if not (found := ISO_DURATION.fullmatch(stored.removeprefix("-"))):
        raise ValueError(stored)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    days += (hours + (minutes + seconds / 60) / 60) / 24
    if text.count(":") > 1 or not text:
        shown = "[hms"
    else:
        shown = "[hm" if re.match(rf"-?0?{hours:.0f}:{minutes:02.0f}", text) else "[ms"
    return from_serial(-days if stored[0] == "-" else days, shown)
