"""Counts a lone table's jobs and operations by their labels, before its layout is worked out."""

from collections.abc import Iterable
from itertools import islice

from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.delimited import HEADER_WITHIN, delimited
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.header import named_header
from htga_ray.files.tables.shaping import headers_in
from htga_ray.files.tables.vocabulary import named_roles
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits


def check_size_of_text(text: str, given: Entries) -> None:
    if text.count("\n") > MAX_COUNT["jobs"] and (
        found := delimited(text, lambda rows: named_header(rows, headers_in(given)))
    ):
        rows = (row for row in found.rows() if row.line > found.header.line)
        count_operations(found.header, rows, given)


def check_size_of_sheets(sheets: list[Sheet], given: Entries) -> None:
    """Among several, the routing has yet to be told from a long list of something else."""
    filled = [sheet.rows for sheet in sheets if sheet.rows]
    if len(filled) == 1 and len(rows := filled[0]) > MAX_COUNT["jobs"]:
        index = named_header(rows[: 2 * HEADER_WITHIN], headers_in(given))
        if index is not None:
            count_operations(rows[index], islice(rows, index + 1, None), given)


def count_operations(header: Row, rows: Iterable[Row], given: Entries) -> int:
    """At least so many there are, however the table is read. It stops at a limit, and raises."""
    if given.keys() & {"skip", "transposed", "header"}:
        return 0
    # Where several columns may hold the jobs, the one with the fewest labels counts.
    job_columns = _columns(header, given, "job", "product")
    operation_columns = _columns(header, given, "operation")
    is_plain = len(job_columns) <= 1 and len(operation_columns) == 1
    keys = job_columns + operation_columns if is_plain else []
    jobs, operations = {column: set[int]() for column in job_columns}, set[int]()
    for row in rows if jobs or keys else ():
        for column, labels in jobs.items():
            labels.add(hash(row.cell(column)))
        operations.add(hash(tuple(map(row.cell, keys))))
        fewest = min(map(len, jobs.values()), default=0)
        require_counted_within_limits(len(operations), jobs=fewest)
    return len(operations)


def _columns(header: Row, given: Entries, *roles: str) -> list[int]:
    """Those that the mapping gives the first role, or else whose names suggest one of them."""
    if roles[0] in given:
        stated = headers_in({roles[0]: given[roles[0]]})
        return [at for at, name in enumerate(header.cells) if folded(name) in stated]
    taken = {folded(name) for names in given.values() for name in names}
    return [
        at
        for at, name in enumerate(header.cells)
        if folded(name) not in taken and named_roles(name).keys() & roles
    ]
