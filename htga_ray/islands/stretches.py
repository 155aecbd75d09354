"""One island on a worker: it takes in migrants, evolves for a moment, and sends its own."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from htga_ray.islands import migration
from htga_ray.islands.diversity import Diversity
from htga_ray.islands.messages import ArchiveChange, SearchSpec, Start, Stretch
from htga_ray.islands.migration import Emigrants, Migrants
from htga_ray.islands.proving import Prover
from htga_ray.islands.records import CurvePoint, Migration
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.front.algorithm import ArchivingPopulation
from htga_ray.search.island import Budget, Island
from htga_ray.search.population.sharing import SharingPopulation
from htga_ray.search.solution import Solution

# A stretch ends with the first step to finish after this long.
STRETCH_SECONDS, _FIRST_STRETCH_SECONDS = 0.1, 0.002
# Measuring a population takes time, so points in between repeat the last measurement.
_MEASURE_SECONDS, _FEWEST_GENERATIONS_MEASURED = 0.4, 20


class EvolvingIsland:
    """Where a stretch ends changes nothing about the search."""

    def __init__(
        self, spec: SearchSpec, index: int, start: Start, stride: int, clock: Callable[[], float]
    ) -> None:
        self.index, self.received, self._budget = index, start.received, start.budget
        self.island = Island(spec.shop, spec.searches[index], start.state)
        population = self.island.population
        self._archiving = population if isinstance(population, ArchivingPopulation) else None
        can_share = spec.exchanges_sections and isinstance(population, SharingPopulation)
        self._sharing = cast(SharingPopulation, population) if can_share else None
        self._points_told = 0
        self.arrivals: dict[tuple[int, int], Migrants] = {}  # by epoch and source
        self.prover: Prover | None = None
        self._spec, self._initial, self._stride, self._clock = spec, start.initial, stride, clock
        self._interval = spec.interval
        self._measured: CurvePoint | None = None
        self._diversity = Diversity()
        self._best: Solution | None = None
        self._attended_at = 0.0  # until when its attempt's time has been counted

    @property
    def budget(self) -> Budget:
        return self._budget.knowing(self.island.state().proofs.bound)

    @property
    def epoch(self) -> int:
        """The last that it has completed."""
        return self.island.state().generations // self._interval

    @property
    def has_budget(self) -> bool:
        state = self.island.state()
        return self.budget.allows(state.generations, state.evaluations, state.cost)

    def deliver(self, migrants: Migrants) -> None:
        epoch, source = migrants.epoch, migrants.source
        if not self._spec.settings.synchronous:  # A slow island gets only the newest of each.
            self.arrivals = {key: kept for key, kept in self.arrivals.items() if key[1] != source}
        elif epoch + self._spec.delay <= self.received:
            return  # Its sender is repeating an epoch, after a resume.
        if self.has_budget:
            self.arrivals[epoch, source] = migrants

    def evolve(self) -> tuple[Stretch, Emigrants | None]:
        """One stretch, and the emigrants if that has completed an epoch."""
        island, epoch, points = self.island, self.epoch, list[CurvePoint]()
        seconds_before = island.state().seconds
        if island.state().cost == NEVER:
            island.evolve(self.budget, elapsed=self._clock(), pause_after=0)
            points.append(self._measure())
            if self._initial is not None:
                island.admit(int(island.population.costs().argmax()), self._initial)
                points.append(self._measure())

        migrations = self._receive(points)
        if prover := self.prover:
            prover.note(island.state().generations, island.state().cost)
            if self.has_budget:
                prover.begin_if_due()
        if prover and prover.is_busy:
            end, self._attended_at = self._pause(points), self._clock()
        else:
            end = self._search(epoch, points)
        busy = island.state().seconds - seconds_before
        return self._stretch(end, busy, points, migrations), self._emigrants_after(epoch)

    def pass_epoch(self) -> tuple[Stretch, Emigrants | None]:
        """Exchange migrants as if it had evolved, while an attempt at a proof has its CPU."""
        epoch, points = self.epoch, list[CurvePoint]()
        migrations, state = self._receive(points), self.island.state()
        self.island.stand_by(0.0, (epoch + 1) * self._interval - state.generations)
        stretch = self._stretch(self._pause(points), 0.0, points, migrations)
        return stretch, self._emigrants_after(epoch)

    def attend(self, prover: Prover, is_last: bool = False) -> Stretch:
        """The stretch in which its attempt has gone on, or has ended."""
        before, points = self.island.state(), list[CurvePoint]()
        cost = before.cost
        prover.note(before.generations, cost)
        if is_last or prover.is_over:
            prover.conclude()
        self.island.stand_by(busy := self._clock() - self._attended_at, 0)
        self._attended_at += busy
        if self.island.state().cost < cost or not prover.is_busy:
            points.append(self._measure())
        return self._stretch(self._pause(points), busy, points, [])

    def _stretch(
        self,
        end: CurvePoint,
        busy: float,
        points: list[CurvePoint],
        migrations: list[Migration],
    ) -> Stretch:
        bound = self.island.state().proofs.bound
        records = points, migrations
        return Stretch(end, self._best_so_far(), busy, *records, bound, self._archive_change())

    def _archive_change(self) -> ArchiveChange | None:
        if not self._archiving or self._archiving.archive.added == self._points_told:
            return None
        points = self._archiving.archive.points
        is_new, self._points_told = (
            points.serial >= self._points_told,
            self._archiving.archive.added,
        )
        return ArchiveChange(points.serial[~is_new], points.rows(is_new))

    def _pause(self, points: list[CurvePoint]) -> CurvePoint:
        """The end of a stretch without a step."""
        if (last := self._measured) and self._clock() < last.seconds + _MEASURE_SECONDS:
            return self._point(last.mean, last.diversity)
        points.append(self._measure())
        return points[-1]

    def _search(self, epoch: int, points: list[CurvePoint]) -> CurvePoint:
        """Adds to `points`, and returns the stretch's end."""
        base = epoch * self._interval if self._spec.migrating else 0
        until = base + _next_multiple(self.island.state().generations - base, self._stride)
        if self._spec.migrating:
            until = min(until, base + self._interval)
        if self.prover:
            until = min(until, self.prover.due)
        measured, now = self._measured or self._measure(), self._clock()
        pause_at = now + STRETCH_SECONDS
        if self._archiving:  # A front is measured between stretches, and grows fastest at first.
            pause_at = min(pause_at, now + _FIRST_STRETCH_SECONDS + self.island.state().seconds / 2)
        while True:
            due = _next_measure(measured.generation, self._interval)
            for gain in self.island.evolve(self.budget, min(due, until), now, pause_at - now):
                generation, evaluations, seconds, best = gain
                counters = self.index, generation, evaluations, measured.tabu_iterations
                if best < INVALID <= measured.best:  # Until now it has had no mean.
                    measured = self._measure()
                last = CurvePoint(*counters, seconds, best, measured.mean, measured.diversity)
                points.append(last)
                if self.prover:
                    self.prover.note(generation, best)
            generations, now = self.island.state().generations, self._clock()
            is_over = not self.has_budget or now >= self.budget.seconds
            if generations >= due or is_over or now >= measured.seconds + _MEASURE_SECONDS:
                points.append(end := (measured := self._measure()))
            else:
                end = self._point(measured.mean, measured.diversity)
            if generations < due or generations >= until:
                return end

    def _receive(self, points: list[CurvePoint]) -> list[Migration]:
        """Take in the migrants that are due, and add to `points` if that is a gain."""
        before = self.island.state().cost
        migrations = self._admit_arrivals(self.epoch) if self.received < self.epoch else []
        if self.island.state().cost < before:
            points.append(self._measure())
        return migrations

    def _admit_arrivals(self, epoch: int) -> list[Migration]:
        settings, self.received = self._spec.settings, epoch
        due = [key for key in self.arrivals if key[0] == epoch - self._spec.delay]
        keys = sorted(due if settings.synchronous else self.arrivals, key=lambda key: key[1])
        rng = migration.migration_rng(self._spec.seed, migration.ARRIVING, self.index, epoch)
        state, log = self.island.state(), []
        when = state.generations, self._clock()
        progress = self.budget.progress(state.generations, state.evaluations, when[1])
        population, replacement = self.island.population, settings.replacement
        arrivals = [*map(self.arrivals.pop, keys)]
        if self._sharing:
            sections = {each.source: each.section for each in arrivals if each.section}
            common = migration.migration_rng(self._spec.seed, migration.DIVIDING, 0, epoch)
            fits = self._sharing.exchange(self.index, sections, common)
            for source, section in sections.items():
                log.append(Migration(epoch, *when, source, self.index, section.cost, fits))
        for source, _, left_at, solutions, points, _ in arrivals:
            for solution in solutions:
                place = migration.place_won(population, solution, replacement, rng, progress)
                route = source, self.index, solution.cost
                log.append(Migration(left_at, *when, *route, accepted=place is not None))
                if place is not None:
                    self.island.admit(place, solution)
            if self._archiving and points:
                self._archiving.take_in(points)
        return log

    def _emigrants_after(self, epoch: int) -> Emigrants | None:
        if not self._spec.migrating or self.epoch == epoch:
            return None
        if self._sharing and (section := self._sharing.section()):
            return Emigrants([], section=section)
        settings = self._spec.settings
        rng = migration.migration_rng(self._spec.seed, migration.LEAVING, self.index, self.epoch)
        count, population = int(settings.migrants), self.island.population
        solutions = migration.select_emigrants(population, count, settings.selection, rng)
        if not self._archiving:
            return Emigrants(solutions)
        points, since = self._archiving.archive.points, epoch * self._interval
        return Emigrants(solutions, migration.select_points(points, since, rng))

    def _best_so_far(self) -> Solution:
        """The same object while it is unchanged, so that a report holds it once."""
        best = self.island.state().best
        if self._best is None or not _is_same(best, self._best):
            self._best = Solution(best.cost, best.option.copy(), best.start.copy())
        return self._best

    def _measure(self) -> CurvePoint:
        population = self.island.population
        diversity = self._diversity.of(population, self._clock(), self.budget.seconds)
        self._measured = self._point(self.island.mean(), diversity)
        return self._measured

    def _point(self, mean: float, diversity: float) -> CurvePoint:
        state = self.island.state()
        counters = state.generations, state.evaluations, state.tabu_iterations
        return CurvePoint(self.index, *counters, self._clock(), state.cost, mean, diversity)


def _is_same(one: Solution, other: Solution) -> bool:
    return np.array_equal(one.start, other.start) and np.array_equal(one.option, other.option)


def _next_multiple(number: int, factor: int) -> int:
    return (number // factor + 1) * factor


def _next_measure(generation: int, interval: int) -> int:
    """At an epoch's end, and more often early on, when the population changes fastest."""
    epochs = math.ceil(_FEWEST_GENERATIONS_MEASURED / interval)
    return min(_next_multiple(generation, epochs * interval), generation + 1 + generation // 4)
