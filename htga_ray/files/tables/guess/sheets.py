"""What each sheet is: as stated, by its title, or by a question."""

import re
from collections.abc import Callable
from itertools import takewhile

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import NONE_OF_THESE, AmbiguityError, Choice
from htga_ray.files.sheets.dates import is_date
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.guess.floor_tables import FLOOR_FINDERS
from htga_ray.files.tables.guess.names import Known, known_names, share
from htga_ray.files.tables.guess.other_tables import FINDERS, holds_hours
from htga_ray.files.tables.guess.roles import RoleFinder, as_given, described
from htga_ray.files.tables.guess.stated_settings import states_the_start
from htga_ray.files.tables.mapping import (
    IGNORE,
    KINDS,
    OF_THE_FLOOR,
    OF_TIMES,
    PROGRESS,
    ROUTINGS,
    Mapping,
)
from htga_ray.files.tables.references import tables_named
from htga_ray.files.tables.shaping import reshapings
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import (
    COLUMNS,
    FLOOR,
    SHEETS,
    is_no_machine,
    mentions,
    named_roles,
    word_list,
    words,
)

_FINDERS = FINDERS | FLOOR_FINDERS
_OFFERED = [kind for kind in FINDERS if kind != "holidays"]  # Those are downtime too.
_OPPOSITES = {"overtime": "downtime", "downtime": "overtime", "holidays": "overtime"}
_NAMING = ("groups", "orders")  # Other sheets may use the names that these bring in.
_OF_THE_FLOOR = (*OF_THE_FLOOR, "absences")
_BESIDE = re.compile(r"(from column|above row) \d+$")  # The title of a sheet's second table.
_FEW_NUMBERS = 2  # As in the date and the version on a cover sheet.


def routing_tables(mapping: Mapping, kinds: dict[Table, str]) -> list[Table]:
    """`kinds` holds what the user has said of sheets."""
    if given := [table for table, kind in kinds.items() if kind == "routing"]:
        return given
    free = [table for table in mapping.tables if table not in kinds]
    if len(free) == 1:
        return free
    titled = {table: _titled(mapping, table) for table in free}
    usual = [
        table
        for table in free
        if titled[table] not in (*OF_TIMES, IGNORE, "settings") and _numbers_in(table)
    ]
    usual = [table for table in usual if titled[table] not in _OF_THE_FLOOR] or usual
    likely = [table for table in usual if _is_named_like_a_routing(table)]
    # A cover has a number or two beside their labels.
    ample = [table for table in usual if table.columns[2:] or _numbers_in(table) > _FEW_NUMBERS]
    found = likely or ample or usual
    if len(own := [table for table in found if titled[table] == "routing"] or found) == 1:
        return own
    if not usual:
        titles = quote_all(table.title for table in mapping.tables)
        raise InputError(f"this is no shop: none of the sheets {titles} has operations with times")
    choices = [
        Choice(f"it is {described(table)}", {"routing": [table.title]})
        for table in sorted(usual, key=lambda each: each not in likely)
    ]
    if likely[1:]:
        every = [table.title for table in likely]
        choices.append(Choice(f"{quote_all(every, 4)} each hold some jobs", {"routing": every}))
    none = Choice(NONE_OF_THESE, {IGNORE: [table.title for table in usual]})
    more = reshapings(mapping.tables, mapping.given)
    raise AmbiguityError("which sheet holds the operations?", [*more, *choices, none], "routing")


def _titled(mapping: Mapping, table: Table, machines: set[str] | None = None) -> str | None:
    """The kind that has this whole title, less machines' names and what all titles begin with."""
    titles = [words(each.title).split() for each in mapping.tables]
    shared = takewhile(lambda own: len(set(own)) == 1, zip(*titles, strict=False))
    common = len([*shared]) if titles[1:] else 0
    title = f" {' '.join(words(table.title).split()[common:])} "
    bare = title
    for name in sorted(machines or (), key=len, reverse=True):
        bare = bare.replace(f" {words(name)} ", " ")
    of_machines = (kind for kind in SHEETS.named(bare) if kind in OF_TIMES)
    return next(iter(SHEETS.named(table.title) or SHEETS.named(title) or of_machines), None)


