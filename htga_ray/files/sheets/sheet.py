"""A sheet: the cells of a worksheet, a text file or a DataFrame, as text."""

import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from htga_ray.files.sheets.text import plain_spaces


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Up to the last cell that is filled."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)


@dataclass
class Sheet:
    title: str  # empty where a file has no sheets
    rows: list[Row]  # those that are not empty
    container: str  # csv, tsv, text, xlsx, xls, xlsb, ods, json or dataframe
    decimal_mark: str = "."  # the usual one in such a file
    hidden: bool = False
    # By line and column from 0, why a cell has no value. That matters only if the cell is used.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return self.container in ("csv", "tsv", "text")


def cell_text(value: object) -> str:
    """A cell as tidy text. A true number is spelled so that its point cannot group thousands."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, Decimal):
        whole, _, fraction = str(value).partition(".")
        return str(value) if fraction.strip("0") else whole
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", plain_spaces(text))
    return " ".join(text.split())
