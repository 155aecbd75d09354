"""Which columns of a routing hold its machines and their times."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from string import ascii_lowercase

from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.tables.column import Column, folded, is_blank, listed, rough, varies_within
from htga_ray.files.tables.guess.keys import counts_rows, jobs_of, operations_of
from htga_ray.files.tables.guess.roles import (
    MEANINGS,
    RoleFinder,
    holds_moments,
    holds_times,
    sample,
)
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
    if not (finder["machines"] or finder["options"] or finder["machine"]):
        machines, times = (numbered(finder, role) for role in ("machine", "duration"))
        if len(machines) == len(times) > 1 and all(map(holds_times, filter(_is_filled, times))):
            finder.take("machine", machines)
            finder.take("duration", times)
        elif not finder.named("machine") and format != "long":
            _take_named_machines(finder)
        elif len(_named_machines(finder)) < 2 or finder.named("duration"):
            _machine_by_name(finder)
    if finder["machines"] and all(map(_holds_ticks, finder["machines"])):
        finder.by_name("duration", holds_times)
    elif finder["machine"] and not finder["rate"] and not finder.by_name("duration", holds_times):
        finder.by_name("rate", holds_times)
    return bool(finder.mapped.work and (finder["machine"] or not finder["duration"]))


def numbered(finder: RoleFinder, role: str, labels: str = "") -> list[Column]:
    """As under "Machine 1" and "Machine 2", or "Time" and "Alt time"."""
    apart = word_list("ordinal") | set(words(labels).split())

    def stem(column: Column) -> str:
        parts = words(column.name).split()
        return " ".join(word for word in parts if not (word.isdecimal() or word in apart))

    return [column for column in finder.free if role in named_roles(stem(column))]


def _machine_by_name(finder: RoleFinder) -> None:
    named = finder.named("machine", _is_filled) if finder.is_open("machine") else []
    # Beside a column of names, numbers under "Machines" count them.
    named = [c for c in named if not (c.numbers and words(c.name) == "machines")] or named
    if any(varies_within(named[0].cells, rival.cells) for rival in named[1:]):
        raise finder.question("machine", named)
    are_timed = named and _holds_options(named[0]) and not finder.named("duration", holds_times)
    finder.take("options" if are_timed else "machine", named[:1])


def _named_machines(finder: RoleFinder) -> list[Column]:
    """With a machine's name, one of a series such as Line 1, or one that another sheet lists."""
    columns = [each for each in finder.free if not (each.is_text or each.is_dates)]
    series = defaultdict(list)
    for column in columns:
        if found := re.fullmatch(r"(\D*?) ?\d+|([a-z])", words(column.name)):
            series[found[1]].append(column)
    letters = "".join(words(each.name) for each in series[None])
    if not ascii_lowercase.startswith(letters):  # A, B and C are a series, but R and T are not.
        del series[None]
    is_trusted = any(named_roles(each.name) or not each.name for each in finder.mapped.key)
    members = [
        column
        for stem, own in series.items()
        if own[1:] and is_trusted and not mentions(stem or "", "generic")
        for column in own
        if not is_no_machine(column.name) and "duration" not in finder.hints(column)
    ]
    for table in finder.mapping.tables:
        is_listing = SHEETS.named(table.title).keys() & {"groups", "transport"}
        if is_listing and table is not finder.table:
            names = {folded(cell) for each in table.columns if each.is_text for cell in each.values}
            members += [each for each in columns if folded(each.name) in names]
    return [each for each in finder.free if each in members or _is_machine(each)]


def _is_machine(column: Column) -> bool:
    """A typo under "M2" is reported when it is read. Names there make it a column of machines."""
    return is_machine_name(column.name) and not (column.is_text and not _holds_ticks(column))


def _take_named_machines(finder: RoleFinder) -> None:
    machines = _named_machines(finder)
    ticks = [each for each in finder.free if each.name and _holds_ticks(each)]
    if finder.named("duration", holds_times) and set(machines) <= set(ticks):
        # Without a machine's name, a column of ticks must be the only one for some row.
        ticks = [each for each in ticks if not is_no_machine(each.name)]
        rows = zip(*([MARKS.get(c.casefold()) for c in each.cells] for each in ticks), strict=True)
        needed = {row.index(True) for row in rows if row.count(True) == 1 and row[1:]}
        sure = [each for at, each in enumerate(ticks) if at in needed or each in machines]
        finder.take("machines", sure * (len(ticks) > 1))
    elif machines[1:] and not any(_is_pair_of(machines, each) for each in _pairs(finder)):
        finder.take("machines", machines)


