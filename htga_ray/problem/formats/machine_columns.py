"""Which columns of a wide table are machines."""

import re
from collections import Counter, defaultdict

from htga_ray.problem.formats import vocabulary
from htga_ray.problem.formats.grid import Table
from htga_ray.problem.formats.numerals import is_numeral
from htga_ray.problem.formats.row_keys import RowKeys
from htga_ray.problem.notices import quote

CANNOT_RUN = {"", "-", "--", "---", "\u2013", "\u2014", "\u2212", "/", "x", "\u00d7", "\u221e"}
CANNOT_RUN |= {"n/a", "na", "nan", "none", "null", "inf"}

_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*")
_PLAINLY_MACHINE = re.compile(r"(?:m|mc)[\W_]*\d+|machine\b.+|machine[\d_].*", re.IGNORECASE)


def machine_columns(table: Table, keys: RowKeys, *, chosen: bool) -> list[int]:
    """Going by names first and contents second. A column that stays in doubt is refused."""
    names = table.header.cells
    first_key, last_key = min(keys.columns), max(keys.columns)
    keys_lead = last_key < table.header.width - 1
    candidates = [
        index
        for index, name in enumerate(names)
        if name and index not in keys.columns and not vocabulary.is_attribute(name)
        if _PLAINLY_MACHINE.fullmatch(name)
        or (not first_key < index < last_key and _holds_times(table.column(index)))
    ]
    plain = {index for index in candidates if _PLAINLY_MACHINE.fullmatch(names[index])}
    mostly_plain = 2 <= len(plain) >= len(candidates) / 2
    machines = []
    for index in candidates:
        stands_apart = mostly_plain or (keys_lead and index < first_key)
        if index in plain or chosen or _is_machine(table, index, keys.jobs, stands_apart):
            machines.append(index)
    _check_names(table, [names[index] for index in machines])
    return machines


def _holds_times(cells: list[str]) -> bool:
    """Not so for text or dates. One number is enough, so that typos beside it get reported."""
    filled = [cell for cell in cells if cell.casefold() not in CANNOT_RUN]
    return not filled or any(
        is_numeral(cell) or (cell[0] in "0123456789#" and not _DATE.fullmatch(cell))
        for cell in filled
    )


def _is_machine(table: Table, index: int, jobs: list[str], stands_apart: bool) -> bool:
    """Tells a machine from a due date or a quantity under a name that we do not know.

    There are two signs of the latter: one value for each job, and that the column `stands_apart`
    from the machines by its name or its place. Both together decide it.
    """
    name = table.header.cell(index)
    times = [
        "" if cell.casefold() in CANNOT_RUN or cell == "0" else cell for cell in table.column(index)
    ]
    by_job = defaultdict(list)
    for job, time in zip(jobs, times, strict=True):
        by_job[job].append(time)
    once_per_job = all(found[0] and set(found) <= {found[0], ""} for found in by_job.values())
    constant = once_per_job and all(times) and len(jobs) - len(by_job) >= 2
    if constant and stands_apart:
        return False
    if constant or (stands_apart and (once_per_job or all(times))):
        raise table.header_error(
            f"the column {quote(name)} could be a machine or describe the jobs; rename it to "
            f"{quote('machine ' + name)} or to {quote('note ' + name)}, or set the format to wide "
            "if it is a machine"
        )
    if stands_apart:
        table.warn(f"{quote(name)} is read as a machine; if it is none, put 'note' in its name")
    return True


def _check_names(table: Table, names: list[str]) -> None:
    if not names:
        raise table.header_error(
            "no machine and duration columns, and no column of durations for each machine"
        )
    name, count = Counter(name.casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise table.header_error(f"{count} columns are named {quote(name)}")
    units = {vocabulary.unit_of(name) for name in names if name[-1] in ")]"} - {None}
    if len(units) > 1:
        raise table.header_error("the machines' columns are in different units of time")
