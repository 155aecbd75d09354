"""Workbooks in xlsx and xlsm format, in one pass over each part.

The libraries for it take a sheet's memory before its size is known, or give a blank for a formula
without a result, or cannot tell a duration of a day or more from a date.
"""

import posixpath
import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

from htga_ray.files.sheets.books.draft import Draft, Formula, Place, place_of
from htga_ray.files.sheets.books.package import Attributes, Package, parse_xml
from htga_ray.files.sheets.serials import from_iso, shown_by

WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_ESCAPE = re.compile(
    r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_"
)  # of a character that XML cannot hold


class _Book(NamedTuple):
    """What the worksheets of one workbook share."""

    texts: list[str]
    styles: dict[str, str]  # what each shows of a time
    awaits_calculation: bool  # so that a stored 0 only holds a result's place


def xlsx_drafts(package: Package) -> list[Draft]:
    settings = _elements(package, WORKBOOK)
    links = _elements(package, "xl/_rels/workbook.xml.rels")["Relationships/Relationship"]
    by_id = {link["Id"]: _target(link) for link in links}
    usual = [(kind, f"xl/{kind}.xml") for kind in ("sharedStrings", "styles")]
    by_kind = {kind: name for kind, name in (*usual, *by_id.values()) if name in package}
    book = _Book(
        _texts(package, by_kind["sharedStrings"]) if "sharedStrings" in by_kind else [],
        _styles(_elements(package, by_kind["styles"])) if "styles" in by_kind else {},
        any(each.get("fullCalcOnLoad") in _TRUE for each in settings["workbook/calcPr"]),
    )
    from_1904 = any(each.get("date1904") in _TRUE for each in settings["workbook/workbookPr"])
    drafts = []
    for sheet in settings["sheets/sheet"]:
        kind, name = by_id[next((link for key, link in sheet.items() if key.endswith(":id")), "")]
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            drafts.append(draft := Draft(sheet["name"], hidden, package.budget, from_1904))
            reader = _Reader(draft, book)
            with draft.naming():
                parse_xml(package.read(name), reader.start, reader.end, reader.text)
    return drafts


