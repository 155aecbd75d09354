"""A column of a table: its cells, and what kind of values they are."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import groupby, islice, pairwise
from operator import itemgetter

from htga_ray.errors import NO_LINE, InputError, quote
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.dates import dated, is_date
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.sheets.times import is_amount, is_clock_time, plain
from htga_ray.files.tables import vocabulary

# What stands for nothing: in a column of times, that the machine cannot run the operation.
BLANKS = {"", "-", "--", "---", "\u2013", "\u2014", "\u2212", "/", "x", "\u00d7", "\u221e"}
BLANKS |= {"n/a", "na", "\uff0d", "nan", "none", "null", "inf"}

_SAMPLE = 200  # Distinct values that decide a column's kind.


@dataclass(eq=False)
class Column:
    sheet: Sheet
    index: int
    name: str
    cells: list[str]
    lines: list[int]
    unit: str | None = None  # of time, where its name or a row of units says
    given: set[str] = field(default_factory=set)  # the roles that the user has named it for

    def __post_init__(self) -> None:
        self.cells = dated(self.cells, self.name)

    def __str__(self) -> str:
        return quote(self.name) if self.name else self.label

    @property
    def label(self) -> str:
        return self.name or f"#{self.index + 1}"

    def tier(self, role: str) -> int | None:
        """How surely its name suits a role. The user's word is surer than any name."""
        if self.given:
            return -1 if role in self.given else None
        return vocabulary.named_roles(self.name).get(role)

    def is_named(self, role: str) -> bool:
        return self.tier(role) is not None

    def error(self, row: int, cause: str) -> InputError:
        return InputError(place(self.sheet, self.lines[row]) + cause)

    def placed(self, row: int, error: InputError) -> InputError:
        """The same error, or doubt, with the cell's place before it."""
        error.args = self.error(row, f"under {self}, {error}").args
        return error

    def doubt(self, row: int, question: str, choices: list[Choice]) -> AmbiguityError:
        return AmbiguityError(place(self.sheet, self.lines[row]) + question, choices)

    @cached_property
    def values(self) -> list[str]:
        """Each once, without blanks."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_blank(cell)]

    @property
    def repeats(self) -> bool:
        """Also where merged cells have left blanks."""
        return len(self.values) < len(self.cells)

    @cached_property
    def is_full(self) -> bool:
        return not any(map(is_blank, set(self.cells)))

    @cached_property
    def is_times(self) -> bool:
        """Half of the values are enough, so that a typo is reported and does not hide a column."""
        return self.mostly(_is_time) and not self.is_dates

    @cached_property
    def is_dates(self) -> bool:
        # Eight digits are a date only under a name that calls for one.
        is_expected = self.is_named("due") or self.is_named("release")
        return self.mostly(lambda cell: (is_expected or not cell.isdecimal()) and is_date(cell))

    @cached_property
    def is_clock_time(self) -> bool:
        return self.mostly(is_clock_time)

    @cached_property
    def top(self) -> float:
        """Roughly its greatest value."""
        return max(map(rough, self.values), default=0)

    @property
    def is_text(self) -> bool:
        return bool(self.values) and not (self.is_times or self.is_dates)

    @cached_property
    def numbers(self) -> list[int]:
        """The values, if all are whole numbers."""
        whole = [folded(cell) for cell in self.values]
        is_whole = all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in whole)
        return [*map(int, whole)] if is_whole else []

    def mostly(self, holds: Callable[[str], object]) -> bool:
        found = [bool(holds(value)) for value in islice(self.values, _SAMPLE)]
        return bool(found) and 2 * sum(found) >= len(found)


def _is_time(cell: str) -> bool:
    """Also an error such as #REF!, and a list such as "4 / 6"."""
    return is_amount(cell) or bool(re.fullmatch(r"#[A-Z/0]+[!?]?|[\[(]?\d[\d.,;/| ]*[)\]]?", cell))


def place(sheet: Sheet, line: int) -> str:
    """What goes before an error's cause."""
    if origin := getattr(line, "place", ""):  # Of a row that reshaping has moved.
        return origin
    word = "line" if sheet.is_text else "entry" if sheet.container == "json" else "row"
    parts = [f"sheet {quote(sheet.title)}"] * bool(sheet.title)
    parts += [f"{word} {line}"] * (line != NO_LINE)
    return f"{', '.join(parts)}: " if parts else ""


def is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS


@lru_cache(maxsize=2**14)
def folded(label: str) -> str:
    """Alike for names that differ in case, width or a full stop, and for 2 and 2.0."""
    if label.isdecimal() and label.isascii():
        return label
    text = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
    return re.sub(r"^(\d+)[.,]0$", r"\1", text) if text.endswith("0") else text


def unpadded(label: str) -> str:
    """Folded, and without the zeros that an ERP system puts before a number."""
    return folded(label).lstrip("0") or "0" if label.isdecimal() else folded(label)


@lru_cache(maxsize=2**14)
def rough(cell: str) -> float:
    """Good enough to compare columns, and 0 for a blank. A typo is reported when it is read."""
    try:
        return 0.0 if is_blank(cell) else float(plain(cell).replace(",", "."))
    except ValueError:
        return 1.0


def varies_within(groups: Sequence[object], cells: Iterable[str]) -> bool:
    first: dict[object, str] = {}
    return any(
        cell and first.setdefault(group, cell.casefold()) != cell.casefold()
        for group, cell in zip(groups, cells, strict=True)
    )


def filled_down(cells: list[str]) -> list[str]:
    above = ""
    return [above := cell or above for cell in cells]


def written_out(cells: list[str], groups: Sequence[object]) -> list[str]:
    """Blanks repeat the cell above in their group, as merged cells do, if no filled cell does."""
    rows = [*zip(groups, cells, strict=True)] if "" in cells else []
    if not rows or any(row[1] and row == below for row, below in pairwise(rows)):
        return cells
    runs = groupby(rows, itemgetter(0))
    return [cell for _, run in runs for cell in filled_down([cell for _, cell in run])]


def listed(columns: Sequence[Column], most: int = 12) -> str:
    rest = f" and {len(columns) - most} more" if len(columns) > most else ""
    return ", ".join(map(str, columns[:most])) + rest
