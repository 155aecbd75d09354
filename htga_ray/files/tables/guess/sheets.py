"""What each sheet is. One that may change the plan is never dropped."""

from collections.abc import Callable

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.dates import is_date
from htga_ray.files.sheets.times import is_amount
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.guess import calendars, lists, matrices
from htga_ray.files.tables.guess.named_roles import add_named_roles
from htga_ray.files.tables.guess.names import Known, Roles, known_names, share
from htga_ray.files.tables.guess.routing import has_readings
from htga_ray.files.tables.guess.stated_settings import states_the_start
from htga_ray.files.tables.mapping import IGNORE, KINDS, ROUTINGS, MappedTable, Mapping
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_no_machine, kind_of, words

_ROLES_AS: dict[str, Callable[[Table, Known], Roles | None]] = {
    "transport": matrices.transport,
    "changeovers": matrices.changeovers,
    "shifts": calendars.shifts,
    "orders": lists.orders,
    "groups": lists.groups,
    "downtime": calendars.downtime,
    "holidays": calendars.downtime,
    "products": lists.products,
}
_MEANINGS = {
    "transport": "the times of transport between machines",
    "changeovers": "the changeovers from one family to the next",
    "shifts": "the hours in which machines work each week",
    "orders": "the orders",
    "groups": "the machines or their groups",
    "downtime": "times at which machines do not work",
}
# Their values do not show what they are for, so that takes the title or the user's word.
_OF_TIMES = {"transport", "changeovers", "shifts", "holidays", "downtime"}
_NAMING = ("groups", "orders")
_FEW_NUMBERS = 2  # As in the date and the version on a cover sheet.


def routing_tables(mapping: Mapping, kinds: dict[Table, str]) -> list[Table]:
    """`kinds` holds what the user has said of sheets."""
    if given := [table for table, kind in kinds.items() if kind == "routing"]:
        return given
    free = [table for table in mapping.tables if table not in kinds]
    if len(free) == 1:
        return free
    usual = [table for table in free if kind_of(table.title) not in {*_OF_TIMES, IGNORE, "other"}]
    named = [table for table in usual if _is_named_like_a_routing(table)]
    found = named or [table for table in usual if has_readings(mapping, table)]
    titled = [table for table in found if kind_of(table.title) == "routing"]
    if len(titled) == 1 or len(found) == 1:
        return titled or found
    if not found:
        raise InputError(
            f"none of the sheets {quote_all(table.title for table in free)} holds operations with "
            'machines and durations. If one does, name it, as in \'columns={"routing":"SHEET"}\''
        )
    titles = [table.title for table in found]
    choices = one_or_all("routing", titles) if named else [_only("routing", t, []) for t in titles]
    raise found[0].doubt(f"the sheets {quote_all(titles)} could each hold the operations", choices)


def one_or_all(kind: str, titles: list[str]) -> list[Choice]:
    choices = [_only(kind, title, titles) for title in titles[:5]]
    return [*choices, Choice("all of them do", {kind: titles})]


def _only(kind: str, title: str, rivals: list[str]) -> Choice:
    others = [each for each in rivals if each != title]
    return Choice(
        f"only {quote(title)} does", {kind: [title]} | ({IGNORE: others} if others else {})
    )


def _is_named_like_a_routing(table: Table) -> bool:
    def has(*roles: str) -> bool:
        return any(column.tier(role) is not None for column in table.columns for role in roles)

    keys = {column for role in ("job", "product", "operation") for column in table.named(role)}
    times = [each for each in table.columns if each.is_times and not is_no_machine(each.name)]
    steps = [each for each in table.named("operation") if not each.is_named("job")]
    is_wide = len(keys) > 1 and steps and len(times) > 1
    is_long = keys and has("machine") and has("duration", "rate")
    return bool(table.sheet.rows and (is_wide or is_long or has("machines", "options")))


def map_other_sheets(mapping: Mapping, kinds: dict[Table, str]) -> None:
    """Groups and orders go first, since the others may name them."""
    taken, known = [each.table for each in mapping.mapped], known_names(mapping)
    rest = [table for table in mapping.tables if table not in taken]
    for table in sorted(rest, key=lambda each: kinds.get(each, kind_of(each.title)) not in _NAMING):
        mapping.mapped += (found := _mapped(mapping, table, kinds.get(table), known))
        known = known_names(mapping) if found[0].kind in _NAMING else known
    place = mapping.tables.index
    mapping.mapped.sort(key=lambda each: (each.kind not in ROUTINGS, place(each.table)))


