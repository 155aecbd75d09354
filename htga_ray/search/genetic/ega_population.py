"""An island's eGA population: its memory, its scratch, and the calls into the kernels."""

from typing import TYPE_CHECKING

import numpy as np

from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import Times
from htga_ray.search.genetic.decoder import decoded
from htga_ray.search.genetic.ega_step import Herd, advance, evaluate, read_genes
from htga_ray.search.genetic.keys import Keys
from htga_ray.search.genetic.measures import MeasuredByKeys
from htga_ray.search.ledger import Ledger
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order

if TYPE_CHECKING:
    from htga_ray.search.genetic.ega import Ega


def new_memory(shop: Shop, ega: "Ega") -> Memory:
    return {
        "genes": np.zeros((0, 2, shop.num_operations), np.uint32),  # only the slots in use
        "makespan": np.zeros(2 * ega.population - 1, np.int64),
    }


class EgaPopulation(MeasuredByKeys):
    """See `search.algorithm.Population`."""

    def __init__(self, shop: Shop, ega: "Ega", ledger: Ledger, memory: Memory) -> None:
        super().__init__(shop, ega.decoder)
        self._ledger, self._memory = ledger, memory
        saved = memory["genes"]
        genes = np.zeros((len(memory["makespan"]), *saved.shape[1:]), np.uint32)
        genes[: len(saved)] = saved
        self._herd = Herd(
            members=ega.population,
            global_founders=round(ega.global_share * ega.population),
            local_founders=round(ega.local_share * ega.population),
            tournament=ega.tournament,
            crossover_rate=float(ega.crossover_rate),
            mutation_rate=float(ega.mutation_rate),
            genes=genes,
            makespan=memory["makespan"],
            filled=np.array([len(saved)], np.int64),
            jobs=np.zeros(shop.num_jobs, np.uint32),
            is_kept=np.zeros(shop.num_jobs, np.bool_),
        )
        self._remember_genes()

    def step(self, limits: StepLimits) -> None:
        advance(
            self._shop, self._herd, self._draft, self._ledger, limits.evaluations, limits.target
        )
        self._remember_genes()

    def makespans(self) -> Times:
        return self._herd.makespan[: self._size()].copy()

    def member(self, index: int) -> Solution:
        read_genes(self._shop, self._herd.genes[: self._size()][index], self._draft)
        return decoded(self._shop, self._draft)

    def replace(self, index: int, solution: Solution) -> None:
        if index >= self._size():  # still founding: it becomes the next founder
            index = self._size()
            if index == self._herd.members:
                raise IndexError("the population has no such member")
            self._herd.filled[0] += 1
        sequence = self._shop.job_of[start_order(self._shop, solution)]
        self._herd.genes[index] = sequence, solution.option
        evaluate(self._shop, self._herd, self._draft, self._ledger, int(index))
        self._remember_genes()

    def _size(self) -> int:
        return min(int(self._herd.filled[0]), self._herd.members)

    def _member_keys(self, index: int) -> Keys:
        return self._keys_of(self.member(index))

    def _remember_genes(self) -> None:
        self._memory["genes"] = self._herd.genes[: self._herd.filled[0]]
