"""What the populations of the HTGA and the eGA have in common."""

from abc import ABC, abstractmethod

import numpy as np

from htga_ray.search.algorithm import Memory
from htga_ray.search.arrays import Integers, Reals, Times
from htga_ray.search.decoder import new_decoding
from htga_ray.search.genetic.keys import Keys, distance, new_encoding, write_keys
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, start_order

_DIVERSITY_SAMPLE = 8
_SAMPLED_OPERATIONS = 2**17  # The eGA decodes each individual of the sample.


class GeneticPopulation(ABC):
    """Chromosomes in slots: the population's first, then the offspring's.

    Only the slots in use are kept in the island's memory, so that little has to travel.
    """

    def __init__(
        self, shop: ProblemData, memory: Memory, capacity: int, decoder: str, filled: Integers
    ) -> None:
        """The first entry of `filled` is where the kernels count the slots in use."""
        self._shop, self._memory, self._capacity, self._filled = shop, memory, capacity, filled
        self._encoding, self._decoding = new_encoding(shop), new_decoding(shop, decoder)

    def costs(self) -> Times:
        return self._memory["makespan"][: self._size()].copy()

    def replace(self, index: int, solution: Solution) -> None:
        if index >= self._size():  # During initialisation, it takes the next free slot.
            index = self._size()
            if index == self._capacity:
                raise IndexError("the population has no such individual")
            self._filled[0] += 1
        self._put(int(index), solution)

    def distances(self, solution: Solution) -> Reals:
        keys = self._keys_of(solution)
        return np.array([distance(keys, self._keys_at(index)) for index in range(self._size())])

    def diversity(self) -> float:
        """The mean over all pairs of a few individuals, evenly spread through the population."""
        affordable = max(2, _SAMPLED_OPERATIONS // self._shop.num_operations)
        if (count := min(self._size(), _DIVERSITY_SAMPLE, affordable)) < 2:
            return 0.0
        sample = [self._keys_at(place * self._size() // count) for place in range(count)]
        pairs = [distance(one, other) for end, one in enumerate(sample) for other in sample[:end]]
        return sum(pairs) / len(pairs)

    def _keys_of(self, solution: Solution) -> Keys:
        """A chromosome that decodes to `solution` or, without setups, starts nothing later."""
        keys = np.zeros((2, self._shop.num_operations), self._encoding.place_key.dtype)
        self._decoding.option[:], self._decoding.start[:] = solution.option, solution.start
        self._decoding.order[:] = start_order(self._shop, solution)
        write_keys(self._shop, self._encoding, self._decoding, keys)
        return keys

    def _size(self) -> int:
        return min(int(self._filled[0]), self._capacity)

    def _in_all_slots(self, saved: Keys) -> Keys:
        chromosomes = np.zeros((len(self._memory["makespan"]), *saved.shape[1:]), saved.dtype)
        chromosomes[: len(saved)] = saved
        return chromosomes

    @abstractmethod
    def _keys_at(self, index: int) -> Keys:
        """An individual's keys, as `write_keys` writes them."""

    @abstractmethod
    def _put(self, slot: int, solution: Solution) -> None:
        """Encode a schedule into a slot, and evaluate it."""
