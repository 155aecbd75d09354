"""Who can run which machine, and who sets machines up for others."""

from collections import defaultdict
from collections.abc import Iterator

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import NONE_OF_THESE, AmbiguityError, Choice
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.posts import Person, Task
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank
from htga_ray.files.tables.machine_lists import ANY, MARKS, names_in
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import mentions

_MOST_MACHINES = 20  # that one person tends
_MOST_OFFERED = 12
_LONG_SETUP = 30  # Minutes, on average.


class Skills:
    def __init__(self, machines: Machines, ledger: Ledger) -> None:
        self._machines, self._ledger, mapping = machines, ledger, ledger.mapping
        self._of_steps = set(map(folded, mapping.names("routing", "skill")))
        self._setters = set(map(folded, mapping.settings.get("setter", [])))
        self._stated = defaultdict[str, list[str]](list)
        for skill, _, name in (e.rpartition("=") for e in mapping.settings.get("skill_at", [])):
            self._stated[folded(skill)] += [] if name == "-" else self._members("skill_at", name)
        self.people = [Person(name, 1) for name in machines.people]
        # Each person's skills, folded, with the machines that those stand for.
        self._has = {person: dict[str, list[str]]() for person in self.people}
        self._unknown: dict[str, tuple[Column, int]] = {}
        for table in mapping.of("operators"):
            self._add(table)
        if not mapping.columns("skills"):
            ledger.warn("the operators have no skills, so each of them can run every machine")
            self._has = {person: {"all": machines.names} for person in self.people}
        if unskilled := [person.name for person, own in self._has.items() if not own]:
            ledger.warn(f"operators with no skills get no work: {quote_all(unskilled)}")
        self._ask_of_unknown()
        self.setters = [each for each, own in self._has.items() if own.keys() & self._setters]
        if self._setters and not self.setters:
            raise InputError(f"no operator has the setter's skill, {quote_all(self._setters)}")

    def able(self, task: Task) -> list[Person]:
        if task.is_setup:
            return self.setters
        if task.skill:
            return [each for each, own in self._has.items() if {task.skill, *ANY} & own.keys()]
        return [p for p, own in self._has.items() if any(task.machine in m for m in own.values())]

    def set_up(self, setups: dict[str, list[float]]) -> set[str]:
        """The machines that need the setter. `setups` has each work centre's, in minutes."""
        stated = self._ledger.mapping.settings.get("setter_at")
        marked = self._machines.marked("needs_setter")
        if stated or self._ledger.mapping.columns("needs_setter"):
            names = [
                each
                for name in stated or ()
                if name != "-"
                for each in self._members("setter_at", name)
            ]
            found = set(names) if stated else {name for name, mark in marked.items() if mark}
            if found and not self.setters:
                raise InputError("some machines need a setter, but no operator has that skill")
            return found
        if not self.setters or not setups:
            return set()
        long = [name for name, own in setups.items() if sum(own) >= _LONG_SETUP * len(own)]

        def hours(names: list[str]) -> str:
            return f"{sum(sum(setups[name]) for name in names) / 60:,.0f} hours in all"

        choices = [Choice(f"every setup does ({hours([*setups])})", {"setter_at": ["all"]})]
        if 0 < len(long) < len(setups):
            meaning = f"the long ones do, at {quote_all(long, _MOST_OFFERED)} ({hours(long)})"
            choices.append(Choice(meaning, {"setter_at": long}))
        choices.append(Choice(f"{NONE_OF_THESE}: operators set up alone", {"setter_at": ["-"]}))
        names = [each.name for each in self.setters]
        question = f"which work centres' setups need a setter ({quote_all(names)})?"
        raise AmbiguityError(question, choices, "setter_at")

    def _members(self, key: str, name: str) -> list[str]:
        if folded(name) in ANY and not self._machines.knows(name):
            return self._machines.names
        if not self._machines.knows(name):
            raise InputError(f"the mapping's {key} names {quote(name)}, which is no work centre")
        return self._machines.members(name)

    def _add(self, table: MappedTable) -> None:
        ledger, named = self._ledger, {each.name: each for each in self.people}
        people = {key: named[name] for key, name in ledger.mapping.people().items()}
        rows, strangers = defaultdict[Person, list[int]](list), dict[str, None]()
        for row, name in enumerate(filled_down(ledger.cells(table, "person"))):
            if not name:
                raise table.row_error(row, "the operator is missing")
            if person := people.get(folded(name)):
                rows[person].append(row)
            else:
                strangers[name] = None
                ledger.enter(table.table.columns, [row])
        if strangers:
            ledger.warn(f"people with skills but no shift are left out: {quote_all(strangers)}")
        known = {*self._machines.known, *self._stated, *self._of_steps, *self._setters}
        for person, own in rows.items():
            ledger.agreed(ledger.text, table.one("badge"), own, quote(person.name))
            column = table.one("max_machines")
            if (
                most := ledger.agreed(ledger.times.number, column, own, quote(person.name))
            ) is not None:
                if most not in range(1, _MOST_MACHINES + 1):
                    cause = f"under {column}, give a whole number from 1 to {_MOST_MACHINES}"
                    raise table.row_error(own[0], cause)
                person.places = int(most)
            for column in table["skills"]:
                for row, skill in _skills_in(column, own, known, ledger):
                    self._has[person][folded(skill)] = self._machines_of(skill, column, row)

    def _machines_of(self, skill: str, column: Column, row: int) -> list[str]:
        if (key := folded(skill)) in self._stated:
            return self._stated[key]
        if key in self._setters:
            return []
        if self._machines.knows(skill) or key in ANY:
            return self._members("skills", skill)
        if key not in self._of_steps:
            if all(mentions(word, "setter") for word in skill.split()):
                self._setters.add(key)
            else:
                self._unknown.setdefault(skill, (column, row))
        return []

    def _ask_of_unknown(self) -> None:
        """A work centre that nobody can run is the likeliest to be meant."""
        for skill, (column, row) in self._unknown.items():
            centres = {
                self._machines.centre(m): bool(self.able(Task(m))) for m in self._machines.names
            }
            order = sorted(centres, key=lambda c: (folded(c)[:3] != folded(skill)[:3], centres[c]))
            choices = [
                Choice(f"it is for running {quote(name)}", {"skill_at": [f"{skill}={name}"]})
                for name in order[:_MOST_OFFERED]
            ]
            setter = Choice("it is for setting machines up for others", {"setter": [skill]})
            choices.insert(0 if mentions(skill, "setter") else len(choices), setter)
            for own in [[skill], [*self._unknown]][: len(self._unknown)]:
                meaning = f"{NONE_OF_THESE}: no step needs {quote_all(own, 6)}"
                choices.append(Choice(meaning, {"skill_at": [f"{each}=-" for each in own]}))
            question = f"the skill {quote(skill)} names no work centre. What is it?"
            raise column.doubt(row, question, choices)


def _skills_in(
    column: Column, rows: list[int], known: set[str], ledger: Ledger
) -> Iterator[tuple[int, str]]:
    """Under a skill's own name stands a tick, or a level from 1."""
    is_ticks = all(value.casefold() in MARKS or value.isdecimal() for value in column.values)
    is_ticks &= folded(column.name) in known or not known.intersection(column.values)
    for row in rows:
        cell = ledger.text(column, row)
        if not is_ticks:
            yield from ((row, name) for name in names_in(cell, known))
        elif MARKS.get(cell.casefold(), not is_blank(cell)):
            yield row, column.label
