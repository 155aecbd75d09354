"""The machines and times in a row of a routing."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import cycle
from math import ceil
from typing import NamedTuple

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.numerals import is_numeral
from htga_ray.files.sheets.times import Number, is_amount
from htga_ray.files.tables.building.earlier_plan import duration_in
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.column import Column, folded, is_blank, rough
from htga_ray.files.tables.machine_lists import (
    BLANK,
    MARKS,
    ONLY_MACHINE,
    is_no_machine,
    is_padding,
    members_by_cell,
    options_in,
    parts_of,
)
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import word_list, words

Timed = list[tuple[str, Number]]  # machines with their times

NO_MACHINE = ""
OUTSIDE = "Outside"  # The work centre of outside work that names none.


class Lot(NamedTuple):
    """What a time is for, if not for the whole job."""

    pieces: Number
    is_batch: bool = False  # One that is not full takes as long.


class Option(NamedTuple):
    machine: str  # or group
    time: Number
    setup: Number
    lot: Lot | None

    def duration(self, quantity: Number) -> Number:
        if not (lot := self.lot):
            return self.setup + self.time
        lots = quantity if lot.pieces == 1 else Fraction(quantity) / lot.pieces
        return self.setup + self.time * (ceil(lots) if lot.is_batch else lots)


class Options:
    """A row has a *slot* for each column of machines, or each pair of a machine and a time."""

    def __init__(self, routing: MappedTable, ledger: Ledger) -> None:
        self._routing, self._ledger, self._times = routing, ledger, ledger.times
        self._mapping = mapping = ledger.mapping
        self._members = members_by_cell(mapping)
        marks = mapping.settings.get("cannot_run", [])
        self._marks = {*map(folded, marks), *map(rough, filter(is_numeral, marks))}
        self._skipped: list[int] = []
        self._lots = _lots(routing, ledger)
        self._slots = _slots(routing)
        names = {cell for column in routing["machine"] for cell in column.cells}
        self._no_machine = {name for name in names if is_no_machine(mapping, name)}
        self._in_slot: Callable[[Column, Column | None, int], Timed]
        self._in_slot = self._within_cell if routing["options"] else self._in_pair
        if routing["machine"] and routing["machines"]:
            self._in_slot = self._by_header
        elif routing["machines"]:
            self._in_slot = self._under_machine
            _check_wide(routing, routing["machines"])

    def in_row(self, row: int) -> list[list[Option]]:
        """By slot."""
        found, lot, value = [], self._lots[row], self._ledger.value
        is_long = bool(self._routing["machine"])
        for column, duration, setups in self._slots:
            # Most of a wide table is blank.
            if (is_long or column.cells[row]) and (timed := self._in_slot(column, duration, row)):
                setup = sum(value(self._times.length, each, row) or 0 for each in setups)
                found.append([Option(machine, time, setup, lot) for machine, time in timed])
        if not found and self._is_outside(row):
            return [[Option(OUTSIDE, 0, 0, None)]]
        return found

    def close(self) -> None:
        """Each slot has been read. A machine that cannot run an operation needs no setup for it."""
        self._ledger.enter([column for column, *_ in self._slots] + self._routing["setup"])
        self._ledger.report(self._routing["machines"], "its job does not visit that machine")
        if self._skipped:
            rows = quote_all(self._skipped)
            self._ledger.warn(f"rows with no duration are taken as 'cannot run': {rows}")

    def _is_outside(self, row: int) -> bool:
        return any(rough(column.cells[row]) for column in self._routing["outside"])

    def _time(self, column: Column, row: int, text: str | None = None) -> Number | None:
        whole = self._ledger.text(column, row)
        cell = whole if text is None else text
        if self._marks and (rough(cell) if is_numeral(cell) else folded(cell)) in self._marks:
            return None
        if self._routing["rate"]:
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
        name, cell = machine.cells[row], self._ledger.text(duration, row) if duration else "1"
        is_none, is_missing = name in self._no_machine, name in ("", "-")
        is_spare = (is_none or is_missing) and not self._routing.work[1:]
        if self._slots[1:] and (is_spare or is_padding(name, cell)):
            return []
        if self._is_outside(row) and (is_none or is_missing or is_blank(cell)):
            time = duration and self._time(duration, row)
            return [(OUTSIDE if is_none or is_missing else name, time or 0)]
        if not cell or (is_missing and is_blank(cell)):
            raise machine.error(row, "the duration is missing")
        if is_none and "no_machine" not in self._mapping.settings:
            raise self._doubt_of_no_machine(machine, row)
        if is_missing and not is_none:
            raise machine.error(row, "the machine is missing")
        names = [NO_MACHINE] if is_none else self._members.get(name, [name])
        if not duration:
            return [(name, duration_in(self._routing, row, self._ledger)) for name in names]
        if is_blank(cell):
            if cell.casefold() in ("nan", "inf"):
                raise duration.error(row, f"{quote(cell)} is not a duration")
            self._skipped.append(duration.lines[row])
        times = [self._time(duration, row, each) for each in self._texts(names, duration, row)]
        return [(name, time) for name, time in zip(names, times, strict=True) if time is not None]

    def _doubt_of_no_machine(self, machine: Column, row: int) -> InputError:
        marks = sorted({cell if words(cell) else BLANK for cell in self._no_machine})
        wait = Choice("the step needs no machine, and is only a wait", {"no_machine": marks})
        if not words(cell := machine.cells[row]):
            return machine.doubt(row, "the machine is missing", [wait])
        named = Choice("it is a machine's name", {"no_machine": ["-"]})
        return machine.doubt(row, f"{quote(cell)} could mean no machine", [wait, named])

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
        could_be_decimal = names[1:] and is_numeral(cell)
        if could_be_decimal and not any(re.search(r"\.|,.*,", each) for each in duration.values):
            rows = zip(self._routing["machine"][0].cells, duration.cells, strict=True)
            if any("," in time and name not in self._members for name, time in rows):
                return [cell] * len(names)
            raise duration.error(
                row,
                f"{quote(cell)} could be a decimal or a time for each machine; write "
                f"{quote(cell.replace(',', '.'))} or {quote(cell.replace(',', ' / '))}",
            )
        return parts


def _slots(routing: MappedTable) -> list[tuple[Column, Column | None, list[Column]]]:
    """The columns of each: for its machines, its duration and its setups."""
    machines = routing["machine"] or routing["machines"] or routing["options"]
    if not machines:
        only = routing.work[0] if routing.work else routing.table.columns[0]
        machines = [replace(only, cells=[ONLY_MACHINE] * len(only.cells))]
    role = "rate" if routing["rate"] else "duration"
    durations: list[Column | None] = [*routing[role]] or [None]
    if len(durations) not in (1, len(machines)):
        counts = f"{len(durations)} columns for {role}, but {len(machines)} for machines"
        raise routing.table.error(f"the mapping has {counts}")
    setups = [routing["setup"]]
    if len(routing["setup"]) == len(machines):
        setups = [[column] for column in routing["setup"]]
    return [*zip(machines, cycle(durations), cycle(setups))]


def _lots(routing: MappedTable, ledger: Ledger) -> list[Lot | None]:
    """What each row's time is for, as the row says or else the mapping."""
    batches, bases, ticks = map(routing.one, ("batch_size", "base_quantity", "fixed_time"))
    per = ledger.mapping.setting("time_per") or ("piece" if batches or bases or ticks else "job")
    usual = _lot_of("piece" if routing["rate"] else per)
    lots = [usual] * len(routing.table.sheet.rows)
    for row in range(len(lots)) if batches or bases or ticks else ():
        batch, base = (ledger.value(ledger.times.number, each, row) for each in (batches, bases))
        if ledger.value(_is_fixed, ticks, row):
            lots[row] = None
        elif batch and base and base not in (1, batch):
            raise routing.row_error(row, "the time is both for a batch and for a base quantity")
        elif pieces := batch or base or (1 if ticks and not usual else 0):
            lots[row] = Lot(pieces, is_batch=bool(batch))
    return lots


