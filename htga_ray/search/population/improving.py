"""A population that spends its time in local searches, one after another."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from htga_ray.search.algorithm import Algorithm, Memory, StepLimits, bounded
from htga_ray.search.arrays import Indices, Reals, Times
from htga_ray.search.constraints import has_downtime, has_setups
from htga_ray.search.general import engine as general
from htga_ray.search.general.annealing import TRIALS
from htga_ray.search.local_search import (
    RANK,
    SINCE,
    UNTIL,
    Engine,
    LocalSearch,
    LocalSearchState,
    Start,
    Tenure,
    Windows,
    new_local_state,
    new_phase,
    restart,
)
from htga_ray.search.makespan import windows as makespan
from htga_ray.search.makespan.engine import TabuSearch, WindowSearch
from htga_ray.search.makespan.neighbourhood import REACH
from htga_ray.search.population.construction import first_schedules, repairs
from htga_ray.search.population.individuals import (
    Individual,
    Individuals,
    individual_of,
    new_individuals,
)
from htga_ray.search.problem_data import ProblemData, machines_in_use, own_work
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import (
    EVALUATIONS,
    GENERATIONS,
    TABU_ITERATIONS,
    SearchState,
    new_search_state,
)
from htga_ray.search.traits import anneals, rank_count, settles

# A step must be short, so that time limits and interrupts hold.
_WORK_PER_STEP, _STEP_WORK_OF_AN_OPERATION, _LONGEST_STEP = 50_000_000, 2000, 200_000_000
_WORK_OF_SETTLING = 100  # for each operation

# A local search improves the individual at some place in the population, or is one of these.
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

    def check(self, shop: ProblemData) -> None:
        """The general engine honours every rule."""

    def iteration_work(self, shop: ProblemData, rank: int = 0) -> int:
        return work_of(shop, rank)

    def compile_late_kernels(self, shop: ProblemData) -> None:
        compile_annealing(shop)


def compile_annealing(shop: ProblemData) -> None:
    """A first step may not reach it."""
    if anneals(shop, rank_count(shop) - 1):
        search = new_search_state(shop, np.random.SeedSequence(0))
        general.Annealing(shop, new_local_state(shop), search, None).compile_kernels()


def window_size(shop: ProblemData, rank: int = 0) -> int:
    """In the engine for that rank. It is the whole shop where there are no windows."""
    return (general if anneals(shop, rank) else makespan).window_size(shop)


def work_of(shop: ProblemData, rank: int = 0) -> int:
    """What an iteration costs, in rough nanoseconds."""
    return _engines_work(shop, rank) + own_work(shop) * (TRIALS if anneals(shop, rank) else 1)


def _engines_work(shop: ProblemData, rank: int) -> int:
    size, options = shop.num_operations, len(shop.option_machine)
    if anneals(shop, rank):
        is_plain = not (has_setups(shop.rules) or has_downtime(shop.rules))
        each = _WORK_OF_SETTLING if settles(shop) else 2
        return TRIALS * (400 + size * each * (1 if is_plain else 2))
    if shop.rules is None:
        return options + 4 * size
    # A path is about as long as a machine's row. Each of its operations is tried all along others.
    row = size // machines_in_use(shop)
    places = min(row, REACH) + row * (options - size) // size
    is_scanned = has_setups(shop.rules) or has_downtime(shop.rules)
    return 4 * (options + 4 * size) + 6 * row * places * is_scanned


def _step_iterations(parameters: TabuParameters, shop: ProblemData, rank: int) -> int:
    """Annealing times the whole shop in each step, which must not outweigh the step's trials."""
    timing = _STEP_WORK_OF_AN_OPERATION * shop.num_operations * anneals(shop, rank)
    return 1 + min(_WORK_PER_STEP + timing, _LONGEST_STEP) // parameters.iteration_work(shop, rank)


def evaluations_of(shop: ProblemData) -> int:
    """In a usual iteration of the first rank."""
    return TRIALS if anneals(shop) else 1


def tabu_memory(shop: ProblemData, capacity: int) -> Memory:
    """Checkpoints fix the names: "walk" is the local search, and "home" the place it improves."""
    individuals = new_individuals(shop, capacity)
    memory = {
        "home": np.array([_IDLE]),
        **{f"walk_{name}": array for name, array in new_local_state(shop)._asdict().items()},
        **{f"member_{name}": array for name, array in individuals._asdict().items()},
    }
    if shop.objective is None:  # Its costs are its makespans, and it has one phase.
        del memory["member_cost"], memory["walk_phase"]
    return memory


