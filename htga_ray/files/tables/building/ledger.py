"""Accounts for every cell. Each was read, is ignored by the mapping, or is reported."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TypeVar

from htga_ray.errors import InputError, quote, warn
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import Column, folded, is_blank, listed
from htga_ray.files.tables.mapping import IGNORE, MOMENTS, MappedTable, Mapping

T = TypeVar("T")
Read = Callable[[Column, int], T | None]


class Ledger:
    """The builder takes cells through it. A look at `column.cells` does not count as a use."""

    def __init__(self, mapping: Mapping, source: str) -> None:
        self.mapping, self._source = mapping, source
        roles = {role for each in mapping.mapped for role in each.roles} - {IGNORE}
        self._used = {column: bytearray(len(column.cells)) for column in mapping.columns(*roles)}
        for column in (c for each in mapping.tables for c in each.columns if c in self._used):
            for row, line in enumerate(column.lines if column.sheet.faults else ()):
                if cause := column.sheet.faults.get((line, column.index)):
                    raise column.error(row, cause)
        self.times = Times(mapping, source)
        for each in mapping.mapped:  # Units and times of day are read with the cells beside them.
            self.enter(each["time_unit"] + [c for role in MOMENTS for c in each[role][1:]])

    def enter(self, columns: Iterable[Column], rows: Iterable[int] | None = None) -> None:
        """Those rows, or all, have been used or reported."""
        for used in filter(None, map(self._used.get, columns)):
            for row in range(len(used)) if rows is None else rows:
                used[row] = True

    def text(self, column: Column, row: int) -> str:
        self._used[column][row] = True
        return column.cells[row]

    def value(self, read: Read[T], column: Column | None, row: int) -> T | None:
        if not column:
            return None
        self._used[column][row] = True
        return read(column, row)

    def cells(self, table: MappedTable, role: str) -> list[str]:
        self.enter(table[role])
        return table.cells(role)

    def agreed(
        self, read: Read[T], column: Column | None, rows: Sequence[int], of: str
    ) -> T | None:
        """The one value of rows that make one step or job. They may repeat it or leave it blank."""
        if not column or not (rows := [row for row in rows if not is_blank(column.cells[row])]):
            return None
        first = self.value(read, column, rows[0])
        for row in rows[1:]:
            cells = self.text(column, row), column.cells[rows[0]]
            if folded(cells[0]) != folded(cells[1]) and read(column, row) != first:
                both = f"both {quote(cells[1])} and {quote(cells[0])}"
                raise column.error(row, f"under {column}, {of} has {both}; it can have one")
        return first

    def warn(self, message: str) -> None:
        warn(f"{self._source}: {message}")

    def report(self, columns: list[Column], why: str) -> None:
        """For columns in which it is ordinary to have no use for some cells."""
        if lost := self._unused(columns):
            self.warn(str(_dropped(*lost[0], why)))
            self.enter(columns)

    def close(self) -> None:
        """Refuses a cell that was dropped. A role that this shop has no use for is only named."""
        mapped, idle = self.mapping.mapped, []
        whole = {each.table for each in self.mapping.of(IGNORE, "settings")}
        known = {*self._used, *self.mapping.columns(IGNORE)}
        for table in (each for each in self.mapping.tables if each not in whole):
            for column in table.columns:
                if column not in known and column.values:
                    raise _dropped(column, column.cells.index(column.values[0]), "it has no role")
        for role, columns in (pair for each in mapped for pair in each.roles.items()):
            lost = [] if role == IGNORE else self._unused(columns)
            if lost and any(any(self._used[column]) for column in columns):
                raise _dropped(*lost[0], f"in this row, {role} can have no effect")
            idle += [column for column, _ in lost]
        if idle:
            self.warn(f"columns that have no effect on this shop: {listed(idle)}")

    def _unused(self, columns: list[Column]) -> list[tuple[Column, int]]:
        """The first filled cell of each that has not been used, if there is one."""
        found: list[tuple[Column, int]] = []
        for column in (each for each in columns if not all(self._used[each])):
            rows = enumerate(zip(column.cells, self._used[column], strict=True))
            lost = (row for row, (cell, used) in rows if cell and not used and not is_blank(cell))
            found += [(column, row) for row in islice(lost, 1)]
        return found


def _dropped(column: Column, row: int, why: str) -> InputError:
    return column.error(row, f"under {column}, {quote(column.cells[row])} is not used: {why}")
