"""Times from one thing to another: changeovers between families, and transport between machines."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from htga_ray.errors import InputError, quote, warn
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.vocabulary import words
from htga_ray.problem.model import Model

# What a row is called that holds the setups before a machine's first operation.
_FIRST = ("start", "first", "initial", "empty", "idle")

Changeovers = dict[tuple[str, str], Number]  # by folded families; from "" for the first


class _Entry(NamedTuple):
    source: str
    target: str
    time: Number
    column: Column
    row: int

    def twice(self) -> InputError:
        route = f"from {quote(self.source)} to {quote(self.target)}"
        return self.column.error(self.row, f"there are two times {route}")


def changeovers_of(
    mapping: Mapping, machines: Machines, times: Times, source: str
) -> dict[str, Changeovers]:
    """By machine. A row that names a machine holds before one for its group, or for all."""
    shared: dict[tuple[str, ...], Changeovers] = defaultdict(dict)
    for table in mapping.of("changeovers"):
        column, cells = table.one("machine"), table.cells("machine")
        cells = cells if table["duration"] else filled_down(cells)
        owners = {cell: machines.named_in(column, cells.index(cell), cell) for cell in set(cells)}
        owners = owners if column else {"": _in_title(table, machines, source)}
        entries = list(_entries(table, times))
        targets = {folded(entry.target) for entry in entries}
        for entry in entries:
            before = folded(entry.source)
            is_first = before not in targets and (before in _FIRST or is_blank(before))
            pair = "" if is_first else before, folded(entry.target)
            if shared[tuple(owners[cells[entry.row]])].setdefault(pair, entry.time) != entry.time:
                raise entry.twice()
    found: dict[str, Changeovers] = defaultdict(dict)
    for names in sorted(shared, key=len, reverse=True):
        for name in names:
            found[name] |= shared[names]
    return found


def add_changeovers(
    model: Model, found: dict[str, Changeovers], families: dict[str, str], times: Times
) -> None:
    """`families` holds the spelling of those that operations have, by folded name."""
    alike = defaultdict(list)
    for machine, own in found.items():
        used = ((a, b, time) for (a, b), time in own.items() if b in families)
        alike[tuple(each for each in used if each[0] in families or not each[0])].append(machine)
    for entries, machines in alike.items():
        exact: list[Any] = [(families.get(a), families[b], times.exact(t)) for a, b, t in entries]
        between, first = {(a, b): t for a, b, t in exact if a}, {b: t for a, b, t in exact if not a}
        if exact:
            model.add_setups(machines, between, first=first)


def transport_of(
    mapping: Mapping, machines: Machines, times: Times
) -> dict[tuple[str, str], Number]:
    found: dict[tuple[str, str], Number] = {}
    for entry in (each for table in mapping.of("transport") for each in _entries(table, times)):
        if is_blank(entry.source):
            raise entry.column.error(entry.row, "the machine to come from is missing")
        for source in machines.named_in(entry.column, entry.row, entry.source):
            for target in machines.named_in(entry.column, entry.row, entry.target):
                # Within a group, work that stays on its machine goes nowhere.
                stays = source == target and folded(source) != folded(entry.source)
                if not stays and found.setdefault((source, target), entry.time) != entry.time:
                    raise entry.twice()
    return found


def _entries(table: MappedTable, times: Times) -> Iterator[_Entry]:
    """In a matrix, the row is where from, and the column where to."""
    duration = table.one("duration")
    if not duration and words(table["from"][0].name).split()[:2] == ["to", "from"]:
        raise table.table.error("the rows must be where from, and the columns where to")
    for row, source in enumerate(table.cells("from")):
        for column in table["to"]:
            time = times.length(duration or column, row)
            target = column.cells[row] if duration else column.name
            if duration and (time is None or is_blank(target)):
                raise column.error(row, "a row needs where from, where to, and a time")
            yield _Entry(source, target, time or 0, column, row)


def _in_title(table: MappedTable, machines: Machines, source: str) -> list[str]:
    """Those that the sheet's name or its corner names, as in "Changeovers Booth". Or else all."""
    corner, title = table["from"][0], table.table.title
    said = f" {words(title)} {words(corner.name)} {words(table.table.caption)} "
    found = {name: own for name in machines.all_names() if (own := f" {words(name)} ") in said}
    # "Lathe 2" is meant, and not the group "Lathe" as well.
    named = [n for n, own in found.items() if all(own == o or own not in o for o in found.values())]
    if named:
        return [*dict.fromkeys(m for name in named for m in machines.named_in(corner, 0, name))]
    warn(f"{source}: the changeovers on {quote(title)} name no machine, so they hold for all")
    return machines.names
