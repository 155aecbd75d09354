"""Workbooks in xlsx and xlsm format, in one pass over each part.

The libraries for it take a sheet's memory before its size is known, or give a blank for a formula
without a result, or cannot tell a duration of a day or more from a date.
"""

import posixpath
import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from htga_ray.files.sheets.books.draft import Draft, Formula, Place, place_of
from htga_ray.files.sheets.books.package import Package
from htga_ray.files.sheets.serials import from_iso, style_of

WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
# A character that XML cannot hold.
_ESCAPE = re.compile(r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")

_Shared = dict[str | None, tuple[str, Place]]  # Formulas that were filled down, with their origins.


class _Book(NamedTuple):
    """What the worksheets of one workbook share."""

    texts: list[str]
    styles: dict[str, tuple[str, str]]  # what each shows of a time
    awaits_calculation: bool  # so that a stored 0 only holds a result's place


def xlsx_drafts(package: Package) -> list[Draft]:
    sheets, settings, calculation = package.find(WORKBOOK, "sheets", "workbookPr", "calcPr")
    (links,) = package.find("xl/_rels/workbook.xml.rels", "Relationships")
    by_id = {link.attrib["Id"]: _target(link) for link in links}
    usual = [(kind, f"xl/{kind}.xml") for kind in ("sharedStrings", "styles")]
    by_kind = {kind: name for kind, name in (*usual, *by_id.values()) if name in package}
    book = _Book(
        [*_texts(package, by_kind["sharedStrings"])] if "sharedStrings" in by_kind else [],
        _styles(package, by_kind["styles"]) if "styles" in by_kind else {},
        calculation.get("fullCalcOnLoad") in _TRUE,
    )
    from_1904, drafts = settings.get("date1904") in _TRUE, []
    for sheet in sheets:
        kind, name = by_id[next(link for key, link in sheet.items() if key.endswith(":id"))]
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            drafts.append(draft := Draft(sheet.attrib["name"], hidden, package.budget, from_1904))
            with draft.naming():
                _fill(draft, package.elements(name, "c"), book)
    return drafts


def _fill(draft: Draft, elements: Iterator[Element], book: _Book) -> None:
    # Rows and cells follow each other, unless they give their own places.
    line = column = 0
    shared: _Shared = {}
    for element in elements:
        if element.tag == "c":
            place = place_of(address) if (address := element.get("r")) else (line, column)
            column = place[1] + 1
            if len(element) or element.get("t") == "e":
                _take(draft, place, element, book, shared)
        elif element.tag == "row":
            line, column = int(element.get("r", line + 1)), 0
            draft.is_hiding = element.get("hidden") in _TRUE
            if line < 1:
                raise ValueError(line)
        elif element.tag == "col" and element.get("hidden") in _TRUE:
            draft.hide_columns(int(element.attrib["min"]) - 1, int(element.attrib["max"]))
        elif element.tag == "mergeCell":
            draft.merge(*_corners(element.attrib["ref"]))


def _take(draft: Draft, place: Place, cell: Element, book: _Book, shared: _Shared) -> None:
    kind, (shown, format) = cell.get("t", "n"), book.styles.get(cell.get("s", "0"), ("", ""))
    inline = cell.find("is")
    stored = cell.findtext("v", "") if inline is None else _text(inline)
    if (formula := cell.find("f")) is not None:
        text, shift = _text_and_shift(formula, place, shared)
        if inline is None and _lacks_result(cell, book):
            if formula.get("t") in ("array", "dataTable") and (area := formula.get("ref")):
                _put_array(draft, area, text)
            draft.put_formula(place, Formula(text, shown, shift))
            return
    if kind == "e":
        draft.put_error(place, stored)
    elif not stored.strip() or place in draft.formulas:
        return
    elif kind == "s":
        if not stored.strip().isdigit():
            raise ValueError(stored)
        draft.put(place, book.texts[int(stored)])
    elif kind == "b":
        draft.put(place, stored.strip() in _TRUE)
    elif kind == "d" and stored[4:5] == "-":
        draft.put(place, from_iso(stored, shown))
    elif kind == "n" and inline is None and (number := _number(stored)) is not None:
        draft.put_number(place, number, shown, format)
    else:
        draft.put(place, _unescaped(stored))


def _lacks_result(cell: Element, book: _Book) -> bool:
    if (stored := cell.findtext("v")) is None:
        return True
    if book.awaits_calculation:
        return stored.strip() in ("", "0", "0.0")
    # Empty text is a true result, as of =IF(A1, 5, "").
    return not stored.strip() and cell.get("t") != "str"


def _text_and_shift(formula: Element, place: Place, shared: _Shared) -> tuple[str, Place]:
    """A formula that was filled down is stored in its first cell only."""
    text, origin = "=" + (formula.text or "").removeprefix("="), place
    if formula.get("t") == "shared":
        if text == "=":
            text, origin = shared.get(formula.get("si"), (text, place))
        else:
            shared[formula.get("si")] = text, place
    return text, (place[0] - origin[0], place[1] - origin[1])


def _put_array(draft: Draft, area: str, text: str) -> None:
    """Its results belong in a whole range, whose other cells look like blanks or zeros."""
    (top, left), (bottom, right) = _corners(area)
    draft.reach((bottom, right))
    for covered in product(range(top, bottom + 1), range(left, right + 1)):
        draft.put_formula(covered, Formula(f"{{{text}}}"))


def _number(stored: str) -> float | None:
    """Some programs write text without marking it."""
    try:
        return float(stored)
    except ValueError:
        return None


def _corners(area: str) -> tuple[Place, Place]:
    """The first and the last cell of a range such as A2:C4."""
    first, _, last = area.partition(":")
    return place_of(first), place_of(last or first)


def _target(link: Element) -> tuple[str, str]:
    """The kind and the name of the part that a link leads to."""
    name = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))
    return link.attrib["Type"].rpartition("/")[2], name.lstrip("/")


def _styles(package: Package, name: str) -> dict[str, tuple[str, str]]:
    formats, styles = package.find(name, "numFmts", "cellXfs")
    codes = {each.get("numFmtId"): each.get("formatCode") for each in formats}
    numbers = [style.get("numFmtId", "0") for style in styles]
    return {str(at): style_of(int(number), codes.get(number)) for at, number in enumerate(numbers)}


def _texts(package: Package, name: str) -> Iterator[str]:
    for element in package.elements(name, "si"):
        if element.tag == "si":
            package.budget.spend("different texts")
            yield _unescaped(_text(element))


def _text(string: Element) -> str:
    """Without the guide to pronunciation that Japanese text carries."""
    runs = (part for part in string if part.tag != "rPh")
    return "".join(piece.text or "" for run in runs for piece in run.iter("t"))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
