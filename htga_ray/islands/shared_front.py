"""The front of all islands together, and its hypervolume over time."""

import time
from collections.abc import Sequence
from importlib import import_module

import numpy as np

from htga_ray.islands.messages import ArchiveChange
from htga_ray.islands.records import CurvePoint, HypervolumePoint
from htga_ray.problem.hypervolume import hypervolume, undominated
from htga_ray.search.archive import Points
from htga_ray.search.arrays import NEVER, Integers
from htga_ray.search.front.archive import new_points, thin
from htga_ray.search.front.front import Front
from htga_ray.search.solution import Solution

_MOST_CURVE_POINTS = 1000
# Measuring the front takes time from the islands, so it gets at most this share.
_SHARE_OF_TIME = 0.03


class SharedFront:
    """A copy of each island's archive, as far as its updates count.

    The front is made from these anew each time, so the order in which they come changes nothing.
    """

    def __init__(
        self, archives: list[Points], capacity: int, bounds: Sequence[int], reference: Sequence[int]
    ) -> None:
        import_module("moocore")  # before the clock starts
        self.archives, self.capacity = archives, capacity
        self.bounds, self.reference = list(bounds), list(reference)
        self.curve: list[HypervolumePoint] = []
        # When it last gained, with the greatest hypervolume and the least values so far.
        self.gain_generation, self.best_volume, self.least = 0, 0.0, [NEVER] * len(bounds)
        self._new_points: list[HypervolumePoint] = []
        self._is_measured = self._is_judged = False
        self._measure_at = 0.0

    @classmethod
    def empty(cls, front: Front, islands: int, operations: int) -> "SharedFront":
        archives = [new_points(0, len(front.columns), operations)] * islands
        return cls(archives, front.capacity, front.bounds.tolist(), front.reference)

    def apply(self, island: int, change: ArchiveChange) -> None:
        before = self.archives[island]
        self.archives[island] = before.rows(np.isin(before.serial, change.kept)).joined(
            change.added
        )
        self._is_measured = self._is_judged = False

    def is_optimal(self) -> bool:
        """Whether one schedule meets the bound of every measure, and so is the whole front."""
        return any((own.values <= self.bounds).all(axis=1).any() for own in self.archives)

    def note_gain(self, generation: int | None) -> None:
        """A gain dates from `generation`, or without one from the newest point."""
        if self._is_judged or not len(values := self._values()):
            return
        self._is_judged, least = True, np.minimum(values.min(axis=0), self.least).tolist()
        rows = undominated(values)
        volume = hypervolume(values[rows], self.reference)
        if volume > self.best_volume or least != self.least:
            self.best_volume, self.least = max(volume, self.best_volume), least
            if generation is None:
                taken = np.concatenate([own.generation for own in self.archives])
                generation = int(taken[rows].max()) + 1
            self.gain_generation = max(self.gain_generation, generation)

    def measure(self, now: CurvePoint, is_last: bool = False) -> None:
        """Extend the curve, if the front has changed and there is time."""
        if not is_last and (self._is_measured or time.monotonic() < self._measure_at):
            return
        began, values = time.thread_time(), self._values()
        if not len(values):  # No schedule is valid yet.
            return
        values = values[self._rows(values)]
        when, volume = (
            (now.generation, now.evaluations, now.seconds),
            hypervolume(values, self.reference),
        )
        self._is_measured = True
        self._measure_at = time.monotonic() + (time.thread_time() - began) / _SHARE_OF_TIME
        if self.curve[-1:] == [point := HypervolumePoint(*when, volume, len(values))]:
            return
        if len(self.curve) >= _MOST_CURVE_POINTS:  # The early ones are the steep part.
            del self.curve[_MOST_CURVE_POINTS // 4 :: 2]
        self.curve.append(point)
        self._new_points.append(point)

    def take_new(self) -> list[HypervolumePoint]:
        points, self._new_points = self._new_points, []
        return points

    def solutions(self) -> list[tuple[list[int], Solution]]:
        """Each point's values and schedule, sorted by the values."""
        places = [(own, row) for own in self.archives for row in range(len(own.values))]
        chosen = map(places.__getitem__, self._rows(self._values()))
        return [(own.values[row].tolist(), own.solution(row)) for own, row in chosen]

    def _values(self) -> Integers:
        return np.concatenate([own.values for own in self.archives])

    def _rows(self, values: Integers) -> Integers:
        """Thinning takes the square of their number, so many points go through it in batches."""
        rows, capacity = undominated(values), self.capacity
        rows, waiting = rows[:capacity], rows[capacity:]
        for first in range(0, len(waiting), 2 * capacity):
            rows = np.concatenate([rows, waiting[first : first + 2 * capacity]])
            rows = rows[thin(values[rows], capacity)[0]]
        return rows
