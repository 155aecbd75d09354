"""A table as rows of text, and where its header is."""

from collections.abc import Sequence
from dataclasses import dataclass

from htga_ray.errors import InputError, at_line, warn
from htga_ray.files.formats.vocabulary import roles
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.files.sheets.sheet import Row

HEADER_WITHIN = 50  # Rows that are not empty.


@dataclass
class Grid:
    """A table's cells as text, before its columns have a meaning.

    `container` is csv, tsv, text, xlsx, json or dataframe; `source` prefixes warnings.
    """

    header: Row
    rows: list[Row]
    container: str
    source: str
    decimal_mark: str = "."

    @property
    def is_text(self) -> bool:
        return self.container in ("csv", "tsv", "text")

    def column(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def columns_for(self, role: str) -> list[int]:
        """The columns whose names suit a role, the surest first."""
        names = self.header.cells
        suited = [index for index, name in enumerate(names) if role in roles(name)]
        return sorted(suited, key=lambda index: self.tier(index, role))

    def tier(self, index: int, role: str) -> int:
        return roles(self.header.cell(index))[role]

    def numerals(self, columns: Sequence[int]) -> Numerals:
        cells = {row.cell(index) for row in self.rows for index in columns}
        return Numerals(cells, self.decimal_mark)

    def header_error(self, cause: str) -> InputError:
        return at_line(self.header.line, cause)

    def warn(self, message: str) -> None:
        warn(f"{self.source}: {message}")


def sure_header(rows: Sequence[Row]) -> int | None:
    """The first row that names jobs, and operations or else machines and their times."""
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        named = [roles(cell) for cell in row.cells[:200] if roles(cell)]
        found = {role for column in named for role in column}
        timed = "machine" in found and bool(found & {"duration", "start"})
        keys = sum("job" in column or "operation" in column for column in named)
        # A title such as "Order, 4711, Step, 2" has no numbers below it.
        below = any(is_numeral(cell) for row in rows[index + 1 : index + 3] for cell in row.cells)
        last = index == len(rows) - 1
        if "job" in found and (timed or ("operation" in found and keys > 1 and (below or last))):
            return index
    return None


def likely_header(rows: Sequence[Row]) -> int | None:
    """The first row that starts with no number, and spans the numbers below it."""
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        below = rows[index + 1 : index + 6]
        if (
            below
            and any(letter.isalpha() for letter in "".join(row.cells[:9]) + below[0].cells[0])
            and sum(map(bool, row.cells)) >= max(2, row.width - 2)
            and not is_numeral(row.cells[0])
            and all(other.width <= row.width for other in below)
            and any(map(is_numeral, below[0].cells))
        ):
            return index
    return None


def _names_more(lower: Row, header: Row) -> bool:
    """As where one merged cell, "Machines", spans the machines' names."""
    return any(name and not header.cell(at) for at, name in enumerate(lower.cells))


def grid_at(rows: list[Row], index: int, container: str, source: str, mark: str = ".") -> Grid:
    """The table under a header, which may take two rows, and be repeated on each printed page."""
    header, *body = rows[index:]
    keys = [at for at, name in enumerate(header.cells) if roles(name).keys() & {"job", "operation"}]
    if body and keys and not any(map(body[0].cell, keys)) and _names_more(body[0], header):
        lower = body.pop(0)
        width = max(len(header.cells), len(lower.cells))
        names = [lower.cell(at) or header.cell(at) for at in range(width)]
        header = Row(lower.line, names)
    body = [row for row in body if row.cells != header.cells]
    return Grid(header, body, container, source, mark)
