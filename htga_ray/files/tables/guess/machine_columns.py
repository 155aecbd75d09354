"""Which columns of a wide table look like machines, beside each other."""

import re
from collections import defaultdict
from math import isclose
from statistics import fmean

from htga_ray.files.tables.column import Column, rough
from htga_ray.files.tables.guess.keys import Keys, counts_up
from htga_ray.files.tables.vocabulary import is_equipment, is_no_machine, words
from htga_ray.problem.labels import numbering

_FAR_LONGER = 3  # Times the slowest alternative.
_FAR_SHORTER = 0.6  # Times the mean of the quickest other.
_NUMBERED = re.compile(r"(m|mc) \d+|machine .+")
# What programs call columns that have no name.
_GENERIC = re.compile(r"(col|column|field|spalte|var|[cfhvx]) \d+")


def possible_machines(keys: Keys, free: list[Column]) -> list[Column]:
    first, last = (pick(column.index for column in keys.columns) for pick in (min, max))
    return [
        column
        for column in free
        if not is_no_machine(column.name)
        and (column.name or not any(each.name for each in (*free, *keys.columns)))
        and (
            words(column.name).rstrip("0123456789") == "m "
            or (not first < column.index < last and (column.is_times or not column.values))
        )
    ]


def are_evident(keys: Keys, columns: list[Column]) -> bool:
    """Whether their names alone show that most of them are machines."""
    names = [column.name for column in columns]
    is_series = keys.is_named and are_series(columns)
    known = sum(map(is_equipment, names))
    return bool(is_series and names[1:]) or known == len(names) or 2 <= known >= len(names) / 2


def odd_ones(keys: Keys, columns: list[Column]) -> list[Column]:
    """Those whose values could as well be a due date, a quantity, a setup time or a total."""
    unknown = [column for column in columns if not is_equipment(column.name)]
    if not unknown or len(columns) < 2 or (keys.is_named and are_series(columns)):
        return []
    timed = [column for column in columns if column.tier("duration") is not None]
    times = {column: [*map(rough, column.cells)] for column in columns}
    rows = [sorted(filter(None, row)) for row in zip(*times.values(), strict=True)]
    means = {c: fmean(filter(None, own)) for c, own in times.items() if any(own)}
    numbered = sum(bool(_NUMBERED.fullmatch(words(column.name))) for column in columns)
    full = [column for column in columns if all(times[column])]
    jobs, first_key = keys.jobs(), min(column.index for column in keys.columns)

    def is_odd(column: Column) -> bool:
        filled = [(time, row) for time, row in zip(times[column], rows, strict=True) if time]
        if not filled or any(len(row) == 1 for _, row in filled):
            return False  # Some operation has no other machine.
        stands_apart = (
            2 <= numbered >= len(columns) / 2 or column.index < first_key < columns[-1].index
        )
        is_longer = len(filled) > 1 and all(time > _FAR_LONGER * row[-2] for time, row in filled)
        if stands_apart or is_longer or column not in full:
            return stands_apart or is_longer
        # Among few rows, a machine may well be able to run them all.
        density = (sum(map(len, rows)) / len(rows) - 1) / (len(columns) - 1)
        is_lone = len(columns) > 2 and len(full) == 1 and density ** len(rows) * len(columns) < 1
        is_sum = sum(len(row) > 2 for row in rows) > 1 and all(
            isclose(2 * time, sum(row)) for time, row in filled
        )
        is_edge = len(columns) > 2 and column in (columns[0], columns[-1])
        # Beside machines that are known by name, or as the only "time", it may be a setup.
        is_unlike = is_edge and (unknown == [column] or timed == [column])
        is_shorter = is_edge and all(
            means[column] <= _FAR_SHORTER * mean
            for other, mean in means.items()
            if other is not column
        )
        is_step = len(set(jobs)) < len(jobs) - 2 and counts_up(jobs, column)
        is_marked = is_lone or is_sum or is_unlike or (is_shorter and len(rows) > 2)
        return is_marked or is_step or _once_per_job(jobs, times[column])

    return list(filter(is_odd, unknown))


def are_series(columns: list[Column]) -> bool:
    names = [column.name for column in columns]
    return bool(numbering(names)) and not _GENERIC.fullmatch(words(names[0]))


def like_machine_numbers(column: Column, durations: Column) -> bool:
    """Small numbers with few gaps, or codes that are unlike the durations beside them."""
    numbers = column.numbers
    if not numbers or not column.is_full:
        return False
    others = [*map(rough, durations.values)] or [0]
    is_apart = min(numbers) > _FAR_LONGER * max(others) or _FAR_LONGER * max(numbers) < min(others)
    are_codes = column.repeats and (is_apart or min(numbers) >= 100 > max(others))
    is_few = 2 * len(numbers) <= min(len(others), len(column.cells))
    return is_dense(numbers) or is_few or are_codes


def stands_out(column: Column, among: list[Column]) -> bool:
    """Whether its numbers have another range than any of the others, as no machine's times do."""
    own = [*map(rough, column.values)]
    tops = [other.top for other in among if other is not column]
    zeros = sum(not rough(cell) for cell in column.cells)
    is_smaller = len(column.cells) > len(own) and any(2 * max(own) <= top for top in tops)
    is_unbroken = max(own) - min(own) < len(own) and 2 * zeros < len(column.cells)
    return (is_smaller and is_unbroken) or any(min(own) > _FAR_LONGER * top for top in tops)


def is_dense(numbers: list[int]) -> bool:
    distinct = set(numbers)
    return bool(distinct) and max(distinct) <= max(2 * len(distinct), len(distinct) + 2)


def _once_per_job(jobs: list[str], times: list[float]) -> bool:
    by_job = defaultdict(set)
    for job, time in zip(jobs, times, strict=True):
        by_job[job].add(time)
    return len(jobs) - len(by_job) >= 2 and all(len(found) == 1 for found in by_job.values())
