"""The columns that have no role. One that may change the plan is asked about, never dropped."""

import re
from collections.abc import Iterator
from functools import cached_property

from htga_ray.errors import quote, quote_all
from htga_ray.files.ambiguity import NONE_OF_THESE, Choice
from htga_ray.files.tables.column import Column, folded, listed, rough, varies_within
from htga_ray.files.tables.fused_labels import is_position, job_and_step
from htga_ray.files.tables.guess.floor_columns import floor_roles, is_of_the_floor
from htga_ray.files.tables.guess.names import Known, share
from htga_ray.files.tables.guess.other_tables import holds_hours
from htga_ray.files.tables.guess.roles import RoleFinder, sample
from htga_ray.files.tables.guess.rows import (
    counts_rows,
    counts_up,
    is_grouped,
    jobs_of,
    operations_of,
    steps_by_job,
)
from htga_ray.files.tables.guess.work import are_machines, holds_ticks
from htga_ray.files.tables.mapping import IGNORE, KINDS, OF_TIMES
from htga_ray.files.tables.vocabulary import FLOOR, is_description, is_idle, mentions, words
from htga_ray.problem.labels import numbering

Choices = list[Choice] | None  # None: this gives no cause for a question.

_OF_DATES = ("due", "release", "down_to")
_OF_JOBS = ("quantity", "due", "release", "weight")
_OF_NUMBERS = ("setup", "wait", "duration", "batch_size", "base_quantity", *_OF_JOBS, "count")
_MOST_INSTANCES = 100


def settle_further_machines(finder: RoleFinder, known: Known) -> None:
    leftovers = _Leftovers(finder, known)
    _ask(finder, leftovers, [each for each in finder.free if leftovers.may_be_machine(each)])


def settle_leftovers(finder: RoleFinder, known: Known) -> None:
    # A list of machines may also hold their shifts, and is then mapped twice.
    twins = [each for each in finder.mapping.mapped if each.table is finder.table]
    free = [column for column in finder.mapped.free if all(column in each.free for each in twins)]
    _ask(finder, _Leftovers(finder, known), free)
    finder.mapped.roles[IGNORE] = free


def _ask(finder: RoleFinder, leftovers: "_Leftovers", free: list[Column]) -> None:
    readings = ((each, leftovers.readings(each)) for each in free if IGNORE not in each.given)
    doubts = {column: choices for column, choices in readings if choices is not None}
    if not (columns := list(doubts)):
        return
    first, choices = columns[0], doubts[columns[0]]
    machines = [each for each in columns if leftovers.may_be_machine(each)]
    if machines[1:] and first in machines:
        choices.insert(0, are_machines(finder, machines))
    for own in [[first], columns][: len(columns)]:
        meaning = f"{NONE_OF_THESE}: {listed(own, 6)} can be ignored"
        choices.append(finder.choice(meaning, **{IGNORE: own}))
    question = f"the column {first} may change the plan. It has {sample(first)}. What is it?"
    raise finder.table.doubt(question, choices)


