"""How a mapping names sheets and columns: `Sheet`, `Header`, `#3` or `Sheet!Header`."""

import re

from htga_ray.errors import InputError, quote, quote_all, suggestion
from htga_ray.files.tables.column import Column, folded
from htga_ray.files.tables.table import Table

_POSITION = re.compile(r"#\d+")


def tables_named(tables: list[Table], title: str) -> list[Table]:
    """A table that was made of several sheets goes by the title of each."""
    return [each for each in tables if folded(title) in map(folded, (each.title, *each.parts))]


def columns_named(tables: list[Table], reference: str) -> list[Column]:
    """A header alone names its column on every sheet that has one."""
    columns, whole = _columns(tables), folded(" ".join(reference.split()))
    is_one_sheet = len({column.sheet.title for column in columns}) == 1
    found = []
    for column in columns:
        name = whole.removeprefix(f"{folded(column.sheet.title)}!")
        if _POSITION.fullmatch(name) and (is_one_sheet or name != whole or not column.sheet.title):
            found += [column] * (name == f"#{column.index + 1}")
        elif name and name == folded(column.name):
            found.append(column)
    return found


def reference_to(tables: list[Table], column: Column) -> str:
    """The shortest that names this column and no other."""
    position, title = f"#{column.index + 1}", column.sheet.title
    names = [column.name, f"{title}!{column.name}"] if column.name else []
    ways = [name for name in names if not _POSITION.fullmatch(column.name)] + [position]
    return next((w for w in ways if columns_named(tables, w) == [column]), f"{title}!{position}")


def column_and_value(tables: list[Table], key: str, entry: str) -> tuple[list[Column], str]:
    """Of COLUMN=VALUE, where either may hold a further =. `key` is the mapping's, for the error."""
    for sign in re.finditer("=", entry):
        if columns := columns_named(tables, entry[: sign.start()]):
            return columns, entry[sign.end() :]
    raise not_found(tables, f"{key}, which takes COLUMN=VALUE,", entry)


def not_found(tables: list[Table], key: str, name: str, what: str = "column") -> InputError:
    """`what` is "column" or "sheet"."""
    titles = [title for table in tables for title in table.parts or [table.title]]
    names = [*filter(None, titles if what == "sheet" else (c.name for c in _columns(tables)))]
    hint = suggestion(name, names) or f" The file has {quote_all(names) or 'none with a name'}."
    return InputError(f"the mapping's {key} is {quote(name)}, but there is no such {what}.{hint}")


def _columns(tables: list[Table]) -> list[Column]:
    return [column for table in tables for column in table.columns]
