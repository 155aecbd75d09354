"""Which row of a sheet is its header."""

from collections.abc import Callable, Container, Sequence
from itertools import compress, takewhile

from htga_ray.errors import InputError
from htga_ray.files.sheets.dates import is_date
from htga_ray.files.sheets.delimited import HEADER_WITHIN
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import folded, is_blank
from htga_ray.files.tables.vocabulary import named_roles, words

_LOOKED_AT = 6  # Rows below a candidate.
_KEYS = {"job", "operation", "machine"}
_NAMES_WITHIN = 200  # Columns.


def table_start(
    sheet: Sheet, header: str | None = None, given: Container[str] = ()
) -> tuple[int, bool]:
    """The position of the table's first row, and whether that is a header.

    `header` is the user's word on its line, or "none".
    """
    rows = sheet.rows
    if sheet.container in ("dataframe", "json"):
        return 0, True
    if header not in (None, "none"):
        lines = [str(row.line) for row in rows]
        if header not in lines:
            raise InputError(f"the mapping's header, row {header}, is empty")
        return lines.index(header), True
    if header is None and (start := named_header(rows, given)) is not None:
        return start, True
    start = first_full_row(rows) or 0
    if header is None and _is_header(rows[start], rows[start + 1 : start + 1 + HEADER_WITHIN]):
        return start, True
    # With no header to mark the top, only a lone cell is a title: not a value like those below,
    # nor a single word where the user says that there is no header.
    below = {cell for row in rows[start : start + HEADER_WITHIN] for cell in row.cells}
    longest = max(map(len, rows[start].cells)) + 1
    values = (
        any(rest)
        or cell in below
        or (_is_value(cell) and len(cell) <= longest)
        or (header and " " not in cell)
        for _, (cell, *rest) in rows
    )
    return next(compress(range(start), values), start), False


def named_header(rows: Sequence[Row], given: Container[str] = ()) -> int | None:
    """A row with the user's headers; or one that names jobs, and operations or machines' times."""
    if given and (stated := header_with(rows, lambda name: folded(name) in given)) is not None:
        return stated
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        named = [named_roles(cell) for cell in row.cells[:_NAMES_WITHIN]]
        found = set().union(*named)
        timed = "machine" in found and bool(found & {"duration", "from"})
        keys = sum("job" in column or "operation" in column for column in named)
        # A title such as "Order, 4711, Step, 2" has no numbers below it.
        below = any(is_amount(cell) for row in rows[index + 1 : index + 3] for cell in row.cells)
        last = index == len(rows) - 1
        if "job" in found and (timed or ("operation" in found and keys > 1 and (below or last))):
            return index
    return None


def header_with(rows: Sequence[Row], is_sought: Callable[[str], bool]) -> int | None:
    """The row with most of the names that are sought, if one has any."""
    counts = [sum(map(is_sought, row.cells)) for row in rows[:HEADER_WITHIN]]
    if not (most := max(counts, default=0)):
        return None
    first = counts.index(most)
    if _filled(rows[first]) > 2 and _is_names(rows[first]):
        return first
    # A title such as "Order, 4711" may hold as many, a little above the header.
    near = (at for at in range(first, len(counts))[1:3] if counts[at] == most)
    return next(
        (a for a in near if _is_names(rows[a]) and rows[a].cells != rows[first].cells), first
    )


def first_full_row(rows: Sequence[Row]) -> int | None:
    """Where a table of several columns begins, below any titles."""
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        below = rows[index + 1 : index + 1 + _LOOKED_AT]
        most = max(map(_filled, below), default=0)
        is_split = len(row.cells) > 1 and (not below or any(other.cells[1:] for other in below))
        spans = _filled(row) > 1 and all(other.width <= row.width for other in below)
        is_full = spans or _filled(row) > max(1, 0.6 * most) or _is_corner(row, most)
        if is_split and is_full and not _is_title(row, below):
            return index
    return None


