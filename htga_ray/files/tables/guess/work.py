"""Which columns of a routing hold its machines and their times."""

import re
from collections import defaultdict
from collections.abc import Iterator
from string import ascii_lowercase

from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.column import Column, folded, is_blank, listed, rough, varies_within
from htga_ray.files.tables.guess.roles import Fits, RoleFinder, holds_moments, sample
from htga_ray.files.tables.guess.rows import counts_rows, jobs_of, operations_of
from htga_ray.files.tables.machine_lists import MARKS, options_in, parts_of
from htga_ray.files.tables.vocabulary import (
    SHEETS,
    is_idle,
    is_machine_name,
    is_no_machine,
    mentions,
    named_roles,
    word_list,
    words,
)


def work_by_names(finder: RoleFinder, format: str | None) -> bool:
    """Takes what the headers alone show. Returns whether that is all."""
    if not _has_machines(finder):
        machines, times = (numbered(finder, role) for role in ("machine", "duration"))
        wide = [] if format == "long" else _named_machines(finder)
        if len(machines) == len(times) > 1 and not any(each.is_text for each in times):
            finder.take("machine", machines)
            finder.take("duration", times)
        elif finder.named("machine"):
            if not wide[1:] or finder.named("duration"):
                _take_machine(finder)
        elif finder.named("duration") and all(map(holds_ticks, wide)):
            ticks = [each for each in _possible_machines(finder, holds_ticks) if any(each.cells)]
            _add_machines(finder, wide + _needed(ticks, ticked=True) if ticks[1:] else [])
        elif wide[1:] and not any(_is_alternate(wide, *each) for each in _pairs(finder)):
            finder.take("machines", wide)
    if finder["machines"] and all(map(holds_ticks, finder["machines"])):
        finder.by_name("duration")
    elif finder["machine"] and not finder["rate"] and not finder.by_name("duration"):
        finder.by_name("rate")
    return bool(finder.mapped.work and (finder["machine"] or not finder["duration"]))


def numbered(finder: RoleFinder, role: str, labels: str = "") -> list[Column]:
    """As under "Machine 1" and "Machine 2", or "Time" and "Alt time"."""
    apart = word_list("ordinal") | set(words(labels).split())

    def stem(column: Column) -> str:
        parts = words(column.name).split()
        return " ".join(word for word in parts if not (word.isdecimal() or word in apart))

    return [column for column in finder.free if role in named_roles(stem(column))]


def _take_machine(finder: RoleFinder) -> None:
    named = finder.named("machine", lambda c: c.values) if finder.is_open("machine") else []
    # Beside a column of names, numbers under "Machines" count them.
    named = [c for c in named if not (c.numbers and words(c.name) == "machines")] or named
    if any(varies_within(named[0].cells, rival.cells) for rival in named[1:]):
        raise finder.question("machine", named)
    are_timed = named and _holds_options(named[0]) and not finder.named("duration")
    finder.take("options" if are_timed else "machine", named[:1])


def _named_machines(finder: RoleFinder) -> list[Column]:
    """With a machine's name, one of a series such as Line 1, or one that another sheet lists."""
    columns, series, names = _possible_machines(finder), defaultdict(list), set[str]()
    for column in columns:
        if found := re.fullmatch(r"(\D*?) ?\d+|[a-z]", words(column.name)):
            series[found[1]].append(column)
    # Programs number columns too, so a series counts only beside a key with a known name.
    if any(named_roles(each.name) or not each.name for each in finder.mapped.key):
        for stem, own in series.items():
            is_run = stem is not None or "".join(words(c.name) for c in own) in ascii_lowercase
            is_other = mentions(stem or "", "generic") or "duration" in finder.hints(own[0])
            names.update(folded(c.name) for c in own if own[1:] and is_run and not is_other)
    for table in finder.mapping.tables:
        if table is not finder.table and SHEETS.named(table.title).keys() & {"groups", "transport"}:
            names.update(folded(cell) for c in table.columns if c.is_text for cell in c.values)
    return [each for each in columns if folded(each.name) in names or is_machine_name(each.name)]