def _is_named_like_a_routing(table: Table) -> bool:
    roles = {column: column.given or named_roles(column.name) for column in table.columns}
    hints = {role for each in table.columns for role in each.given or COLUMNS.hints(each.name)}
    keys = [each for each, own in roles.items() if {"job", "product", "operation"} & {*own}]
    times = [each for each in table.columns if each.is_times and not is_no_machine(each.name)]
    has_steps = any("operation" in own and "job" not in own for own in roles.values())
    is_wide = keys[1:] and has_steps and len(set(times) - set(keys)) > 1
    is_long = keys and "machine" in hints and hints & {"duration", "rate"}
    is_given = any(each.given & {"machines", "options"} for each in table.columns)
    return bool(table.columns[0].cells and (is_wide or is_long or is_given))


def map_other_sheets(mapping: Mapping, kinds: dict[Table, str]) -> None:
    taken, known = [each.table for each in mapping.mapped], known_names(mapping)
    rest = [table for table in mapping.tables if table not in taken]

    for title in mapping.given.get("operators", []):  # That sheet may be one of shifts too.
        kinds |= dict.fromkeys(tables_named(mapping.tables, title), "operators")

    def turn(table: Table) -> tuple[bool, bool, bool]:
        kind = kinds.get(table) or _titled(mapping, table)
        return kind not in _NAMING, kind != "operators", kind in (None, *_OF_THE_FLOOR)

    for table in sorted(rest, key=turn):
        found = _mapped(mapping, table, kinds.get(table), known)
        mapping.mapped += [each.mapped for each in found]
        if found[0].mapped.kind in (*_NAMING, "operators"):
            known = known_names(mapping)
    place = mapping.tables.index
    mapping.mapped.sort(key=lambda each: (each.kind not in ROUTINGS, place(each.table)))


def _mapped(mapping: Mapping, table: Table, given: str | None, known: Known) -> list[RoleFinder]:
    def finder(kind: str) -> RoleFinder:
        return RoleFinder(
            mapping, as_given(kind, table), FLOOR if kind in OF_THE_FLOOR else COLUMNS
        )

    kind = given or _titled(mapping, table, known.machines)
    is_empty = not table.columns[0].cells
    if kind == "settings" or (not kind and states_the_start(table)):
        return [finder("settings")]
    if kind == "orders" and is_empty and table.columns[1:]:
        raise table.error("there is no order to plan")
    if is_empty or given == IGNORE or (kind == IGNORE and not _is_linked(table, known)):
        return [finder(IGNORE)]
    if kind and kind in OF_THE_FLOOR and (given or not _may_be_older(mapping)):
        found = finder(kind)
        if _FINDERS[kind](found, known) and (given or _is_sure(found)):
            return _with_own_hours(found, finder("shifts"), known)
    if kind in _OF_THE_FLOOR and not given:
        has_people = any(share(column, known.people) for column in table.columns)
        kind = "downtime" if kind == "absences" and has_people else None
    if not given and kind not in OF_TIMES and _is_named_like_a_routing(table):
        kind = None
    elif not kind:
        kind = _by_values(mapping, finder, known)
    if kind == "orders" and not given and mapping.of(kind):
        kind = None
    if kind == "products" and not given and not mapping.of("orders"):
        kind = "orders" if any(table.named(role) for role in ("quantity", "due")) else kind
    _require_header(table, known)
    if kind in FINDERS and FINDERS[kind](found := finder(kind), known):
        return _with_shifts(found, finder, known)
    if given:
        raise table.error(
            f"the columns do not fit {kind}, or share no names with the operations. Their roles "
            f"may be {', '.join(KINDS[given])}"
        )
    fitting = [each for each in _OFFERED if _fits(finder(each), known) is not False]
    further = {each: finder(each) for each in OF_THE_FLOOR}
    further = {each: own for each, own in further.items() if _fits(own, known) is not False}
    is_new = not _may_be_older(mapping) and any(map(_is_sure, further.values()))
    if kind in (*OF_TIMES, "orders") or is_new or _may_matter(table, known, fitting):
        raise _question(mapping, table, fitting, further, kind, known)
    return [finder(IGNORE)]