def further_headers(rows: Sequence[Row], first: int) -> list[int]:
    """Of tables further down: the first header again under a title, or names amid numbers.

    Without a title, the same header only begins a printed page.
    """
    found = []
    for at in range(first + 2, len(rows) - 1):
        above, row, below = rows[at - 1 : at + 2]
        has_title = _filled(above) == 1 and at > first + 2 and not above.cells[0].startswith("# ")
        if _filled(row) < 2 or not (has_title or row.line > above.line + 1):
            continue
        if row.cells == rows[first].cells:
            found += [at] * (has_title and not all(map(is_amount, row.cells)))
        elif _is_names(row) and not _is_names(below) and not _is_names(rows[at - 1 - has_title]):
            names = [name for index, name in enumerate(row.cells) if is_amount(below.cell(index))]
            is_sure = len(names) > 1 or any(map(named_roles, names))
            found += [at] * (is_sure and not any(map(is_blank, names)))
    return found


def continues(header: Row, lower: Row) -> bool:
    """As where one merged cell, "Machines", spans the machines' names."""
    first = next((at for at, name in enumerate(header.cells) if name), None)
    return (
        first is not None
        and not any(lower.cells[:first])
        and lower.cell(first) in ("", header.cell(first))
        and any(name and not header.cell(at) for at, name in enumerate(lower.cells))
    )


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    """Rather than the first row of values, which would be lost if it were taken for one."""
    values = {cell for other in below if other.cells != row.cells for cell in other.cells}
    if values.issuperset(row.cells) and all(row.cells) and not _known(row.cells):
        return False
    if _is_names(row) or _is_corner(row, max(map(_filled, below), default=0)):
        return True
    return any(
        not (is_blank(cell) or _is_value(cell))
        and (
            any(_is_value(other.cell(index)) for other in below[:_LOOKED_AT])
            or (_known([cell]) and all(other.cell(index) != cell for other in below))
            or (index == 0 and row.cells[1:] == [other.cells[0] for other in below])
        )
        for index, cell in enumerate(row.cells)
    )


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    """As "Quantity, 50" or "Planner:, Jo" is, above a row that makes a better header."""
    first, *rest = filter(None, row.cells)
    is_labelled = not rest or is_date(rest[0]) or (first.endswith(":") and rest[0][-1] != ":")
    wider = [other for other in below if other.width > row.width]
    if wider and _is_names(wider[0]) and not all(map(_is_names, wider[:3])):
        is_upper = wider[0] is below[0] and _is_names(row) and continues(row, wider[0])
        return not is_upper or (is_labelled and bool(rest))
    if not _is_names(row) and _known(first.split(), _KEYS) == 0:
        named = (other.cells for other in below if _is_names(other))
        if any(_known(names) > 1 and _known(names, _KEYS) for names in named):
            return True
    # Settings are such pairs too, but with a known word in their labels.
    is_pair = len(rest) < 2 and not _known(words(" ".join(row.cells)).split())
    before_values = takewhile(lambda other: not _has_number(other), below)
    headers = [other for other in before_values if _filled(other) > 1 and _is_names(other)]
    return is_pair and any(is_labelled or _known(other.cells) > 1 for other in headers)


def _known(names: list[str], roles: Container[str] | None = None) -> int:
    """How many name one of these roles, or any. The names of machines are as often values."""
    found = (named_roles(name).keys() - {"machines"} for name in names[:_NAMES_WITHIN])
    return sum(any(roles is None or role in roles for role in own) for own in found)


def _has_number(row: Row) -> bool:
    """Beside its label, and even with a mark, as in 41*."""
    return any(cell[:1].isdecimal() and not is_date(cell) for cell in row.cells[1:])


def _is_names(row: Row) -> bool:
    return not any(map(_is_value, row.cells))


def _is_value(cell: str) -> bool:
    return is_amount(cell) or is_date(cell)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_corner(row: Row, most: int) -> bool:
    """The header of a matrix has nothing above the labels of its rows."""
    return not row.cells[0] and _filled(row) == most - 1 and all(row.cells[-most + 1 : row.width])
