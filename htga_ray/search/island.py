"""One island as a value, and the step that maps it to its next value."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import Algorithm, Memory, Population, StepLimits
from htga_ray.search.arrays import NEVER
from htga_ray.search.ledger import (
    BEST_MAKESPAN,
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    Ledger,
    new_ledger,
)
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

# With no budget to spread over, progress starts again from 0 after this many generations.
_OPEN_ENDED_CYCLE = 2000


@dataclass(frozen=True)
class IslandState:
    """All there is to an island. Equal states evolve equally, in any process."""

    ledger: Ledger
    memory: Memory
    seconds: float = 0.0  # spent in steps

    @property
    def generations(self) -> int:
        return int(self.ledger.tally[GENERATIONS])

    @property
    def evaluations(self) -> int:
        return int(self.ledger.tally[EVALUATIONS])

    @property
    def tabu_iterations(self) -> int:
        return int(self.ledger.tally[TABU_ITERATIONS])

    @property
    def makespan(self) -> int:
        """The best so far, or `NEVER` before the first step."""
        return int(self.ledger.tally[BEST_MAKESPAN])

    @property
    def best(self) -> Solution:
        return Solution(self.makespan, self.ledger.best_option, self.ledger.best_start)

    def copy(self) -> "IslandState":
        ledger = Ledger._make(array.copy() for array in self.ledger)
        memory = {name: array.copy() for name, array in self.memory.items()}
        return IslandState(ledger, memory, self.seconds)


class Budget(NamedTuple):
    """One island's share of a whole run."""

    generations: int = NEVER
    evaluations: int = NEVER
    seconds: float = math.inf
    target: int = 0

    def progress(self, generations: int, evaluations: int, seconds: float) -> float:
        # The clock steers only when nothing else can, so that counted budgets are reproducible.
        if self.generations < NEVER or self.evaluations < NEVER:
            return min(1.0, max(generations / self.generations, evaluations / self.evaluations))
        if self.seconds < math.inf:
            return min(1.0, seconds / self.seconds)
        return generations % _OPEN_ENDED_CYCLE / _OPEN_ENDED_CYCLE


class Improvement(NamedTuple):
    """A new best makespan, with the island's counters and the run's clock when it was seen."""

    generation: int
    evaluations: int
    seconds: float
    makespan: int


def new_island(shop: Shop, algorithm: Algorithm, seed: np.random.SeedSequence) -> IslandState:
    return IslandState(new_ledger(shop, seed), algorithm.new_memory(shop))


class Island:
    """A working copy of a state. The state it was made from never changes."""

    def __init__(self, shop: Shop, algorithm: Algorithm, state: IslandState) -> None:
        self._working = state.copy()
        self._seconds = state.seconds
        self.population: Population = algorithm.open(
            shop, self._working.ledger, self._working.memory
        )

    def state(self) -> IslandState:
        """The present state. It shares this island's arrays: copy it before evolving further."""
        return IslandState(self._working.ledger, self._working.memory, self._seconds)

    def admit(self, index: int, solution: Solution) -> None:
        """Put a migrant, or an earlier schedule, in a member's place."""
        solution = Solution(solution.makespan, solution.option.copy(), solution.start.copy())
        self.population.replace(index, solution)
        ledger = self._working.ledger
        if solution.makespan < ledger.tally[BEST_MAKESPAN]:
            ledger.tally[BEST_MAKESPAN] = solution.makespan
            ledger.best_option[:] = solution.option
            ledger.best_start[:] = solution.start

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
        state, began = self._working, time.perf_counter()
        last_generation = min(until_generation, budget.generations)
        allowed = min(pause_after, budget.seconds - elapsed)
        improvements, spent = [], 0.0
        while (before := state.makespan) == NEVER or (
            before > budget.target
            and state.generations < last_generation
            and state.evaluations < budget.evaluations
            and spent < allowed
        ):
            progress = budget.progress(state.generations, state.evaluations, elapsed + spent)
            self.population.step(StepLimits(budget.evaluations, budget.target, progress))
            spent = time.perf_counter() - began
            if state.makespan < before:
                improvements.append(
                    Improvement(
                        state.generations, state.evaluations, elapsed + spent, state.makespan
                    )
                )
        self._seconds += spent
        return improvements
