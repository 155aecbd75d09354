"""A worksheet while it is read: its true values, and what is yet to be settled."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from itertools import groupby, product
from typing import NamedTuple

from htga_ray.errors import naming, quote
from htga_ray.files.sheets.books.budget import Budget
from htga_ray.files.sheets.serials import from_serial
from htga_ray.files.sheets.sheet import Row, Sheet, kept_text

Place = tuple[int, int]  # The line from 1, and the column from 0.

LAST_CELL = 2**20, 2**14 - 1

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,9})")
_UNSETTLED = "errors and uncalculated formulas"
_MOST_NAMED = 8  # Stretches of hidden rows or columns.


class Formula(NamedTuple):
    """One that has no stored result."""

    text: str  # as Excel writes it, with its "="
    shown: str = ""  # of a time, by its cell's format
    shift: Place = (0, 0)  # how far it was copied from the cell that its text was written for


class Draft:
    def __init__(self, title: str, hidden: bool, budget: Budget, from_1904: bool = False) -> None:
        budget.spend("sheets")
        self.title, self.hidden = title, hidden
        self.formulas: dict[Place, Formula] = {}
        self.faults: dict[Place, str] = {}
        self.is_hiding = False  # Whether the row that is being read is a hidden one.
        self._hidden_lines: set[int] = set()
        self._hidden_columns: set[int] = set()
        self._budget, self._from_1904 = budget, from_1904
        self._rows: dict[int, list[object]] = {}
        self._formats: dict[int, str] = {}
        self._merged: list[tuple[Place, Place]] = []
        self._height = self._width = 0

    def naming(self) -> AbstractContextManager[None]:
        return naming(f"sheet {quote(self.title)}")

    def reach(self, place: Place) -> None:
        """Allow for a value there. All cells from A1 count, since tables fill the gaps."""
        line, column = place
        if line > self._height or column >= self._width:
            height, width = max(line, self._height), max(column + 1, self._width)
            hint = f", counting from A1 to {address((height, width - 1))}; delete stray cells"
            self._budget.spend("cells", height * width - self._height * self._width, hint)
            self._height, self._width = height, width

    def value(self, place: Place) -> object:
        cells = self._rows.get(place[0], [])
        return cells[place[1]] if place[1] < len(cells) else ""

    def put(self, place: Place, value: object) -> None:
        line, column = place
        self.reach(place)
        if isinstance(value, str):
            self._budget.spend("characters", len(value))
        if line not in self._rows:
            self._budget.spend("filled rows")
            if self.is_hiding:
                self._hidden_lines.add(line)
        cells = self._rows.setdefault(line, [])
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = value

    def put_number(self, place: Place, number: float, shown: str, format: str = "") -> None:
        if self._formats.setdefault(place[1], format) != format:
            self._formats[place[1]] = ""
        try:
            value = from_serial(number, shown, self._from_1904)
        except (OverflowError, ValueError):
            self._put_fault(place, number, "is formatted as a date or time, but is neither")
        else:
            self.put(place, value)

    def put_error(self, place: Place, error: str) -> None:
        error = error.strip() or "#N/A"
        self._put_fault(place, error, f"holds the error {quote(error)}")

    def put_formula(self, place: Place, formula: Formula) -> None:
        self._budget.spend(_UNSETTLED)
        self.put(place, formula.text)
        self.formulas[place] = formula

    def merge(self, first: Place, last: Place) -> None:
        self._budget.spend("merged ranges")
        self._merged.append((first, last))

    def hide_columns(self, first: int, beyond: int) -> None:
        columns = range(first, min(beyond, LAST_CELL[1] + 1))
        self._budget.spend("hidden columns", len(columns))
        self._hidden_columns.update(columns)

    def finish(self, container: str) -> Sheet:
        # Equal values share one text. `typed` keeps True apart from 1.
        text = lru_cache(maxsize=2**16, typed=True)(kept_text)
        filled = {}
        for line in sorted(self._rows):
            if any(cells := list(map(text, self._rows.pop(line)))):
                filled[line] = cells
        merged = set(self._spread_merged(filled))
        whole = map(Row._make, filled.items())
        rows = [Row(row.line, row.cells[: row.width]) for row in whole if row.width]
        unseen = " and ".join(self._hidden_parts(rows))
        return Sheet(
            self.title,
            rows,
            container,
            ".",
            self.hidden,
            self.faults,
            merged,
            unseen,
            self._formats,
        )

    def _put_fault(self, place: Place, value: object, cause: str) -> None:
        self._budget.spend(_UNSETTLED)
        self.put(place, value)
        self.faults[place] = f"{address(place)} {cause}"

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

    def _hidden_parts(self, rows: list[Row]) -> Iterator[str]:
        if lines := [row.line for row in rows if row.line in self._hidden_lines]:
            yield _stretches("row", lines, str)
        filled = (at for row in rows for at, cell in enumerate(row.cells) if cell)
        if columns := self._hidden_columns and sorted(self._hidden_columns.intersection(filled)):
            yield _stretches("column", columns, _letters)


def place_of(text: str) -> Place:
    """Of an address such as D5."""
    if not (found := _ADDRESS.fullmatch(text)):
        raise ValueError(text)
    return int(found[2]), _column(found[1])


def address(place: Place) -> str:
    return f"{_letters(place[1])}{place[0]}"


def _letters(column: int) -> str:
    return "" if column < 0 else _letters(column // 26 - 1) + chr(ord("A") + column % 26)


@cache
def _column(letters: str) -> int:
    return sum((int(letter, 36) - 9) * 26**at for at, letter in enumerate(letters[::-1])) - 1


def _stretches(kind: str, numbers: list[int], name: Callable[[int], str]) -> str:
    """Such as "rows 4-6, 9"."""
    groups = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    named = ["-".join(map(name, sorted({run[0], run[-1]}))) for run in runs[:_MOST_NAMED]]
    rest = sum(map(len, runs[_MOST_NAMED:]))
    return f"{kind}{'s' * (len(numbers) > 1)} {', '.join(named)}" + f" and {rest:,} more" * (
        rest > 0
    )
