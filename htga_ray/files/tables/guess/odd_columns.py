"""Among the machines of a wide table, the columns that could as well be something else."""

import re
from math import isclose

from htga_ray.files.tables.column import Column, rough, varies_within
from htga_ray.files.tables.guess.keys import Keys, counts_up
from htga_ray.files.tables.guess.machine_columns import FAR_LONGER, are_series
from htga_ray.files.tables.vocabulary import is_equipment, words

_FAR_SHORTER = 0.6  # Times the mean of the quickest other.
_NUMBERED = re.compile(r"(m|mc) \d+|machine .+")


def odd_columns(keys: Keys, columns: list[Column]) -> list[Column]:
    """Such as a due date, a quantity, a setup time or a total under a name that says nothing."""
    unknown = [column for column in columns if not is_equipment(column.name)]
    if not unknown or len(columns) < 2 or (keys.is_named and are_series(columns)):
        return []
    return list(filter(_Neighbours(keys, columns, unknown).is_odd, unknown))


class _Neighbours:
    def __init__(self, keys: Keys, columns: list[Column], unknown: list[Column]) -> None:
        self._columns, self._unknown, self._jobs = columns, unknown, keys.jobs()
        self._times = {column: [*map(rough, column.cells)] for column in columns}
        self._rows = [sorted(filter(None, row)) for row in zip(*self._times.values(), strict=True)]
        self._full = {column for column in columns if all(self._times[column])}
        self._first_key = min(column.index for column in keys.columns)
        numbered = sum(bool(_NUMBERED.fullmatch(words(column.name))) for column in columns)
        self._are_numbered = 2 <= numbered >= len(columns) / 2

    def is_odd(self, column: Column) -> bool:
        filled = self._filled(column)
        if not filled or any(len(row) == 1 for _, row in filled):
            return False  # Some operation has no other machine.
        signs = [self._stands_apart, self._is_far_longer]
        if column in self._full:
            signs += [
                self._is_alone_full,
                self._is_the_sum,
                self._is_like_a_setup,
                self._is_of_jobs,
            ]
        return any(sign(column) for sign in signs)

    def _filled(self, column: Column) -> list[tuple[float, list[float]]]:
        """Each of its times, with all the times of that row."""
        pairs = zip(self._times[column], self._rows, strict=True)
        return [(time, row) for time, row in pairs if time]

    def _stands_apart(self, column: Column) -> bool:
        return self._are_numbered or column.index < self._first_key < self._columns[-1].index

    def _is_far_longer(self, column: Column) -> bool:
        filled = self._filled(column)
        return len(filled) > 1 and all(time > FAR_LONGER * row[-2] for time, row in filled)

    def _is_alone_full(self, column: Column) -> bool:
        """Among few rows, a machine may well be able to run them all."""
        rows, count = self._rows, len(self._columns)
        if count < 3 or self._full != {column}:
            return False
        density = (sum(map(len, rows)) / len(rows) - 1) / (count - 1)
        return density ** len(rows) * count < 1

    def _is_the_sum(self, column: Column) -> bool:
        filled = self._filled(column)
        are_sums = all(isclose(2 * time, sum(row)) for time, row in filled)
        return are_sums and sum(len(row) > 2 for _, row in filled) > 1

    def _is_like_a_setup(self, column: Column) -> bool:
        """First or last, and the only unknown name, the only "time", or far shorter."""
        columns = self._columns
        if len(columns) < 3 or column not in (columns[0], columns[-1]):
            return False
        timed = [each for each in columns if each.tier("duration") is not None]
        if [column] in (self._unknown, timed):
            return True
        filled = {each: [*filter(None, times)] for each, times in self._times.items()}
        means = {each: sum(times) / len(times) for each, times in filled.items() if times}
        others = (mean for each, mean in means.items() if each is not column)
        return len(self._rows) > 2 and means[column] <= _FAR_SHORTER * min(others, default=0)

    def _is_of_jobs(self, column: Column) -> bool:
        """It is the same throughout each job, or counts its steps."""
        jobs = self._jobs
        further_rows = len(jobs) - len(set(jobs))
        is_constant = further_rows > 1 and not varies_within(jobs, column.cells)
        return is_constant or (further_rows > 2 and counts_up(jobs, column))
