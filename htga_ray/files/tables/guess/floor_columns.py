"""The columns of routings, orders and machines on priorities, tools, suppliers and progress."""

import re

from htga_ray.errors import quote_all, warn
from htga_ray.files.ambiguity import NONE_OF_THESE, Choice
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.column import Column, folded, rough, varies_within
from htga_ray.files.tables.guess.names import Known, share
from htga_ray.files.tables.guess.roles import Fits, RoleFinder, holds_moments, holds_times, sample
from htga_ray.files.tables.guess.routing import take_moment
from htga_ray.files.tables.guess.rows import jobs_of
from htga_ray.files.tables.machine_lists import MARKS, names_in
from htga_ray.files.tables.mapping import (
    IGNORE,
    KINDS,
    OF_THE_FLOOR,
    POSITIONS,
    PROGRESS,
    MappedTable,
    Mapping,
)
from htga_ray.files.tables.vocabulary import FLOOR, is_done, is_idle, mentions, urgency_of, words

_ONE_IS = re.compile(r"\b1 (?:is )?(?:(most|high|urgent|top|rush|first)|low|least)")


def _holds_marks(column: Column) -> bool:
    return all(value.casefold() in MARKS for value in column.values)


def _holds_text(column: Column) -> bool:
    return column.is_text


def _holds_dates(column: Column) -> bool:
    return column.is_dates


def _holds_steps(column: Column) -> bool:
    return not column.is_dates


def _holds_states(column: Column) -> bool:
    return column.is_text or (_holds_marks(column) and column.top <= 1)


def _holds_levels(column: Column) -> bool:
    return column.is_times or all(urgency_of(v) is not None or not v[1:] for v in column.values)


# The values that a column must have to be offered for a role.
_FITS: dict[str, Fits] = {
    "outside": holds_times,
    "capacity": holds_times,
    "max_machines": holds_times,
    "per_assembly": holds_times,
    "last_done": _holds_steps,
    "current_step": _holds_steps,
    "quantity_done": holds_times,
    "scrapped": holds_times,
    "priority": _holds_levels,
    "material": _holds_dates,
    "actual_start": _holds_dates,
    "actual_end": _holds_dates,
    "actual_machine": _holds_text,
    "status": _holds_states,
    "tool": _holds_text,
    "skill": _holds_text,
    "skills": _holds_steps,
    "pauses": _holds_marks,
    "no_pause": _holds_marks,
    "needs_setter": _holds_marks,
}


def is_of_the_floor(mapping: Mapping) -> bool:
    """Whether the file is more than a plain shop, in which such columns raise no question."""
    has_more = mapping.of(*OF_THE_FLOOR) or any(map(_is_filled, mapping.columns(*_FITS)))
    return bool(has_more) and not mapping.mapped[0].is_stated


def take_floor_columns(mapping: Mapping) -> None:
    """Text stays unused under a mapping that is whole, as it may be older than these roles."""
    finders = [
        RoleFinder(mapping, each, FLOOR) for each in mapping.of("routing", "orders", "groups")
    ]
    is_open = not mapping.mapped[0].is_stated
    tools = set(map(folded, mapping.names("tools", "tool")))
    for finder in finders:
        kind = finder.mapped.kind
        if kind == "orders" or (kind == "routing" and _is_by_order(finder.mapped, mapping)):
            take_progress(finder)
            _take(finder, "material")
        for role in ("outside", "capacity", *("pauses", "no_pause") * is_open):
            _take(finder, role)
        if mapping.of("operators"):
            _take(finder, "skill")
            _take(finder, "needs_setter")
        if tools and kind == "routing" and finder.is_open("tool"):
            finder.take("tool", [each for each in finder.free if _names_tools(each, tools)])
    _ask_of_operators(mapping)
    for finder in finders:
        if mapping.columns("capacity") and finder.mapped.kind != "groups":
            named = [each for each in finder.free if each.is_named("family")]
            if not finder.by_name("family") and finder.is_open("family"):
                finder.take("family", named[:1])
        has_weights = mapping.columns("weight", "priority") or not mapping.columns("due")
        if (is_of_the_floor(mapping) or mapping.setting("urgent")) and not has_weights:
            is_on_orders = finder.mapped.kind == "orders" or not mapping.of("orders")
            if is_on_orders and _is_of_jobs(finder, "priority"):
                _take(finder, "priority")


def _ask_of_operators(mapping: Mapping) -> None:
    """Without their skills or their shifts, people could do anything at any time."""
    has_hours = any(each["person"] for each in mapping.of("shifts")) or not mapping.of("shifts")
    for role in ("skills", *["shift"] * (not has_hours)):
        sheets = mapping.of("operators")
        for finder in (RoleFinder(mapping, each) for each in sheets):
            columns = [each for each in finder.free if each.values and not is_idle(each.name)]
            if columns and finder.is_open(role) and not any(each[role] for each in sheets):
                raise finder.question(role, columns)


def _take(finder: RoleFinder, role: str) -> None:
    if role in KINDS[finder.mapped.kind]:
        finder.by_name(role, lambda column: _is_filled(column) and _FITS[role](column))


def _is_filled(column: Column) -> bool:
    """An x counts, though among times it stands for a blank."""
    return bool(column.values) or any(cell.casefold() == "x" for cell in set(column.cells))


def _is_by_order(routing: MappedTable, mapping: Mapping) -> bool:
    return bool(routing["job"] or not mapping.of("orders"))


def _is_of_jobs(finder: RoleFinder, role: str) -> bool:
    return not any(varies_within(jobs_of(finder.mapped), c.cells) for c in finder.named(role))


