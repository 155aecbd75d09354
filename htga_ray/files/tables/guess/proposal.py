"""Proposes a whole mapping, starting from what the user has given."""

from htga_ray.errors import InputError, quote, quote_all, require_choice, warn
from htga_ray.files.ambiguity import AmbiguityError, Choice, Entries
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.column import Column, folded, listed
from htga_ray.files.tables.entries import joined
from htga_ray.files.tables.guess.cell_values import (
    settle_blank_machines,
    settle_machine_lists,
    settle_placeholder,
    settle_time_per,
)
from htga_ray.files.tables.guess.clock import settle_clock
from htga_ray.files.tables.guess.floor_columns import settle_priority, take_floor_columns
from htga_ray.files.tables.guess.leftovers import settle_further_machines, settle_leftovers
from htga_ray.files.tables.guess.links import link_families, link_idle_machines, link_orders
from htga_ray.files.tables.guess.names import known_names
from htga_ray.files.tables.guess.roles import RoleFinder
from htga_ray.files.tables.guess.routing import map_routing
from htga_ray.files.tables.guess.sheets import map_other_sheets, routing_tables
from htga_ray.files.tables.guess.two_matrices import two_matrices
from htga_ray.files.tables.mapping import CARRIED, IGNORE, KINDS, ROLES, SETTINGS, Mapping
from htga_ray.files.tables.references import (
    column_and_value,
    columns_named,
    not_found,
    tables_named,
)
from htga_ray.files.tables.shaping import evident_reshaping, shaped
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import mentions

# Roles that one column of a table has at most.
_OF_ONE = {"operation", "label", "quantity", "weight", "family", "wait", "after", "before", "count"}
_OF_ONE |= {"priority", "outside", "skill", "capacity", "max_machines", "per_assembly", "status"}
_OF_ONE |= {"last_done", "current_step", "quantity_done", "scrapped", "actual_machine"}
_OF_ONE |= {"pauses", "no_pause", "needs_setter", "assembly", "component", "badge"}


def propose(sheets: list[Sheet], given: Entries, format: str | None, source: str) -> Mapping:
    """Raises an `AmbiguityError` where the cells leave a choice."""
    tables = shaped(sheets, given)
    if reshaping := evident_reshaping(tables, given):
        try:
            return propose(sheets, given | reshaping, format, source)
        except AmbiguityError as error:
            # With an answer beside it, the reshaping might no longer be evident.
            error.choices = [Choice(c.meaning, joined(reshaping, c.entries)) for c in error.choices]
            raise
    mapping = Mapping(tables, given, {key: given[key] for key in given if key in SETTINGS})
    kinds = _apply(mapping)
    mapping.mapped = two_matrices(mapping, kinds) or [
        map_routing(mapping, table, format) for table in routing_tables(mapping, kinds)
    ]
    settle_machine_lists(mapping)
    for each in mapping.of("routing"):  # Other sheets may name the machines.
        settle_further_machines(RoleFinder(mapping, each), known_names(mapping))
    map_other_sheets(mapping, kinds)
    link_idle_machines(mapping)
    link_orders(mapping)
    link_families(mapping)
    known = known_names(mapping)
    take_floor_columns(mapping)
    for each in mapping.mapped:
        if each.kind not in (IGNORE, "settings"):
            settle_leftovers(RoleFinder(mapping, each), known)
    _require_used(mapping)
    settle_placeholder(mapping)
    settle_blank_machines(mapping)
    settle_time_per(mapping, source)
    settle_clock(mapping, source)
    settle_priority(mapping, source)
    _warn_of_unused(mapping, source)
    return mapping


def _apply(mapping: Mapping) -> dict[Table, str]:
    """Marks the columns that the user has named, and returns the kinds given to sheets."""
    kinds: dict[Table, str] = {}
    for role in mapping.given.get("none", []):
        require_choice("the mapping's none", role.rpartition("!")[2], (*ROLES, "routes"))
    for entry in mapping.given.get("working_days", []):
        for column in column_and_value(mapping.tables, "working_days", entry)[0]:
            column.given.add("working")
    for key, names in mapping.given.items():
        for name in names if key not in SETTINGS else ():
            tables = tables_named(mapping.tables, name) if key in (*KINDS, IGNORE) else []
            columns = [] if tables or key in KINDS else columns_named(mapping.tables, name)
            kinds |= dict.fromkeys(tables, key)
            for column in columns:
                column.given.add(key)
            # Next week's export may well lack a column that was ignored.
            if not (tables or columns or key == IGNORE):
                raise not_found(mapping.tables, key, name, "sheet" if key in KINDS else "column")
    return kinds


def _require_used(mapping: Mapping) -> None:
    for role in filter(ROLES.__contains__, mapping.given):
        keys = ("job", "product") if role in ("job", "product") else (role,)
        most = 1 if role in _OF_ONE else None
        used = {column for each in mapping.mapped for key in keys for column in each[key][:most]}
        for name in mapping.given[role]:
            filled = {column for column in columns_named(mapping.tables, name) if column.cells}
            if filled and not filled & used:
                raise InputError(
                    f"the mapping's {role} is {quote(name)}, but that role has no use on its sheet "
                    "as it is read, or takes just one column"
                )


def _warn_of_unused(mapping: Mapping, source: str) -> None:
    """Notes need no warning, nor does what the user has chosen to ignore."""
    chosen = set(map(folded, mapping.given.get(IGNORE, [])))
    titles = [each.table.title for each in mapping.of(IGNORE) if each.table.sheet.rows]
    if titles := [each for each in titles if folded(each) not in chosen and not _is_note(each)]:
        warn(f"{source}: sheets not used: {quote_all(titles, most=50)}")
    shown = CARRIED if mapping.start else ()  # on dispatch lists
    links = "=".join(mapping.given.get("join", [])).split("=")
    keys = {folded(name.rpartition("!")[2]) for name in links}
    for each in {each.table: each for each in mapping.mapped}.values():
        where = f"{source}, sheet {quote(each.table.title)}" if mapping.tables[1:] else source
        columns = [c for c in each[IGNORE] if IGNORE not in c.given and not _is_note(c.name)]
        if columns := [c for c in columns if not (each.table.parts and folded(c.name) in keys)]:
            carried = "; the plan carries them through as text" * (each.kind in shown)
            warn(f"{where}: columns not used: {listed(columns, most=50)}{carried}")
        for column in each[IGNORE] if each.kind in ("orders", "operators") else ():
            _warn_of_states(mapping, column, where)
        if each.table.skipped and each.kind != IGNORE:
            warn(f"{where}: rows not used: {quote_all(each.table.skipped)}")


def _warn_of_states(mapping: Mapping, column: Column, where: str) -> None:
    """A saved mapping ignores the column, and today's export may be the first to have these."""
    states = column.values if mentions(column.name, "state") else ()
    if found := [each for each in states if mentions(each, "inactive", "done", "doubtful")]:
        rows = [f"{mapping.reference(column)}={each}" for each in found]
        option = argument_for({"skip": mapping.given.get("skip", []) + rows})
        warn(
            f"{where}: rows with {quote_all(found)} under {column} are planned like the rest; "
            f"to leave them out, add {option}"
        )


def _is_note(name: str) -> bool:
    return mentions(name, "note") and not name.split()[1:]
