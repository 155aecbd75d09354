"""The columns that have no role. One that may change the plan is never just dropped."""

import re
from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from htga_ray.errors import quote
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, filled_down, folded, listed, rough, varies_within
from htga_ray.files.tables.fused_labels import is_position, job_and_step
from htga_ray.files.tables.guess.keys import counts_up
from htga_ray.files.tables.guess.named_roles import LINKS
from htga_ray.files.tables.guess.names import Known, share
from htga_ray.files.tables.machine_lists import MARKS
from htga_ray.files.tables.mapping import IGNORE, KINDS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import is_description, is_harmless, unit_of, words
from htga_ray.problem.labels import numbering

Choices = list[Choice] | None  # None: this gives no cause for doubt.

_MEANINGS = {
    "quantity": "the quantity",
    "due": "the due date",
    "release": "the release",
    "weight": "the job's weight",
    "setup": "a setup time, to be added",
    "wait": "a wait after the operation",
    "count": "the number of like machines",
    "duration": "the duration",
}
_FURTHER = re.compile(r"\b(alt\w*|backup|second\w*|\d+)\b")
_STATE = re.compile(r"status|state|hold|active|released|cancel|closed|done|complete|valid|revision")
_INACTIVE = r"cancel|hold|obsolete|out of|inactive|broken"
_DONE = r"complete|closed|done|finished"
_CUSTOMER = re.compile(r"customer|client|kunde")
_PLACE = re.compile(r"index|no|nr|id|number|rank|start( time| date)?|")
_MOST_ALIKE = 50  # machines


def may_hold_numbers(column: Column) -> bool:
    """Times, dates or amounts, under a name that does not explain them."""
    if IGNORE in column.given or is_harmless(column.name) or not column.values:
        return False
    first = column.numbers[0] if column.numbers else 2
    counts_rows = first < 2 and column.numbers == [*range(first, first + len(column.cells))]
    if counts_rows and (column.index == 0 or len(column.cells) > 5):
        return False
    return column.is_dates or (column.is_times and any(map(rough, column.values)))


def ignore_the_rest(mapping: Mapping, mapped: MappedTable, known: Known) -> None:
    # A list of machines may also hold their shifts, and is then mapped twice.
    twins = [each for each in mapping.mapped if each.table is mapped.table]
    free = [column for column in mapped.free if all(column in each.free for each in twins)]
    rest = _Rest(mapping, mapped, known)
    readings = ((each, rest.readings(each)) for each in free if IGNORE not in each.given)
    doubts = {column: choices for column, choices in readings if choices is not None}
    if not (columns := list(doubts)):
        mapped.roles[IGNORE] = free
        return
    question, choices = f"the column {columns[0]} may change the plan", doubts[columns[0]][:5]
    if columns[1:]:
        question += f", and so may {listed(columns[1:])}"
        choices = rest.as_machines(columns) or choices[:4]
    ignore = Choice(f"{listed(columns, 4)} can be ignored", mapping.entries_for({IGNORE: columns}))
    raise mapped.table.doubt(question, [*choices, ignore])