def _names_tools(column: Column, tools: set[str]) -> bool:
    is_named = "tool" in FLOOR.named(column.name)
    names = {folded(name) for cell in column.values for name in names_in(cell, tools)}
    known = len(names & tools)
    return bool(known) and (is_named or (column.is_text and 2 * known >= len(names)))


def take_progress(finder: RoleFinder) -> None:
    """Also from empty columns, which say that nothing is done yet."""
    kind = finder.mapped.kind
    for role in ("actual_start", "actual_end"):
        take_moment(
            finder,
            role,
            lambda c: c.is_dates or c.is_clock_time or ("actual" in words(c.name) and _may_time(c)),
        )
    # Of a routing's row, the next operation is its successor.
    for role in POSITIONS[: 1 if kind == "routing" else 2]:
        finder.by_name(role, _holds_steps)
    # Under a bare "Done", a 1 may be a tick.
    finder.by_name(
        "quantity_done", lambda c: _holds_pieces(c) and (c.top > 1 or c.name.split()[1:])
    )
    finder.by_name("scrapped", _holds_pieces)
    finder.by_name("actual_machine")
    if kind == "progress":
        finder.by_name("status", _holds_states)
    elif kind == "routing" and (finder.mapping.columns(*PROGRESS) or not finder.mapped.is_stated):
        # If all steps are done, the routing is a record of past work, all of which is meant.
        def fits(column: Column) -> bool:
            states = {is_done(cell) for cell in column.cells}
            is_of_steps = varies_within(jobs_of(finder.mapped), [c or "-" for c in column.cells])
            is_plain = is_of_steps and True in states and not column.is_times
            return is_plain or (states == {False} and any(finder[role] for role in PROGRESS))

        finder.by_name("status", fits)


def _may_time(column: Column) -> bool:
    return bool(holds_moments(column) or not column.values)


def _holds_pieces(column: Column) -> bool:
    return "%" not in column.name and bool(column.numbers or not _is_filled(column))


def floor_roles(
    mapping: Mapping, table: MappedTable, column: Column, known: Known
) -> tuple[list[str], list[str]]:
    """Those that a column without a role could have: as its name suggests, and by its values."""
    steps = set(
        map(folded, mapping.names("routing", "operation") + mapping.names("routing", "label"))
    )
    is_possible = {
        **dict.fromkeys(PROGRESS, table.kind != "routing" or _is_by_order(table, mapping)),
        **dict.fromkeys(POSITIONS, table.kind != "routing" and share(column, steps) >= 0.5),
        **dict.fromkeys(("skill", "needs_setter"), bool(mapping.of("operators"))),
        "priority": bool(mapping.columns("due")) and not mapping.columns("weight", "priority"),
        "material": bool(mapping.columns("release")),
        "actual_machine": bool(share(column, known.machines)),
        "status": table.kind == "progress" or not all(map(_is_open, column.values)),
    }
    roles = [
        role
        for role, fits in _FITS.items()
        if role in KINDS[table.kind] and (not table[role] or role in ("tool", "skills"))
        if _is_filled(column) and is_possible.get(role, True) and fits(column)
    ]
    is_bare = is_idle(column.name) and not FLOOR.named(column.name)
    hints = FLOOR.hints(column.name) & (
        {"priority", "capacity", "max_machines"} if is_bare else {*roles}
    )
    is_rule = table.kind in ("routing", "groups") and _holds_marks(column) and not column.is_times
    likely = [role for role in roles if role in hints or (is_rule and "pause" in role)]
    names_setter = any(mentions(value, "setter") for value in column.values[:9])
    if names_setter or (table["skills"][1:] and _holds_marks(column)):
        likely += [role for role in roles if role == "skills" and role not in likely]
    if table.kind == "progress" and not any(table[role] for role in PROGRESS):
        likely = roles
    is_wider = is_of_the_floor(mapping) and not is_idle(column.name)
    return likely, [role for role in roles if is_wider and role not in likely]


def _is_open(status: str) -> bool:
    return is_done(status) is False


def settle_priority(mapping: Mapping, source: str) -> None:
    """Which way numbers run. A plain shop is not stopped for a priority that it never used."""
    for each in mapping.of("routing", "orders") if mapping.columns("due") else ():
        for column in each[IGNORE] if not mapping.columns("weight", "priority") else ():
            if "priority" in FLOOR.named(column.name) and column.values[1:] and not column.given:
                option = argument_for(mapping.entries_for({"priority": [column]}))
                warn(f"{source}: {column} does not count; if it should, add {option}")
    for column in mapping.columns("priority"):
        if mapping.columns("weight"):
            raise column.error(0, f"{column} is a priority, but there are weights; ignore either")
        if mapping.setting("urgent") or all(urgency_of(v) is not None for v in column.values):
            continue
        if said := _ONE_IS.search(words(column.name)):
            mapping.settings["urgent"] = ["lowest" if said[1] else "highest"]
            continue
        levels = sorted(column.values, key=lambda value: (rough(value), value))
        choices = [
            Choice(f"{quote_all([levels[0]])} is the most urgent", {"urgent": ["lowest"]}),
            Choice(f"{quote_all([levels[-1]])} is the most urgent", {"urgent": ["highest"]}),
        ]
        if not column.given:
            meaning = f"{NONE_OF_THESE}: {column} can be ignored"
            choices.append(Choice(meaning, mapping.entries_for({IGNORE: [column]})))
        raise column.doubt(0, f"{column} has {sample(column)}. Which is the most urgent?", choices)
