"""From sheets to tables with a row for each step or option, before any column has a role."""

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.ambiguity import Choice, Entries
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.tables import references
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.mapping import KINDS, ROLES
from htga_ray.files.tables.references import column_and_value, columns_named, tables_named
from htga_ray.files.tables.table import Table, tables_on, transposed

__all__ = [
    "column_and_value",
    "columns_named",
    "evident_reshaping",
    "headers_in",
    "not_found",
    "reshapings",
    "shaped",
    "tables_named",
]


def shaped(sheets: list[Sheet], given: Entries) -> list[Table]:
    """As the settings `header`, `transposed`, `job_in`, `skip` and `join` say."""
    tables = [table for sheet in sheets for table in _tables(sheet, given)]
    if not tables:
        raise InputError("no sheet holds a table")
    named = [each.rpartition("!")[0] for each in given.get("header", [])]
    for name in named + given.get("transposed", []):
        if folded(name) not in ("", "true", "false") and not tables_named(tables, name):
            raise InputError(f"the mapping names a sheet {quote(name)}, but there is none")
    for entry in given.get("skip", []):
        columns, value = column_and_value(tables, "skip", entry)
        for at, table in enumerate(tables):
            if found := [column for column in columns if column in table.columns]:
                cells = enumerate(found[0].cells)
                tables[at] = table.with_rows([r for r, c in cells if folded(c) != folded(value)])
    return tables


def reshapings(tables: list[Table], given: Entries) -> list[Choice]:
    """Those that the tables' form allows and the mapping does not state, the likeliest first."""
    return [
        Choice(
            f"each row is a machine ({quote_all(table.columns[0].values, 3)}), each column a job",
            {"transposed": [table.title or "true"]},
        )
        for table in tables
        if "transposed" not in given and _may_be_transposed(table)
    ]


def evident_reshaping(tables: list[Table], given: Entries) -> Entries:
    """The one that may be taken unasked, if any."""
    return {}


def headers_in(given: Entries) -> set[str]:
    return {folded(name.rpartition("!")[2]) for role in ROLES for name in given.get(role, [])}


def not_found(tables: list[Table], key: str, name: str) -> InputError:
    return references.not_found(tables, key, name, "sheet" if key in KINDS else "column")


def _tables(sheet: Sheet, given: Entries) -> list[Table]:
    if {"true", folded(sheet.title)} & set(map(folded, given.get("transposed", []))):
        sheet = transposed(sheet)
    places = (each.rpartition("!") for each in given.get("header", []))
    rows = [row for title, _, row in places if folded(title) in ("", folded(sheet.title))]
    return tables_on(sheet, next(iter(rows), None), headers_in(given))


def _may_be_transposed(table: Table) -> bool:
    """A matrix of times, whose rows each have a label of their own."""
    first, *rest = table.columns
    return bool(rest and first.values) and not first.repeats and all(c.is_times for c in rest)
