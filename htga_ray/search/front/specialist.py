"""A population of its own for a later measure of the front.

Local searches lack the diversity with which a population minimises a measure of the jobs' ends.
"""

from dataclasses import replace

import numpy as np

from htga_ray.problem.measures import MEASURES
from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.front.front import Front
from htga_ray.search.objective import FLOW_TIME
from htga_ray.search.population.improving import TabuParameters
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import BEST_COST, EVALUATIONS, GENERATIONS, SearchState, new_search_state


def places_of_specialists(front: Front) -> list[int]:
    return [place for place, column in enumerate(front.columns) if place and column <= FLOW_TIME]


def shop_for(shop: ProblemData, front: Front, place: int) -> ProblemData:
    """Its cost is the front's measure at that place."""
    coefficients, whole = np.zeros((1, len(MEASURES)), np.int64), np.zeros(1, np.int64)
    coefficients[0, front.columns[place]] = 1
    objective = front.objective._replace(coefficients=coefficients, dropped=whole, shift=whole)
    return shop._replace(objective=objective)


def specialist_memory(
    algorithm: TabuParameters, shop: ProblemData, front: Front, place: int
) -> Memory:
    own = shop_for(shop, front, place)
    arrays = new_search_state(own, np.random.SeedSequence(0))._asdict() | algorithm.new_memory(own)
    return {_prefix(place) + name: array for name, array in arrays.items()}


class Specialist:
    """Its random numbers are the island's, and its work counts as the island's."""

    def __init__(
        self,
        algorithm: TabuParameters,
        shop: ProblemData,
        front: Front,
        place: int,
        search: SearchState,
        memory: Memory,
    ) -> None:
        own, prefix = shop_for(shop, front, place), _prefix(place)
        arrays = {n.removeprefix(prefix): a for n, a in memory.items() if n.startswith(prefix)}
        self.search = SearchState._make(map(arrays.pop, SearchState._fields))
        self.search, self._island = self.search._replace(rng=search.rng), search.counters
        self.place, self._bound = place, front.bounds[place]
        # Its generations are to take as long as the island's others.
        work = algorithm.generation_iterations * algorithm.iteration_work(shop)
        iterations = min(max(work // algorithm.iteration_work(own), 1), 10**9)
        resized = replace(algorithm, generation_iterations=iterations)
        self.population = resized.open(own, self.search, arrays)

    @property
    def is_solved(self) -> bool:
        return bool(self.search.counters[BEST_COST] <= self._bound)

    def step(self, limits: StepLimits) -> None:
        counters, spent = self.search.counters, [GENERATIONS, EVALUATIONS]
        before, left = counters[spent], limits.evaluations - self._island[EVALUATIONS]
        self.population.step(limits._replace(evaluations=int(counters[EVALUATIONS] + left)))
        self._island[spent] += counters[spent] - before


def _prefix(place: int) -> str:
    return f"specialist{place}_"
