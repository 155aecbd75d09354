"""Counts a table's jobs and operations by their labels, without keeping its rows."""

from collections.abc import Iterable
from itertools import islice

from htga_ray.files.ambiguity import Entries
from htga_ray.files.sheets.sheet import Row
from htga_ray.files.tables.column import folded
from htga_ray.files.tables.shaping import headers_in
from htga_ray.files.tables.vocabulary import named_roles
from htga_ray.problem.limits import require_counted_within_limits

_BATCH = 100  # Rows that are counted at a time.


def count_operations(header: Row, rows: Iterable[Row], given: Entries | None) -> int:
    """At least so many there are, however the table is read. It stops at a limit, and raises.

    With None for `given`, the table may be a long list of something else, so only its rows count.
    """
    job_columns, keys = [], []
    if given is not None and not given.keys() & {"skip", "transposed", "header", "job_in"}:
        # Where several columns may hold the jobs, the one with the fewest labels counts.
        job_columns = _columns(header, given, "job", "product")
        if len(job_columns) <= 1 and len(steps := _columns(header, given, "operation")) == 1:
            keys = job_columns + steps
    jobs, operations = {column: set[int]() for column in job_columns}, set[int]()
    waiting, count = iter(rows), 0
    while batch := [*islice(waiting, _BATCH)]:
        cells = {column: [row.cell(column) for row in batch] for column in {*jobs, *keys}}
        for column, labels in jobs.items():
            labels.update(map(hash, cells[column]))
        operations.update(map(hash, zip(*map(cells.__getitem__, keys), strict=True)))
        fewest = min(map(len, jobs.values()), default=0)
        require_counted_within_limits(len(operations), count := count + len(batch), fewest)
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