def _may_be_older(mapping: Mapping) -> bool:
    """Than the sheets of the shop floor: it is whole, or it ignores the operators as it had to."""
    names = mapping.given.get(IGNORE, [])
    ignored = (table for name in names for table in tables_named(mapping.tables, name))
    is_plain = mapping.given.keys().isdisjoint({*OF_THE_FLOOR, "tool", "urgent", "outside"})
    return mapping.mapped[0].is_stated or (
        is_plain and any(_titled(mapping, table) == "operators" for table in ignored)
    )


def _is_sure(found: RoleFinder) -> bool:
    """Whether more speaks for its kind than that the table could be read so."""
    mapping, kind = found.mapping, found.mapped.kind
    if kind == "progress":
        return any(found[role] for role in PROGRESS)
    if kind == "tools":
        is_named = any("tool" in found.hints(column) for column in found["tool"])
        return is_named or _titled(mapping, found.table) == kind
    if kind == "bom":
        return bool(found["assembly"] and found["component"])
    # A mere list of people counts only beside another sheet, which has their skills.
    return bool(found["skills"]) or sum(_titled(mapping, t) == kind for t in mapping.tables) > 1


def _with_own_hours(found: RoleFinder, shifts: RoleFinder, known: Known) -> list[RoleFinder]:
    """A list of operators may give their hours too."""
    if not found["person"] or not any(
        c.is_clock_time or holds_hours(c) for c in found.table.columns
    ):
        return [found]
    shifts.take("person", found["person"])
    if not FINDERS["shifts"](shifts, known):
        return [found]
    for role in ("machine", "shift"):
        shifts.mapped.roles.pop(role, None)
    found.mapped.roles.pop("shift", None)
    return [found, shifts]


def _by_values(mapping: Mapping, finder: Callable[[str], RoleFinder], known: Known) -> str | None:
    """Orders and machines show by the names that they share, unless a title may say otherwise."""
    table = finder(IGNORE).table
    title = [word for word in words(table.title).split() if not word.isdecimal()]
    is_untitled = word_list("generic").issuperset(title) or _BESIDE.search(table.title)
    is_stated = any(column.given for column in table.columns)
    is_stated |= f"{table.title}!none" in mapping.given.get("header", [])
    groups, machines = table.named("group"), table.named("machine")
    is_named = groups and machines and len({*groups, *machines}) > 1 and not mapping.of("groups")
    is_other = mentions(table.title, "person", "other")
    if not is_untitled and (is_other or not (is_stated or is_named)):
        return None
    fitting = [kind for kind in FINDERS if kind != "products" and _fits(finder(kind), known)]
    if "orders" in fitting:  # Its dates would do for downtime too.
        fitting = [kind for kind in fitting if kind not in ("downtime", "holidays")]
    return fitting[0] if len(fitting) == 1 and fitting[0] in _NAMING else None


def _with_shifts(
    found: RoleFinder, finder: Callable[[str], RoleFinder], known: Known
) -> list[RoleFinder]:
    """A list of machines may give their hours too."""
    if found.mapped.kind not in ("groups", "shifts"):
        return [found]
    groups, shifts = finder("groups"), finder("shifts")
    if found.mapped.kind == "shifts":
        has_groups = set(found.table.named("group")) - set(found["machine"])
        if not (found["machine"] and (has_groups or found.table.named("count"))):
            return [found]
    if not (_fits(groups, known) and _fits(shifts, known) and groups["machine"]):
        return [found]
    groups.mapped.roles.pop("shift", None)
    shifts.take("machine", groups["machine"])
    return [groups, shifts]