def find_work(finder: RoleFinder, format: str | None, reshapings: list[Choice]) -> None:
    """By the values, where they admit one reading, and else by a question."""
    if not (finder["machine"] or finder["machines"] or finder["options"]):
        _find_machines(finder, format, reshapings)
    elif format == "wide" and not (finder["machine"] or finder["options"] or finder["duration"]):
        _add_machines(finder, _possible_machines(finder))
    if finder["machines"] and not finder["duration"]:
        _add_machines(finder, _needed(finder))
    if not (finder.mapped.work or finder.by_name("rate", holds_times)):
        _find_duration(finder, reshapings)


def _find_machines(finder: RoleFinder, format: str | None, reshapings: list[Choice]) -> None:
    jobs, operations = jobs_of(finder.mapped), operations_of(finder.mapped)
    durations = finder["duration"] or finder.named("duration", holds_times)
    # A row can hold all of an operation's machines only if no operation has several rows.
    may_be_wide = format != "long" and not finder["duration"] and len({*operations}) == len(jobs)
    wide = _possible_machines(finder) * may_be_wide
    if not finder.is_open("machine"):
        if wide and not durations and finder.is_open("machines"):
            raise _which_are_machines(finder, wide)
        return
    options = [each for each in finder.free if _holds_options(each)]
    long = [c for c in finder.free if _may_hold_machines(c) and c not in (*durations, *options)]
    pairs = [*_pairs(finder)]
    # In "(1, 9)", either number could be the machine.
    if options and not wide and not options_in(options[0].values[0])[0][0].isdecimal():
        finder.take("options", options)
    elif wide and format == "wide":
        finder.take("machines", wide)
    elif not (options or pairs):
        names = [c for c in long if c.is_text and varies_within(jobs, c.cells)]
        if wide and not durations and all(is_idle(each.name) for each in names):
            # With a gap in each column, none can be the one duration.
            has_gaps = not any(all(map(rough, each.cells)) for each in wide)
            named = _named_machines(finder) * bool(finder.mapped.key)
            finder.take("machines", named or _needed(finder) * has_gaps)
        # One machine would have no use for several steps, so a lone column of labels holds them.
        lone = finder.lone("machine", long if durations else [c for c in long if c.is_text])
        is_sure = lone and (durations or len(wide) < 2) and not finder["machines"]
        has_steps = is_sure and (finder["operation"] or "machine" in finder.hints(lone[0]))
        if has_steps and varies_within(jobs, lone[0].cells):
            finder.take("machine", lone)
    if not (finder["machine"] or finder["machines"] or finder["options"]):
        more = [*_layouts(finder, wide, options, pairs), *reshapings]
        meaning = "only some are machines, or " * bool(wide and not durations)
        none = finder.none("machine", meaning=f"{meaning}there is only one machine")
        long.sort(key=lambda column: not column.is_text)
        raise finder.question("machine", long, more, none=none)


def _layouts(
    finder: RoleFinder, wide: list[Column], options: list[Column], pairs: list[list[list[Column]]]
) -> Iterator[Choice]:
    if options:
        meaning = f"{listed(options, 4)} ({sample(options[0])}) has machines, each before its time"
        yield finder.choice(meaning, options=options)
    for machines, times in pairs:
        meaning = f"the machines are under {listed(machines, 4)}, and their times under"
        yield finder.choice(f"{meaning} {listed(times, 4)}", machine=machines, duration=times)
    if wide:
        yield are_machines(finder, wide)


def are_machines(finder: RoleFinder, columns: list[Column]) -> Choice:
    meaning = f"{listed(columns, 6)} {'are machines' if columns[1:] else 'is a machine'}"
    return finder.choice(meaning, machines=[*finder["machines"], *columns])


def _which_are_machines(finder: RoleFinder, wide: list[Column]) -> AmbiguityError:
    choices = [
        finder.choice(f"it is {column} ({sample(column)})", machines=[column])
        for column in wide[:8]
    ]
    none = finder.none("machines", meaning="there is only one machine")
    return finder.table.doubt("which is the first column of a machine's times?", [*choices, none])


