"""Tables of results as named columns, with what a shop says of its orders, and as files."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import chain, count
from typing import Any

from htga_ray.answers import words
from htga_ray.files.sheet_writer import Rows
from htga_ray.files.spreadsheet_text import escape_for_xlsx, escape_formula
from htga_ray.problem.instance import Instance, own_steps
from htga_ray.problem.ticks import Exact

Columns = dict[str, list[Any]]

_CUSTOMER = re.compile("customer|client|kunde|sold.to|客户", re.IGNORECASE)


def product_columns(
    instance: Instance, jobs: Sequence[int], operations: Sequence[int] = ()
) -> Columns:
    """The part and the quantity, and the pieces left where some are done or scrapped."""
    details = instance.details

    def amounts(pieces: Mapping[int, Exact], keys: Sequence[int]) -> list[Any]:
        return [float(n) if isinstance(n, Decimal) else n for n in map(pieces.get, keys)]

    return without_blanks(
        {
            "part": [*map(details.product.get, jobs)],
            "quantity": amounts(details.quantity, jobs),
            "left": amounts(details.pieces, operations),
        }
    )


def step_columns(instance: Instance, operations: Sequence[int]) -> Columns:
    """Each one's own number and name, where the shop has them."""
    texts = {"step": own_steps(instance), "name": instance.operation_labels}
    return {name: [own[n] for n in operations] for name, own in texts.items() if own}


def carried_columns(
    instance: Instance, taken: Iterable[str], jobs: Sequence[int], operations: Sequence[int] = ()
) -> Columns:
    """Those that the plan does not use, the customer's first. No header is one that is `taken`."""
    details, used = instance.details, {name.casefold() for name in taken}
    found = [*_texts(details.operation_columns, operations), *_texts(details.job_columns, jobs)]
    columns = {}
    for header, texts in sorted(found, key=lambda column: not _CUSTOMER.search(column[0])):
        names = chain([header], (f"{header} ({number})" for number in count(2)))
        name = next(name for name in names if name.casefold() not in used)
        used.add(name.casefold())
        columns[name] = texts
    return columns


def without_blanks(columns: Columns) -> Columns:
    return {name: own for name, own in columns.items() if any(v not in (None, "") for v in own)}


def sheet_rows(columns: Columns, chosen: Sequence[int] | None = None) -> Rows:
    """The header and those rows, or all, with text that a workbook can hold."""
    escape = cache(escape_for_xlsx)
    picked = (own if chosen is None else [own[n] for n in chosen] for own in columns.values())
    safe = ([escape(v) if isinstance(v, str) else v for v in own] for own in picked)
    return [[*map(escape, columns)], *zip(*safe, strict=True)]


def csv_bytes(columns: Columns) -> bytes:
    """All text is quoted, since a spreadsheet may split the lines at semicolons."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(columns)
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    cell = cache(lambda v: escape_formula(v) if isinstance(v, str) else words.as_text(v))
    writer.writerows(zip(*(map(cell, own) for own in columns.values()), strict=True))
    return text.getvalue().encode(errors="replace")


def _texts(
    rows: Mapping[int, Mapping[str, str]], chosen: Sequence[int]
) -> list[tuple[str, list[Any]]]:
    own = [rows.get(n, {}) for n in chosen]
    headers = dict.fromkeys(chain.from_iterable(own))
    return [(header, [row.get(header) for row in own]) for header in headers]