def find_work(finder: RoleFinder, format: str | None, reshapings: list[Choice]) -> None:
    """By the values, where they admit one reading, and else by a question."""
    if not _has_machines(finder):
        _find_machines(finder, format, reshapings)
    if finder["machines"] and not finder["duration"]:
        free = _possible_machines(finder)
        _add_machines(finder, free if format == "wide" else _needed(finder["machines"] + free))
    if not (finder.mapped.work or finder.by_name("rate")):
        _find_duration(finder, reshapings)


def _find_machines(finder: RoleFinder, format: str | None, reshapings: list[Choice]) -> None:
    durations = finder["duration"] or finder.named("duration")
    operations = operations_of(finder.mapped)
    # A row can hold all of an operation's machines only if no operation has several rows.
    has_one_row = len(set(operations)) == len(operations)
    may_be_wide = has_one_row and format != "long" and not finder["duration"]
    wide = _possible_machines(finder) if may_be_wide else []
    if not finder.is_open("machine"):
        if wide and not durations and finder.is_open("machines"):
            none = finder.none("machines", meaning="there is only one machine")
            raise finder.question("machines", wide, none=none)
        return
    options = [each for each in finder.free if _holds_options(each)]
    long = [c for c in finder.free if _may_name_machines(c) and c not in (*durations, *options)]
    others = [*_other_layouts(finder, options)]
    # In "(1, 9)", either number could be the machine.
    if options and not wide and not options_in(options[0].values[0])[0][0].isdecimal():
        finder.take("options", options)
    elif wide and format == "wide":
        finder.take("machines", wide)
    elif not others:
        _take_evident(finder, long, [] if durations else wide)
    if not _has_machines(finder):
        more = [*others, *([are_machines(finder, wide)] if wide else []), *reshapings]
        if (steps := finder["operation"]) and has_one_row and steps != finder.mapped.key:
            meaning = f"each step under {steps[0]} has a machine of its own"
            more.append(finder.choice(meaning, operation=steps, machine=steps))
        meaning = "only some are machines, or " if wide and not durations else ""
        none = finder.none("machine", meaning=f"{meaning}there is only one machine")
        raise finder.question("machine", sorted(long, key=lambda c: not c.is_text), more, none=none)


def _take_evident(finder: RoleFinder, long: list[Column], wide: list[Column]) -> None:
    """`long` holds the columns that may name machines, and `wide` those that may be machines."""
    jobs = jobs_of(finder.mapped)
    varied = [each for each in long if varies_within(jobs, each.cells)]
    if wide and all(is_idle(each.name) for each in varied if each.is_text):
        # With a gap in each column, none can be the one duration.
        has_gaps = not any(all(map(rough, each.cells)) for each in wide)
        named = _named_machines(finder) if finder.mapped.key else []
        finder.take("machines", named or (_needed(wide) if has_gaps else []))
    # One machine would have no use for steps, so the labels beside the one duration name several.
    elif finder["operation"] and not wide[1:]:
        times = finder["duration"] or finder.named("duration") or _possible_machines(finder)
        lone = finder.lone("machine", [each for each in long if [each] != times])
        finder.take("machine", [each for each in lone if each in varied])


def _other_layouts(finder: RoleFinder, options: list[Column]) -> Iterator[Choice]:
    if options:
        meaning = f"{listed(options, 4)} ({sample(options[0])}) has machines, each before its time"
        yield finder.choice(meaning, options=options)
    for machines, times in _pairs(finder):
        meaning = f"the machines are under {listed(machines, 4)}, and their times under"
        yield finder.choice(f"{meaning} {listed(times, 4)}", machine=machines, duration=times)


def are_machines(finder: RoleFinder, columns: list[Column]) -> Choice:
    meaning = f"{listed(columns, 6)} {'are machines' if columns[1:] else 'is a machine'}"
    return finder.choice(meaning, machines=[*finder["machines"], *columns])