def _fits(finder: RoleFinder, known: Known) -> bool | None:
    """None if that takes a further question."""
    try:
        return _FINDERS[finder.mapped.kind](finder, known)
    except AmbiguityError:
        return None


def _require_header(table: Table, known: Known) -> None:
    """Or the first order or machine would be lost."""
    names = known.routes | known.machines
    for column in table.columns[:2]:
        is_a_value = folded(column.name) in names and not column.is_named("machine")
        if is_a_value and column.is_text and share(column, names) >= 0.5:
            choices = [
                Choice("it holds values", {"header": [f"{table.title}!none"]}),
                Choice(f"{NONE_OF_THESE}: the sheet can be ignored", {IGNORE: [table.title]}),
            ]
            raise table.doubt("this row looks like values, not like a header", choices)


def _may_matter(table: Table, known: Known, fitting: list[str]) -> bool:
    if any(words(column.name) == "legend" for column in table.columns) and not _numbers_in(table):
        return False
    has_hours = any(holds_hours(each) or each.is_clock_time for each in table.columns)
    is_ample = _numbers_in(table) > _FEW_NUMBERS or has_hours
    has_dates = any(column.is_dates and column.is_full for column in table.columns)
    is_list = any(c.is_text and share(c, known.routes | known.machines) for c in table.columns)
    return is_ample or _is_linked(table, known) or bool(fitting and (has_dates or is_list))


def _numbers_in(table: Table) -> int:
    cells = (cell for column in table.columns for cell in column.cells[:99])
    return sum(is_amount(cell) or is_date(cell) or cell.endswith(")") for cell in cells)


def _is_linked(table: Table, known: Known) -> bool:
    """Whether it gives the shop's jobs or machines a number, or ties them to each other."""
    names = known.routes | known.orders | known.machines | known.people
    linked = sum(column.is_text and share(column, names) >= 0.5 for column in table.columns)
    return linked > 1 or (linked == 1 and _numbers_in(table) > 0)


def _question(
    mapping: Mapping,
    table: Table,
    fitting: list[str],
    further: dict[str, RoleFinder],
    titled: str | None,
    known: Known,
) -> AmbiguityError:
    """No kind is offered that the title speaks against. `further` are those of the shop floor."""
    title, hints = table.title, SHEETS.hints(table.title)
    if mentions(title, "limit", "person"):
        has_people = any(share(column, known.people) for column in table.columns)
        fitting = [kind for kind in fitting if has_people and kind in OF_TIMES]
    elif mentions(title, "other", "money"):
        fitting = [kind for kind in fitting if kind in hints]
    opposed = {_OPPOSITES.get(hint) for hint in hints} - hints
    likely = {*hints, *(kind for kind, found in further.items() if _is_sure(found))}
    if any(each.is_clock_time for each in table.columns) and not likely:
        likely = {"overtime", "downtime"} if any(c.is_dates for c in table.columns) else {"shifts"}
    choices = [
        Choice(f"it holds {SHEETS.entry(kind)['means']}", {kind: [title]})
        for kind in sorted([*fitting, *further], key=lambda kind: kind not in likely)
        if kind not in opposed
    ]
    if titled not in OF_TIMES and _is_named_like_a_routing(table):
        titles = [each.table.title for each in mapping.of("routing")]
        choices.append(Choice("it holds further jobs", {"routing": [*titles, title]}))
    for each in () if mentions(title, "person") else reshapings(mapping.tables, mapping.given):
        linked = " ".join(each.entries.get("join", []))
        if title in linked and mapping.mapped[0].table.title in linked:
            choices.append(each)
    question = f"the sheet {described(table)} may change the plan"
    if titled in _OFFERED and titled not in fitting:
        question += f", but it does not list {titled} as `htga template` does, or has other names"
    none = Choice(f"{NONE_OF_THESE}: {quote(title)} can be ignored", {IGNORE: [title]})
    return AmbiguityError(f"{question}. What does it hold?", [*choices, none])
