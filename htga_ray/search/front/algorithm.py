"""Any algorithm, as part of the search for a front."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from htga_ray.search.algorithm import Algorithm, Memory, Population, RunSize, Scaling, StepLimits
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.front.archive import Archive, Points, archive_memory
from htga_ray.search.front.front import Front
from htga_ray.search.front.searches import ScalarisedSearches, searches_memory
from htga_ray.search.front.specialist import (
    Specialist,
    places_of_specialists,
    shop_for,
    specialist_memory,
)
from htga_ray.search.population.improving import TabuParameters
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST, EVALUATIONS, SearchState, new_search_state

# Beside local searches, the algorithm itself takes one step in so many, and specialists up to half.
_TURNS = 4
# Getting a member out of a population takes as long as many evaluations.
_EVALUATIONS_PER_MEMBER = 2000


@dataclass(frozen=True)
class WithArchive(Algorithm):
    """`algorithm` minimises the front's first measure, and its schedules are offered to an archive.

    One that is built on tabu search takes turns with local searches and specialists. Any other is
    left to itself, so that a comparison shows what it finds.
    """

    name: ClassVar[str] = "front"

    algorithm: Algorithm
    front: Front

    def check(self, shop: ProblemData) -> None:
        self.algorithm.check(shop)

    def new_memory(self, shop: ProblemData) -> Memory:
        memory = self.algorithm.new_memory(shop) | archive_memory(shop, self.front)
        if isinstance(self.algorithm, TabuParameters):
            memory |= searches_memory(shop)
            for place in places_of_specialists(self.front):
                memory |= specialist_memory(self.algorithm, shop, self.front, place)
        return memory | {"front_steps": np.zeros(1, np.int64)}

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return ArchivingPopulation(self.algorithm, shop, self.front, search, memory)

    def scaled(self, run: RunSize) -> Scaling | None:
        turns = _TURNS if isinstance(self.algorithm, TabuParameters) else 1
        generations, evaluations, seconds = (limit and limit / turns for limit in run[2:])
        own = self.algorithm.scaled(
            RunSize(run.shop, run.islands, generations, evaluations, seconds)
        )
        return own and own._replace(generations=own.generations * turns)

    def compile_late_kernels(self, shop: ProblemData) -> None:
        self.algorithm.compile_late_kernels(shop)
        if isinstance(self.algorithm, TabuParameters):
            search = new_search_state(shop, np.random.SeedSequence(0))
            memory = self.new_memory(shop)
            archive = Archive(shop, self.front, search, memory)
            ScalarisedSearches(
                self.algorithm, shop, self.front, search, memory, archive
            ).compile_kernels()
            for place in places_of_specialists(self.front):
                specialist = Specialist(self.algorithm, shop, self.front, place, search, memory)
                specialist.step(StepLimits(1, 0, 0.0))
                self.algorithm.compile_late_kernels(shop_for(shop, self.front, place))


class ArchivingPopulation:
    """The algorithm's own population, whose best cost is kept equal to the archive's.

    A population with the method `use_archive` is given the archive, to offer it more.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        shop: ProblemData,
        front: Front,
        search: SearchState,
        memory: Memory,
    ) -> None:
        self._own = algorithm.open(shop, search, memory)
        self.archive = Archive(shop, front, search, memory)
        self._search, self._steps, self._bound = search, memory["front_steps"], front.bounds[0]
        self._searches, self._specialists = None, []
        if isinstance(algorithm, TabuParameters):
            self._searches = ScalarisedSearches(
                algorithm, shop, front, search, memory, self.archive
            )
            self._specialists = [
                Specialist(algorithm, shop, front, place, search, memory)
                for place in places_of_specialists(front)
            ]
        if hasattr(self._own, "use_archive"):
            self._own.use_archive(self.archive)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def step(self, limits: StepLimits) -> None:
        cycle, turn = divmod(int(self._steps[0]), _TURNS if self._searches else 1)
        counters, before = self._search.counters, int(self._search.counters[EVALUATIONS])
        waiting = [each for each in self._specialists if not each.is_solved]
        has_turn = counters[BEST_COST] >= INVALID or (
            turn == 0 and counters[BEST_COST] > self._bound
        )
        if has_turn or not self._searches:
            self._own.step(limits)
            self._offer_best(self._search, 0)
            self._offer_members(self, cycle, counters[EVALUATIONS] - before)
        elif 0 < turn <= min(len(waiting), _TURNS // 2):
            specialist = waiting[(2 * cycle + turn) % len(waiting)]
            specialist.step(limits)
            self._offer_best(specialist.search, specialist.place)
            self._offer_members(specialist.population, cycle, counters[EVALUATIONS] - before)
        else:
            self._searches.step(limits.evaluations)
        self._steps[0] += 1
        self._adopt_best()

    def replace(self, index: int, solution: Solution) -> None:
        self._own.replace(index, solution)
        self.archive.offer(solution if solution.cost < NEVER else self._own.member(index))
        self._offer_best(self._search, 0)

    def take_in(self, points: Points) -> None:
        """From another island's archive."""
        self.archive.offer_all(points.option, points.start)
        self._adopt_best()

    def _offer_members(self, population: Population, turn: int, evaluations: int) -> None:
        size, count = len(population.costs()), 1 + evaluations // _EVALUATIONS_PER_MEMBER
        for member in range(turn * count, turn * count + min(count, size)):
            self.archive.offer(population.member(member % size))

    def _offer_best(self, search: SearchState, place: int) -> None:
        """Of a search whose cost is the front's measure at that place."""
        cost = int(search.counters[BEST_COST])
        if cost < self.archive.points.values[:, place].min(initial=NEVER):
            self.archive.offer(Solution(cost, search.best_option, search.best_start))

    def _adopt_best(self) -> None:
        points, search = self.archive.points, self._search
        if points.values[:, 0].min(initial=NEVER) < search.counters[BEST_COST]:
            best = points.solution(int(points.values[:, 0].argmin()))
            self.replace(int(self.costs().argmax()), best)
            if best.cost < search.counters[BEST_COST]:
                search.counters[BEST_COST] = best.cost
                search.best_option[:], search.best_start[:] = best.option, best.start
