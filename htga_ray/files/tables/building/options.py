"""The machines and times in a row of a routing."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.times import Number, is_amount
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import Column, folded, is_blank, rough
from htga_ray.files.tables.machine_lists import (
    MARKS,
    is_padding,
    members_by_cell,
    options_in,
    parts_of,
)
from htga_ray.files.tables.mapping import MappedTable, Mapping

Timed = list[tuple[str, Number]]  # machines with their times


class Option(NamedTuple):
    machine: str  # or group
    time: Number
    setup: Number


class Options:
    """A row has a *slot* for each column of machines, or each pair of a machine and a time."""

    def __init__(self, mapping: Mapping, routing: MappedTable, times: Times, source: str) -> None:
        self._routing, self._times, self._source = routing, times, source
        self._members = members_by_cell(mapping)
        marks = mapping.settings.get("cannot_run", [])
        self._marks = {*map(folded, marks), *map(rough, filter(is_numeral, marks))}
        self._skipped: list[int] = []
        self.slots = routing["machine"] or routing["machines"] or routing["options"]
        self._skips_blanks = not routing["machine"]
        self._is_rate = bool(routing["rate"])
        self._durations = self._for_each_slot("rate" if self._is_rate else "duration")
        self._setups = [routing["setup"]] * len(self.slots)
        if len(routing["setup"]) == len(self.slots):
            self._setups = [[column] for column in routing["setup"]]
        self._in_slot: Callable[[Column, Column | None, int], Timed]
        self._in_slot = self._within_cell if routing["options"] else self._in_pair
        if routing["machine"] and routing["machines"]:
            self._in_slot = self._by_header
        elif routing["machines"]:
            self._in_slot = self._under_machine
            _check_wide(routing, self.slots)

    def at(self, row: int, slot: int) -> list[Option]:
        if self._skips_blanks and not self.slots[slot].cells[row]:  # As most of a wide table is.
            return []
        if not (found := self._in_slot(self.slots[slot], self._durations[slot], row)):
            return []
        setup = sum(self._times.length(column, row) or 0 for column in self._setups[slot])
        return [Option(machine, time, setup) for machine, time in found]

    def warn_of_skipped(self) -> None:
        if self._skipped:
            rows = quote_all(self._skipped)
            warn(f"{self._source}: rows with no duration are taken as 'cannot run': {rows}")

    def _for_each_slot(self, role: str) -> list[Column | None]:
        columns: list[Column | None] = [*self._routing[role]] or [None]
        if len(columns) not in (1, len(self.slots)):
            counts = f"{len(columns)} columns for {role}, but {len(self.slots)} for machines"
            raise self._routing.table.error(f"the mapping has {counts}")
        return columns * (len(self.slots) // len(columns))

    def _time(self, column: Column, row: int, text: str | None = None) -> Number | None:
        cell = column.cells[row] if text is None else text
        if self._marks and (rough(cell) if is_numeral(cell) else folded(cell)) in self._marks:
            return None
        if self._is_rate:
            return self._times.per_piece(column, row)
        return self._times.length(column, row, text)

    def _under_machine(self, column: Column, duration: Column | None, row: int) -> Timed:
        """Here 0 means that the machine cannot run it."""
        if not duration:
            return [(column.label, time)] if (time := self._time(column, row)) else []
        mark = column.cells[row].casefold()
        if mark not in MARKS and not is_blank(mark):
            raise column.error(row, f"under {column}, {quote(mark)} is neither a tick nor blank")
        if (time := self._time(duration, row)) is None:
            raise column.error(row, "the duration is missing")
        return [(column.label, time)] if MARKS.get(mark) else []

    def _within_cell(self, column: Column, duration: Column | None, row: int) -> Timed:
        pairs = options_in(cell := column.cells[row])
        if duration or not (pairs or is_blank(cell)):
            raise column.error(row, f"{quote(cell)} is not like 'Saw (4), Mill (6)'")
        times = ((name, self._time(column, row, text)) for name, text in pairs)
        return [(name, time) for name, time in times if time is not None]

    def _in_pair(self, machine: Column, duration: Column | None, row: int) -> Timed:
        if not duration:
            raise self._routing.table.error("the machines have no durations")
        name, cell = machine.cells[row], duration.cells[row]
        is_shared = len(self._routing.work) == 1
        if self.slots[1:] and (is_padding(name, cell) or (name in ("", "-") and is_shared)):
            return []
        if name in ("", "-") or not cell:
            raise machine.error(row, f"the {'machine' if cell else 'duration'} is missing")
        if is_blank(cell):
            if cell.casefold() in ("nan", "inf"):
                raise duration.error(row, f"{quote(cell)} is not a duration")
            self._skipped.append(duration.lines[row])
        names = self._members.get(name, [name])
        times = [self._time(duration, row, each) for each in self._texts(names, duration, row)]
        return [(name, time) for name, time in zip(names, times, strict=True) if time is not None]

    def _by_header(self, machine: Column, duration: Column | None, row: int) -> Timed:
        """A step's time stands under its machine's name, or its number."""
        if is_blank(name := machine.cells[row]):
            return []
        columns = self._routing["machines"]
        found = [c for c in columns if folded(c.name) == folded(name)] or [
            c for c in columns if re.sub(r"\D", "", c.name) == name
        ]
        if len(found) != 1:
            raise machine.error(row, f"no column of times is for machine {quote(name)}")
        return self._in_pair(machine, found[0], row)

    def _texts(self, names: list[str], duration: Column, row: int) -> list[str]:
        """A list of machines has one time for all, or a list of times."""
        cell = duration.cells[row]
        if cell.isdecimal() or cell.startswith("="):
            return [cell] * len(names)
        parts = [each.strip() for part in parts_of(cell) for each in part.split("/")]
        if len(parts) != len(names) and not is_amount(cell):
            parts = [word for word in cell.split() if not word.isalpha()]
        if len(parts) != len(names):
            return [cell] * len(names)
        has_lists = any(re.search(r"\.|,.*,", each) for each in duration.values)
        if names[1:] and is_numeral(cell) and not has_lists:
            rows = zip(self.slots[0].cells, duration.cells, strict=True)
            if any("," in time and name not in self._members for name, time in rows):
                return [cell] * len(names)
            raise duration.error(
                row,
                f"{quote(cell)} could be a decimal or a time for each machine; write "
                f"{quote(cell.replace(',', '.'))} or {quote(cell.replace(',', ' / '))}",
            )
        return parts


def _check_wide(routing: MappedTable, columns: list[Column]) -> None:
    name, count = Counter(folded(each.label) for each in columns).most_common(1)[0]
    if count > 1:
        raise routing.table.error(f"{count} columns are named {quote(name)}")
    # A short row has lost cells, unless the file drops all blanks from the ends of its rows.
    sheet, last = routing.table.sheet, max(column.index for column in columns)
    short = [at for at, row in enumerate(sheet.rows) if len(row.cells) <= last]
    marks = {cell for column in columns for cell in set(column.cells)} & {"-", "0"}
    if short and sheet.is_text and (marks or not all(row.cells[-1] for row in sheet.rows)):
        count, width = len(sheet.rows[short[0]].cells), routing.table.columns[-1].index + 1
        raise columns[0].error(short[0], f"{count} cells under a header of {width}")