class _Rest:
    def __init__(self, mapping: Mapping, mapped: MappedTable, known: Known) -> None:
        self._mapping, self._mapped, self._known = mapping, mapped, known
        self._is_routing = mapped.kind == "routing"

    def readings(self, column: Column) -> Choices:
        """What else the column could be."""
        rules = [self._as_state, self._as_numbers, self._as_names]
        if self._is_routing:
            rules[:0] = [self._as_order, self._as_part_of_the_job]
        return next((found for rule in rules if (found := rule(column)) is not None), None)

    def as_machines(self, columns: list[Column]) -> list[Choice]:
        machines = self._mapped["machines"]
        if not machines or not all(each.name and not each.is_dates for each in columns):
            return []
        every = sorted([*machines, *columns], key=lambda column: column.index)
        meaning = f"{listed(columns, 4)} {'are machines' if columns[1:] else 'is a machine'}"
        return [Choice(meaning, self._mapping.entries_for({"machines": every}))]

    @cached_property
    def _jobs(self) -> list[str]:
        return filled_down(self._mapped.joined(self._mapped.key))

    @cached_property
    def _operations(self) -> list[tuple[str, str]]:
        steps = self._mapped.cells("operation") if self._mapped["operation"] else None
        steps = filled_down(steps) if steps else [*map(str, range(len(self._jobs)))]
        return [*zip(self._jobs, steps, strict=True)]

    def _choice(self, column: Column, meaning: str, **roles: list[Column]) -> Choice:
        return Choice(f"{column} {meaning}", self._mapping.entries_for(roles))

    def _as_order(self, column: Column) -> Choices:
        """Steps with names run in the order of their rows, unless a column says otherwise."""
        operation = self._mapped.one("operation")
        if (operation and all(map(is_position, operation.values))) or not column.is_full:
            return None
        places = numbering(column.values) if all(map(is_position, column.values)) else None
        if not places or varies_within(self._operations, column.cells):
            return None
        place_of = dict(zip(column.values, places, strict=True))
        routes: dict[str, dict[str, tuple[int, ...]]] = defaultdict(dict)
        for (job, step), cell in zip(self._operations, column.cells, strict=True):
            routes[job][step] = place_of[cell]
        pairs = [pair for route in routes.values() for pair in pairwise(route.values())]
        is_counter = counts_up(self._jobs, column)
        is_likely = is_counter or column.is_text or _PLACE.fullmatch(words(column.name))
        if any(len(set(route.values())) < len(route) for route in routes.values()) or not pairs:
            return None
        if all(first < second for first, second in pairs) and not may_hold_numbers(column):
            return None
        order = self._choice(
            column, "orders the steps", operation=[column], label=self._mapped["label"]
        )
        others = self.as_machines([column]) if is_counter else self._as_numbers(column)
        if is_likely:
            return [order, *(others or [])]
        return None if others is None else [*others, order]

    def _as_part_of_the_job(self, column: Column) -> Choices:
        """Rows that share a job and a step may be alternatives, components, or other jobs."""
        is_idle = is_harmless(column.name) and not _CUSTOMER.search(words(column.name))
        if is_idle or not varies_within(self._operations, column.cells):
            return None
        machines = self._mapped.cells("machine")
        repeats = varies_within([*zip(self._operations, machines, strict=True)], column.cells)
        own = [*zip(self._jobs, column.cells, strict=True)]
        spans_steps = varies_within(own, (step for _, step in self._operations))
        if repeats or (column.is_text and spans_steps and varies_within(machines, column.cells)):
            job = [*self._mapped.key, column]
            choice = self._choice(column, "is a part of the job's name", job=job)
            return [choice, *(self._as_state(column) or [])]
        return None

    def _as_state(self, column: Column) -> Choices:
        """Such as "Cancelled", or "No" under "Active": those rows may not be meant."""
        values = [cell for cell in dict.fromkeys(column.cells) if cell]
        is_flag = bool(values) and all(cell.casefold() in MARKS for cell in values)
        is_named = _STATE.search(words(column.name))
        if is_flag and len(set(column.cells)) > 1 and not column.is_times:
            is_list = self._mapped.kind in ("routing", "orders", "products")
            suspects = values if is_named or not is_list else []
        else:
            # A routing may be a record of past work, all of which is meant.
            idle = _INACTIVE if self._is_routing else f"{_INACTIVE}|{_DONE}"
            suspects = [each for each in values if is_named and re.search(idle, each.casefold())]
        reference = self._mapping.reference(column)
        sets = [suspects] if suspects and not is_flag else [[each] for each in suspects]
        return [
            Choice(
                f"rows with {' or '.join(map(quote, own))} are to be left out",
                {"skip": [f"{reference}={value}" for value in own], IGNORE: [reference]},
            )
            for own in sets
        ] or None

    def _as_numbers(self, column: Column) -> Choices:
        mapped = self._mapped
        places = [each.index for each in mapped["machines"]]
        is_among_machines = (
            column.is_times and places and min(places) <= column.index <= max(places) + 1
        )
        if is_among_machines and is_description(column.name) and not column.is_full:
            return self.as_machines([column])
        if (
            not may_hold_numbers(column)
            or self._is_old_plan(column)
            or self._counts_options(column)
        ):
            return None
        choices = self.as_machines([column])
        for role in self._roles_for(column):
            if role == "setup" and not mapped["setup"][1:]:
                roles = {role: [*mapped[role], column]}
            else:
                roles = {role: [column], IGNORE: mapped[role]}
            choices.append(self._choice(column, f"is {_MEANINGS[role]}", **roles))
        if self._is_routing and self._mapping.of("orders") and len(column.numbers) == 1:
            entries = {"time_per": column.values, **self._mapping.entries_for({IGNORE: [column]})}
            choices.insert(0, Choice(f"the times are for {column.values[0]} pieces", entries))
        return choices

    def _roles_for(self, column: Column) -> list[str]:
        mapped, is_time = self._mapped, unit_of(column.name) or column.tier("duration") is not None
        if column.is_dates:
            roles = ["due", "release"]
        elif self._is_routing and (is_time or varies_within(self._jobs, column.cells)):
            roles = ["setup", "wait", *["duration"] * (len(mapped["duration"]) == 1)]
        else:
            is_count = not is_time and 0 < max(column.numbers, default=0) <= _MOST_ALIKE
            roles = ["quantity", "due", "release", "setup", "weight", *["count"] * is_count]
        is_open = {role: not mapped[role] or role in ("setup", "duration") for role in roles}
        return [role for role in roles if role in KINDS[mapped.kind] and is_open[role]]

    def _is_old_plan(self, column: Column) -> bool:
        """An export may hold the starts and ends that another program had planned."""
        ends = [
            [each for each in self._mapped.free if any(map(each.is_named, roles))]
            for roles in (("from", "start_date"), ("to", "end_date"))
        ]
        return self._is_routing and all(ends) and any(column in each for each in ends)

    def _counts_options(self, column: Column) -> bool:
        if not (self._is_routing and varies_within(self._operations, column.cells)):
            return False
        return counts_up([*map(repr, self._operations)], column)

    def _as_names(self, column: Column) -> Choices:
        """Text matters if it names machines or jobs, or may say whom a row is for."""
        mapped, kind = self._mapped, self._mapped.kind
        # In a list of changeovers, even "Type" may say which machines a row is for.
        is_telling = kind == "changeovers" and is_description(column.name)
        if not column.is_text or (is_harmless(column.name) and not is_telling):
            return None
        if column.is_named("shift") and kind != "shifts" and self._mapping.of("shifts"):
            return []
        if kind in ("changeovers", "transport", "holidays", "downtime"):
            is_label = words(column.name) in ("name", "holiday", "event", "task", "work", "")
            return None if is_label or _is_reason(kind, column) else []
        if self._names_further_machines(column):
            further = [*mapped["machine"], column]
            return [
                self._choice(column, "names further machines", machine=further)
            ] * self._is_routing
        if kind not in ("routing", "orders"):
            return None
        names = set(map(folded, self._jobs))
        others = {
            job_and_step(cell)[0] if folded(cell) not in names else folded(cell)
            for cell, job in set(zip(column.cells, self._jobs, strict=True))
            if folded(job) not in (folded(cell), job_and_step(cell)[0])
        }
        if others - {""} and 2 * len(others & names) >= len(others - {""}):
            return [self._choice(column, "holds the predecessors", after=[column])]
        has_digits = all(any(map(str.isdecimal, value)) for value in column.values)
        if has_digits and any(map(column.is_named, ("due", "release", *LINKS))):
            return []
        is_garbled = mapped["machines"] and all(value[0].isdecimal() for value in column.values)
        return self.as_machines([column]) if is_garbled else None

    def _names_further_machines(self, column: Column) -> bool:
        own = self._mapped.cells("machine")
        if column.tier("machine") is not None and _FURTHER.search(words(column.name)):
            return True
        rows = set(zip(column.cells, own, strict=True))
        differs = any(cell and folded(cell) != folded(name) for cell, name in rows)
        is_alike = any(own) and numbering([*column.values[:9], next(filter(None, own))])
        return differs and bool(is_alike or share(column, self._known.machines) >= 0.5)


def _is_reason(kind: str, column: Column) -> bool:
    """Such as the name of each holiday, in any language, unless it says whose it is."""
    is_whose = re.search(
        r"employee|operator|worker|person|staff|department|site", words(column.name)
    )
    return kind in ("holidays", "downtime") and not is_whose
