"""Proposes a whole mapping, starting from what the user has given."""

import re

from htga_ray.errors import InputError, quote, quote_all, suggestion, warn
from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.tables.column import Column, folded, listed
from htga_ray.files.tables.guess.cell_values import (
    settle_blank_machines,
    settle_machine_lists,
    settle_placeholder,
)
from htga_ray.files.tables.guess.clock import settle_clock
from htga_ray.files.tables.guess.links import link_families, link_orders
from htga_ray.files.tables.guess.names import known_names
from htga_ray.files.tables.guess.other_columns import ignore_the_rest
from htga_ray.files.tables.guess.quantities import settle_time_per
from htga_ray.files.tables.guess.routing import map_routing
from htga_ray.files.tables.guess.sheets import map_other_sheets, routing_tables
from htga_ray.files.tables.guess.two_matrices import two_matrices
from htga_ray.files.tables.mapping import IGNORE, KINDS, ROLES, SETTINGS, Mapping
from htga_ray.files.tables.shaping import shaped
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import is_note


def propose(sheets: list[Sheet], given: Entries, format: str | None, source: str) -> Mapping:
    """Raises a `AmbiguityError` where the cells leave a choice."""
    tables = shaped(sheets, given)
    mapping = Mapping(tables, given, {key: given[key] for key in given if key in SETTINGS})
    kinds = _apply(mapping)
    mapping.mapped = two_matrices(mapping, kinds) or [
        map_routing(mapping, table, format) for table in routing_tables(mapping, kinds)
    ]
    settle_machine_lists(mapping)
    map_other_sheets(mapping, kinds)
    link_orders(mapping)
    link_families(mapping)
    known = known_names(mapping)
    for each in mapping.mapped:
        if each.kind not in (IGNORE, "settings"):
            ignore_the_rest(mapping, each, known)
    _require_used(mapping)
    settle_placeholder(mapping)
    settle_blank_machines(mapping)
    settle_time_per(mapping, source)
    settle_clock(mapping, source)
    _warn_of_unused(mapping, source)
    return mapping


def headers_in(given: Entries) -> set[str]:
    return {folded(name.rpartition("!")[2]) for role in ROLES for name in given.get(role, [])}


def _apply(mapping: Mapping) -> dict[Table, str]:
    """Marks the columns that the user has named, and returns the kinds given to sheets."""
    kinds: dict[Table, str] = {}
    for key, names in mapping.given.items():
        for name in names if key not in SETTINGS else ():
            tables = [table for table in mapping.tables if folded(table.title) == folded(name)]
            columns = [] if key in KINDS else _columns_named(mapping, name)
            if key in KINDS or (key == IGNORE and tables):
                kinds |= dict.fromkeys(tables, key)
            else:
                tables = []
                for column in columns:
                    column.given.add(key)
            # Next week's export may well lack a column that was ignored.
            if not (tables or columns or key == IGNORE):
                raise _not_found(mapping, key, name)
    return kinds


def _columns_named(mapping: Mapping, reference: str) -> list[Column]:
    found = []
    for table in mapping.tables:
        prefix = f"{folded(table.title)}!"
        name = folded(" ".join(reference.split())).removeprefix(prefix)
        is_position = re.fullmatch(r"#\d+", name) and (
            len(mapping.tables) == 1 or not table.title or folded(reference).startswith(prefix)
        )
        by_name = [column for column in table.columns if folded(column.name) == name and name]
        found += [c for c in table.columns if name == f"#{c.index + 1}"] if is_position else by_name
    return found


def _not_found(mapping: Mapping, key: str, name: str) -> InputError:
    what = "sheet" if key in KINDS else "column"
    titles = [table.title for table in mapping.tables]
    headers = [column.name for table in mapping.tables for column in table.columns]
    names = [*filter(None, titles if key in KINDS else headers)]
    hint = suggestion(name, names) or f" The file has {quote_all(names) or 'none with a name'}."
    return InputError(f"the mapping's {key} is {quote(name)}, but there is no such {what}.{hint}")


def _require_used(mapping: Mapping) -> None:
    for role in mapping.given.keys() & set(ROLES):
        for name in mapping.given[role]:
            keys = ("job", "product") if role in ("job", "product") else (role,)
            filled = {column for column in _columns_named(mapping, name) if column.cells}
            if filled and not filled & set(mapping.columns(*keys)):
                raise InputError(
                    f"the mapping's {role} is {quote(name)}, but that role has no use on its sheet "
                    "as it is read, or takes just one column"
                )


def _warn_of_unused(mapping: Mapping, source: str) -> None:
    """Notes need no warning, nor does what the user has chosen to ignore."""
    chosen = set(map(folded, mapping.given.get(IGNORE, [])))
    titles = [each.table.title for each in mapping.of(IGNORE) if each.table.sheet.rows]
    if titles := [each for each in titles if folded(each) not in chosen and not is_note(each)]:
        warn(f"{source}: sheets not used: {quote_all(titles, most=50)}")
    for each in {each.table: each for each in mapping.mapped}.values():
        where = f"{source}, sheet {quote(each.table.title)}" if mapping.tables[1:] else source
        if columns := [c for c in each[IGNORE] if IGNORE not in c.given and not is_note(c.name)]:
            warn(f"{where}: columns not used: {listed(columns, most=50)}")
        if each.table.skipped and each.kind != IGNORE:
            warn(f"{where}: rows not used: {quote_all(each.table.skipped)}")