class _Reader:
    def __init__(self, draft: Draft, book: _Book) -> None:
        self._draft, self._book = draft, book
        self._line, self._column = 1, 0  # Of the next cell, unless it says otherwise.
        self._is_row_hidden = False
        self._cell: Attributes | None = None
        self._formula: Attributes = {}
        self._parts: dict[str, list[str]] = {}  # The cell's text, by the tag that holds it.
        self._open: list[str] | None = None
        self._shared: dict[str | None, tuple[str, Place]] = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._cell is not None:
            if tag == "rPh":  # A guide to pronunciation follows the text, and is no part of it.
                self._parts["rPh"] = []
            elif tag in ("v", "f", "t") and "rPh" not in self._parts:
                self._open = self._parts.setdefault(tag, [])
                self._formula = attributes if tag == "f" else self._formula
            elif tag in ("c", "row"):
                raise ValueError(tag)
        elif tag == "c":
            self._cell, self._parts = attributes, {}
        elif tag == "row":
            self._line, self._column = int(attributes.get("r", self._line)), 0
            self._is_row_hidden = attributes.get("hidden") in _TRUE
            if self._line < 1:
                raise ValueError(tag)
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            self._draft.hide_columns(int(attributes["min"]) - 1, int(attributes["max"]))
        elif tag == "mergeCell":
            self._draft.merge(*_corners(attributes["ref"]))

    def text(self, text: str) -> None:
        if self._open is not None:
            self._open.append(text)

    def end(self, tag: str) -> None:
        self._open = None
        if tag == "c" and (cell := self._cell) is not None:
            place = place_of(cell["r"]) if "r" in cell else (self._line, self._column)
            self._cell, self._column = None, place[1] + 1
            if self._parts or cell.get("t") == "e":
                self._take(place, cell)
                if self._is_row_hidden:
                    self._draft.hidden_lines.add(place[0])
        elif tag == "row":
            self._line += 1

    def _take(self, place: Place, cell: Attributes) -> None:
        draft, kind = self._draft, cell.get("t", "n")
        draft.reach(place)
        stored = "".join(self._parts.get("t") or self._parts.get("v", ()))
        shown = self._book.styles.get(cell.get("s", "0"), "")
        if "f" in self._parts:
            text, shift = self._formula_at(place)
            if self._lacks_result(kind, stored.strip()):
                self._put_formula(place, Formula(text, shown, shift))
                return
        if kind == "e":
            draft.put_error(place, stored)
        elif not stored.strip() or place in draft.formulas:
            return
        elif kind == "s":
            if not stored.strip().isdigit():
                raise ValueError(stored)
            draft.put(place, self._book.texts[int(stored)])
        elif kind == "b":
            draft.put(place, stored.strip() in _TRUE)
        elif kind == "d" and stored[4:5] == "-":
            draft.put(place, from_iso(stored, shown))
        elif kind == "n" and "t" not in self._parts and (number := _number(stored)) is not None:
            draft.put_number(place, number, shown)
        else:
            draft.put(place, _unescaped(stored))

    def _lacks_result(self, kind: str, stored: str) -> bool:
        if "t" in self._parts:
            return False
        if self._book.awaits_calculation and stored in ("", "0", "0.0"):
            return True
        # Empty text is a true result, as of =IF(A1, 5, "").
        return not stored and not (kind == "str" and "v" in self._parts)

    def _formula_at(self, place: Place) -> tuple[str, Place]:
        """A formula that was filled down is stored in its first cell only."""
        text, origin = "=" + "".join(self._parts["f"]).removeprefix("="), place
        if self._formula.get("t") == "shared":
            if text == "=":
                text, origin = self._shared.get(self._formula.get("si"), (text, place))
            else:
                self._shared[self._formula.get("si")] = text, place
        return text, (place[0] - origin[0], place[1] - origin[1])

    def _put_formula(self, place: Place, formula: Formula) -> None:
        if self._formula.get("t") in ("array", "dataTable") and "ref" in self._formula:
            # Its results belong in a whole range, whose other cells look like blanks or zeros.
            (top, left), (bottom, right) = _corners(self._formula["ref"])
            self._draft.reach((bottom, right))
            for covered in product(range(top, bottom + 1), range(left, right + 1)):
                self._draft.put_formula(covered, Formula(f"{{{formula.text}}}"))
        self._draft.put_formula(place, formula)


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


def _elements(package: Package, name: str) -> dict[str, list[Attributes]]:
    """The attributes of each element of a small part, by "parent/tag"."""
    elements, path = defaultdict(list), [""]

    def start(tag: str, attributes: Attributes) -> None:
        if tag in ("sheet", "workbookPr", "calcPr", "Relationship", "numFmt", "xf"):
            package.budget.spend("styles and links")
            elements[f"{path[-1]}/{tag}"].append(attributes)
        path.append(tag)

    parse_xml(package.read(name), start, lambda _: path.pop())
    return elements


def _target(link: Attributes) -> tuple[str, str]:
    """The kind and the name of the part that a link leads to."""
    name = posixpath.normpath(posixpath.join("/xl", link["Target"]))
    return link["Type"].rpartition("/")[2], name.lstrip("/")


def _styles(elements: dict[str, list[Attributes]]) -> dict[str, str]:
    codes = {fmt.get("numFmtId"): fmt.get("formatCode") for fmt in elements["numFmts/numFmt"]}
    numbers = [style.get("numFmtId", "0") for style in elements["cellXfs/xf"]]
    return {str(at): shown_by(int(number), codes.get(number)) for at, number in enumerate(numbers)}


def _texts(package: Package, name: str) -> list[str]:
    """The shared strings, without the guides to pronunciation that Japanese ones carry."""
    texts, pieces, path = list[str](), list[str](), [""]

    def end(tag: str) -> None:
        if path.pop() == "si":
            package.budget.spend("different texts")
            texts.append(_unescaped("".join(pieces)))
            pieces.clear()

    def text(piece: str) -> None:
        if path[-1] == "t" and "rPh" not in path:
            pieces.append(piece)

    parse_xml(package.read(name), lambda tag, _: path.append(tag), end, text)
    return texts


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
