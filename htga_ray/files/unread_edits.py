"""Tells of edits to a plan's workbook that reading it passes over.

Only the first sheet is read, and not all of its columns. So the workbook keeps a digest of each
sheet and of each such column among its properties, which spreadsheet programs save unchanged.
"""

import hashlib
import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import zip_longest

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.sheets.archive import refusing_damage
from htga_ray.files.sheets.books.package import Package
from htga_ray.files.sheets.sheet import Sheet, cell_text
from htga_ray.files.tables.column import Column
from htga_ray.files.tables.table import Table

_DERIVED = ("setup", "setup_from")  # the columns of the first sheet that are not read
_MARK, _DIGITS, _PER_PROPERTY = "htga:", 12, 20  # Excel cuts a property at 255 characters.
_STORED = re.compile(rf">{_MARK}([0-9a-f]+)<".encode())
_PARTS = ("docProps/custom.xml", "meta.xml")  # of xlsx, and of ods
# What may not survive in a cell: codes for odd characters, those themselves, and a time of 0:00.
_UNSTABLE = re.compile(r" 00:00:00$|(_x005F)*_x[0-9A-Fa-f]{4}_|[^!-~]")
_LONGEST = 1000  # characters of a cell that count

Rows = Sequence[Sequence[object]]


def digests_of(sheets: Sequence[Rows]) -> dict[str, str]:
    """As properties for the workbook that has those sheets."""
    header = [*map(str, sheets[0][0])]
    digests = [*map(_digest, sheets), _digest([[len(sheets[0])]])]
    digests += [_of_column(sheets[0], header.index(name)) for name in _DERIVED if name in header]
    firsts = range(0, len(digests), _PER_PROPERTY)
    return {f"htga {at}": _MARK + "".join(digests[at : at + _PER_PROPERTY]) for at in firsts}


def warn_of_unread_edits(
    path: str, content: bytes, sheets: list[Sheet], table: Table, read: Collection[Column | None]
) -> None:
    """`table` is the one that is read, of which the columns `read` count."""
    others = [sheet for sheet in sheets if sheet.rows and sheet is not table.source]
    columns: list[Column] = []
    if stored := _stored(content):
        edited = [sheet.title for sheet in others if _digest(_cells(sheet)) not in stored]
        rows = _cells(table.source)
        is_whole = _digest([[len(rows)]]) in stored  # Rows may be deleted, and sorted.
        columns = [
            column
            for column in table.columns
            if column not in read and any(column.cells)
            if column.name not in _DERIVED
            or (is_whole and _of_column(rows, column.index) not in stored)
        ]
        change = "has been edited or added"
    else:  # It is another solver's, or from a release that kept no digests.
        is_ours = table.title == "By job"
        edited = [sheet.title for sheet in others if is_ours and _disagrees(sheet, table.source)]
        change = "gives other machines or times"
    if edited:
        warn(
            f"{path}: only the sheet {quote(table.title)} is read, so make any changes there. "
            f"This {change}, and is not read: {quote_all(edited)}"
        )
    if columns:
        names = quote_all(column.label for column in columns)
        warn(f"{path}: on the sheet {quote(table.title)}, what is typed under {names} is not read")


def _stored(content: bytes) -> set[str]:
    if not content.startswith(b"PK"):
        return set()
    with refusing_damage("the workbook's properties are damaged"):
        package = Package(content)
        found = (_STORED.findall(package.read(part)) for part in _PARTS if part in package)
        text = b"".join(each for own in found for each in own).decode()
    return {text[at : at + _DIGITS] for at in range(0, len(text), _DIGITS)}


def _cells(sheet: Sheet) -> list[list[str]]:
    return [row.cells for row in sheet.rows]


def _digest(rows: Iterable[Iterable[object]], *, in_any_order: bool = False) -> str:
    """The same for values as they are written, and for their text as it is read."""
    spell = cache(_spelled)
    lines = [*filter(None, ("\t".join(map(spell, row)).rstrip("\t") for row in rows))]
    text = "\n".join(sorted(lines) if in_any_order else lines)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def _of_column(rows: Rows, index: int) -> str:
    return _digest((row[index : index + 1] for row in rows), in_any_order=True)


def _spelled(value: object) -> str:
    if type(value) is int and abs(value) < 10**12:
        return str(value)
    text = value if isinstance(value, str) else cell_text(value)
    try:
        return f"{float(text):.12g}"
    except ValueError:
        return _UNSTABLE.sub(_letter, cell_text(text[: 2 * _LONGEST]))[:_LONGEST]


def _letter(found: re.Match[str]) -> str:
    return f"{ord(found[0]):x}" if found[0].isalnum() else ""


def _disagrees(sheet: Sheet, first: Sheet) -> bool:
    """Whether it lists an operation with another machine or time than the first sheet does."""

    def records(own: Sheet) -> list[dict[str, str]]:
        header, *rows = _cells(own)
        return [dict(zip_longest(header, row, fillvalue="")) for row in rows]

    planned = {(row.get("job"), row.get("operation")): row for row in records(first)}
    return any(
        row[name] not in (own.get(name), own.get(f"{name}_date"))
        for row in records(sheet)
        if (own := planned.get((row.get("job"), row.get("operation"))))
        for name in row.keys() & {"machine", "start", "end", "start_date", "end_date"}
    )
