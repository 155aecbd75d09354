"""A population that spends its time in tabu searches, one after another."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from htga_ray.search.algorithm import Algorithm, Memory, StepLimits, bounded
from htga_ray.search.arrays import Reals, Times
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import EVALUATIONS, GENERATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.graph import new_graph, rebuild
from htga_ray.search.tabu.individuals import Individual, Individuals, individual_of, new_individuals
from htga_ray.search.tabu.iteration import iterate
from htga_ray.search.tabu.tabu_state import Start, TabuState, Tenure, new_tabu_state, restart

_WORK_PER_STEP = 50_000_000

# A tabu search improves the individual at some place in the population, or is one of these.
OFFSPRING, _IDLE = -1, -2


@dataclass(frozen=True)
class TabuParameters(Algorithm):
    """What `Tabu` and `HtgaTs` share. Each of them explains the fields."""

    generation_iterations: int = bounded(5000, 1, 10**9)
    arc_tenure: int = bounded(16, 0, 10**6)
    machine_tenure: int = bounded(14, 0, 10**6)
    operation_tenure: int = bounded(4, 0, 10**6)
    workload_weight: float = bounded(1.0, 0, 10)

    @property
    def tenure(self) -> Tenure:
        return Tenure(self.arc_tenure, self.machine_tenure, self.operation_tenure)


def work_of(shop: Shop) -> int:
    """What an iteration costs, in rough nanoseconds."""
    return len(shop.option_machine) + 4 * shop.num_operations


def tabu_memory(shop: Shop, capacity: int) -> Memory:
    """The arrays' names are those in checkpoints."""
    individuals = new_individuals(shop, capacity)
    return {
        "home": np.array([_IDLE]),
        **{f"walk_{name}": array for name, array in new_tabu_state(shop)._asdict().items()},
        **{f"member_{name}": array for name, array in individuals._asdict().items()},
    }


class TabuPopulation:
    """Subclasses say where each tabu search starts, and what becomes of an offspring.

    A generation is a fixed number of iterations and a tabu search runs on across its end, so that
    islands reach each migration at about the same moment.
    """

    def __init__(
        self, parameters: TabuParameters, shop: Shop, search: SearchState, memory: Memory
    ) -> None:
        self.parameters, self.shop, self.search = parameters, shop, search
        self.individuals = Individuals._make(
            memory[f"member_{name}"] for name in Individuals._fields
        )
        self._tabu = TabuState._make(memory[f"walk_{name}"] for name in TabuState._fields)
        self._place = memory["home"]
        self._graph = new_graph(shop, self._tabu.order, self._tabu.option)
        self._scratch = new_graph(shop, self._tabu.order.copy(), self._tabu.option.copy())
        rebuild(shop, self._graph)

    @abstractmethod
    def next_start(self, random: np.random.Generator) -> tuple[Start, int]:
        """The next tabu search, and the place that it improves or `OFFSPRING`."""

    def select(self, individual: Individual, progress: float) -> None:
        """Let an offspring, whose tabu search has ended, compete for a place."""

    def step(self, limits: StepLimits) -> None:
        tally, generation = self.search.tally, self.parameters.generation_iterations
        tenure = self.parameters.tenure
        if self._place[0] == _IDLE:
            start, self._place[0] = self.next_start(self._generator())
            restart(self.shop, self._tabu, tenure, start)
            rebuild(self.shop, self._graph)
            tally[EVALUATIONS] += 1
        iterations = min(
            generation * (int(tally[GENERATIONS]) + 1) - int(tally[TABU_ITERATIONS]),
            limits.evaluations - int(tally[EVALUATIONS]),
            1 + _WORK_PER_STEP // work_of(self.shop),
        )
        has_ended = iterate(
            self.shop, self._graph, self._tabu, self.search, tenure, iterations, limits.target
        )
        tally[GENERATIONS] = tally[TABU_ITERATIONS] // generation
        place = int(self._place[0])
        if place != OFFSPRING:
            found = self._local_best()
            if place == self.individuals.size or found.cost <= self.individuals.get(place).cost:
                self.individuals.put(place, found)
        elif has_ended:
            self.select(self._local_best(), limits.progress)
        if has_ended:
            self.end_tabu_search()

    def end_tabu_search(self) -> None:
        self._place[0] = _IDLE

    def makespans(self) -> Times:
        return self.individuals.makespan[: self.individuals.size].copy()

    def member(self, index: int) -> Solution:
        individual = self.individuals.get(index)
        return Solution(int(individual.makespan), individual.option.copy(), individual.start.copy())

    def distances(self, solution: Solution) -> Reals:
        return self.individuals.distances(self._individual_of(solution, 0.0))

    def diversity(self) -> float:
        return self.individuals.diversity()

    def replace(self, index: int, solution: Solution) -> None:
        weight = self.individuals.workload_weight[index]
        self.individuals.put(index, self._individual_of(solution, weight))

    def _generator(self) -> np.random.Generator:
        # The count rises in every iteration, so no two tabu searches get the same numbers.
        return np.random.default_rng([int(self.search.rng[0]), int(self.search.tally[EVALUATIONS])])

    def _local_best(self) -> Individual:
        tabu = self._tabu
        weight = float(tabu.workload_weight[0])
        return individual_of(self.shop, self._scratch, tabu.best_order, tabu.best_option, weight)

    def _individual_of(self, solution: Solution, workload_weight: float) -> Individual:
        order = start_order(self.shop, solution)
        return individual_of(self.shop, self._scratch, order, solution.option, workload_weight)