def _find_duration(finder: RoleFinder, reshapings: list[Choice]) -> None:
    """A column of its own, or the time from a start to an end."""
    if finder["from"] or not finder.is_open("duration"):
        if finder.require("from", holds_moments):
            finder.require("to", holds_moments)
        return
    # Under its own name, a column with bad cells is taken, so that those are reported.
    if finder.by_name("duration", holds_times) or finder.by_name("duration", _holds_no_words):
        return
    start, end = (finder.named(role, holds_moments)[:1] for role in ("from", "to"))
    moments = [each for each in finder.free if holds_moments(each) and not counts_rows(each)]
    times = [c for c in moments if c.is_times and c not in start + end and not _is_machine(c)]
    more = [each for each in reshapings if not times or "join" in each.entries]
    none = finder.none("duration", "from")
    if start and end and not times and not start[0].is_dates:  # Dates would count the nights.
        finder.take("from", start)
        finder.take("to", end)
    elif start and end:
        meaning = f"it is the time from {start[0]} to {end[0]}"
        more = [finder.choice(meaning, **{"from": start, "to": end})]
        raise finder.question("duration", times, more, none=none)
    elif more or (moments and not finder.take("duration", finder.lone("duration", times))):
        for column in (each for each in times if "rate" in finder.hints(each)):
            more.append(finder.choice(f"{column} has {MEANINGS['rate']}", rate=[column]))
        if any(_precedes(*pair) for pair in permutations(moments[:12], 2)):
            more.append(Choice("it is the time from one column to another", {"none": ["duration"]}))
        raise finder.question("duration", times, more, none=none)


def _precedes(start: Column, end: Column) -> bool:
    if not (start.is_times and end.is_times) or start.is_clock_time:
        return start.is_dates == end.is_dates and start.is_clock_time == end.is_clock_time
    return all(rough(a) <= rough(b) for a, b in zip(start.cells, end.cells, strict=True))


def _holds_no_words(column: Column) -> bool:
    return not column.is_dates and not column.mostly(str.isalpha)


def _possible_machines(finder: RoleFinder) -> list[Column]:
    return [
        column
        for column in finder.free
        if column.is_times
        or (column.name and not column.values and any(column.cells))
        or _is_machine(column)
        if not is_no_machine(column.name) and (column.name or not finder.table.has_header)
    ]


def _needed(finder: RoleFinder) -> list[Column]:
    """Those without which some operation would have no machine."""
    free = _possible_machines(finder)
    columns = [*finder["machines"], *free]
    rows = zip(*(map(rough, column.cells) for column in columns), strict=True) if free else ()
    filled = ([at for at, time in enumerate(row) if time] for row in rows)
    needed = {columns[row[0]] for row in filled if len(row) == 1}
    return [column for column in free if column in needed]


def _add_machines(finder: RoleFinder, columns: list[Column]) -> None:
    finder.take("machines", sorted([*finder["machines"], *columns], key=lambda each: each.index))


def _pairs(finder: RoleFinder) -> Iterator[list[list[Column]]]:
    """Machines and their times, by turns or in two halves, with the same gaps."""
    columns = [each for each in finder.free if each.values and not is_idle(each.name)]
    half = len(columns) // 2
    for sides in ([columns[::2], columns[1::2]], [columns[:half], columns[half:]]):
        for machines, times in (sides, sides[::-1]) if half > 1 and len(columns) % 2 == 0 else ():
            if all(map(_go_together, machines, times)):
                yield [machines, times]


def _go_together(machine: Column, time: Column) -> bool:
    same_gaps = [*map(is_blank, machine.cells)] == [*map(is_blank, time.cells)]
    return bool(machine.is_text or machine.numbers) and time.is_times and same_gaps


def _is_pair_of(machines: list[Column], pair: list[list[Column]]) -> bool:
    """Under "M1, T1, M2, T2", only every other name is a machine's."""
    stems = {re.sub(r"\d", "", each.name) for each in pair[0]} & {
        re.sub(r"\d", "", each.name) for each in pair[1]
    }
    return not stems and set(pair[0]) <= set(machines) and not any(map(_is_machine, pair[1]))


def _may_hold_machines(column: Column) -> bool:
    has_lists = any(parts_of(cell)[1:] for cell in column.values[:99])
    is_label = column.is_text or column.numbers or has_lists
    return bool(is_label and all(column.cells)) and not _is_machine(column)


def _holds_options(column: Column) -> bool:
    return bool(column.values) and all(map(options_in, column.values))


def _holds_ticks(column: Column) -> bool:
    cells = set(column.cells) - {""}
    return bool(cells) and all(is_blank(cell) or cell.casefold() in MARKS for cell in cells)


def _is_filled(column: Column) -> bool:
    return bool(column.values)
