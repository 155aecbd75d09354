"""A sheet: the cells of a worksheet, a text file or a DataFrame, as text."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import NamedTuple

from htga_ray.files.sheets.text import plain_spaces

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_PLAIN_NUMBER = re.compile(r"(0|[1-9]\d{0,14})(\.\d+)?")
_MARKUP = re.compile(r'\[\$([^]-]*)[^]]*]|_.|["\\]')  # Of a currency, its sign stays.
_SIMPLE_FORMAT = re.compile(r"([^0#?@*\[]*)(#,##)?(0+)(?:\.(0+))?([^0#?@*\[,.]*)")


class Cell(str):
    """A cell's tidy text, with what the file said beyond it."""

    original = ""  # with its own spaces, since names may differ in those alone
    shown = ""  # a number as a person would write it, if that differs
    shows = ""  # what its format shows of a time: some of the letters "dhms"


class Timed(NamedTuple):
    """A date or a duration, with what its format shows of it."""

    value: datetime | timedelta
    shows: str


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
    container: str  # csv, tsv, text, xlsx, xls, ods, json or dataframe
    decimal_mark: str = "."  # the usual one in such a file
    hidden: bool = False
    # By line and column from 0, why a cell has no value. That matters only if the cell is used.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    # The line and column of each cell that has its value from a merged range above it.
    merged: set[tuple[int, int]] = field(default_factory=set)
    # The filled rows and columns that a spreadsheet program does not show, as in "rows 4-5".
    hidden_parts: str = ""
    # By column from 0, the format that all its numbers have, such as "0.0%".
    formats: dict[int, str] = field(default_factory=dict)

    @property
    def is_text(self) -> bool:
        return self.container in ("csv", "tsv", "text")


def cell_text(value: object) -> str:
    """A cell as tidy text. A true number is spelled so that its point cannot group thousands."""
    if isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFC", plain_spaces(value))
        return " ".join(text.split())
    if isinstance(value, datetime | timedelta) and value == value:
        value = Timed(value, "dhms")
    if not isinstance(value, Timed):
        return text if isinstance(text := _spelled(value), Cell) else cell_text(text)
    cell = Cell(_spelled(value.value))
    cell.shows = value.shows
    return cell


def kept_text(value: object) -> str:
    """As `cell_text`, but a text that it changes keeps its `original`."""
    if (text := cell_text(value)) != value and isinstance(value, str):
        text = Cell(text)
        text.original = value
    return text


def as_shown(cell: str, format: str = "") -> str:
    """For a reader: a number in its format if that is a simple one, and a time without ":00"."""
    code = format and _SIMPLE_FORMAT.fullmatch(_MARKUP.sub(r"\1", format.split(";")[0]))
    if code and _PLAIN_NUMBER.fullmatch(cell):
        before, grouped, whole, decimals, after = code.groups("")
        number = Decimal(cell).scaleb(2 * ("%" in after))
        width = len(whole) + bool(decimals) + len(decimals)
        with localcontext(rounding=ROUND_HALF_UP):
            return f"{before}{number:0{width}{',' * bool(grouped)}.{len(decimals)}f}{after}"
    if isinstance(cell, Cell) and cell.shown:
        return cell.shown
    return cell.removesuffix(":00") if shows(cell) and cell.count(":") == 2 else cell


def shows(cell: str) -> str:
    return cell.shows if isinstance(cell, Cell) else ""


def _spelled(value: object) -> str:
    if value is None or value != value:
        return ""
    match value:
        case bool():
            return str(value).upper()
        case float():
            return str(int(value)) if value.is_integer() else _ungrouped(f"{value:.15g}")
        case Decimal():
            whole, _, fraction = str(value).partition(".")
            return _ungrouped(str(value)) if fraction.strip("0") else whole
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case time():
            return value.isoformat().removeprefix("0")
        case timedelta():
            hours, rest = divmod(abs(value), timedelta(hours=1))
            minutes, seconds = divmod(rest.seconds, 60)
            fraction = f".{rest.microseconds:06}".rstrip("0").rstrip(".")
            return f"{'-' if value.days < 0 else ''}{hours}:{minutes:02}:{seconds:02}{fraction}"
    return str(value)


def _ungrouped(number: str) -> str:
    if not _LIKE_THOUSANDS.fullmatch(number):
        return number
    cell = Cell(f"{number}0")
    cell.shown = number
    return cell
