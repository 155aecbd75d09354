"""What a worker records of one island: its convergence curve, its best schedule and its archive."""

import math
import time
from collections.abc import Callable

import numpy as np

from htga_ray.islands.messages import ArchiveChange, IslandUpdate
from htga_ray.islands.records import CurvePoint, Migration
from htga_ray.search.algorithm import Population
from htga_ray.search.arrays import INVALID
from htga_ray.search.front.algorithm import ArchivingPopulation
from htga_ray.search.island import Improvement, Island
from htga_ray.search.solution import Solution

# Measuring a population takes time, so points in between repeat the last measurement.
_MEASURE_SECONDS, _FEWEST_GENERATIONS_MEASURED = 0.4, 20
# On a large shop, diversity may take as long as a step. If it is not quick, it gets this share.
_QUICK_SECONDS, _SHARE_OF_TIME = 0.05, 0.1


class IslandRecorder:
    """Gathers an island's points until `update` hands them over. It never changes the island."""

    def __init__(
        self, index: int, island: Island, clock: Callable[[], float], deadline: float
    ) -> None:
        self._index, self._island, self._clock, self._deadline = index, island, clock, deadline
        population = island.population
        self._archiving = population if isinstance(population, ArchivingPopulation) else None
        self._archive_points_sent = 0
        self._points: list[CurvePoint] = []
        self._measured: CurvePoint | None = None
        self._diversity = Diversity()
        self._best: Solution | None = None

    def add_point(self) -> CurvePoint:
        """Measure the population now."""
        self._points.append(point := self._measure())
        return point

    def add_improvement(self, improvement: Improvement) -> None:
        generation, evaluations, seconds, best = improvement
        measured = self._measured or self._measure()
        counters = self._index, generation, evaluations, measured.tabu_iterations
        if best < INVALID <= measured.best:  # Until now it has had no mean.
            measured = self._measure()
        self._points.append(CurvePoint(*counters, seconds, best, measured.mean, measured.diversity))

    def end_point(self) -> CurvePoint:
        """Where the island is now. It is measured, and added to the curve, only if that is due."""
        if (last := self._measured) and self._clock() < last.seconds + _MEASURE_SECONDS:
            return self._point(last.mean, last.diversity)
        return self.add_point()

    def next_measurement(self, interval: int) -> int:
        """Its generation: an epoch's end, or sooner early on, when a population changes fastest."""
        last = (self._measured or self._measure()).generation
        step = math.ceil(_FEWEST_GENERATIONS_MEASURED / interval) * interval
        return min((last // step + 1) * step, last + 1 + last // 4)

    def update(self, end: CurvePoint, seconds: float, migrations: list[Migration]) -> IslandUpdate:
        """All that is new since the last one."""
        points, self._points = self._points, []
        best, bound = self._best_so_far(), self._island.state().proofs.bound
        return IslandUpdate(end, best, seconds, points, migrations, bound, self._archive_change())

    def _archive_change(self) -> ArchiveChange | None:
        if not self._archiving or self._archiving.archive.added == self._archive_points_sent:
            return None
        points = self._archiving.archive.points
        is_new = points.serial >= self._archive_points_sent
        self._archive_points_sent = self._archiving.archive.added
        return ArchiveChange(points.serial[~is_new], points.rows(is_new))

    def _best_so_far(self) -> Solution:
        """The same object while it is unchanged, so that a report holds it once."""
        best = self._island.state().best
        if self._best is None or not _is_same(best, self._best):
            self._best = Solution(best.cost, best.option.copy(), best.start.copy())
        return self._best

    def _measure(self) -> CurvePoint:
        diversity = self._diversity.of(self._island.population, self._clock(), self._deadline)
        self._measured = self._point(self._island.mean(), diversity)
        return self._measured

    def _point(self, mean: float, diversity: float) -> CurvePoint:
        state = self._island.state()
        counters = state.generations, state.evaluations, state.tabu_iterations
        return CurvePoint(self._index, *counters, self._clock(), state.cost, mean, diversity)


class Diversity:
    """A slow measurement is made rarely, and never so late that the run would wait for it."""

    def __init__(self) -> None:
        self._value = self._measured_at = self._seconds = 0.0

    def of(self, population: Population, now: float, deadline: float) -> float:
        due = self._measured_at + self._seconds / _SHARE_OF_TIME
        if self._seconds < _QUICK_SECONDS or due <= now <= deadline - self._seconds:
            began = time.thread_time()  # A busy machine must not make a quick one seem slow.
            self._value, self._measured_at = float(population.diversity()), now
            self._seconds = time.thread_time() - began
        return self._value


def _is_same(one: Solution, other: Solution) -> bool:
    return np.array_equal(one.start, other.start) and np.array_equal(one.option, other.option)
