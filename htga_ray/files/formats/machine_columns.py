"""Which columns of a wide table are machines."""

import re
from collections import Counter, defaultdict
from math import isclose
from typing import NamedTuple

from htga_ray.errors import quote
from htga_ray.files.formats import vocabulary
from htga_ray.files.formats.grid import Grid
from htga_ray.files.formats.row_keys import RowKeys
from htga_ray.files.sheets.numerals import is_numeral

CANNOT_RUN = {"", "-", "--", "---", "\u2013", "\u2014", "\u2212", "/", "x", "\u00d7", "\u221e"}
CANNOT_RUN |= {"n/a", "na", "nan", "none", "null", "inf"}

_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*")
_PLAINLY_MACHINE = re.compile(r"(?:m|mc)[\W_]*\d+|machine\b.+|machine[\d_].*", re.IGNORECASE)
_FAR_LONGER = 3  # Times the slowest alternative.


class _RowTimes(NamedTuple):
    options: int
    total: float
    second_longest: float


class _Signs(NamedTuple):
    """What a column's values suggest, beside those of the other columns that may be machines."""

    needed: bool  # Some operation has no other machine.
    full: bool
    only_full: bool  # Every other column has gaps.
    once_per_job: bool
    far_longer: bool
    row_sums: bool


def machine_columns(grid: Grid, keys: RowKeys, *, chosen: bool) -> list[int]:
    """Going by names first and contents second. A column that stays in doubt is refused."""
    names = grid.header.cells
    first_key, last_key = min(keys.columns), max(keys.columns)
    keys_lead = last_key < grid.header.width - 1
    candidates = [
        index
        for index, name in enumerate(names)
        if name and index not in keys.columns and not vocabulary.is_attribute(name)
        if _PLAINLY_MACHINE.fullmatch(name)
        or (not first_key < index < last_key and _holds_times(grid.column(index)))
    ]
    plain = {index for index in candidates if _PLAINLY_MACHINE.fullmatch(names[index])}
    mostly_plain = 2 <= len(plain) >= len(candidates) / 2
    machines = candidates
    if not chosen and len(plain) < len(candidates):
        times = {index: list(map(_rough_time, grid.column(index))) for index in candidates}
        rows = [_summary(row) for row in zip(*times.values(), strict=True)]
        full = sum(map(all, times.values()))
        machines = [
            index
            for index in candidates
            if index in plain
            or _is_machine(
                grid,
                names[index],
                _signs(times[index], rows, keys.jobs, lone=full == 1 and len(times) > 2),
                keys.jobs,
                stands_apart=mostly_plain or (keys_lead and index < first_key),
            )
        ]
    _check_names(grid, [names[index] for index in machines])
    return machines


def _holds_times(cells: list[str]) -> bool:
    """Not so for text or dates. One number is enough, so that typos beside it get reported."""
    filled = [cell for cell in cells if cell.casefold() not in CANNOT_RUN]
    return not filled or any(
        is_numeral(cell) or (cell[0] in "0123456789#" and not _DATE.fullmatch(cell))
        for cell in filled
    )


def _rough_time(cell: str) -> float:
    """Good enough to compare columns; 0 for "cannot run". A typo is reported when it is read."""
    if cell.casefold() in CANNOT_RUN:
        return 0.0
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 1.0


def _summary(row: tuple[float, ...]) -> _RowTimes:
    times = sorted(filter(None, row))
    return _RowTimes(len(times), sum(times), times[-2] if len(times) > 1 else 0.0)


def _signs(times: list[float], rows: list[_RowTimes], jobs: list[str], *, lone: bool) -> _Signs:
    filled = [(time, row) for time, row in zip(times, rows, strict=True) if time]
    by_job = defaultdict(set)
    for job, time in zip(jobs, times, strict=True):
        by_job[job].add(time)
    full = all(times)
    return _Signs(
        needed=any(row.options == 1 for _, row in filled),
        full=full,
        only_full=full and lone,
        once_per_job=all(len(found - {0.0}) == 1 for found in by_job.values()),
        far_longer=len(filled) > 1
        and all(time > _FAR_LONGER * row.second_longest for time, row in filled),
        row_sums=full
        and sum(row.options > 2 for row in rows) > 1
        and all(isclose(2 * time, row.total) for time, row in filled),
    )


def _is_machine(
    grid: Grid, name: str, signs: _Signs, jobs: list[str], *, stands_apart: bool
) -> bool:
    """Tells a machine from a due date, a quantity or a total under a name that we do not know.

    A column `stands_apart` from the machines by its name or its place. Strong signs leave it out,
    fair ones refuse the table, and weak ones earn a warning.
    """
    constant = signs.once_per_job and signs.full and len(jobs) - len(set(jobs)) >= 2
    if constant and stands_apart:
        return False
    is_odd = stands_apart or (signs.far_longer and not signs.needed)
    is_regular = signs.full or (signs.once_per_job and not signs.needed)
    if signs.row_sums or (constant and not signs.needed) or (is_odd and is_regular):
        raise grid.header_error(
            f"the column {quote(name)} could be a machine or describe the jobs; rename it to "
            f"{quote('machine ' + name)} or to {quote('note ' + name)}, or set the format to wide "
            "if it is a machine"
        )
    if is_odd or constant or (signs.only_full and not signs.needed):
        grid.warn(f"{quote(name)} is read as a machine; if it is none, put 'note' in its name")
    return True


def _check_names(grid: Grid, names: list[str]) -> None:
    if not names:
        raise grid.header_error(
            "no machine and duration columns, and no column of durations for each machine"
        )
    name, count = Counter(name.casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise grid.header_error(f"{count} columns are named {quote(name)}")
    units = {vocabulary.unit_of(name) for name in names if name[-1] in ")]"} - {None}
    if len(units) > 1:
        raise grid.header_error("the machines' columns are in different units of time")
