"""Joins the linked sheets of a routing into one table, and finds which could be joined."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations, product
from typing import NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files.tables.column import Column, filled_down, folded, listed, unpadded
from htga_ray.files.tables.references import columns_named, not_found, tables_named
from htga_ray.files.tables.table import Table
from htga_ray.files.tables.vocabulary import named_roles, words
from htga_ray.problem.limits import require_within_limit

Link = list[tuple[Column, Column]]  # A row matches those that agree with it in each pair.

_NEEDED = {"job", "machine", "duration"}
_KEY_ROLES = {"job", "product", "operation", "machine"}
_MOST_TABLES = 10
_KEYS_WITHIN = 30  # Columns.


class Chain(NamedTuple):
    """The first table's rows are the steps, and each link leads to a further table."""

    tables: tuple[Table, ...]
    links: list[Link]

    def entries(self) -> list[str]:
        pairs = (pair for link in self.links for pair in link)
        return [f"{a.sheet.title}!{a.name}={b.sheet.title}!{b.name}" for a, b in pairs]

    @property
    def is_evident(self) -> bool:
        return all(map(_is_evident, self.links))


def is_whole(*tables: Table) -> bool:
    return _needed_roles(*tables) == _NEEDED


def _needed_roles(*tables: Table) -> set[str]:
    """Which of job, machine and duration the headers name."""
    roles = _roles(*(column for table in tables for column in table.columns))
    return _NEEDED & (roles | {"job"} if "product" in roles else roles)


def chains(tables: list[Table]) -> list[Chain]:
    """Of two or three linked tables, the likeliest first. A third must add a needed role."""
    tables = [table for table in tables if table.sheet.rows and not is_whole(table)][:_MOST_TABLES]
    gives = {table: _needed_roles(table) - {"job"} or table for table in tables}
    # Sheets that have the same to give hold different jobs.
    pairs = [(a, b) for a, b in permutations(tables, 2) if gives[a] != gives[b]]
    links = {pair: link for pair in pairs if (link := _link(*pair))}
    found = [Chain(pair, [link]) for pair, link in links.items()]
    found += [
        Chain((*pair, third), [first, second])
        for pair, first in links.items()
        for (start, third), second in links.items()
        if start in pair and third not in pair
        if all(
            _needed_roles(*pair, third) > _needed_roles(*two)
            for two in permutations((*pair, third), 2)
            if two in links
        )
    ]

    def unlikeliness(chain: Chain) -> tuple[int, int, bool, bool]:
        roles, needed = _roles(*chain.tables[0].columns), _needed_roles(*chain.tables)
        return -len(needed), len(chain.tables), "operation" not in roles, "job" not in roles

    best: dict[frozenset[Table], Chain] = {}
    for chain in sorted(found, key=unlikeliness):
        best.setdefault(frozenset(chain.tables), chain)
    return [*best.values()]


def joined(tables: list[Table], entries: list[str], routing: list[str]) -> list[Table]:
    """An entry is `Sheet!Header=Sheet!Header`, or a sheet to join on the headers that it shares."""
    owner = {column: table for table in tables for column in table.columns}
    links: dict[tuple[Table, Table], Link] = defaultdict(list)
    for entry in entries:
        reached = [table for pair in links for table in pair]
        if own := tables_named(tables, entry):
            if own[0] in reached:
                continue
            # Without a routing, the next sheets of the list come before the file's others.
            named = [t for name in (*routing, *entries) for t in tables_named(tables, name)]
            pairs = [(other, own[0]) for other in reached or named + tables if other is not own[0]]
            if not (found := next(filter(None, (_link(*pair) for pair in pairs)), None)):
                raise own[0].error(
                    "this sheet shares no key with another; name the columns to join, as in "
                    '"Operations!id=Times!op_id"'
                )
            is_first = not reached and not routing and owner[found[0][0]] in named
            found = [(right, left) for left, right in found] if is_first else found
        else:
            found = [_stated_pair(tables, entry)]
        for left, right in found:
            links[owner[left], owner[right]].append((left, right))
    parts = [next(iter(links))[0]]
    whole, columns = parts[0], {column: column for column in parts[0].columns}
    while links:
        if not (pair := next((p for p in links if (p[0] in parts) != (p[1] in parts)), None)):
            raise InputError("the mapping's join must lead from one sheet to each other one, once")
        link = [(a, b) if pair[0] in parts else (b, a) for a, b in links.pop(pair)]
        parts.append(right_table := owner[link[0][1]])
        wider, copies = _join(whole, right_table, [(columns[a], b) for a, b in link])
        columns = {own: copies[copy] for own, copy in columns.items()}
        whole, columns = wider, columns | {own: copies[own] for own in right_table.columns}
    whole.parts = [title for table in parts for title in table.parts or [table.title]]
    return [whole if table is parts[0] else table for table in tables if table not in parts[1:]]


