"""The machines, and the groups by which other sheets may name them."""

import re
from collections import defaultdict

from htga_ray.errors import quote, suggestion
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.spelling import near_pairs, one_spelling, report_spare
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.machine_lists import ANY, machines_used, parts_of
from htga_ray.files.tables.mapping import MappedTable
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
        in_order = [folded(name) for each in mapping.of("groups") for name in self._add(each)]
        listed = {name: place for place, name in enumerate(in_order)}
        # A machine may share its name with its type. Then the routing shows which is meant.
        if all(folded(name) in listed for name in used):
            self._groups = {name: own for name, own in self._groups.items() if name not in listed}
        used = used if mapping.columns("machines") else in_natural_order(used)
        self.names = list(dict.fromkeys(each for name in used for each in self.members(name)))
        if all(folded(name) in listed for name in self.names):  # That is often the flow of work.
            self.names.sort(key=lambda name: listed[folded(name)])
        require_within_limit("machines", len(self.names))
        if listed:
            self._report_unmatched(used, [self._spelling[name] for name in listed])

    def members(self, name: str) -> list[str]:
        return self._groups.get(key := folded(name)) or [self._spelling.get(key, name)]

    def named_in(self, column: Column, row: int, cell: str) -> list[str]:
        """The machines in a cell of another sheet, or in its header. A blank stands for all."""
        if not self._knows(cell) and (is_blank(cell) or folded(cell) in ANY):
            return self.names
        names = [cell] if self._knows(cell) else parts_of(cell)
        for name in names:
            if not self._knows(name):
                hint = suggestion(name, self._spelling.values())
                raise column.error(row, f"there is no machine or group {quote(name)}.{hint}")
        members = {each for name in names for each in self.members(name)}
        return [name for name in self.names if name in members]

    def by_row(self, table: MappedTable) -> list[list[str] | None]:
        """Whom each row is for: the machines in its cell or the sheet's title, or None for all."""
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

    def _knows(self, name: str) -> bool:
        return folded(name) in self._spelling or folded(name) in self._groups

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