def _lot_of(per: str) -> Lot | None:
    if per in ("job", "piece"):
        return Lot(1) if per == "piece" else None
    if not (per.isdecimal() and len(per) < 10 and int(per)):
        raise InputError(f"time_per must be piece, job or a number of pieces, not {quote(per)}")
    return Lot(int(per))


def _is_fixed(column: Column, row: int) -> bool:
    cell = column.cells[row]
    word = words(cell).removeprefix("per ")
    tick = MARKS.get(cell.casefold(), word in word_list("whole_job") or None)
    if tick is None and not is_blank(cell) and word not in word_list("one_piece"):
        raise column.error(row, f"under {column}, {quote(cell)} is not like yes, no, lot or piece")
    return bool(tick)


def _check_wide(routing: MappedTable, columns: list[Column]) -> None:
    name, count = Counter(folded(each.label) for each in columns).most_common(1)[0]
    if count > 1:
        raise routing.table.error(f"{count} columns are named {quote(name)}")
    # A short row has lost cells, unless the file drops all blanks from the ends of its rows.
    sheet, last = routing.table.sheet, max(column.index for column in columns)
    short = [at for at, row in enumerate(sheet.rows) if len(row.cells) <= last]
    marks = {cell for column in columns for cell in set(column.cells)} & {"-", "0"}
    is_plain = sheet.is_text and not routing.table.parts
    if short and is_plain and (marks or not all(row.cells[-1] for row in sheet.rows)):
        count, width = len(sheet.rows[short[0]].cells), routing.table.columns[-1].index + 1
        raise columns[0].error(short[0], f"{count} cells under a header of {width}")