def _stated_pair(tables: list[Table], entry: str) -> tuple[Column, Column]:
    for sign in re.finditer("=", entry):
        sides = entry[: sign.start()], entry[sign.end() :]
        for left, right in product(*(columns_named(tables, side) for side in sides)):
            if left.sheet is not right.sheet:
                return left, right
    if "=" not in entry:
        raise not_found(tables, "join", entry, "sheet")
    for side in entry.split("=", 1):
        if not columns_named(tables, side):
            raise not_found(tables, "join", side)
    raise InputError(f"the mapping's join, {quote(entry)}, must name columns on two sheets")


def _join(left: Table, right: Table, link: Link) -> tuple[Table, dict[Column, Column]]:
    """With the column that each has become. A key, or one that both tables have, is kept once."""
    left.write_out_keys()
    right.write_out_keys()
    rows_of, keys = defaultdict(list), _keys(column.cells for column, _ in link)
    for row, key in enumerate(_keys(column.cells for _, column in link)):
        rows_of[key].append(row)
    for row, key in enumerate(keys):
        if key not in rows_of or not any(key):
            own_key = quote(", ".join(column.cells[row] for column, _ in link))
            others = listed([column for _, column in link])
            cause = f"no row of the sheet {quote(right.title)} has {own_key} under {others}"
            raise link[0][0].error(row, cause)
    width = len(left.columns) + len(right.columns)
    require_within_limit("cells", width * sum(len(rows_of[key]) for key in keys))
    own = left.with_rows([row for row, key in enumerate(keys) for _ in rows_of[key]])
    other = right.with_rows([row for key in keys for row in rows_of[key]])
    copies = dict(zip(left.columns + right.columns, own.columns + other.columns, strict=True))
    for column in right.columns:
        name, cells = folded(column.name), copies[column].cells
        twins = [copies[key] for key, linked in link if linked is column]
        twins += [c for c in own.columns if name and (folded(c.name), c.cells) == (name, cells)]
        copies[column] = next(iter(twins), copies[column])
    unmatched = sorted(rows_of[key][0] for key in rows_of.keys() - keys)
    labels = [", ".join(column.cells[row] for _, column in link) for row in unmatched]
    skipped = [f"{right.title}: {label}" for label in labels + right.skipped]
    columns = [*dict.fromkeys(copies.values())]
    return replace(own, columns=columns, skipped=left.skipped + skipped), copies


def _link(left: Table, right: Table) -> Link:
    """The keys that two tables share by header; or else a pair whose names and values agree."""
    lefts, rights = (
        [*filter(_may_be_key, table.columns[:_KEYS_WITHIN])] for table in (left, right)
    )
    values = {column: {*map(unpadded, column.values)} for column in lefts + rights}
    # Half of the values are enough, so that a typo is reported and does not hide a link.
    pairs = [
        (a, b) for a in lefts for b in rights if 2 * len(values[a] & values[b]) >= len(values[a])
    ]
    shared = [(a, b) for a, b in pairs if folded(a.name) == folded(b.name) and not _is_own(a)]
    related = [(a, b) for a, b in pairs if _refers_to(a, b) or _refers_to(b, a)]
    by_role = [(a, b) for a, b in pairs if _roles(a) & _roles(b) & _KEY_ROLES]
    by_text = [(a, b) for a, b in pairs if a.is_text or folded(a.name) == folded(b.name)]
    once = [(a, b) for a, b in by_role if sum(a is x or b is y for x, y in by_role) == 1]
    # Where one column names each row, further headers without a role are shared by chance.
    if own := [pair for pair in shared if not (pair[0].repeats or pair[0].numbers)][:1]:
        shared = [pair for pair in shared if pair in own or _roles(pair[0])]
    return shared or related[:1] or once or by_text[:1]


def _is_evident(link: Link) -> bool:
    """Its columns are shared headers that name the step, and each row has its match."""
    own, other = (_keys(filled_down(c.cells) for c in side) for side in zip(*link, strict=True))
    is_shared = all(folded(left.name) == folded(right.name) for left, right in link)
    has_steps = any("operation" in _roles(left) for left, _ in link)
    return is_shared and has_steps and {*own} == {*other} and len({*own}) in map(len, (own, other))


def _may_be_key(column: Column) -> bool:
    roles = _roles(column)
    return bool(
        column.name and column.values and (not roles or roles & _KEY_ROLES or column.is_text)
    )


def _is_own(column: Column) -> bool:
    """Each table of a database has these, and they mean something else in each."""
    return words(column.name) in ("id", "no", "nr", "index", "name", "description", "notes")


def _refers_to(column: Column, key: Column) -> bool:
    """As op_id does to the id of the sheet Operations."""
    stem = re.sub(r" ?(id|no|nr|name)$", "", words(column.name))
    return _is_own(key) and not _is_own(column) and words(key.sheet.title).startswith(stem or "!")


def _keys(columns: Iterable[list[str]]) -> list[tuple[str, ...]]:
    return [*zip(*(map(unpadded, cells) for cells in columns), strict=True)]


def _roles(*columns: Column) -> set[str]:
    return {role for column in columns for role in named_roles(column.name)}