def _find_duration(finder: RoleFinder, reshapings: list[Choice]) -> None:
    """A column of its own, or the time from a start to an end."""
    if finder["from"] or not finder.is_open("duration"):
        if finder.require("from", holds_moments):
            finder.require("to", holds_moments)
        return
    # Under its own name, a column with bad cells is taken, so that those are reported.
    garbled = [c for c in finder.table.named("duration") if not c.mostly(str.isalpha)]
    if finder.by_name("duration") or finder.take("duration", garbled[:1]):
        return
    start, end = (finder.named(role, holds_moments)[:1] for role in ("from", "to"))
    moments = [each for each in finder.free if holds_moments(each) and not counts_rows(each)]
    times = [c for c in moments if c.is_times and c not in start + end]
    times = [each for each in times if not is_machine_name(each.name)]
    more = [each for each in reshapings if not times or "join" in each.entries]
    if start and end:
        if not times and not start[0].is_dates:  # Dates would count the nights.
            finder.mapped.roles |= {"from": start, "to": end}
            return
        meaning = f"it is the time from {start[0]} to {end[0]}"
        more = [finder.choice(meaning, **{"from": start, "to": end})]
    elif not more and (not moments or finder.take("duration", finder.lone("duration", times))):
        return
    elif moments[1:]:
        more.append(Choice("it is the time from one column to another", {"none": ["duration"]}))
    for column in (each for each in times if "rate" in finder.hints(each)):
        more.append(finder.choice(f"{column} has {finder.meaning('rate')}", rate=[column]))
    raise finder.question("duration", times, more, none=finder.none("duration", "from"))


def _has_machines(finder: RoleFinder) -> bool:
    return bool(finder["machine"] or finder["machines"] or finder["options"])


def _holds_times_or_nothing(column: Column) -> bool:
    is_ticked = is_machine_name(column.name) and holds_ticks(column)
    return (column.is_times and not _holds_options(column)) or is_ticked or not column.values


def _possible_machines(finder: RoleFinder, fits: Fits = _holds_times_or_nothing) -> list[Column]:
    return [
        column
        for column in finder.free
        if fits(column) and not is_no_machine(column.name)
        if column.name or not finder.table.has_header
    ]


def _needed(columns: list[Column], *, ticked: bool = False) -> list[Column]:
    """Those without which some operation would have no machine."""
    can_run = (
        [MARKS.get(cell.casefold()) for cell in each.cells] if ticked else map(rough, each.cells)
        for each in columns
    )
    rows = ([at for at, can in enumerate(row) if can] for row in zip(*can_run, strict=True))
    needed = {row[0] for row in rows if len(row) == 1}
    return [column for at, column in enumerate(columns) if at in needed]


def _add_machines(finder: RoleFinder, columns: list[Column]) -> None:
    finder.take("machines", sorted({*finder["machines"], *columns}, key=finder.table.columns.index))


def _pairs(finder: RoleFinder) -> Iterator[tuple[list[Column], list[Column]]]:
    """Machines and their times, by turns or in two halves, with the same gaps."""
    columns = [each for each in finder.free if each.values and not is_idle(each.name)]
    machines, times = numbered(finder, "machine"), finder.named("duration")
    if machines[1:] and len(times) == 1:  # One time, on whichever machine.
        yield machines, times
    half, odd = divmod(len(columns), 2)
    if half > 1 and not odd:
        for sides in (columns[::2], columns[1::2]), (columns[:half], columns[half:]):
            yield from (pair for pair in (sides, sides[::-1]) if all(map(_go_together, *pair)))


def _go_together(machine: Column, time: Column) -> bool:
    same_gaps = [*map(is_blank, machine.cells)] == [*map(is_blank, time.cells)]
    return bool(machine.is_text or machine.numbers) and time.is_times and same_gaps


def _is_alternate(wide: list[Column], machines: list[Column], times: list[Column]) -> bool:
    """Under "M1, T1, M2, T2", only every other name is a machine's."""
    return set(machines) <= set(wide) and not any(is_machine_name(each.name) for each in times)


def _may_name_machines(column: Column) -> bool:
    has_lists = any(parts_of(cell)[1:] for cell in column.values[:99])
    is_code = (column.numbers or has_lists) and not is_machine_name(column.name)
    return bool((column.is_text or is_code) and all(column.cells))


def _holds_options(column: Column) -> bool:
    return bool(column.values) and all(map(options_in, column.values))


def holds_ticks(column: Column) -> bool:
    cells = set(column.cells) - {""}
    return bool(cells) and all(is_blank(cell) or cell.casefold() in MARKS for cell in cells)
