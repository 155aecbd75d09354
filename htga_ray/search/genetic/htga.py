"""The hybrid Taguchi-genetic algorithm (Chang, Chen, Liu and Chou, 2015)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import InputError, require_choice
from htga_ray.search.algorithm import (
    Algorithm,
    AutoSize,
    Memory,
    Population,
    RunSize,
    Scaling,
    Size,
    StepLimits,
    bounded,
    is_auto,
)
from htga_ray.search.arrays import NEVER
from htga_ray.search.decoder import DECODERS, decoded
from htga_ray.search.genetic import htga_step
from htga_ray.search.genetic.htga_step import SLOT, TRIAL, HtgaState, advance, evaluate
from htga_ray.search.genetic.keys import Keys, key_type, read_keys
from htga_ray.search.genetic.own_operators import MATING_ROLES, OwnOperators, compile_kernels
from htga_ray.search.genetic.population import GeneticPopulation
from htga_ray.search.genetic.selection import Chromosomes, select
from htga_ray.search.genetic.taguchi import MatrixExperiment, rows_of_a_trial
from htga_ray.search.genetic.vector_decoder import new_tile
from htga_ray.search.orthogonal_array import rows_for
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import EVALUATIONS, GENERATIONS, SearchState

_LONE_POPULATION, _SMALLEST_POPULATION = 100, 10
_EPOCH_GENERATIONS = 50


@dataclass(frozen=True)
class Htga(Algorithm):
    """The hybrid Taguchi-genetic algorithm of Chang, Chen, Liu and Chou (2015).

    Pass one to `solve` in place of the name "htga". A chromosome has two halves of random keys:
    OA for the order of operations, and MS for their machines. Shares and rates run from 0 to 1.

    Args:
        population: Individuals on each island, from 2 to 100,000. With "auto" there are 100 on
            a lone island, and fewer on each of many.
        global_share: Of the initial population, those whose machines come from global selection.
            The rest are random.
        crossover_rate: The chance of crossover, for each half of a chromosome.
        two_point_share: Of crossovers, those that are two-point. The rest are uniform.
        taguchi: False removes the Taguchi step and nothing else, which gives the paper's TGA.
        taguchi_oa: Whether the Taguchi step has its experiment on OA.
        taguchi_ms: Whether the Taguchi step has its experiment on MS.
        taguchi_rate: Taguchi steps in a generation, as a share of the population, rounded up.
        mutation_rate: The chance for each gene.
        neighbourhood_rate: Neighbourhood searches in a generation, as a share of the population,
            rounded up.
        neighbourhood_genes: Each search tries every order of up to this many genes, from 2 to 7.
        spacing: Chromosomes this close are duplicates, of which only the better survives. At 0,
            only equal ones are, and the search may stall early.
        decoder: "insertion" puts an operation in the first idle gap that holds it, and "append"
            after its machine's last operation.
        operator: Your own, called after each generation as `operator(keys, costs, rng)`. It
            gets the population's keys in the shape (population, 2, operations), and returns any
            number of chromosomes, which go through selection. Its MS keys count machines by their
            numbers. It must keep no state, or a resumed run will differ.
        crossover: Your own, in place of the paper's: `crossover(first, second, island)` returns
            one child. It is called in the share `crossover_rate` of matings. Chromosomes and the
            `IslandView`, with its `rng` and each gene's job in `jobs`, are a `Metaheuristic`'s.
        mutation: Your own: `mutation(child, island)` returns the child of each mating, mutated,
            whatever `mutation_rate` is.
        selection: Your own, in place of the roulette wheel: `selection(costs, count, island)`
            returns the indices of a generation's `count` parents, which mate in pairs. The Taguchi
            step still draws its own by roulette wheel.

    Raises:
        InputError: A parameter has the wrong type or is out of range.
    """

    name: ClassVar[str] = "htga"
    default_interval: ClassVar[int] = 250  # A generation takes about 1 ms on the benchmarks.

    population: Size = bounded(AutoSize(_LONE_POPULATION), 2, 100_000)
    global_share: float = bounded(0.5, 0, 1)
    crossover_rate: float = bounded(0.5, 0, 1)
    two_point_share: float = bounded(0.1, 0, 1)
    taguchi: bool = True
    taguchi_oa: bool = True
    taguchi_ms: bool = True
    taguchi_rate: float = bounded(0.05, 0, 1)
    mutation_rate: float = bounded(0.006, 0, 1)
    neighbourhood_rate: float = bounded(0.05, 0, 1)
    neighbourhood_genes: int = bounded(3, 2, 7)
    spacing: float = bounded(0.03, 0, 1)
    decoder: str = "insertion"
    operator: Any = None
    crossover: Any = None
    mutation: Any = None
    selection: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("decoder", self.decoder, DECODERS)
        for role, function in self._own_functions().items():
            if not callable(function):
                raise InputError(
                    f"{role} must be callable, or MODULE.FUNCTION in a config, not {function!r}"
                )

    def _own_functions(self) -> dict[str, Any]:
        given = {role: getattr(self, role) for role in ("operator", *MATING_ROLES)}
        return {role: function for role, function in given.items() if function is not None}

    def scaled(self, run: RunSize) -> Scaling:
        # In twenties, since a generation has a costly Taguchi step for each twenty that is begun.
        size = int(_LONE_POPULATION / math.sqrt(run.islands)) // 20 * 20 or _SMALLEST_POPULATION
        size = size if is_auto(self.population) else int(self.population)
        # Not whether the Taguchi step is on, so that an ablation of it changes nothing else.
        operations = run.shop.num_operations
        generations = run.expected_generations(size * operations / 13, 6e-8 * size * operations)
        return Scaling(size, generations, _EPOCH_GENERATIONS)

    def new_memory(self, shop: ProblemData) -> Memory:
        slots, key = len(_sources(self)), key_type(shop)
        mates = {"mates": np.zeros(2 * int(self.population), np.int64)}
        return (mates if self._own_functions().keys() & MATING_ROLES else {}) | {
            "keys": np.zeros((0, 2, shop.num_operations), key),
            "makespan": np.zeros(slots, np.int64),  # the costs, by their name in checkpoints
            "strain": np.zeros(slots),  # `Chromosomes.tie_break`, by its name in checkpoints
            "cursor": np.zeros(3, np.int64),
            "parents": np.zeros((2, 2, shop.num_operations), key),
            "scores": np.zeros(rows_for(shop.num_operations)),
            "genes": np.zeros(self.neighbourhood_genes, np.uint32),
        }

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return _HtgaPopulation(self, shop, search, memory)

    def compile_late_kernels(self, shop: ProblemData) -> None:
        if self._own_functions():
            compile_kernels(shop)


def _sources(htga: Htga) -> NDArray[np.uint8]:
    """What fills each slot: the initial population's, and then one generation's offspring's."""
    size = int(htga.population)

    def times(rate: float) -> int:
        """Rounded up, so that a small population still has every step."""
        return math.ceil(round(rate * size, 9))

    # Global and random selection alternate, global first, so that a short run has some of each.
    is_global = np.diff(np.ceil(np.arange(size + 1) * htga.global_share)) > 0
    initial = np.where(is_global, htga_step.GLOBAL_SELECTION, htga_step.RANDOM_SELECTION)
    halves = [htga_step.TAGUCHI_OA] * htga.taguchi_oa + [htga_step.TAGUCHI_MS] * htga.taguchi_ms
    taguchi = halves * times(htga.taguchi_rate) if htga.taguchi else []
    searches = [htga_step.NEIGHBOURHOOD] * times(htga.neighbourhood_rate)
    return np.array([*initial, *[htga_step.MATING] * size, *taguchi, *searches], np.uint8)


