"""Schedules that no other dominates, as both engines' kernels offer them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, Reals, Times, signed
from htga_ray.search.constraints import ConstraintData, latest_start
from htga_ray.search.jit import helper, kernel
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import GENERATIONS

# Places in `ArchiveData.counters`. The row that last refused a schedule is likely to do so again.
SIZE, ADDED, _LAST_DOMINATOR = range(3)
_REFUSED = -1


class Points(NamedTuple):
    """A row for each."""

    values: Integers  # of the front's measures
    option: Indices
    start: Times
    serial: Integers  # how many points its archive had taken before it
    generation: Integers  # in which it was taken

    def rows(self, chosen: Any) -> "Points":
        return Points._make(field[chosen] for field in self)

    def joined(self, others: "Points") -> "Points":
        return Points._make(np.concatenate([self[n], others[n]]) for n in range(len(self)))

    def solution(self, row: int) -> Solution:
        return Solution(int(self.values[row, 0]), self.option[row].copy(), self.start[row].copy())


class ArchiveData(NamedTuple):
    """The archive as kernels take it."""

    points: Points
    counters: Integers
    spacing: Reals  # at capacity, a point must be this far from being dominated
    columns: Integers
    capacity: int
    island_counters: Integers  # the island's `SearchState.counters`
    candidate: Integers  # scratch: the values that are on offer


@helper
def is_full(archive: ArchiveData) -> bool:
    return bool(archive.counters[SIZE] == len(archive.points.serial))


@helper
def offer(
    archive: ArchiveData,
    shop: ProblemData,
    rules: ConstraintData | None,
    option: Indices,
    end: NDArray[Any],
    measures: Any,
) -> None:
    row = _row_for(archive, measures)
    if row != _REFUSED:
        for operation in range(len(option)):
            chosen = archive.points.option[row, operation] = option[operation]
            start = latest_start(
                rules, chosen, signed(end[operation]), shop.option_duration[chosen]
            )
            archive.points.start[row, operation] = start


@helper
def _row_for(archive: ArchiveData, measures: Any) -> int:
    """Where the schedule is to be written, if the archive takes it."""
    for place in range(len(archive.columns)):
        archive.candidate[place] = measures[archive.columns[place]]
    last = archive.counters[_LAST_DOMINATOR]
    if is_full(archive) or (last < archive.counters[SIZE] and _dominates_candidate(archive, last)):
        return _REFUSED
    return _take_candidate(archive)


@helper
def _dominates_candidate(archive: ArchiveData, row: int) -> bool:
    for place in range(len(archive.candidate)):
        if archive.points.values[row, place] > archive.candidate[place]:
            return False
    return True


@kernel
def _take_candidate(archive: ArchiveData) -> int:
    points, candidate, size = archive.points, archive.candidate, archive.counters[SIZE]
    everywhere = (1 << len(candidate)) - 1  # a bit for each measure
    matched, is_crowded, displaces = 0, False, False
    for row in range(size):
        as_good = near = 0
        is_displaced = True
        for place in range(len(candidate)):
            excess = points.values[row, place] - candidate[place]
            as_good |= (excess <= 0) << place
            near |= (excess <= archive.spacing[place]) << place
            is_displaced &= excess >= 0
        if as_good == everywhere:
            archive.counters[_LAST_DOMINATOR] = row
            return _REFUSED
        matched |= as_good
        is_crowded |= near == everywhere
        displaces |= is_displaced
    if size >= archive.capacity and is_crowded and matched == everywhere and not displaces:
        return _REFUSED
    for row in range(size * displaces - 1, -1, -1):
        is_displaced = True
        for place in range(len(candidate)):
            is_displaced &= points.values[row, place] >= candidate[place]
        if is_displaced:
            size -= 1
            _copy_row(points, size, row)
    for place in range(len(candidate)):
        points.values[size, place] = candidate[place]
    points.serial[size] = archive.counters[ADDED]
    points.generation[size] = archive.island_counters[GENERATIONS]
    archive.counters[SIZE] = size + 1
    archive.counters[ADDED] += 1
    return signed(size)


@helper
def _copy_row(points: Points, source: int, target: int) -> None:
    for place in range(points.values.shape[1]):
        points.values[target, place] = points.values[source, place]
    for operation in range(points.option.shape[1]):
        points.option[target, operation] = points.option[source, operation]
        points.start[target, operation] = points.start[source, operation]
    points.serial[target] = points.serial[source]
    points.generation[target] = points.generation[source]
