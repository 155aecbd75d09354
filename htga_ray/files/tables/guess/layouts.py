"""Given the keys, each way in which the other columns could hold machines and durations."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from htga_ray.files.tables.column import Column, filled_down, is_blank, rough, varies_within
from htga_ray.files.tables.guess.keys import Keys, most_detailed
from htga_ray.files.tables.guess.machine_columns import (
    are_evident,
    is_dense,
    like_machine_numbers,
    possible_machines,
    stands_out,
)
from htga_ray.files.tables.guess.odd_columns import odd_columns
from htga_ray.files.tables.machine_lists import MARKS, options_in
from htga_ray.files.tables.vocabulary import (
    is_description,
    is_equipment,
    is_harmless,
    is_no_machine,
    is_of_work,
    words,
)

_MOST_TRIED = 6  # Columns, for each role.


class Layout(NamedTuple):
    roles: dict[str, list[Column]]
    is_sure: bool = True  # if no other fits
    odd: tuple[Column, ...] = ()  # Beside `machines`, those that may be machines too.

    @property
    def is_long(self) -> bool:
        return "machines" not in self.roles and [*map(len, self.roles.values())] == [1, 1]


class Layouts:
    """`free` holds the columns that are no keys, and whose names give them no other role."""

    def __init__(self, keys: Keys, jobs: list[str], free: list[Column], format: str | None) -> None:
        self._keys, self._all, self._format = keys, free, format
        self._free = [column for column in free if not column.given]
        self._jobs, self._numeric = jobs, [column for column in self._free if column.is_times]

    def possible(self) -> list[Layout]:
        """The likeliest first."""
        if stated := self._given() or self._named_pairs():
            return [stated]
        if not self._keys.job:
            return [Layout({"machines": self._numeric})] if self._numeric[1:] else []
        longs = sorted(self._longs(), key=self._unlikeliness)
        hinted = [each for each in longs if not self._unlikeliness(each)[0]]
        if self._format == "long" or (self._format == "wide" and not hinted):
            return longs if self._format == "long" else list(self._wides())
        return self._by_names(longs, hinted) or self._by_values(longs)

    def _given(self) -> Layout | None:
        given = {
            role: found
            for role in ("machine", "machines", "options", "duration", "rate")
            if (found := [column for column in self._all if role in column.given])
        }
        return Layout(given) if given.keys() & {"machines", "options"} or len(given) > 1 else None

    def _by_names(self, longs: list[Layout], hinted: list[Layout]) -> list[Layout]:
        """A header that names the machine or the duration makes the table a long one."""
        if self._named("machine"):
            return longs
        if longs and self._named("duration"):
            return [*longs, *self._ticked()]
        return hinted if len(hinted) == 1 and self._keys.is_named else []

    def _by_values(self, longs: list[Layout]) -> list[Layout]:
        wides, pairs = [*self._ticked()] or [*self._wides()], [*self._options(), *self._pairs()]
        machines = wides[0].roles["machines"] if wides else []
        if machines and are_evident(self._keys, machines):
            # Under "M1, T1, M2, T2" only every other name is a machine's.
            known = sum(is_equipment(column.name) for column in self._numeric)
            return [*pairs, *wides] if 2 * known == len(self._numeric) else wides
        has_gaps = not all(column.is_full for column in machines)
        return [*pairs, *wides, *longs] if has_gaps else [*pairs, *longs, *wides]

    def _named(self, role: str) -> list[Column]:
        named = [column for column in self._all if column.is_named(role)]
        return [column for column in named if column.given] or named

    @cached_property
    def _operations_repeat(self) -> bool:
        """Then a row cannot hold all of an operation's machines."""
        if not (operation := self._keys.operation):
            return False
        rows = set(zip(self._jobs, filled_down(operation.cells), strict=True))
        return len(rows) < len(self._jobs)

    def _longs(self) -> Iterator[Layout]:
        for role, time in self._durations():
            for machine in self._machines(time):
                is_hinted = machine.tier("machine") is not None
                is_sure = is_hinted or machine.is_text or like_machine_numbers(machine, time)
                # Under a name that says nothing, a column could be the duration or anything else.
                is_sure &= time.is_named(role) or not is_no_machine(time.name) or not time.name
                is_sure |= is_hinted and time.tier(role) is not None
                is_sure &= is_hinted or not is_description(machine.name)
                yield Layout({"machine": [machine], role: [time]}, is_sure)

    def _durations(self) -> list[tuple[str, Column]]:
        if named := self._named("duration"):
            best = min(column.tier("duration") or 0 for column in named)
            return [("duration", each) for each in named if each.tier("duration") == best]
        times = [
            column
            for column in self._free
            if column.is_times and not column.is_named("machine") and not is_equipment(column.name)
            if column.tier("duration") is not None or all(column.cells)
            if not (column.is_named("from") or column.is_named("to"))
        ]
        timed = [column for column in times if column.tier("duration") is not None]
        if len(of_work := [column for column in timed if is_of_work(column.name)]) == 1:
            times = [column for column in times if column in of_work or column not in timed]
        plain = [each for each in times if not is_harmless(each.name) and not each.is_named("rate")]
        rates = [("rate", column) for column in self._named("rate")]
        found = [("duration", column) for column in plain[:_MOST_TRIED]] + rates
        totals = [each for each in times if each.tier("duration") is not None or not each.name]
        return found or [("duration", column) for column in totals]

    def _machines(self, time: Column) -> list[Column]:
        if named := self._named("machine"):
            # Beside a column of names, numbers under "Machines" count them.
            names = [c for c in named if not (c.numbers and words(c.name) == "machines")] or named
            return named if named[0].given else most_detailed(names, "machine")
        others = [column for column in self._free if column is not time and column.is_full]
        found = [column for column in others if self._may_hold_machines(column, time)]
        # With a duration and no other machine, even a column called "No." may hold them.
        last = [c for c in others if is_description(c.name) and time.is_named("duration")]
        return (found or last)[:_MOST_TRIED]

    def _may_hold_machines(self, column: Column, time: Column) -> bool:
        if column.is_dates or not (column.is_text or column.numbers or _holds_lists(column)):
            return False
        is_hinted = column.tier("machine") is not None
        is_other = is_no_machine(column.name) and words(column.name) != "unit"
        if is_other or (is_equipment(column.name) and not is_hinted):
            return False
        if not self._keys.is_named or self._operations_repeat or time.is_named("duration"):
            return True
        if column.is_text:
            is_lone = len(self._numeric) < 2
            repeats = column.repeats or is_equipment(column.values[0])
            return is_lone or (repeats and varies_within(self._jobs, column.cells))
        if time.tier("duration") is not None:
            return True
        # With further numbers that it would leave unexplained, that reading needs more evidence.
        is_unlike = len(self._numeric) == 2 or is_hinted or stands_out(column, self._numeric)
        return is_unlike and all(map(rough, time.values)) and like_machine_numbers(column, time)

    def _unlikeliness(self, layout: Layout) -> tuple[int, bool, bool, bool]:
        (machine, *_), (time, *_) = layout.roles.values()
        unnamed = sum(found[0].tier(role) is None for role, found in layout.roles.items())
        is_like = machine.is_text or like_machine_numbers(machine, time)
        is_fixed = not varies_within(self._jobs, machine.cells)
        return unnamed, is_fixed, not is_like, time.index < machine.index

    def _wides(self) -> Iterator[Layout]:
        columns = possible_machines(self._keys, self._free)
        if not columns or (self._operations_repeat and not are_evident(self._keys, columns)):
            return
        if self._format == "wide":
            yield Layout({"machines": columns})
            return
        odd = odd_columns(self._keys, columns)
        columns = [column for column in columns if column not in odd] or columns
        if len(columns) + len(odd) > 1:
            described = [each for each in self._numeric if is_description(each.name)]
            others = [each for each in odd + described if each not in columns]
            yield Layout({"machines": columns}, odd=tuple(others))
        elif not any(each.is_text and not is_no_machine(each.name) for each in self._free):
            yield Layout({"machines": columns}, is_sure=is_equipment(columns[0].name))

    def _ticked(self) -> Iterator[Layout]:
        """One duration, and a tick under each machine that can run the operation."""
        ticks = [
            column
            for column in self._free
            if column.name and not is_no_machine(column.name) and any(column.cells)
            if all(is_blank(cell) or cell.casefold() in MARKS for cell in set(column.cells))
        ]
        if len(ticks) > 1 and (named := self._named("duration")):
            yield Layout({"machines": ticks, "duration": named[:1]})

    def _options(self) -> Iterator[Layout]:
        columns = [each for each in self._all if each.values and all(map(options_in, each.values))]
        if columns:
            # In "(1, 9)" either number could be the machine.
            is_sure = not options_in(columns[0].values[0])[0][0].isdecimal()
            yield Layout({"options": columns}, is_sure)

    def _named_pairs(self) -> Layout | None:
        """As under "Machine 1, Time 1, Machine 2, Time 2", or with the times after all machines."""
        machines, times = (
            [
                each
                for each in self._free
                if each.tier(role) is not None and not is_harmless(each.name)
            ]
            for role in ("machine", "duration")
        )
        if len(machines) < 2 or len(machines) != len(times) or set(machines) & set(times):
            options = next(self._options(), None)
            others = [c for c in self._numeric if not options or c not in options.roles["options"]]
            return None if others else options
        order = sorted([*machines, *times], key=lambda column: column.index)
        alternate = all((a in machines) != (b in machines) for a, b in pairwise(order))
        numbers = [[words(each.name).split()[-1] for each in own] for own in (machines, times)]
        if alternate or numbers[0] == numbers[1]:
            return Layout({"machine": machines, "duration": times})
        return None

    def _pairs(self) -> Iterator[Layout]:
        columns = [each for each in self._free if each.values and not is_no_machine(each.name)]
        if len(columns) < 4 or len(columns) % 2:
            return
        half = len(columns) // 2
        for first, second in ((columns[::2], columns[1::2]), (columns[:half], columns[half:])):
            for machines, times in ((first, second), (second, first)):
                numbers = [number for column in machines for number in column.numbers]
                is_likely = not (numbers and self._keys.is_named) or _are_routes(machines, times)
                if is_likely and all(map(_go_together, machines, times)):
                    yield Layout({"machine": machines, "duration": times}, is_sure=False)


def _holds_lists(column: Column) -> bool:
    """Such as "1, 2", which would pass for times."""
    return column.is_times and any("," in cell for cell in column.values)


def _go_together(machine: Column, time: Column) -> bool:
    same_gaps = [*map(is_blank, machine.cells)] == [*map(is_blank, time.cells)]
    return bool(machine.is_text or machine.numbers) and time.is_times and same_gaps


def _are_routes(machines: list[Column], times: list[Column]) -> bool:
    """Small numbers, unlike the times or with the same gaps, and none twice in a row."""
    numbers = [number for column in machines for number in column.numbers]
    longest = max(column.top for column in times)
    is_marked = 2 * max(numbers) <= longest or not all(column.is_full for column in machines)
    rows = ([*filter(None, row)] for row in zip(*(each.cells for each in machines), strict=True))
    return is_marked and is_dense(numbers) and all(len(set(row)) == len(row) for row in rows)
