"""Times from one thing to another: changeovers between families, and transport between machines."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.spelling import report_spare
from htga_ray.files.tables.column import Column, folded, is_blank
from htga_ray.files.tables.machine_lists import ANY
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import words
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model

# What a row is called that holds the setups before a machine's first operation.
_FIRST = ("start", "first", "initial", "empty", "idle")

Changeovers = dict[tuple[str, str], Number]  # by folded families; from "" for the first
Sharing = tuple[str, ...]  # machines that have the same rows


class _Entry(NamedTuple):
    source: str
    target: str
    time: Number
    column: Column
    row: int

    def twice(self) -> InputError:
        route = f"from {quote(self.source)} to {quote(self.target)}"
        return self.column.error(self.row, f"there are two times {route}")


def changeovers_of(machines: Machines, ledger: Ledger) -> dict[Sharing, Changeovers]:
    """A row that names a machine holds before one for its group, or for all."""
    shared: dict[Sharing, Changeovers] = defaultdict(dict)
    for table in ledger.mapping.of("changeovers"):
        owners = machines.by_row(table)
        if not table["machine"] and not any(owners):
            title = quote(table.table.title)
            ledger.warn(f"the changeovers on {title} name no machine, so they hold for all")
        entries = list(_entries(table, ledger))
        targets = {folded(entry.target) for entry in entries}
        for entry in entries:
            before = folded(entry.source)
            is_first = before not in targets and (before in _FIRST or is_blank(before))
            pair = "" if is_first else before, folded(entry.target)
            own = shared[tuple(owners[entry.row] or machines.names)]
            if own.setdefault(pair, entry.time) != entry.time:
                raise entry.twice()
    ranked = sorted(shared.items(), key=lambda each: -len(each[0]))
    ranks, alike = defaultdict(list), defaultdict(list)
    for rank, (names, _) in enumerate(ranked):
        for name in names:
            ranks[name].append(rank)
    for name, sources in ranks.items():
        alike[tuple(sources)].append(name)
    return {
        tuple(names): dict(pair for rank in sources for pair in ranked[rank][1].items())
        for sources, names in alike.items()
    }


def add_changeovers(
    model: Model, found: dict[Sharing, Changeovers], families: dict[str, str], ledger: Ledger
) -> None:
    """`families` holds the spelling of those that operations have, by folded name."""
    require_within_limit("changeovers", len(found) * len(families) ** 2)
    listed = dict.fromkeys(name for own in found.values() for pair in own for name in pair)
    spare = [name for name in listed if name and name not in families and name not in ANY]
    unlisted = [name for key, name in families.items() if key not in listed]
    report_spare(ledger, "changeover families", spare, unlisted, ["family"])
    times, alike = ledger.times, defaultdict[tuple[Any, ...], list[str]](list)
    for names, own in found.items():
        used = ((a, b, time) for (a, b), time in _spelt_out(own, families).items() if b in families)
        alike[tuple(each for each in used if each[0] in families or not each[0])] += names
    for entries, machines in alike.items():
        exact: list[Any] = [(families.get(a), families[b], times.exact(t)) for a, b, t in entries]
        between, first = {(a, b): t for a, b, t in exact if a}, {b: t for a, b, t in exact if not a}
        if exact:
            model.add_setups(machines, between, first=first)


def _spelt_out(changeovers: Changeovers, families: dict[str, str]) -> Changeovers:
    """A star stands for every other family. Where two apply, the longer counts."""
    found: Changeovers = {}
    for pair, time in changeovers.items():
        stars = [each in ANY and each not in families for each in pair]
        ends = (families if star else [each] for each, star in zip(pair, stars, strict=True))
        for a, b in product(*ends) if any(stars) else ():
            found[a, b] = max(found.get((a, b), 0), time if a != b else 0)
    return found | changeovers


def transport_of(machines: Machines, ledger: Ledger) -> dict[tuple[str, str], Number]:
    found: dict[tuple[str, str], Number] = {}
    tables = ledger.mapping.of("transport")
    for entry in (each for table in tables for each in _entries(table, ledger)):
        if is_blank(entry.source):
            raise entry.column.error(entry.row, "the machine to come from is missing")
        ends = [machines.named_in(entry.column, entry.row, each) for each in entry[:2]]
        require_within_limit("routes of transport", len(found) + len(ends[0]) * len(ends[1]))
        for source, target in product(*ends):
            # Within a group, work that stays on its machine goes nowhere.
            stays = source == target and folded(source) != folded(entry.source)
            if not stays and found.setdefault((source, target), entry.time) != entry.time:
                raise entry.twice()
    return found


def _entries(table: MappedTable, ledger: Ledger) -> Iterator[_Entry]:
    """A matrix leads from its rows to its columns, unless its corner says "To / from"."""
    duration = table.one("duration")
    is_turned = not duration and words(table["from"][0].name).split()[:2] == ["to", "from"]
    for row, source in enumerate(ledger.cells(table, "from")):
        for column in table["to"]:
            time = ledger.value(ledger.times.length, duration or column, row)
            target = ledger.text(column, row) if duration else column.name
            if duration and (time is None or is_blank(target)):
                raise column.error(row, "a row needs where from, where to, and a time")
            ends = (target, source) if is_turned else (source, target)
            yield _Entry(*ends, time or 0, column, row)