class _HtgaPopulation(GeneticPopulation):
    def __init__(self, htga: Htga, shop: ProblemData, search: SearchState, memory: Memory) -> None:
        size = int(htga.population)
        super().__init__(shop, memory, size, htga.decoder, memory["cursor"][SLOT:])
        self._search = search
        keys = self._in_all_slots(memory["keys"])
        self._slots = Chromosomes(size, keys, memory["makespan"], memory["strain"], np.zeros(size))
        experiment = MatrixExperiment(
            oa_rows=rows_for(shop.num_jobs),
            ms_rows=rows_for(shop.num_operations),
            parents=memory["parents"],
            scores=memory["scores"],
            options=np.zeros((2, shop.num_operations), np.uint32),
            tile=new_tile(shop, rows_of_a_trial(shop, self._decoding)),
        )
        self._state = HtgaState(
            crossover_rate=float(htga.crossover_rate),
            two_point_share=float(htga.two_point_share),
            mutation_rate=float(htga.mutation_rate),
            spacing=float(htga.spacing),
            sources=_sources(htga),
            cursor=memory["cursor"],
            genes=memory["genes"],
            child=np.zeros_like(keys[0]),
            slots=self._slots,
            experiment=experiment,
            encoding=self._encoding,
        )
        functions = htga._own_functions()
        self._own = (
            OwnOperators(functions, shop, self._state, search, memory) if functions else None
        )
        self._remember_keys()

    def step(self, limits: StepLimits) -> None:
        own, cursor, generations = self._own, self._state.cursor, self._search.counters[GENERATIONS]
        if own and own.is_mating:  # One a step, since a user's function may take any time.
            self._fill(int(cursor[SLOT]), own.child(limits.progress))
            cursor[SLOT] += 1
        else:
            advance(self._shop, self._state, self._decoding, self._search, limits)
        if own and self._search.counters[GENERATIONS] > generations:
            self._apply_operator(own, limits)
        self._remember_keys()

    def member(self, index: int) -> Solution:
        read_keys(self._shop, self._encoding, self._keys_at(index), self._decoding)
        return decoded(self._shop, self._decoding)

    def _keys_at(self, index: int) -> Keys:
        return self._slots.keys[: self._size()][index]

    def _put(self, slot: int, solution: Solution) -> None:
        self._fill(slot, self._keys_of(solution))
        if self._own:
            self._own.forget_population()
        self._remember_keys()

    def _remember_keys(self) -> None:
        """Between generations the offspring are spent, and need not travel with the island."""
        cursor = self._state.cursor
        self._memory["keys"] = self._slots.keys[: cursor[SLOT] + (cursor[TRIAL] > 0)]

    def _fill(self, slot: int, keys: Keys) -> None:
        read_keys(self._shop, self._encoding, keys, self._decoding)
        self._slots.cost[slot] = NEVER
        evaluate(self._shop, self._slots, self._encoding, self._decoding, self._search, slot)

    def _apply_operator(self, own: OwnOperators, limits: StepLimits) -> None:
        slots = self._slots
        for keys in own.added_offspring():
            if self._search.counters[EVALUATIONS] >= limits.evaluations:
                return
            self._fill(int(slots.size), keys)
            select(slots, slots.size, self._state.spacing)