class _Leftovers:
    def __init__(self, finder: RoleFinder, known: Known) -> None:
        self._finder, self._known, self._kind = finder, known, finder.mapped.kind
        self._is_routing = self._kind == "routing"

    def readings(self, column: Column) -> Choices:
        """What else the column could be."""
        rules = [self._as_state, self._as_numbers]
        rules.append(self._as_whom if self._kind in OF_TIMES else self._as_links)
        if self._is_routing:
            rules[:0] = [self._as_order, self._as_part_of_the_job]
        found = [own for rule in rules if column.values and (own := rule(column)) is not None]
        likely, others = floor_roles(self._finder.mapping, self._finder.mapped, column, self._known)
        if not found and not (likely and is_of_the_floor(self._finder.mapping)):
            return None
        first, last = ([self._holds(column, role) for role in own] for own in (likely, others))
        return [*first, *(choice for own in found for choice in own), *last]

    def may_be_machine(self, column: Column) -> bool:
        is_garbled = all(value[0].isdecimal() for value in column.values)
        is_wide = self._finder["machines"] and self._is_routing and column.name
        has_ticks = self._finder["duration"] and holds_ticks(column)
        is_timed = not self._finder["duration"] and (column.is_times or is_garbled)
        return bool(is_wide and (has_ticks or is_timed)) and not column.is_dates

    @cached_property
    def _jobs(self) -> list[str]:
        return jobs_of(self._finder.mapped)

    @cached_property
    def _operations(self) -> list[tuple[str, str]]:
        return operations_of(self._finder.mapped)

    def _holds(self, column: Column, role: str) -> Choice:
        """A second setup or break adds to the first. Any other column gives way."""
        finder, roles = self._finder, {role: [column], IGNORE: self._finder[role]}
        if role in ("setup", "breaks", "hours", "tool", "skills"):
            roles = {role: [*finder[role], column]}
        meaning = FLOOR.entry(role)["means"] if self._kind == "tools" else finder.meaning(role)
        return finder.choice(f"{column} holds {meaning}", **roles)

    def _as_order(self, column: Column) -> Choices:
        """Steps with names run in the order of their rows, unless a column says otherwise."""
        steps = self._finder.mapped.one("operation")
        if steps and (steps.given or all(map(is_position, steps.values))):
            return None
        routes = steps_by_job(self._jobs, column) if all(map(is_position, column.values)) else []
        has_a_place_each = sum(len(set(route)) for route in routes) == len(set(self._operations))
        if not has_a_place_each or varies_within(self._operations, column.cells):
            return None
        is_idle_number = is_idle(column.name) and not is_description(column.name)
        if all(route == sorted(route) for route in routes) or (
            is_idle_number and not counts_up(self._jobs, column)
        ):
            return None
        roles = {"operation": [column], "label": self._finder["label"]}
        return [self._finder.choice(f"{column} orders the steps", **roles)]

    def _as_part_of_the_job(self, column: Column) -> Choices:
        """Rows that share a job and a step may be alternatives, components, or other jobs."""
        finder, machines = self._finder, self._finder.mapped.cells("machine")
        is_mere = is_idle(column.name) and not mentions(column.name, "customer")
        if is_mere or not varies_within(self._operations, column.cells):
            return None
        steps = (step for _, step in self._operations)
        spans_steps = varies_within([*zip(self._jobs, column.cells, strict=True)], steps)
        is_block = spans_steps and is_grouped(column.cells)
        is_name = column.is_text and (spans_steps or not any(c.given for c in finder["operation"]))
        repeats = varies_within([*zip(self._operations, machines, strict=True)], column.cells)
        if not (repeats or ((is_name or is_block) and varies_within(machines, column.cells))):
            return None
        job = [*finder.mapped.key, column]
        choices = [finder.choice(f"{column} is a part of the job's name", job=job)]
        if column.is_text and not finder["label"]:
            choices.append(finder.choice(f"{column} names the operation", label=[column]))
        if is_block and len(column.values) <= _MOST_INSTANCES:
            first, *others = column.values
            meaning = f"the file holds several instances, and only {quote(first)} is meant"
            choices.append(self._without(column, others, meaning))
        return choices

    def _without(self, column: Column, values: list[str], meaning: str) -> Choice:
        name = self._finder.mapping.reference(column)
        return Choice(meaning, {"skip": [f"{name}={value}" for value in values], IGNORE: [name]})

    def _as_state(self, column: Column) -> Choices:
        """Such as "Cancelled", or "No" under "Active": those rows may not be meant."""
        values = [cell for cell in dict.fromkeys(column.cells) if cell]
        is_named, reference = mentions(column.name, "state"), self._finder.mapping.reference(column)
        if self._kind in ("holidays", "downtime"):
            working = [each for each in values if _means_work(each)]
            if working and (self._kind == "holidays" or values[1:]):
                rows = [f"{reference}={value}" for value in working]
                meaning = f"the shop works on days with {' or '.join(map(quote, working))}"
                return [Choice(meaning, {"working_days": rows})]
        if holds_ticks(column) and len(set(column.cells)) > 1 and not column.is_times:
            is_list = self._kind in ("routing", "orders", "products")
            sets = [[each] for each in values if is_named or not is_list]
        else:
            # A routing may be a record of past work, all of which is meant.
            kinds = ["inactive"] if self._is_routing else ["inactive", "done"]
            sets = [[each for each in values if is_named and mentions(each, *kinds)]]
        return [
            self._without(column, own, f"rows with {quote_all(own)} are to be left out")
            for own in filter(None, sets)
        ] or None

    def _as_numbers(self, column: Column) -> Choices:
        finder = self._finder
        places = [each.index for each in finder["machines"]]
        if self.may_be_machine(column) and is_description(column.name) and not column.is_full:
            is_among = min(places) <= column.index <= max(places) + 1
            return [are_machines(finder, [column])] if is_among else None
        is_amounts = column.is_dates or (column.is_times and any(map(rough, column.values)))
        if not is_amounts or is_idle(column.name) or counts_rows(column) or self._is_idle(column):
            return None
        if mentions(column.name, "limit"):
            return []
        hints = finder.hints(column)
        roles = sorted(self._roles_for(column), key=lambda role: role not in hints)
        choices = [self._holds(column, role) for role in roles]
        if self.may_be_machine(column):
            choices.insert(len(hints & set(roles)), are_machines(finder, [column]))
        return choices

    def _roles_for(self, column: Column) -> Iterator[str]:
        finder, hints = self._finder, self._finder.hints(column)
        is_of_job = not self._is_routing or not varies_within(self._jobs, column.cells)
        has_lots = finder.mapping.columns("quantity") and column.numbers and self._is_routing
        fits = {
            "duration": len(finder["duration"]) == 1 and "duration" in hints,
            "setup": not finder["setup"][1:],
            "batch_size": has_lots,
            "base_quantity": has_lots,
            "count": column.numbers,
        }
        for role in _OF_DATES if column.is_dates else (*_OF_NUMBERS, "down_to"):
            is_stated = any(each.given for each in finder[role]) and role != "setup"
            is_free = not finder[role] or role in ("setup", "duration", *hints)
            is_placed = role != "down_to" or not self._is_routing
            suits = fits.get(role, is_of_job or role not in _OF_JOBS or role in hints)
            if role in KINDS[self._kind] and suits and is_free and is_placed and not is_stated:
                yield role

    def _is_idle(self, column: Column) -> bool:
        """The starts and ends that another program had planned, or a count of a step's options."""
        if column.is_named("weight") or not self._is_routing:  # It counts only with due dates.
            return column.is_named("weight")
        # A second name for the job or the machine, such as its number.
        for role, own in ("job", self._jobs), ("machine", self._finder.mapped.cells("machine")):
            if column.is_named(role) and any(own) and not varies_within(own, column.cells):
                return not column.is_named("quantity")
        ends = [self._finder.named(role) for role in ("from", "to")]
        if all(ends) and column in ends[0] + ends[1]:
            return True
        steps = [*map(repr, self._operations)]
        return varies_within(steps, column.cells) and counts_up(steps, column)

    def _as_whom(self, column: Column) -> Choices:
        """On a sheet of times, text may say which machines, people or things a row is for."""
        finder, name = self._finder, column.name
        may_be_machine = "machine" in KINDS[self._kind] and not finder["machine"]
        as_machine = [self._holds(column, "machine")] if may_be_machine else []
        if share(column, self._known.machines) >= 0.5 and not column.numbers:
            return as_machine
        if not column.is_text:
            return None
        if self._kind in ("changeovers", "transport"):
            # There, even "Type" may say which machines a row is for.
            is_label = words(name) in ("name", "") or (is_idle(name) and not is_description(name))
            return None if is_label else []
        if holds_hours(column) and "hours" in KINDS[self._kind] and not is_idle(name):
            return [self._holds(column, role) for role in ("breaks", "hours")]
        if mentions(name, "person") and not is_idle(name):
            return None if "hours" in KINDS[self._kind] else []
        # Rows that name no machine hold for all, so codes such as GD1 are not passed over.
        are_codes = all(re.fullmatch(r"[^\W\d]{1,5}[ -]?\d+", value) for value in column.values)
        return as_machine if as_machine and are_codes and not is_idle(name) else None

    def _as_links(self, column: Column) -> Choices:
        """In a routing or a list, text matters if it names machines, jobs or shifts."""
        finder, hints = self._finder, self._finder.hints(column)
        are_orders = self._kind == "orders" and not (counts_rows(column) or column.is_named("job"))
        is_linked = are_orders and column.numbers and share(column, self._known.orders) == 1
        if not (column.is_text or is_linked) or is_idle(column.name):
            return None
        if column.is_named("shift") and finder.mapping.of("shifts"):
            return []
        if self._kind == "groups" and not finder["shift"] and (named := self._shifts_like(column)):
            return [finder.choice(f"{column} names each machine's shift", shift=[column, *named])]
        if self._names_further_machines(column):
            if not (self._is_routing and finder["machine"]):
                return []
            further = [*finder["machine"], column]
            return [finder.choice(f"{column} names further machines", machine=further)]
        if self._kind not in ("routing", "orders"):
            return None
        if self._names_other_jobs(column):
            links = [role for role in ("after", "before") if not finder[role]]
            return [self._holds(column, role) for role in sorted(hints & {*links}) or links]
        if self._is_routing and "fixed_time" in hints and finder.mapping.columns("quantity"):
            return [self._holds(column, "fixed_time")] if len(column.values) <= 3 else None
        has_digits = all(any(map(str.isdecimal, value)) for value in column.values)
        if has_digits and hints & {"due", "release", "after", "before"}:
            return []
        return [are_machines(finder, [column])] if self.may_be_machine(column) else None

    def _shifts_like(self, column: Column) -> list[Column]:
        """Those on sheets of shifts that have its names. Without them, all would work all rows."""
        sheets = [each for each in self._finder.mapping.of("shifts") if not each["machine"]]
        others = (c for each in sheets for c in each.free + each["label"] + each[IGNORE])
        return [c for c in others if c.values[1:] and share(column, {*map(folded, c.values)}) == 1]

    def _names_other_jobs(self, column: Column) -> bool:
        names = set(map(folded, self._jobs))
        others = {
            folded(cell) if folded(cell) in names else job_and_step(cell)[0]
            for cell, job in set(zip(column.cells, self._jobs, strict=True))
            if folded(job) not in (folded(cell), job_and_step(cell)[0])
        } - {""}
        return bool(others) and 2 * len(others & names) >= len(others)

    def _names_further_machines(self, column: Column) -> bool:
        own = self._finder.mapped.cells("machine")
        is_further = mentions(column.name, "ordinal") or any(map(str.isdecimal, column.name))
        if "machine" in self._finder.hints(column) and is_further:
            return True
        differs = any(a and folded(a) != folded(b) for a, b in zip(column.cells, own, strict=True))
        is_alike = any(own) and numbering([*column.values[:9], next(filter(None, own))])
        return differs and bool(is_alike or share(column, self._known.machines) >= 0.5)


def _means_work(cell: str) -> bool:
    """As "Working day" does, but neither "Non-working day" nor "Work on the roof"."""
    parts = words(cell).split()
    return mentions(cell, "working") and len(parts) <= 3 and not {"non", "no", "not"} & {*parts}
