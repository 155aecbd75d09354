"""The settings that cells leave open: lists of machines, placeholders, blanks and quantities."""

import re
from collections import Counter
from itertools import pairwise

from htga_ray.errors import quote, quote_all, warn
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.column import Column, folded, is_blank, rough
from htga_ray.files.tables.guess.rows import operations_of
from htga_ray.files.tables.machine_lists import ANY, MachineLists, cells_of_machines
from htga_ray.files.tables.mapping import ROUTINGS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import time_per, words

_WHOLE = Choice("they are for the whole job", {"time_per": ["job"]})
_PLACEHOLDER = re.compile(r"(9{2,}|10{2,})(\.0)?")


def settle_machine_lists(mapping: Mapping) -> None:
    lists = MachineLists(cells_of_machines(mapping))
    if mapping.setting("machine_lists") or not lists.members:
        return
    if lists.doubtful:
        cell = lists.doubtful[0]
        columns = (column for each in mapping.of(*ROUTINGS) for column in each["machine"])
        column = next(column for column in columns if cell in column.cells)
        names = quote_all(lists.members[cell], 4) or "the machines"
        raise column.doubt(
            column.cells.index(cell),
            f"{quote(cell)} could be one machine or several",
            [
                Choice(f"any one of {names} can run it", {"machine_lists": ["true"]}),
                Choice("it is the name of one machine", {"machine_lists": ["false"]}),
            ],
        )
    mapping.settings["machine_lists"] = ["true"]


def settle_blank_machines(mapping: Mapping) -> None:
    """Below a machine's name, a blank may be a merged cell."""
    tables = mapping.of("changeovers", "shifts", "holidays", "downtime")
    lists = [each for each in tables if each.kind != "changeovers" or each["duration"]]
    for table, column in ((each, column) for each in lists for column in each["machine"]):
        cells = table.joined([column, *table["person"]])
        below = [row for row, (a, b) in enumerate(pairwise(cells), 1) if a and not b]
        if mapping.setting("blank_machine") or not below or not column.cells[0]:
            continue
        if set(map(folded, column.values)) & {*ANY}:
            mapping.settings["blank_machine"] = ["above"]
            continue
        raise column.doubt(
            below[0],
            "the machine is blank",
            [
                Choice("that means the one above", {"blank_machine": ["above"]}),
                Choice("that means all machines", {"blank_machine": ["all"]}),
            ],
        )


def settle_placeholder(mapping: Mapping) -> None:
    """Models for other solvers write 9999, -1 or 0 for "cannot run"."""
    if "cannot_run" in mapping.settings or mapping.setting("steps") == "columns":
        return
    for routing in mapping.of("routing"):
        columns = routing["duration"] or routing["machines"]
        for value in _suspects(routing, columns):
            if _is_never_alone(routing, columns, value):
                column = next(column for column in columns if value in column.values)
                raise column.doubt(
                    column.cells.index(value),
                    f"{value} could be a duration, or mean that the machine cannot run it",
                    [
                        Choice("the machine cannot run it", {"cannot_run": [value]}),
                        Choice("it is a duration", {"cannot_run": ["-"]}),
                    ],
                )


def _suspects(routing: MappedTable, columns: list[Column]) -> list[str]:
    counts = Counter(cell for column in columns for cell in column.cells)
    values = sorted((cell for cell in counts if not _is_empty(routing, cell)), key=rough)
    if len(values) < 2:
        return []
    least, most, second = values[0], values[-1], rough(values[-2])
    is_frequent = counts[most] > max(2, counts.total() / 5)
    is_far = rough(most) > max(1.5 * second, 900)
    is_round = _PLACEHOLDER.fullmatch(str(rough(most))) and (is_frequent or is_far)
    is_apart = counts[most] > 2 and rough(most) > (2 if is_frequent else 3) * second > 0
    is_melted = not rough(least) and counts[least] > 1 and _lists_every_machine(routing)
    return [most] * bool(is_round or is_apart) + [least] * (rough(least) == -1 or is_melted)


def _is_empty(routing: MappedTable, cell: str) -> bool:
    return is_blank(cell) or bool(routing["machines"] and not rough(cell))


def _lists_every_machine(routing: MappedTable) -> bool:
    """As when a matrix has been melted into a long table."""
    machine = routing.one("machine")
    return bool(machine and set(Counter(operations_of(routing)).values()) == {len(machine.values)})


def _is_never_alone(routing: MappedTable, columns: list[Column], value: str) -> bool:
    operations = operations_of(routing)
    others = {
        operation
        for column in columns
        for operation, cell in zip(operations, column.cells, strict=True)
        if cell != value and not _is_empty(routing, cell)
    }
    return others == set(operations)


def settle_time_per(mapping: Mapping, source: str) -> None:
    """Quantities multiply the times only if those are known to be per piece."""
    routing, quantities = mapping.of(*ROUTINGS)[-1], mapping.columns("quantity")
    if mapping.setting("time_per") or routing["rate"] or not routing.work:
        return
    if any(routing[role] for role in ("batch_size", "base_quantity", "fixed_time")):
        return
    said = {time_per(column.name) for column in routing.work} - {None}
    said = said or {time_per(f"{routing.table.title} {routing.table.caption}")}
    per = said.pop() if len(said) == 1 else None
    if not quantities:
        if per not in (None, "job") and mapping.of("orders"):
            raise routing.table.doubt(
                "the times are per piece, but no order has a quantity", [_WHOLE]
            )
    elif per not in (None, "job"):
        mapping.settings["time_per"] = [str(per)]
    elif any(rough(value) != 1 for column in quantities for value in column.values):
        _require_whole(routing, quantities[0], is_said=per == "job", source=source)
        mapping.settings["time_per"] = ["job"]


def _require_whole(routing: MappedTable, quantity: Column, *, is_said: bool, source: str) -> None:
    """Beside its own quantity, a duration is whole. In a product's routing it need not be."""
    is_beside = quantity in routing["quantity"] and not quantity.given
    if is_beside and (is_said or routing["machines"]):
        advice = argument_for({"time_per": ["piece"]})
        warn(f"{source}: {quantity} does not multiply the times; if it should, add {advice}")
    elif not is_said or words(routing.work[0].name).startswith(("duration", "dauer")):
        raise routing.table.doubt(
            f"the times could be for one piece, or for the whole of {quantity}",
            [Choice("they are for one piece", {"time_per": ["piece"]}), _WHOLE],
        )
