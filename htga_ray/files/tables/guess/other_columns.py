"""The columns besides keys, machines and durations. None that may matter is dropped."""

import re
from collections.abc import Collection
from itertools import pairwise

from htga_ray.files.doubt import Choice
from htga_ray.files.tables.column import Column, filled_down, folded, listed, rough, varies_within
from htga_ray.files.tables.fused_labels import is_position
from htga_ray.files.tables.guess.keys import counts_up
from htga_ray.files.tables.mapping import IGNORE, KINDS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import is_harmless, words

_MEANINGS = {
    "quantity": "the quantity",
    "due": "the due date",
    "release": "the release",
    "weight": "the job's weight",
    "setup": "a setup time, to be added",
    "wait": "a wait after the operation",
    "after": "the predecessors",
    "count": "the number of like machines",
}
_FURTHER = re.compile(r"\b(alt\w*|backup|second\w*|\d+)\b")
_OF_NUMBERS = ("quantity", "weight", "setup", "wait", "count")
_OF_MOMENTS = ("release", "due", "down_from", "down_to")


def add_named_roles(mapped: MappedTable) -> None:
    """Where the user says so, or just one column has the name and the values for a role."""
    slots = max(len(mapped[role]) for role in ("machine", "machines"))
    for role in (*_OF_MOMENTS, *_OF_NUMBERS, "after", "before"):
        if role not in KINDS[mapped.kind] or mapped[role]:
            continue
        found = [
            column
            for column in mapped.table.named(role)
            if column.given or (column in mapped.free and _suits(column, role))
        ]
        if role == "weight" and not mapped["due"]:
            found = [column for column in found if column.given]  # It may well be a mass.
        if len(found) == 1 or (found and role == "setup" and len(found) == slots):
            mapped.roles[role] = found


def _suits(column: Column, role: str) -> bool:
    if role in _OF_NUMBERS:
        return column.is_times
    # Text under "Due date" is reported as a bad date, and not passed over.
    return bool(column.values)


def may_hold_numbers(column: Column) -> bool:
    """Times, dates or amounts, under a name that does not explain them."""
    if IGNORE in column.given or is_harmless(column.name) or not column.values:
        return False
    first = column.numbers[0] if column.numbers else 2
    counts_rows = first < 2 and column.numbers == [*range(first, first + len(column.cells))]
    if counts_rows and (column.index == 0 or len(column.cells) > 5):
        return False
    return column.is_dates or (column.is_times and any(map(rough, column.values)))


def ignore_the_rest(mapping: Mapping, mapped: MappedTable, machines: Collection[str]) -> None:
    """`machines` holds the folded names that the routing uses."""
    doubts = {
        column: choices
        for column in mapped.free
        if IGNORE not in column.given
        and (choices := _other_readings(mapping, mapped, column, machines)) is not None
    }
    if not doubts:
        mapped.roles[IGNORE] = mapped.free
        return
    columns = list(doubts)
    if len(columns) == 1:
        question, choices = f"the column {columns[0]} may change the plan", doubts[columns[0]]
    else:
        roles = ", ".join(role for role in KINDS[mapped.kind] if role in _MEANINGS)
        question = f"the columns {listed(columns)} may change the plan"
        question += f", as with the roles {roles}" * bool(roles)
        choices = _as_machines(mapping, mapped, columns)
    ignore = Choice(f"{listed(columns, 4)} can be ignored", mapping.entries_for({IGNORE: columns}))
    raise mapped.table.doubt(question, [*choices[:5], ignore])


def _other_readings(
    mapping: Mapping, mapped: MappedTable, column: Column, machines: Collection[str]
) -> list[Choice] | None:
    """What else the column could be, or None if it cannot matter."""

    def choice(meaning: str, **roles: list[Column]) -> Choice:
        return Choice(f"{column} {meaning}", mapping.entries_for(roles))

    jobs = filled_down(mapped.joined(mapped.key))
    operation, is_routing = mapped.one("operation"), mapped.kind == "routing"
    has_order = operation is not None and all(map(is_position, operation.values))
    if (
        is_routing
        and not has_order
        and varies_within(jobs, column.cells)
        and counts_up(jobs, column)
    ):
        if _is_in_order(jobs, column) and not may_hold_numbers(column):
            return None
        ordered = choice("orders the steps", operation=[column], label=mapped["label"])
        return [ordered, *_as_machines(mapping, mapped, [column])]
    if is_routing and not is_harmless(column.name) and _tells_repeats_apart(mapped, jobs, column):
        return [choice("is a part of the job's name", job=[*mapped.key, column])]
    if may_hold_numbers(column) and not _is_old_plan(mapped, column):
        roles = ["due", "release"]
        if not column.is_dates:
            is_fixed = not is_routing or not varies_within(jobs, column.cells)
            roles = (
                ["quantity", *roles, "setup", "weight", "count"] if is_fixed else ["setup", "wait"]
            )
        fitting = [role for role in roles if role in KINDS[mapped.kind] and not mapped[role]]
        others = [choice(f"is {_MEANINGS[role]}", **{role: [column]}) for role in fitting]
        return _as_machines(mapping, mapped, [column]) + others
    if not column.is_text or is_harmless(column.name) or mapped.kind not in ("routing", "orders"):
        return None
    is_further = column.tier("machine") is not None and _FURTHER.search(words(column.name))
    if mapped["machine"] and (
        is_further or _names_others(column, mapped.cells("machine"), machines)
    ):
        return [choice("names further machines", machine=[*mapped["machine"], column])]
    if _names_others(column, jobs, set(map(folded, jobs))):
        return [choice(f"holds {_MEANINGS['after']}", after=[column])]
    is_garbled = mapped["machines"] and all(value[0].isdecimal() for value in column.values)
    return _as_machines(mapping, mapped, [column]) if is_garbled else None


def _as_machines(mapping: Mapping, mapped: MappedTable, columns: list[Column]) -> list[Choice]:
    if not mapped["machines"] or not all(each.name and not each.is_dates for each in columns):
        return []
    every = sorted([*mapped["machines"], *columns], key=lambda column: column.index)
    verb = "are machines" if columns[1:] else "is a machine"
    return [Choice(f"{listed(columns, 4)} {verb}", mapping.entries_for({"machines": every}))]


def _is_in_order(jobs: list[str], column: Column) -> bool:
    rows = zip(jobs, map(rough, column.cells), strict=True)
    ordered = sorted(rows, key=lambda row: row[0])
    return all(first <= second for first, second in pairwise(ordered))


def _tells_repeats_apart(mapped: MappedTable, jobs: list[str], column: Column) -> bool:
    """Rows that repeat an option may be its components, or jobs of their own."""
    if not mapped["operation"]:
        return False
    steps = filled_down(mapped.cells("operation"))
    return varies_within([*zip(jobs, steps, mapped.cells("machine"), strict=True)], column.cells)


def _is_old_plan(mapped: MappedTable, column: Column) -> bool:
    """An export may hold the starts and ends that another program had planned."""
    ends = [
        [each for each in mapped.free if any(map(each.is_named, roles))]
        for roles in (("from", "start_date"), ("to", "end_date"))
    ]
    return mapped.kind == "routing" and all(ends) and any(column in each for each in ends)


def _names_others(column: Column, own: list[str], names: Collection[str]) -> bool:
    rows = {(folded(cell), folded(name)) for cell, name in set(zip(column.cells, own, strict=True))}
    others = {cell for cell, name in rows if cell != name and cell in names}
    return bool(others) and 2 * sum(folded(each) in names for each in column.values) >= len(
        column.values
    )