def _mapped(mapping: Mapping, table: Table, given: str | None, known: Known) -> list[MappedTable]:
    titled = kind_of(table.title)
    is_untitled = not given and titled in (None, "other")
    if (given or titled) == "settings" or (is_untitled and states_the_start(table)):
        return [MappedTable("settings", table)]
    if (given or titled) == "orders" and not table.sheet.rows and table.columns[1:]:
        raise table.error("there is no order to plan")
    is_legend = any(words(column.name) == "legend" for column in table.columns)
    is_notes = not given and titled == IGNORE and not _is_linked(table, known)
    if (
        given == IGNORE
        or is_notes
        or (is_legend and not _numbers_in(table))
        or not table.sheet.rows
    ):
        return [MappedTable(IGNORE, table)]
    fits = {kind: roles for kind, fit in _ROLES_AS.items() if (roles := fit(table, known))}
    if not given and titled not in _OF_TIMES and _is_named_like_a_routing(table):
        fits = {}
    if (kind := given or _evident(fits, titled)) in fits:
        found = _with_shifts(table, str(kind), fits)
        _require_header(found[0], known)
        add_named_roles(found[0])
        return found
    if kind:
        raise table.error(
            f"the columns do not fit {kind}, or share no names with the operations. Their roles "
            f"may be {', '.join(KINDS[kind])}"
        )
    if fits or titled in {*_OF_TIMES, "orders"} or _may_matter(table, known):
        raise _doubt(mapping, table, [] if titled == "orders" else list(fits), titled)
    return [MappedTable(IGNORE, table)]


def _evident(fits: dict[str, Roles], titled: str | None) -> str | None:
    """Orders and groups show by the names that they share."""
    if titled in fits:
        # Two dates under other headers may be the last service and the next.
        ends = fits[titled].get("down_to", [])
        is_named = any(c.is_named(role) for c in ends for role in ("to", "down_to", "end_date"))
        return titled if is_named or not ends else None
    if [*fits] == ["groups"] and titled in (None, "changeovers"):  # As in "Machine setup".
        return "groups"
    if titled in (*_OF_TIMES, "other", IGNORE) or fits.keys() & {
        "transport",
        "changeovers",
        "shifts",
    }:
        return None
    return "orders" if "orders" in fits and "groups" not in fits else None


def _with_shifts(table: Table, kind: str, fits: dict[str, Roles]) -> list[MappedTable]:
    """A list of machines may give their hours too."""
    groups, shifts = fits.get("groups"), fits.get("shifts")
    if kind in ("groups", "shifts") and groups and shifts and "machine" in groups:
        groups.pop("shift", None)
        has_groups = any(column.is_named("group") for column in groups.get("group", []))
        if (
            kind == "groups"
            or "count" in groups
            or (has_groups and groups["machine"][0].is_named("machine"))
        ):
            shifts["machine"] = groups["machine"]
            return [MappedTable("groups", table, groups), MappedTable("shifts", table, shifts)]
    return [MappedTable(kind, table, fits[kind])]


def _require_header(mapped: MappedTable, known: Known) -> None:
    """Or the first order or machine would be lost."""
    for role in ("job", "product", "machine", "group"):
        for column in mapped[role]:
            is_a_value = folded(column.name) in known.routes | known.machines
            if is_a_value and column.tier(role) is None:
                choice = Choice("it has none", {"header": [f"{mapped.table.title}!none"]})
                raise mapped.table.doubt("this row looks like values, not like a header", [choice])


def _may_matter(table: Table, known: Known) -> bool:
    has_hours = any(map(calendars.holds_hours, table.columns))
    return _numbers_in(table) > _FEW_NUMBERS or has_hours or _is_linked(table, known)


def _numbers_in(table: Table) -> int:
    return sum(
        is_amount(cell) or is_date(cell) for each in table.columns for cell in each.cells[:99]
    )


def _is_linked(table: Table, known: Known) -> bool:
    """Whether it gives the shop's jobs or machines a number, or ties them to each other."""
    names = known.routes | known.orders | known.machines
    linked = sum(column.is_text and share(column, names) >= 0.5 for column in table.columns)
    return linked > 1 or (linked == 1 and _numbers_in(table) > 0)


def _doubt(mapping: Mapping, table: Table, fits: list[str], titled: str | None) -> InputError:
    choices = [
        Choice(
            f"{quote(table.title)} holds {_MEANINGS[kind]}",
            {kind: [*mapping.given.get(kind, []), table.title]},
        )
        for kind in fits
        if kind in _MEANINGS
    ]
    if titled not in _OF_TIMES and _is_named_like_a_routing(table):
        titles = [each.table.title for each in mapping.of("routing")]
        choices.append(Choice("it holds further jobs", {"routing": [*titles, table.title]}))
    question = "this sheet may change the plan"
    if titled in _MEANINGS and titled not in fits:
        question += f", but it does not list {titled} as `htga template` does, or has other names"
    return table.doubt(
        question,
        [*choices, Choice(f"{quote(table.title)} can be ignored", {IGNORE: [table.title]})],
    )
