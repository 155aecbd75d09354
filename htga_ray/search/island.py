"""One island as a value, and the step that maps it to its next value."""

import math
import time
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from htga_ray.problem.own_measure import values_of
from htga_ray.search.algorithm import Algorithm, Memory, Population, StepLimits
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.binding import Binding
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import (
    BEST_COST,
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    SearchState,
    new_search_state,
)

# With only a limit on stagnation there is no budget to spread over, so progress starts again from 0
# after this many generations.
_OPEN_ENDED_CYCLE = 2000
# Counters lag at a run's start. For this share of a time limit the clock has no say, and by twice
# that it has caught up. So a run that its counters will end stays reproducible.
_CLOCKS_GRACE = 0.04
# The target of a search that no cost ends, such as that for a front.
NO_TARGET = -1


class Proofs(NamedTuple):
    """What an island remembers of its attempts to prove a schedule optimal."""

    bound: int = 0  # no schedule costs less
    cost: int = NEVER  # the lowest that it has heard of
    due: int = NEVER  # the generation of the next attempt
    failures: int = 0


@dataclass(frozen=True)
class IslandState:
    """All there is to an island. Equal states evolve equally, in any process."""

    search: SearchState
    memory: Memory
    seconds: float = 0.0  # spent in steps and in attempts at a proof
    proofs: Proofs = Proofs()  # noqa: RUF009

    @property
    def generations(self) -> int:
        return int(self.search.counters[GENERATIONS])

    @property
    def evaluations(self) -> int:
        return int(self.search.counters[EVALUATIONS])

    @property
    def tabu_iterations(self) -> int:
        return int(self.search.counters[TABU_ITERATIONS])

    @property
    def cost(self) -> int:
        """The best so far, or `NEVER` before the first step."""
        return int(self.search.counters[BEST_COST])

    @property
    def best(self) -> Solution:
        return Solution(self.cost, self.search.best_option, self.search.best_start)

    def copy(self) -> "IslandState":
        return deepcopy(self)


class Budget(NamedTuple):
    """One island's share of a whole run."""

    generations: int = NEVER
    evaluations: int = NEVER
    seconds: float = math.inf
    target: int = 0

    def allows(self, generations: int, evaluations: int, cost: int) -> bool:
        """Whether an island with these counters goes on, if there is time."""
        within = generations < self.generations and evaluations < self.evaluations
        return within and cost > self.target

    def knowing(self, bound: int) -> "Budget":
        """An island that has proved a bound has nothing to seek below it."""
        return self if self.target == NO_TARGET else self._replace(target=max(self.target, bound))

    def progress(self, generations: int, evaluations: int, seconds: float) -> float:
        """The share that is spent of whichever limit will end the run."""
        timed = seconds / self.seconds
        if self.generations < NEVER or self.evaluations < NEVER:
            counted = max(generations / self.generations, evaluations / self.evaluations)
            return min(1.0, max(counted, min(timed, 2 * (timed - _CLOCKS_GRACE))))
        if self.seconds < math.inf:
            return min(1.0, timed)
        return generations % _OPEN_ENDED_CYCLE / _OPEN_ENDED_CYCLE


class Improvement(NamedTuple):
    """A new best cost, with the island's counters and the run's clock when it was seen."""

    generation: int
    evaluations: int
    seconds: float
    cost: int


def new_island(
    shop: ProblemData, algorithm: Algorithm, seed: np.random.SeedSequence
) -> IslandState:
    return IslandState(new_search_state(shop, seed), algorithm.new_memory(shop))


class Island:
    """A working copy of a state. The state it was made from never changes."""

    def __init__(self, shop: ProblemData, algorithm: Algorithm, state: IslandState) -> None:
        self._state = own = state.copy()
        self.binding = Binding(shop)
        self.population: Population = algorithm.open(self.binding.shop, own.search, own.memory)
        if not hasattr(self.population, "costs"):  # It was written for version 0.1.
            self.population.costs = self.population.makespans  # type: ignore[attr-defined,method-assign]

    def state(self) -> IslandState:
        """The present state. It shares this island's arrays: copy it before evolving further."""
        return self._state

    def mean(self) -> float:
        """Of the valid individuals' costs, or of their values if those are floats."""
        costs, objective = self.population.costs(), self.binding.shop.objective
        costs = costs[costs < INVALID] if costs.min() < INVALID else np.array([self._state.cost])
        if objective and objective.own and objective.own.bits[0]:
            return float(values_of(costs >> objective.shift[0], int(objective.own.bits[0])).mean())
        return float(costs.mean())

    def admit(self, index: int, solution: Solution) -> None:
        """Put a migrant, or an earlier schedule, in an individual's place.

        One with the cost `NEVER` is an outline, which the population makes feasible.
        """
        solution = Solution(solution.cost, solution.option.copy(), solution.start.copy())
        with self.binding.watching():
            self.population.replace(index, solution)
            if solution.cost == NEVER:
                solution = self.population.member(index)
        search = self._state.search
        if solution.cost < search.counters[BEST_COST]:
            search.counters[BEST_COST] = solution.cost
            search.best_option[:] = solution.option
            search.best_start[:] = solution.start

    def remember(self, proofs: Proofs) -> None:
        self._state = replace(self._state, proofs=proofs)

    def stand_by(self, seconds: float, generations: int) -> None:
        """Count time that an attempt at a proof took, and generations that passed without work."""
        self._state.search.counters[GENERATIONS] += generations
        self._state = replace(self._state, seconds=self._state.seconds + seconds)

    def evolve(
        self,
        budget: Budget,
        until_generation: int = NEVER,
        elapsed: float = 0.0,
        pause_after: float = math.inf,
    ) -> list[Improvement]:
        """Step until `until_generation`, the budget's end, or `pause_after` seconds from now.

        `elapsed` is the run's clock on entry. A pause changes nothing about what follows it, and
        an island without a schedule takes one step whatever the limits.
        """
        state, began = self._state, time.perf_counter()
        last_generation = min(until_generation, budget.generations)
        allowed = min(pause_after, budget.seconds - elapsed)
        improvements, spent = [], 0.0
        while (before := state.cost) == NEVER or (
            before > budget.target
            and state.generations < last_generation
            and state.evaluations < budget.evaluations
            and spent < allowed
        ):
            progress = budget.progress(state.generations, state.evaluations, elapsed + spent)
            # Plain types, or a numpy integer would compile the kernels again.
            limits = StepLimits(int(budget.evaluations), int(budget.target), float(progress))
            with self.binding.watching():
                self.population.step(limits)
            spent = time.perf_counter() - began
            if state.cost < before:
                when = state.generations, state.evaluations, elapsed + spent
                improvements.append(Improvement(*when, state.cost))
        self._state = replace(state, seconds=state.seconds + spent)
        return improvements
