"""One tabu search at a time, from a schedule that an algorithm has proposed."""

import numpy as np

from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.local_search import LOCAL_COST, Start
from htga_ray.search.population.improving import OFFSPRING, ImprovingPopulation
from htga_ray.search.population.individuals import Individual
from htga_ray.search.population.tabu import Tabu
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import SearchState

# A generation is the algorithm's to count.
_PARAMETERS = Tabu(generation_iterations=10**9)


class OffspringSearch(ImprovingPopulation):
    """A population without individuals, whose every tabu search is that of an offspring."""

    def __init__(self, shop: ProblemData, search: SearchState, memory: Memory) -> None:
        super().__init__(_PARAMETERS, shop, search, memory)
        self._found: Solution | None = None

    def advance(self, origin: Solution, patience: int, limits: StepLimits) -> Solution | None:
        """One step of the search from `origin`. The last returns the best that it has met."""
        self._origin, self._patience, self._found = origin, patience, None
        self.step(limits)
        return self._found

    def next_start(self, random: np.random.Generator) -> tuple[Start, int]:
        order, weight = start_order(self.shop, self._origin), self.parameters.workload_weight
        return Start(order, self._origin.option, weight, self._patience), OFFSPRING

    def improve(self, iterations: int, limits: StepLimits) -> bool:
        """It also ends at a cost of 0, past which the search for a front goes on."""
        return super().improve(iterations, limits) or self.local.counters[LOCAL_COST] == 0

    def patience(self) -> int:
        return self._patience

    def select(self, individual: Individual, progress: float) -> None:
        self._found = Solution(int(individual.cost), individual.option, individual.start)