class ImprovingPopulation:
    """Subclasses say where each local search starts, and what becomes of an offspring.

    A generation is a fixed number of iterations and a local search runs on across its end, so that
    islands reach each migration at about the same moment.
    """

    def __init__(
        self,
        parameters: TabuParameters,
        shop: ProblemData,
        search: SearchState,
        memory: Memory,
        windows: Windows | None = None,
    ) -> None:
        self.parameters, self.shop, self.search, self.windows = parameters, shop, search, windows
        memory = {"member_cost": memory["member_makespan"], "walk_phase": new_phase(shop)} | memory
        self.individuals = Individuals._make(
            memory[f"member_{name}"] for name in Individuals._fields
        )
        self.local = LocalSearchState._make(
            memory[f"walk_{name}"] for name in LocalSearchState._fields
        )
        self._place, working = memory["home"], (shop, self.local, search)
        # Python chooses the engines, so that a run compiles only its own.
        self.engine: Engine
        if anneals(shop):
            self.engine = general.Annealing(*working, windows)
        elif windows and shop.objective is None:
            self.engine = WindowSearch(*working, parameters.tenure, windows)
        else:
            self.engine = TabuSearch(*working, parameters.tenure)
        has_another = rank_count(shop) > 1 and not anneals(shop)
        self._later_engine = general.Annealing(*working, windows) if has_another else self.engine
        # For the first rank, and for the later ones.
        self._step_iterations = [_step_iterations(parameters, shop, rank) for rank in (0, 1)]

    @abstractmethod
    def next_start(self, random: np.random.Generator) -> tuple[Start, int]:
        """The next local search, and the place that it improves or `OFFSPRING`."""

    @abstractmethod
    def patience(self) -> int:
        """Of a local search that starts now."""

    def select(self, individual: Individual, progress: float) -> None:
        """Let an offspring, whose local search has ended, compete for a place."""

    @property
    def place(self) -> int:
        return int(self._place[0])

    @property
    def local_search(self) -> LocalSearch:
        return self._later_engine if self.local.phase[RANK] else self.engine

    def step(self, limits: StepLimits) -> None:
        counters, local = self.search.counters, self.local
        generation = self.parameters.generation_iterations
        if self.place == _IDLE:
            random = self._generator()
            self.begin(*self.next_start(random), limits.progress, random)
        completed, begun = divmod(int(counters[TABU_ITERATIONS]), generation)
        iterations = min(generation - begun, self._step_iterations[bool(local.phase[RANK])])
        has_ended = self.improve(iterations, limits)
        if has_ended and (rank := int(local.phase[RANK]) + 1) < rank_count(self.shop):
            since, until = local.phase[[SINCE, UNTIL]]
            until += (until - since) * (rank_count(self.shop) - rank)
            self._restart(self.start_at_best(until), rank, limits.progress, self._generator())
            self._later_engine.take_up()
            has_ended = False
        counters[GENERATIONS] += counters[TABU_ITERATIONS] // generation - completed
        if (place := self.place) != OFFSPRING:
            found = self._local_best()
            if place == self.individuals.size or found.merit <= self.individuals.get(place).merit:
                self.individuals.put(place, found)
        elif has_ended:
            self.select(self._local_best(), limits.progress)
        if has_ended:
            self.end_local_search()

    def improve(self, iterations: int, limits: StepLimits) -> bool:
        return self.local_search.iterate(iterations, limits)

    def begin(
        self, start: Start, place: int, progress: float, random: np.random.Generator | None = None
    ) -> None:
        """A new local search, in place of any that is under way."""
        self._place[0] = place
        self._restart(start, 0, progress, random or self._generator())

    def start_at_best(self, until: float = 0.0) -> Start:
        """From the best schedule of the local search under way."""
        local = self.local
        schedule = local.best_order.copy(), local.best_option.copy()
        return Start(*schedule, float(local.workload_weight[0]), self.patience(), until)

    def first_schedule(self, random: np.random.Generator) -> tuple[Indices, Indices]:
        """An order and options: the best of some dispatching rules, or of the earlier plan."""
        tried = [*self.dispatched(random), *repairs(self.shop, random)]
        self.search.counters[EVALUATIONS] += len(tried) - 1
        return min(tried, key=lambda schedule: self.engine.timing(*schedule).cost)

    def dispatched(self, random: np.random.Generator) -> Iterable[tuple[Indices, Indices]]:
        return first_schedules(self.shop, random)

    def end_local_search(self) -> None:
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
        self, start: Start, rank: int, progress: float, random: np.random.Generator
    ) -> None:
        """If it is to last for a share of the budget, each rank gets an equal part of that."""
        phase = self.local.phase
        restart(self.shop, self.local, self.parameters.tenure, start)
        phase[RANK] = rank
        if start.until and self.shop.objective is not None:
            share = (start.until - progress) / (rank_count(self.shop) - rank)
            phase[SINCE], phase[UNTIL] = progress, progress + share
        if self.windows:
            self.windows.section[:] = self.windows.cursor[:] = 0
        (self._later_engine if rank else self.engine).begin(random)
        self.search.counters[EVALUATIONS] += 1

    def _generator(self) -> np.random.Generator:
        # The count rises in every iteration, so no two local searches get the same numbers.
        return np.random.default_rng(
            [int(self.search.rng[0]), int(self.search.counters[EVALUATIONS])]
        )

    def _local_best(self) -> Individual:
        local = self.local
        weight = float(local.workload_weight[0])
        return individual_of(self.shop, self.engine, local.best_order, local.best_option, weight)

    def _individual_of(self, solution: Solution, workload_weight: float) -> Individual:
        order = start_order(self.shop, solution)
        return individual_of(self.shop, self.engine, order, solution.option, workload_weight)
