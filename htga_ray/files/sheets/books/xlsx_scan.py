"""One pass over a worksheet's XML, for its size and for the cells that calamine would misread.

calamine gives a blank for an error and for a formula without a result, and it cannot tell a
duration of a day or more from a date.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from htga_ray.files.sheets.books.addresses import Place, corners_of, place_of
from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.books.draft import Draft, Formula
from htga_ray.files.sheets.books.package import Attributes, parse_xml
from htga_ray.files.sheets.books.serials import Shown


@dataclass
class Book:
    """What the worksheets of one workbook share."""

    budget: Budget
    text_lengths: Sequence[int]
    styles: dict[str, Shown]
    awaits_calculation: bool  # so that a stored 0 only holds a result's place


class SheetScan:
    def __init__(self, draft: Draft, book: Book) -> None:
        self._draft, self._book = draft, book
        self._line, self._column = 1, 0  # Of the next cell, unless it says otherwise.
        self._cell: Attributes | None = None
        self._formula: Attributes = {}
        self._parts: dict[str, list[str]] = {}  # The cell's text, by the tag that holds it.
        self._open: list[str] | None = None
        self._shared: dict[str | None, tuple[str, Place]] = {}

    def run(self, content: bytes) -> None:
        parse_xml(content, self._start, self._end, self._text)

    def _start(self, tag: str, attributes: Attributes) -> None:
        if self._cell is not None:
            if tag in ("v", "f", "is"):
                self._open = self._parts[tag] = []
                if tag == "f":
                    self._formula = attributes
            elif tag in ("c", "row"):
                raise ValueError(tag)
        elif tag == "c":
            self._cell, self._parts = attributes, {}
        elif tag == "row":
            self._line, self._column = int(attributes.get("r", self._line)), 0
            if self._line < 1:
                raise ValueError(tag)
        elif tag == "mergeCell":
            self._draft.merge(*corners_of(attributes["ref"]))

    def _text(self, text: str) -> None:
        if self._open is not None:
            self._open.append(text)

    def _end(self, tag: str) -> None:
        if tag in ("v", "f", "is"):
            self._open = None
        elif tag == "c" and (cell := self._cell) is not None:
            place = place_of(cell["r"]) if "r" in cell else (self._line, self._column)
            self._cell, self._column = None, place[1] + 1
            if self._parts or cell.get("t") == "e":
                self._take(place, cell)
        elif tag == "row":
            self._line += 1

    def _take(self, place: Place, cell: Attributes) -> None:
        draft, book = self._draft, self._book
        draft.reach(place)
        kind, stored = cell.get("t", "n"), "".join(self._parts.get("v", ())).strip()
        shown = book.styles.get(cell.get("s", "0"), Shown.NUMBER)
        if "f" in self._parts:
            text, shift = self._formula_at(place)
            if self._lacks_result(kind, stored):
                self._put_formula(place, Formula(text, shown, shift))
                return
        if kind == "e":
            draft.put_error(place, stored)
        elif kind == "s" and not stored.isdigit():
            if stored:
                raise ValueError(stored)
            # Some versions of calamine take a missing index for 0.
            book.budget.spend("characters", sum(book.text_lengths[:1]))
            draft.put(place, None)
        elif kind == "s":
            book.budget.spend("characters", book.text_lengths[int(stored)])
        elif kind == "n" and stored and shown is not Shown.NUMBER:
            draft.put_number(place, float(stored), shown)
        elif kind in ("str", "inlineStr"):
            book.budget.spend("characters", sum(map(len, self._parts.get("is", [stored]))))

    def _lacks_result(self, kind: str, stored: str) -> bool:
        if "is" in self._parts:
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
        if self._formula.get("t") not in ("array", "dataTable") or "ref" not in self._formula:
            self._draft.put_formula(place, formula)
            return
        # Its results belong in a whole range, whose other cells look like plain blanks or zeros.
        (top, left), (bottom, right) = corners_of(self._formula["ref"])
        self._draft.reach((bottom, right))
        for covered in product(range(top, bottom + 1), range(left, right + 1)):
            if covered != place:
                self._draft.put_formula(covered, Formula(f"{{{formula.text}}}"))
        self._draft.put_formula(place, formula)
