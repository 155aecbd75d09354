"""The default search: a steady-state HTGA whose every offspring is improved by tabu search."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from htga_ray.errors import InputError
from htga_ray.search.algorithm import (
    AUTO,
    AutoSize,
    Memory,
    Population,
    RunSize,
    Scaling,
    Size,
    bounded,
    is_auto,
)
from htga_ray.search.local_search import Start, Windows
from htga_ray.search.makespan.soft_annealing import compile_passes
from htga_ray.search.population.crossover import Chromosome, cross, taguchi_step
from htga_ray.search.population.improving import (
    OFFSPRING,
    TabuParameters,
    evaluations_of,
    tabu_memory,
    window_size,
    work_of,
)
from htga_ray.search.population.individuals import Individual, place_for
from htga_ray.search.population.rule_design import rule_design_memory, suits_rule_design
from htga_ray.search.population.sharing import SharingPopulation
from htga_ray.search.population.stages import suits_soft_annealing
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import TABU_ITERATIONS, SearchState, new_search_state
from htga_ray.search.traits import anneals, flexibility, rank_count

# No one workload weight suits all shops. Where machines are nearly full, a move that adds work is
# seldom worth it, and elsewhere such moves are needed. So the initial population tries these
# multiples of the parameter, and offspring inherit their parents' weights with a mutation.
_INITIAL_WEIGHTS = (1.0, 0.25, 3.0, 0.5, 2.0, 0.1, 6.0, 1.5)
_WEIGHT_RANGE = (0.02, 10.0)
_WEIGHT_MUTATION = 3.0
_LONGEST_PATIENCE = 50_000  # the most iterations that `patience_growth` adds
# Iterations times operations. In a tiny shop, shorter searches spend all their time on starting.
_LEAST_WORK = 400
_LARGEST_AUTO_POPULATION = 100
_EPOCH_ITERATIONS = 10  # for each individual and operation: nearly one offspring each
_EPOCH_EVALUATIONS_IN_WINDOWS = 5000  # about one window
# Annealing's share of the patience, without and for a choice of machines. Its iterations try many
# moves, and breeding does best with many short local searches.
_SHORT, _FOR_MACHINES = 0.15, 1.0
# Beyond this, the iterations that a tabu search needs to settle grow faster than the shop.
_OPERATIONS_FOR_PLAIN_PATIENCE = 600


@dataclass(frozen=True)
class HtgaTs(TabuParameters):
    """A steady-state HTGA in which tabu search improves every offspring: the default algorithm.

    Pass one to `solve` in place of the name "htga_ts". Where the search is by annealing, the
    tenures and `workload_weight` have no effect.

    Args:
        generation_iterations: The tabu iterations that count as one generation, for budgets and
            migration.
        arc_tenure: The most iterations for which two operations may not return to their former
            order on a machine.
        machine_tenure: The most iterations for which an operation may not return to the machine
            that it left.
        operation_tenure: The most iterations for which an operation may not be moved again.
        workload_weight: What a unit of added processing time costs a move, in units of makespan,
            from 0 to 10. Each individual has a weight of its own, which evolves from this.
        population: Individuals on each island, from 2 to 1,000. With "auto" there are more for a
            longer budget, and fewer for a larger shop or more islands.
        patience: How long a local search goes on without improving, in iterations per operation.
            Raise it for fewer, deeper searches.
        patience_growth: The share of the island's iterations so far that is added to `patience`,
            so that later searches are deeper.
        separation: The least distance between survivors, as a share of the initial population's
            mean distance. It falls to 0 as the budget runs out.
        taguchi: With "auto", orthogonal arrays first design the dispatching rule, where the
            objective and the shop's size make that pay. With True an array, in place of a coin,
            chooses between the parents. False does neither.
        taguchi_oa: With `taguchi=True`, whether an array chooses each job's timing.
        taguchi_ms: With `taguchi=True`, whether an array chooses each operation's machine.
        proof: Whether CP-SAT tries to prove the best schedule optimal when the search stalls.
        windows: Whether a large shop is searched in one window of time after another.
        soft_annealing: Whether annealing of the soft makespan is tried, and used if it does well.

    Raises:
        InputError: A parameter has the wrong type or is out of range.
    """

    name: ClassVar[str] = "htga_ts"
    added_memory: ClassVar[tuple[str, ...]] = ("window", "stage", "section")

    population: Size = bounded(AutoSize(20), 2, 1000)
    patience: float = bounded(3.0, 0, 10**6)
    patience_growth: float = bounded(0.0003, 0, 1)
    separation: float = bounded(0.5, 0, 1)
    taguchi: bool | Literal["auto"] = AUTO
    taguchi_oa: bool = True
    taguchi_ms: bool = True
    proof: bool = True
    windows: bool = True
    soft_annealing: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (isinstance(self.taguchi, bool | np.bool_) or is_auto(self.taguchi)):
            raise InputError(f'taguchi must be True or False, or "auto", not {self.taguchi!r}')

    @property
    def crosses_by_array(self) -> bool:
        return bool(self.taguchi) and not is_auto(self.taguchi)

    def check(self, shop: ProblemData) -> None:
        if self.crosses_by_array and shop.rules and shop.rules.couplings:
            raise InputError(
                "the Taguchi crossover cannot honour max_wait or blocks, since its decoder places "
                "one operation at a time; use algorithm.taguchi=auto"
            )

    def designs_rule(self, shop: ProblemData) -> bool:
        """Whether a run begins with the Taguchi step on its dispatching rule."""
        return is_auto(self.taguchi) and suits_rule_design(shop)

    @property
    def seeks_proofs(self) -> bool:
        return self.proof

    def generation_seconds(self, shop: ProblemData) -> float:
        return 1e-9 * self.iteration_work(shop) * self.generation_iterations

    def iteration_work(self, shop: ProblemData, rank: int = 0) -> int:
        size = window_size(shop, rank) if self.windows else shop.num_operations
        if anneals(shop, rank):
            return work_of(shop._replace(num_operations=size), rank)
        return work_of(shop, rank) * size // shop.num_operations

    def has_windows(self, shop: ProblemData, rank: int = 0) -> bool:
        return self.windows and window_size(shop, rank) < shop.num_operations

    def scaled(self, run: RunSize) -> Scaling:
        """A lone population is half the cube root of the run's iterations for each operation.

        Each of n islands gets that over the root of n. They exchange often, so as to act as one.
        """
        operations = run.shop.num_operations * _patience_share(run.shop)
        iterations = self.generation_iterations
        evaluations, seconds = evaluations_of(run.shop), 1e-9 * self.iteration_work(run.shop)
        generations = run.expected_generations(iterations * evaluations, iterations * seconds)
        alone = (run.islands * generations * iterations / operations) ** (1 / 3) / 2
        size = round(min(max(alone / math.sqrt(run.islands), 2), _LARGEST_AUTO_POPULATION))
        size = size if is_auto(self.population) else int(self.population)
        interval = _EPOCH_ITERATIONS * size * operations / iterations
        if self.has_windows(run.shop):
            interval = _EPOCH_EVALUATIONS_IN_WINDOWS / (iterations * evaluations)
            return Scaling(size, generations, interval, "worst", "fully_connected", 1, delay=0)
        if size <= 3:  # No spread to protect, and survival would turn nearly every migrant away.
            return Scaling(size, generations, interval)
        return Scaling(size, generations, interval, "survival", "ring", migrants=1)

    def new_memory(self, shop: ProblemData) -> Memory:
        memory = tabu_memory(shop, int(self.population))
        memory |= {name: np.zeros(2, np.int64) for name in ("window", "stage", "section")}
        if self.designs_rule(shop):
            memory |= rule_design_memory(shop)
        return memory | {"founders_diversity": np.full(1, -1.0)}

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return _HtgaTsPopulation(self, shop, search, memory)

    def compile_late_kernels(self, shop: ProblemData) -> None:
        super().compile_late_kernels(shop)
        if self.soft_annealing and suits_soft_annealing(shop):
            compile_passes(shop)
        if self.crosses_by_array:
            search = new_search_state(shop, np.random.SeedSequence(0))
            level = Chromosome(np.zeros(shop.num_operations), shop.first_option[:-1])
            taguchi_step(shop, search, (level, level), shop.job_of)


class _HtgaTsPopulation(SharingPopulation):
    parameters: HtgaTs

    def __init__(
        self, parameters: HtgaTs, shop: ProblemData, search: SearchState, memory: Memory
    ) -> None:
        is_large = parameters.has_windows(shop, rank_count(shop) - 1)
        windows = Windows(memory["window"], memory["section"]) if is_large else None
        switches = parameters.soft_annealing, parameters.designs_rule(shop)
        super().__init__(parameters, shop, search, memory, windows, *switches)
        self._initial_diversity = memory["founders_diversity"]

    def next_start(self, random: np.random.Generator) -> tuple[Start, int]:
        parameters, size = self.parameters, self.individuals.size
        if size < int(parameters.population):
            order, option = self.first_schedule(random)
            weight = parameters.workload_weight * _INITIAL_WEIGHTS[size % len(_INITIAL_WEIGHTS)]
            return Start(order, option, weight, self.patience()), size
        if self._initial_diversity[0] < 0:
            self._initial_diversity[0] = self.diversity()
        mother, father = map(self.individuals.get, random.choice(size, 2, replace=False))
        offspring = cross(
            self.shop,
            self.search,
            random,
            (mother, father),
            taguchi_oa=parameters.crosses_by_array and parameters.taguchi_oa,
            taguchi_ms=parameters.crosses_by_array and parameters.taguchi_ms,
        )
        order = np.argsort(offspring.key, kind="stable").astype(np.uint32)
        weight = _inherited_weight(mother, father, random)
        return Start(order, offspring.option, weight, self.patience()), OFFSPRING

    def select(self, individual: Individual, progress: float) -> None:
        if (place := self._place_for(individual, progress)) is not None:
            self.individuals.put(place, individual)

    def contested_by(self, solution: Solution, progress: float) -> int | None:
        """The place that it would take as an offspring. There is none before breeding begins."""
        if self._initial_diversity[0] < 0:
            return None
        return self._place_for(self._individual_of(solution, 0.0), progress)

    def _place_for(self, individual: Individual, progress: float) -> int | None:
        separation = (
            self.parameters.separation * max(self._initial_diversity[0], 0) * (1 - progress)
        )
        return place_for(self.individuals, individual, separation)

    def patience(self) -> int:
        """Short tabu searches first, for good answers early; longer ones as the run goes on."""
        grown = self.parameters.patience_growth * self.search.counters[TABU_ITERATIONS]
        at_first = self.parameters.patience * self.shop.num_operations
        patience = (at_first + min(grown, _LONGEST_PATIENCE)) * _patience_share(self.shop)
        return 1 + int(max(patience, _LEAST_WORK / self.shop.num_operations))


def _patience_share(shop: ProblemData) -> float:
    if anneals(shop):
        return _SHORT + _FOR_MACHINES * flexibility(shop)
    return max(1, shop.num_operations / _OPERATIONS_FOR_PLAIN_PATIENCE)


def _inherited_weight(mother: Individual, father: Individual, random: np.random.Generator) -> float:
    """The parents' geometric mean, scaled up or down at random. Zero stays zero."""
    mean = math.sqrt(mother.workload_weight * father.workload_weight)
    factor = random.uniform(1, _WEIGHT_MUTATION)
    weight = mean * factor if random.random() < 0.5 else mean / factor
    return min(max(weight, _WEIGHT_RANGE[0]), _WEIGHT_RANGE[1]) if mean else 0.0
