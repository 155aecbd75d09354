"""The machines, and the groups by which other sheets may name them."""

import re
from collections import defaultdict

from htga_ray.errors import InputError, quote, suggestion
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.spelling import near_pairs, one_spelling, report_spare
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank, rough
from htga_ray.files.tables.machine_lists import ANY, MARKS, machines_used, parts_of
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.vocabulary import words
from htga_ray.problem.labels import in_natural_order
from htga_ray.problem.limits import MAX_COUNT, require_within_limit


class Machines:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, mapping = ledger, ledger.mapping
        used = list(dict.fromkeys(one_spelling(machines_used(mapping), "machines", ledger)))
        self._spelling = {folded(name): name for name in used}
        self._groups: dict[str, list[str]] = defaultdict(list)
        self._blank_is_above = mapping.setting("blank_machine") == "above"
        self.shifts: list[tuple[list[str], Column, int]] = []  # with the cell that names theirs
        self._rows: list[tuple[list[str], MappedTable, int]] = []  # of the lists of machines
        self._centres: dict[str, str] = {}
        in_order = [folded(name) for each in mapping.of("groups") for name in self._add(each)]
        listed = {name: place for place, name in enumerate(in_order)}
        # A machine may share its name with its type. Then the routing shows which is meant.
        if all(folded(name) in listed for name in used):
            self._groups = {name: own for name, own in self._groups.items() if name not in listed}
        used = used if mapping.columns("machines") else in_natural_order(used)
        self.names = list(dict.fromkeys(each for name in used for each in self.members(name)))
        self.suppliers = [m for name in _suppliers(mapping, self.known) for m in self.members(name)]
        if all(folded(name) in listed for name in self.names if name not in self.suppliers):
            self.names.sort(key=lambda name: listed.get(folded(name), 0))  # often the flow of work
        require_within_limit("machines", len(self.names))
        if listed:
            self._report_unmatched(used, [self._spelling[name] for name in listed])
        self.names = [name for name in self.names if name not in self.suppliers]
        self.people = [*dict.fromkeys(mapping.people().values())]
        if both := [name for name in self.people if self.knows(name)]:
            raise InputError(f"{quote(both[0])} is the name of both an operator and a machine")
        # Sheets of hours and downtime may name these too.
        tools = [name for name in mapping.names("tools", "tool") if not self.knows(name)]
        self.others = {folded(name): name for name in (*tools, *self.suppliers)}
        self.others |= {key: own for key, own in mapping.people().items() if not self.knows(key)}

    @property
    def known(self) -> set[str]:
        return {*self._spelling, *self._groups}

    def knows(self, name: str) -> bool:
        return folded(name) in self._spelling or folded(name) in self._groups

    def centre(self, machine: str) -> str:
        """Its first group, or else itself."""
        return self._centres.get(machine, machine)

    def cells(self, role: str) -> dict[str, tuple[Column, int]]:
        """Each machine's, where its list has one that is filled."""
        self._ledger.enter(c for each in self._ledger.mapping.of("groups") for c in each[role])
        found = ((names, column, row) for names, table, row in self._rows for column in table[role])
        return {n: (c, row) for names, c, row in found if c.cells[row] for n in names}

    def marked(self, role: str) -> dict[str, bool | None]:
        return {name: mark_in(*cell) for name, cell in self.cells(role).items()}

    def members(self, name: str) -> list[str]:
        return self._groups.get(key := folded(name)) or [self._spelling.get(key, name)]

    def named_in(self, column: Column, row: int, cell: str) -> list[str]:
        """The machines in a cell of another sheet, or in its header. A blank stands for all."""
        if not self._names_any(cell) and (is_blank(cell) or folded(cell) in ANY):
            return self.names
        names = [cell] if self._names_any(cell) else parts_of(cell)
        for name in names:
            if not self._names_any(name):
                hint = suggestion(name, [*self._spelling.values(), *self.others.values()])
                what = "machine, group or operator" if self.people else "machine or group"
                raise column.error(row, f"there is no {what} {quote(name)}.{hint}")
        members = {self.others.get(folded(m), m) for name in names for m in self.members(name)}
        return [
            name for name in dict.fromkeys((*self.names, *self.others.values())) if name in members
        ]

    def by_row(self, table: MappedTable) -> list[list[str] | None]:
        """Whom each row is for: the machines in its cell or the sheet's title, or None for all."""
        found = self._machines_by_row(table)
        if not (column := table.one("person")):
            return found
        cells = self._ledger.cells(table, "person")
        for row, cell in enumerate(cells if table["machine"] else filled_down(cells)):
            if not (cell or table["machine"]):
                raise column.error(row, "the person is missing")
            cell = (
                self._ledger.mapping.people().get(folded(cell), cell) if self.knows(cell) else cell
            )
            if cell and (people := self.named_in(column, row, cell)) is not self.names:
                found[row] = people + (found[row] or []) * bool(table.cells("machine")[row])
        return found

    def _machines_by_row(self, table: MappedTable) -> list[list[str] | None]:
        column, cells = table.one("machine"), self._ledger.cells(table, "machine")
        if not column:
            return [self._in_title(table) or None] * len(cells)
        if self._blank_is_above or (table.kind == "changeovers" and not table["duration"]):
            cells = filled_down(cells)
        found = {
            cell: self.named_in(column, cells.index(cell), cell) for cell in dict.fromkeys(cells)
        }
        return [None if found[cell] is self.names else found[cell] for cell in cells]

    def _report_unmatched(self, used: list[str], listed: list[str]) -> None:
        """The list need not be whole, but then nothing on it should look like what it lacks."""
        busy, known = set(self.names), {*map(folded, listed), *self._groups}
        unlisted = [name for name in used if folded(name) not in known]
        titles = [
            cell for column in self._ledger.mapping.columns("group") for cell in column.values
        ]
        idle = [name for name in titles if busy.isdisjoint(self._groups.get(folded(name), busy))]
        idle = [*dict.fromkeys(idle + [name for name in listed if name not in busy])]
        report_spare(self._ledger, "machines", idle, unlisted, ("machine", "options"))
        for name, meant in near_pairs(unlisted, titles + listed):
            self._ledger.warn(f"{quote(name)} is taken as another machine than {quote(meant)}")

    def _in_title(self, table: MappedTable) -> list[str]:
        """As in "Changeovers Booth". The corner of a matrix or a caption may name them too."""
        first, caption = table.table.columns[0], words(table.table.caption)
        said = f" {words(table.table.title)} {words(first.name)} {caption} "
        known = (name for name in (*self._spelling, *self._groups) if not name.isdecimal())
        found = {name: own for name in known if (own := f" {words(name)} ") in said}
        if found and re.search(r" (except|but|not|without) ", said):
            raise table.table.error("its title excepts some machines; name them in a column")
        # "Lathe 2" is meant, and not the group "Lathe" as well.
        named = [
            n for n, own in found.items() if all(own == o or own not in o for o in found.values())
        ]
        return [*dict.fromkeys(each for name in named for each in self.named_in(first, 0, name))]

    def _names_any(self, name: str) -> bool:
        return self.knows(name) or folded(name) in self.others

    def _add(self, table: MappedTable) -> list[str]:
        """Returns the machines that it lists."""
        listed, group, shift = [], "", table.one("shift")
        groups = table.cells("group")
        self._ledger.enter(
            c for role in ("group", "machine", "count", "shift") for c in table[role]
        )
        is_merged = len(set(groups) - {""}) == sum(map(bool, groups))
        for row, cell in enumerate(table.cells("machine")):
            group = groups[row] or group * (is_merged and folded(cell) not in self._spelling)
            if not (cell or group):
                raise table.row_error(row, "the machine is missing")
            names = self._named(table, row, cell or group)
            if group:
                members = self._groups[folded(group)]
                members += [name for name in names if name not in members]
            if shift and not is_blank(shift.cells[row]):
                self.shifts.append((names, shift, row))
            self._rows.append((names, table, row))
            for name in names if group or table["count"] else ():
                self._centres.setdefault(name, group or (cell if names != parts_of(cell) else name))
            listed += names
            require_within_limit("machines", len(listed))
        return listed

    def _named(self, table: MappedTable, row: int, cell: str) -> list[str]:
        """With a count of 2, "Saw" stands for "Saw 1" and "Saw 2"."""
        names = [cell] if folded(cell) in self._spelling else parts_of(cell)
        count = folded(table.cells("count")[row]) if table["count"] else ""
        if count == "0" and folded(cell) not in self._spelling:
            return []
        if count and count != str(len(names)):
            if not (
                count.isdecimal() and len(count) < 6 and 0 < int(count) <= MAX_COUNT["machines"]
            ):
                raise table.row_error(row, f"the count {quote(count)} is no whole number from 1")
            if names[1:]:
                raise table.row_error(row, f"the count is {count}, but {len(names)} are listed")
            names = self._groups[folded(cell)] = [f"{cell} {n + 1}" for n in range(int(count))]
        return [self._spelling.setdefault(folded(name), name) for name in names]


def mark_in(column: Column, row: int) -> bool | None:
    cell = column.cells[row]
    if cell.casefold() not in MARKS and not is_blank(cell):
        raise column.error(row, f"under {column}, {quote(cell)} is neither yes nor no")
    return MARKS.get(cell.casefold())


def _suppliers(mapping: Mapping, known: set[str]) -> list[str]:
    """The work centres that have nothing but outside work, and no time of their own in it."""
    only: dict[str, bool] = {}
    for routing in mapping.of("routing") if mapping.columns("outside") else ():
        days, times = routing.cells("outside"), routing.work + routing["setup"]
        for column in routing["machine"]:
            for row, name in enumerate(column.cells):
                is_away = bool(rough(days[row])) and not any(rough(c.cells[row]) for c in times)
                only[folded(name)] = only.get(folded(name), True) and is_away
    return [name for name, is_away in only.items() if is_away and name in known]
