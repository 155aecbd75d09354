"""A population that spends its time in tabu searches, one after another."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from htga_ray.search.algorithm import Algorithm, Memory, StepLimits, bounded
from htga_ray.search.arrays import Indices, Reals, Times
from htga_ray.search.rules import has_downtime, has_setups
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import EVALUATIONS, GENERATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.annealing import TRIALS
from htga_ray.search.tabu.construction import first_schedules
from htga_ray.search.tabu.cooling import anneals, enter_rank, has_rank, keep_pace
from htga_ray.search.tabu.graph import new_graph, rebuild
from htga_ray.search.tabu.individuals import Individual, Individuals, individual_of, new_individuals
from htga_ray.search.tabu.iteration import iterate, keep_present
from htga_ray.search.tabu.neighbourhood import REACH
from htga_ray.search.tabu.tabu_state import (
    RANK,
    Start,
    TabuState,
    Tenure,
    new_phase,
    new_tabu_state,
    restart,
)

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

    def iteration_work(self, shop: Shop, rank: int = 0) -> int:
        return work_of(shop, rank)


def work_of(shop: Shop, rank: int = 0) -> int:
    """What an iteration costs, in rough nanoseconds."""
    size, options = shop.num_operations, len(shop.option_machine)
    if anneals(shop, rank):
        return TRIALS * size * (1 if shop.rules is None else 4)
    if shop.rules is None:
        return options + 4 * size
    # A path is about as long as a machine's row. Each of its operations is tried all along others.
    row = size // len(np.unique(shop.option_machine))
    places = min(row, REACH) + row * (options - size) // size
    is_scanned = has_setups(shop.rules) or has_downtime(shop.rules)
    return 4 * (options + 4 * size) + 6 * row * places * is_scanned


def evaluations_of(shop: Shop) -> int:
    """In a usual iteration of the first rank."""
    return TRIALS if anneals(shop) else 1


def tabu_memory(shop: Shop, capacity: int) -> Memory:
    """The arrays' names are those in checkpoints."""
    individuals = new_individuals(shop, capacity)
    memory = {
        "home": np.array([_IDLE]),
        **{f"walk_{name}": array for name, array in new_tabu_state(shop)._asdict().items()},
        **{f"member_{name}": array for name, array in individuals._asdict().items()},
    }
    if shop.goal is None:  # Its costs are its makespans, and it has one phase.
        del memory["member_cost"], memory["walk_phase"]
    return memory


class TabuPopulation:
    """Subclasses say where each tabu search starts, and what becomes of an offspring.

    A generation is a fixed number of iterations and a tabu search runs on across its end, so that
    islands reach each migration at about the same moment.
    """

    def __init__(
        self, parameters: TabuParameters, shop: Shop, search: SearchState, memory: Memory
    ) -> None:
        self.parameters, self.shop, self.search = parameters, shop, search
        memory = {"member_cost": memory["member_makespan"], "walk_phase": new_phase()} | memory
        self.individuals = Individuals._make(
            memory[f"member_{name}"] for name in Individuals._fields
        )
        self._tabu = TabuState._make(memory[f"walk_{name}"] for name in TabuState._fields)
        self._place = memory["home"]
        # For the first rank, and for the later ones.
        self._step_iterations = [
            1 + _WORK_PER_STEP // parameters.iteration_work(shop, rank) for rank in (0, 1)
        ]
        self._graph = new_graph(shop, self._tabu.order, self._tabu.option)
        self._scratch = new_graph(shop, self._tabu.order.copy(), self._tabu.option.copy())
        rebuild(shop, self._graph)

    @abstractmethod
    def next_start(self, random: np.random.Generator, progress: float) -> tuple[Start, int]:
        """The next tabu search, and the place that it improves or `OFFSPRING`."""

    @abstractmethod
    def patience(self) -> int:
        """Of a tabu search that starts now."""

    def select(self, individual: Individual, progress: float) -> None:
        """Let an offspring, whose tabu search has ended, compete for a place."""

    def step(self, limits: StepLimits) -> None:
        tally, generation = self.search.tally, self.parameters.generation_iterations
        if self._place[0] == _IDLE:
            random = self._generator()
            self.begin(*self.next_start(random, limits.progress), random, limits.progress)
        keep_pace(self._tabu, int(tally[TABU_ITERATIONS]), limits.progress)
        completed, begun = divmod(int(tally[TABU_ITERATIONS]), generation)
        iterations = min(
            generation - begun,
            self._step_iterations[bool(self._tabu.phase[RANK])],
        )
        tabu, has_ended = self._tabu, self.improve(iterations, limits)
        if has_ended and has_rank(self.shop, rank := int(tabu.phase[RANK]) + 1):
            weight, patience = float(tabu.workload_weight[0]), self.patience()
            start = Start(tabu.best_order.copy(), tabu.best_option.copy(), weight, patience)
            self._restart(start, rank, self._generator(), limits.progress)
            keep_present(self.shop, self._graph, tabu, self.search)
            has_ended = False
        tally[GENERATIONS] += tally[TABU_ITERATIONS] // generation - completed
        place = int(self._place[0])
        if place != OFFSPRING:
            found = self._local_best()
            if place == self.individuals.size or found.merit <= self.individuals.get(place).merit:
                self.individuals.put(place, found)
        elif has_ended:
            self.select(self._local_best(), limits.progress)
        if has_ended:
            self.end_tabu_search()

    def improve(self, iterations: int, limits: StepLimits) -> bool:
        """Go on with the present tabu search. True when its patience has run out."""
        tenure = self.parameters.tenure
        return iterate(self.shop, self._graph, self._tabu, self.search, tenure, iterations, limits)

    def begin(self, start: Start, place: int, random: np.random.Generator, progress: float) -> None:
        """A new tabu search, in place of any that is under way."""
        self._place[0] = place
        self._restart(start, 0, random, progress)

    def first_schedule(self, random: np.random.Generator) -> tuple[Indices, Indices]:
        """An order and options, from the best of some dispatching rules."""
        scratch, tried = self._scratch, []
        for order, option in first_schedules(self.shop, random):
            scratch.order[:], scratch.option[:] = order, option
            tried.append((rebuild(self.shop, scratch), order, option))
        self.search.tally[EVALUATIONS] += len(tried) - 1
        return min(tried, key=lambda each: each[0])[1:]

    def end_tabu_search(self) -> None:
        self._place[0] = _IDLE

    def costs(self) -> Times:
        return self.individuals.cost[: self.individuals.size].copy()

    def member(self, index: int) -> Solution:
        individual = self.individuals.get(index)
        return Solution(int(individual.cost), individual.option.copy(), individual.start.copy())

    def distances(self, solution: Solution) -> Reals:
        return self.individuals.distances(self._individual_of(solution, 0.0))

    def diversity(self) -> float:
        return self.individuals.diversity()

    def replace(self, index: int, solution: Solution) -> None:
        weight = self.individuals.workload_weight[index]
        self.individuals.put(index, self._individual_of(solution, weight))

    def _restart(
        self, start: Start, rank: int, random: np.random.Generator, progress: float
    ) -> None:
        restart(self.shop, self._tabu, self.parameters.tenure, start)
        keep_pace(self._tabu, int(self.search.tally[TABU_ITERATIONS]), progress)
        enter_rank(self.shop, self._tabu, rank, random)
        rebuild(self.shop, self._graph)
        self.search.tally[EVALUATIONS] += 1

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
