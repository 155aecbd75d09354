"""The tables on a sheet: each a header over columns of cells."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import Column, place
from htga_ray.files.tables.header import first_full_row, is_header, named_header
from htga_ray.files.tables.other_rows import units_in, without_other_rows
from htga_ray.problem.limits import require_within_limit

NO_HEADER = "none"

_MOST_GAPS = 5


@dataclass(eq=False)
class Table:
    sheet: Sheet  # Its rows are the table's own, without the header.
    line: int  # of the header
    columns: list[Column]  # those with a name or a value
    caption: str = ""  # what stands above it
    skipped: list[str] = field(default_factory=list)  # the labels of rows such as totals
    parts: list[str] = field(default_factory=list)  # the titles, if it is made of several sheets

    @property
    def title(self) -> str:
        return self.sheet.title

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def named(self, role: str) -> list[Column]:
        """The columns whose names suit a role, the surest first, or those the user has named."""
        found = [column for column in self.columns if column.is_named(role)]
        given = [column for column in found if column.given]
        return given or sorted(found, key=lambda column: column.tier(role) or 0)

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
    rows = sheet.rows
    if not rows:
        return []
    require_within_limit("columns", max(len(row.cells) for row in rows))
    start, has_header = _start(sheet, header, given)
    above, rest = rows[:start], rows[start:]
    others = []
    if gap := _gap(rest):
        beside = [Row(row.line, [""] * gap + row.cells[gap:]) for row in rest if row.width > gap]
        rest = [Row(row.line, row.cells[:gap]) for row in rest if any(row.cells[:gap])]
        others += _part(sheet, beside, f"from column {gap + 2}", given)
    # A title may hold a number or two, but rows of them are a table of their own.
    if sum(any(map(is_amount, row.cells[1:])) for row in above) > 2:
        others += _part(sheet, above, f"above row {rest[0].line}", given)
    caption = " ".join(cell for row in above for cell in row.cells if cell)
    return [_table(sheet, rest, has_header, caption), *others]


def whole_table(sheet: Sheet) -> Table:
    """With every row below the header, even one that is called Total."""
    start, has_header = _start(sheet, None, ())
    header, *body = sheet.rows[start:]
    return _columns(sheet, header if has_header else Row(header.line, []), body)


def transposed(sheet: Sheet) -> Sheet:
    """Errors then count columns where they say rows."""
    if not (rows := sheet.rows[first_full_row(sheet.rows) or 0 :]):
        return sheet
    width = max(row.width for row in rows)
    require_within_limit("cells", width * len(rows))
    flipped = [Row(at + 1, [row.cell(at) for row in rows]) for at in range(width)]
    flipped[0].cells[0] = ""  # It said what the rows were, which are now the columns.
    index_of = {row.line: index for index, row in enumerate(rows)}
    faults = {(at + 1, index_of.get(line, -1)): why for (line, at), why in sheet.faults.items()}
    return replace(sheet, rows=[row for row in flipped if row.width], faults=faults)


def _part(sheet: Sheet, rows: list[Row], where: str, given: Collection[str]) -> list[Table]:
    return tables_on(replace(sheet, title=f"{sheet.title} {where}".strip(), rows=rows), None, given)


def _start(sheet: Sheet, header: str | None, given: Collection[str]) -> tuple[int, bool]:
    rows = sheet.rows
    if sheet.container in ("dataframe", "json"):
        return 0, True
    if header not in (None, NO_HEADER):
        lines = [str(row.line) for row in rows]
        if header not in lines:
            raise InputError(f"the mapping's header, row {header}, is empty")
        return lines.index(header), True
    if header is None and (start := named_header(rows, given)) is not None:
        return start, True
    start = first_full_row(rows) or 0
    if header is None and is_header(rows[start], rows[start + 1 : start + 1 + HEADER_WITHIN]):
        return start, True
    # With no header to mark the top, only a lone cell is a title.
    return next((at for at, row in enumerate(rows[:start]) if any(row.cells[1:])), start), False


def _gap(rows: list[Row]) -> int | None:
    """An empty column parts two tables if they end on different rows, and is a spacer if not."""
    filled = {index for row in rows for index, cell in enumerate(row.cells) if cell}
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


def _table(sheet: Sheet, rows: list[Row], has_header: bool, caption: str) -> Table:
    header, body = (rows[0], rows[1:]) if has_header else (Row(rows[0].line, []), rows)
    if body and _continues(header, body[0]):
        lower = body.pop(0)
        width = max(len(header.cells), len(lower.cells))
        header = Row(lower.line, [lower.cell(at) or header.cell(at) for at in range(width)])
    if not all(map(is_amount, header.cells)):  # Names may head each printed page.
        body = [row for row in body if row.cells != header.cells]
    units = units_in(body[0]) if body and has_header else None
    body, skipped = without_other_rows(header, body[units is not None :])
    table = replace(_columns(sheet, header, body), caption=caption, skipped=skipped)
    for column in table.columns:
        column.unit = (units or {}).get(column.index)
    return table


def _columns(sheet: Sheet, header: Row, body: list[Row]) -> Table:
    own, lines = replace(sheet, rows=body), [row.line for row in body]
    filled = sorted({at for row in (header, *body) for at, cell in enumerate(row.cells) if cell})
    require_within_limit("cells", len(filled) * len(body))
    columns = [
        Column(own, at, header.cell(at), [row.cell(at) for row in body], lines) for at in filled
    ]
    return Table(own, header.line, columns)


def _continues(header: Row, lower: Row) -> bool:
    """As where one merged cell, "Machines", spans the machines' names."""
    first = next((at for at, name in enumerate(header.cells) if name), None)
    return (
        first is not None
        and not any(lower.cells[:first])
        and lower.cell(first) in ("", header.cell(first))
        and any(name and not header.cell(at) for at, name in enumerate(lower.cells))
    )
