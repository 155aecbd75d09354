"""The effective genetic algorithm (Zhang, Gao and Shi, 2011)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from htga_ray.errors import require_choice, require_range
from htga_ray.search.algorithm import Algorithm, Memory, Population, StepLimits, bounded
from htga_ray.search.arrays import NEVER
from htga_ray.search.decoder import DECODERS, decoded
from htga_ray.search.genetic.ega_step import EgaState, advance, evaluate, read_genes
from htga_ray.search.genetic.keys import Keys
from htga_ray.search.genetic.population import GeneticPopulation
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.state import SearchState

# In a job shop. The more machines there are to choose from, the more it says that loads are equal.
_TWIN_LIKENESS = 0.25


@dataclass(frozen=True)
class Ega(Algorithm):
    """The effective genetic algorithm of Zhang, Gao and Shi (2011), the HTGA's strongest rival.

    Pass one to `solve` in place of the name "ega". Shares and rates run from 0 to 1.

    Args:
        population: Individuals on each island, from 2 to 100,000.
        global_share: The share of the initial population whose machines come from global selection,
            which balances the loads of all jobs.
        local_share: The share of the initial population whose machines come from local selection,
            which balances the loads of each job alone. The rest are random.
        tournament: Individuals in the tournament for each parent, from 1 to 1,000.
        crossover_rate: The chance that a child has two parents.
        mutation_rate: The chance for each machine gene.
        decoder: "insertion" puts an operation in the first idle gap that holds it, and "append"
            after its machine's last operation.
        swap_share: The chance of a swap for each gene of the sequence, as a share of
            `mutation_rate`.
        machine_tournament: A mutated operation gets the fastest of this many eligible machines,
            drawn at random. At 0 it gets the fastest of all.
        steady_state: A child replaces the worst individual unless it is worse, and no two are
            twins. With False, each generation's children replace all individuals but the best.
        write_back: Whether a decoded chromosome takes its schedule's order of starts.
        tie_break: Whether, of equal costs, the lighter and more even loads on the machines win.

    Raises:
        InputError: A parameter has the wrong type or is out of range, or the two shares add up
            to more than 1.
    """

    name: ClassVar[str] = "ega"
    default_interval: ClassVar[int] = 250  # A generation takes about 3 ms on the benchmarks.
    added_memory: ClassVar[tuple[str, ...]] = ("strain",)

    population: int = bounded(600, 2, 100_000)
    global_share: float = bounded(0.6, 0, 1)
    local_share: float = bounded(0.3, 0, 1)
    tournament: int = bounded(2, 1, 1000)
    crossover_rate: float = bounded(0.9, 0, 1)
    mutation_rate: float = bounded(0.008, 0, 1)
    decoder: str = "insertion"
    swap_share: float = bounded(0.25, 0, 1)
    machine_tournament: int = bounded(3, 0, 1000)
    steady_state: bool = True
    write_back: bool = True
    tie_break: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("global_share + local_share", self.global_share + self.local_share, 0, 1)
        require_choice("decoder", self.decoder, DECODERS)

    def new_memory(self, shop: ProblemData) -> Memory:
        return {
            "genes": np.zeros((0, 2, shop.num_operations), np.uint32),
            "makespan": np.zeros(2 * self.population - 1, np.int64),  # the costs
            "strain": np.zeros(2 * self.population - 1),
        }

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return _EgaPopulation(self, shop, search, memory)


class _EgaPopulation(GeneticPopulation):
    def __init__(self, ega: Ega, shop: ProblemData, search: SearchState, memory: Memory) -> None:
        filled = np.array([len(memory["genes"])], np.int64)
        super().__init__(shop, memory, ega.population, ega.decoder, filled)
        self._search = search
        self._state = EgaState(
            size=ega.population,
            num_global=round(ega.global_share * ega.population),
            num_local=round(ega.local_share * ega.population),
            tournament=ega.tournament,
            crossover_rate=float(ega.crossover_rate),
            mutation_rate=float(ega.mutation_rate),
            swap_rate=float(ega.mutation_rate * ega.swap_share),
            machine_tournament=ega.machine_tournament,
            steady_state=bool(ega.steady_state),
            write_back=bool(ega.write_back),
            tie_break=bool(ega.tie_break),
            likeness=_TWIN_LIKENESS * (shop.num_operations / len(shop.option_machine)) ** 2,
            genes=self._in_all_slots(memory["genes"]),
            cost=memory["makespan"],
            strain=memory["strain"],
            filled=filled,
            encoding=self._encoding,
            jobs=np.zeros(shop.num_jobs, np.uint32),
            spare=np.zeros(shop.num_operations + 1, np.uint32),
            is_kept=np.zeros(shop.num_jobs, np.bool_),
        )
        self._remember_genes()

    def step(self, limits: StepLimits) -> None:
        advance(self._shop, self._state, self._decoding, self._search, limits)
        self._remember_genes()

    def member(self, index: int) -> Solution:
        read_genes(self._shop, self._state.genes[: self._size()][index], self._decoding)
        return decoded(self._shop, self._decoding)

    def _keys_at(self, index: int) -> Keys:
        return self._keys_of(self.member(index))

    def _put(self, slot: int, solution: Solution) -> None:
        sequence = self._shop.job_of[start_order(self._shop, solution)]
        self._state.genes[slot] = sequence, solution.option
        evaluate(self._shop, self._state, self._decoding, self._search, slot, NEVER)
        self._remember_genes()

    def _remember_genes(self) -> None:
        self._memory["genes"] = self._state.genes[: self._filled[0]]
