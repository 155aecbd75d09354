"""The tables on a sheet: each a header over columns of cells."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, count, pairwise
from typing import Self

from htga_ray.errors import NO_LINE, InputError
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import Column, folded, place, written_out
from htga_ray.files.tables.header import (
    continues,
    first_full_row,
    further_headers,
    named_header,
    table_start,
)
from htga_ray.files.tables.other_rows import other_rows, units_in
from htga_ray.problem.limits import require_within_limit

_MOST_GAPS = 5


class MovedLine(int):
    """The line of a row that reshaping has moved, which tells errors where the file has it.

    It equals only itself, since rows from several places may have the same number.
    """

    place: str
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __new__(cls, line: int, place: str = "") -> Self:
        moved = super().__new__(cls, line)
        moved.place = place
        return moved


@dataclass(eq=False)
class Table:
    sheet: Sheet  # Its rows are the table's own, without the header.
    line: int  # of the header
    columns: list[Column]  # those with a name or a value
    source: Sheet  # as the file has it
    above: list[Row] = field(default_factory=list)  # titles, and the upper row of a header of two
    skipped: list[str] = field(default_factory=list)  # the labels of rows such as totals
    parts: list[str] = field(default_factory=list)  # the titles, if it is made of several sheets

    @property
    def title(self) -> str:
        return self.sheet.title

    @property
    def caption(self) -> str:
        return " ".join(cell for row in self.above for cell in row.cells if cell)

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def named(self, role: str) -> list[Column]:
        """The columns whose names suit a role, the surest first, or those the user has named."""
        found = [column for column in self.columns if column.is_named(role)]
        given = [column for column in found if column.given]
        return given or sorted(found, key=lambda column: column.tier(role) or 0)

    def write_out_keys(self, job: Sequence[Column] = (), steps: Sequence[Column] = ()) -> None:
        """Fills the blanks that stand for the job or the step above, so that rows can be moved.

        Unless those columns are given, their names decide.
        """
        steps = steps or self.named("operation")
        jobs = job or self.named("job") + self.named("product")
        if not (steps or self.named("machine")):  # Among orders, a blank product is missing.
            jobs = [column for column in jobs if not column.is_named("product")]
        keys: Sequence[object] = [None] * len(self.sheet.rows)
        for column in (*jobs[:1], *steps):
            column.cells = written_out(column.cells, keys)
            keys = [*zip(keys, column.cells, strict=True)]

    def with_rows(self, rows: Sequence[int]) -> "Table":
        """Only those at these positions, which may repeat. Each column stays on its own sheet."""
        sheet = replace(self.sheet, rows=[self.sheet.rows[row] for row in rows])
        columns = [
            replace(
                each,
                sheet=sheet if each.sheet is self.sheet else each.sheet,
                cells=[each.cells[row] for row in rows],
                lines=[each.lines[row] for row in rows],
            )
            for each in self.columns
        ]
        return replace(self, sheet=sheet, columns=columns)

    def error(self, cause: str) -> InputError:
        return InputError(place(self.sheet, self.line) + cause)

    def doubt(self, question: str, choices: list[Choice]) -> AmbiguityError:
        return AmbiguityError(place(self.sheet, self.line) + question, choices)


def tables_on(sheet: Sheet, header: str | None = None, given: Collection[str] = ()) -> list[Table]:
    """The main table first, and then any that stand beside it or above it.

    `header` is the user's word on its line, and `given` holds the headers that the user has named.
    """
    if not (rows := sheet.rows):
        return []
    require_within_limit("columns", max(len(row.cells) for row in rows))
    start, has_header = table_start(sheet, header, given)
    above, rest = rows[:start], rows[start:]
    others = []
    if gap := _gap(rest):
        beside = [Row(row.line, [""] * gap + row.cells[gap:]) for row in rest if row.width > gap]
        rest = [Row(row.line, row.cells[:gap]) for row in rest if any(row.cells[:gap])]
        others += _part(sheet, beside, f"from column {gap + 2}", given)
    # A title may hold a number or two, but rows of them are a table of their own.
    if sum(any(map(is_amount, row.cells[1:])) for row in above) > 2:
        others += _part(sheet, above, f"above row {rest[0].line}", given)
    return [table_of(sheet, above, rest, has_header), *others]


def one_below_the_other(sheet: Sheet, given: Collection[str] = ()) -> list[Sheet]:
    """A sheet for each table with a header of its own, named by any title above it."""
    rows = sheet.rows
    if not rows or not (
        below := further_headers(rows, first := table_start(sheet, None, given)[0])
    ):
        return [sheet]
    starts = [at - (at > 0 and sum(map(bool, rows[at - 1].cells)) == 1) for at in (first, *below)]
    titles = [
        max(rows[start].cells) if start < at else f"{sheet.title} from row {rows[at].line}".strip()
        for start, at in zip(starts, (first, *below), strict=True)
    ]
    if len({*map(folded, titles)}) < len(titles):
        return [sheet]
    titles[0] = titles[0] if starts[0] < first else sheet.title or titles[0]
    spans = pairwise([0, *starts[1:], len(rows)])
    return [
        replace(sheet, title=t, rows=rows[a:b]) for t, (a, b) in zip(titles, spans, strict=True)
    ]


def table_of(sheet: Sheet, above: list[Row], rows: list[Row], has_header: bool = True) -> Table:
    """Of these rows, less those that hold no values."""
    header, body = (rows[0], rows[1:]) if has_header else (Row(rows[0].line, []), rows)
    if body and continues(header, body[0]):
        above, lower = [*above, header], body.pop(0)
        width = max(len(header.cells), len(lower.cells))
        header = Row(lower.line, [lower.cell(at) or header.cell(at) for at in range(width)])
    units = units_in(body[0]) if body and has_header else {}
    table = _columns(sheet, header, body[bool(units) :])
    others = other_rows(header, table.sheet.rows, table.columns)
    if others and (has_header or len(others) < len(body)):
        kept = [row for at, row in enumerate(table.sheet.rows) if at not in others]
        table = _columns(sheet, header, kept)
    for column in table.columns:
        column.unit = units.get(column.index)
    return replace(table, above=above, skipped=[*dict.fromkeys(others.values())])


def whole_table(sheet: Sheet, header_line: str | None = None) -> Table:
    """With every row below the header, even one that is called Total."""
    start, has_header = table_start(sheet, header_line)
    header, *body = sheet.rows[start:]
    return _columns(sheet, header if has_header else Row(header.line, []), body)


def transposed(sheet: Sheet) -> Table:
    """With the first column for its header. Errors name the column where they would a row."""
    start = first_full_row(sheet.rows) or 0
    rows = sheet.rows[start:]
    width = max(row.width for row in rows)
    require_within_limit("cells", width * len(rows))
    title = place(sheet, NO_LINE).replace(": ", ", ")
    lines = [MovedLine(at, f"{title}column {at}: ") for at in range(1, width + 1)]
    flipped = [Row(line, [row.cell(at) for row in rows]) for at, line in enumerate(lines)]
    if rows[1:]:
        flipped[0].cells[0] = ""  # It said what the rows were, which are now the columns.
    index_of = {row.line: index for index, row in enumerate(rows)}
    faults: dict[tuple[int, int], str] = {
        (lines[at], index_of[line]): why
        for (line, at), why in sheet.faults.items()
        if at < width and line in index_of
    }
    filled = [row for row in flipped if row.width]
    own = replace(sheet, rows=filled, faults=faults, merged=set())
    return table_of(own, sheet.rows[:start], filled)


def _part(sheet: Sheet, rows: list[Row], where: str, given: Collection[str]) -> list[Table]:
    return tables_on(replace(sheet, title=f"{sheet.title} {where}".strip(), rows=rows), None, given)


def _gap(rows: list[Row]) -> int | None:
    """An empty column parts two tables if they end on different rows, and is a spacer if not."""
    filled = _filled(row.cells for row in rows)
    for gap in sorted({index + 1 for index in filled} - filled)[:-1][:_MOST_GAPS]:
        left = [any(row.cells[:gap]) for row in rows]
        right = [next(filter(None, row.cells[gap:]), "") for row in rows]
        if (
            not all(right[2:])
            and named_header([Row(r.line, r.cells[gap:] or [""]) for r in rows[:3]]) == 0
        ):
            return gap  # The table is on the right, and a longer legend on the left.
        is_list = all(right[: sum(map(bool, right))]) and not any(map(is_amount, right))
        if sum(index < gap for index in filled) > 2 and (
            not all(left[2:]) or (is_list and not right[-1] and len(filled) > gap + 1)
        ):
            return gap
    return None


def _filled(rows: Iterable[list[str]]) -> set[int]:
    """The positions of the columns that are not empty."""
    return {at for cells in rows for at in compress(count(), cells)}


def _columns(sheet: Sheet, header: Row, body: list[Row]) -> Table:
    own, lines = replace(sheet, rows=body), [row.line for row in body]
    rows = [row.cells for row in body]
    filled = sorted(_filled([header.cells, *rows]))
    require_within_limit("cells", len(filled) * len(body))
    columns = [
        Column(own, at, header.cell(at), [row[at] if at < len(row) else "" for row in rows], lines)
        for at in filled
    ]
    return Table(own, header.line, columns, sheet)
