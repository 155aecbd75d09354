"""A worksheet while it is read: its true values, and what is yet to be settled."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from htga_ray.errors import naming, quote
from htga_ray.files.sheets.books.addresses import Place, address
from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.books.serials import Shown, from_serial
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text

_UNSETTLED = "errors and uncalculated formulas"


class Formula(NamedTuple):
    """One that has no stored result."""

    text: str  # as Excel writes it, with its "="
    shown: Shown = Shown.NUMBER
    shift: Place = (0, 0)  # how far it was copied from the cell that its text was written for


class Draft:
    def __init__(self, title: str, hidden: bool, budget: Budget, from_1904: bool = False) -> None:
        budget.spend("sheets")
        self.title, self.hidden = title, hidden
        self.formulas: dict[Place, Formula] = {}
        self.faults: dict[Place, str] = {}
        self._budget, self._from_1904 = budget, from_1904
        self._rows: dict[int, list[object]] = {}
        self._merged: list[tuple[Place, Place]] = []
        self._height = self._width = 0

    def naming(self) -> AbstractContextManager[None]:
        return naming(f"sheet {quote(self.title)}")

    def reach(self, place: Place) -> None:
        """Allow for a value there. All cells from A1 count, since readers allocate the gaps."""
        line, column = place
        if line > self._height or column >= self._width:
            height, width = max(line, self._height), max(column + 1, self._width)
            hint = f", counting from A1 to {address((height, width - 1))}; delete stray cells"
            self._budget.spend("cells", height * width - self._height * self._width, hint)
            self._height, self._width = height, width

    def value(self, place: Place) -> object:
        cells = self._rows.get(place[0], [])
        return cells[place[1]] if place[1] < len(cells) else ""

    def put(self, place: Place, value: object, count: int = 1) -> None:
        """In `count` cells from there to the right."""
        line, column = place
        self.reach((line, column + count - 1))
        if line not in self._rows:
            self._budget.spend("filled rows")
        cells = self._rows.setdefault(line, [])
        cells.extend([""] * (column - len(cells)))
        cells[column : column + count] = [value] * count

    def put_number(self, place: Place, number: float, shown: Shown) -> None:
        try:
            self.put(place, from_serial(number, shown, self._from_1904))
        except (OverflowError, ValueError):
            self._budget.spend(_UNSETTLED)
            self.put(place, number)
            self.faults[place] = f"{address(place)} is formatted as a date or time, but is neither"

    def put_error(self, place: Place, error: str) -> None:
        self._budget.spend(_UNSETTLED)
        self.put(place, error := error.strip() or "#N/A")
        self.faults[place] = f"{address(place)} holds the error {quote(error)}"

    def put_formula(self, place: Place, formula: Formula) -> None:
        self._budget.spend(_UNSETTLED)
        self._budget.spend("characters", len(formula.text))
        self.put(place, formula.text)
        self.formulas[place] = formula

    def fill(self, line: int, cells: list[object]) -> None:
        """A whole row, beneath what was put there already."""
        if line not in self._rows:
            self._budget.spend("filled rows")
        known = self._rows.get(line, [])
        cells.extend([""] * (len(known) - len(cells)))
        for column, value in enumerate(known):
            if value != "":
                cells[column] = value
        self._rows[line] = cells

    def merge(self, first: Place, last: Place) -> None:
        self._budget.spend("merged ranges")
        self._merged.append((first, last))

    def finish(self, container: str, spell: Callable[[object], str] = cell_text) -> Sheet:
        # Equal values share one text. `typed` keeps True apart from 1.
        text = lru_cache(maxsize=2**16, typed=True)(spell)
        filled = {}
        for line in sorted(self._rows):
            if any(cells := list(map(text, self._rows.pop(line)))):
                filled[line] = cells
        merged = set(self._spread_merged(filled))
        rows = list(_trimmed(filled))
        return Sheet(self.title, rows, container, ".", self.hidden, self.faults, merged)

    def _spread_merged(self, filled: dict[int, list[str]]) -> Iterator[Place]:
        """A row with nothing of its own stays empty: it only makes the row above it taller."""
        for (top, left), (bottom, right) in self._merged:
            lines = range(top, min(bottom, self._height) + 1)
            columns = range(left, min(right + 1, self._width))
            if not lines or not columns:
                continue
            self._budget.spend("merged cells", len(lines) * len(columns))
            first, fault = Row(top, filled.get(top, [])).cell(left), self.faults.get((top, left))
            for line, column in product(filter(filled.__contains__, lines), columns):
                cells = filled[line]
                cells.extend([""] * (column + 1 - len(cells)))
                # What a merged range covers may still be stored, but nobody sees it.
                cells[column] = first if column == left else ""
                self.faults.pop((line, column), None)
                if first and column == left and line > top:
                    yield line, column
                if fault and column == left:
                    self._budget.spend(_UNSETTLED)
                    self.faults[line, column] = fault


def _trimmed(filled: dict[int, list[str]]) -> Iterator[Row]:
    for line, cells in filled.items():
        row = Row(line, cells)
        del cells[row.width :]
        if cells:
            yield row
