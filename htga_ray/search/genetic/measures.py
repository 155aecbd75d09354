"""The distances that migration and the diversity curve ask a genetic population for."""

from abc import ABC, abstractmethod

import numpy as np

from htga_ray.search.arrays import Reals
from htga_ray.search.genetic.decoder import new_draft
from htga_ray.search.genetic.keys import Keys, distance, new_coder, write_keys
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

_DIVERSITY_SAMPLE = 8


class MeasuredByKeys(ABC):
    """The measures of `Population`, for members that can be written as keys."""

    def __init__(self, shop: Shop, decoder: str) -> None:
        self._shop, self._coder, self._draft = shop, new_coder(shop), new_draft(shop, decoder)

    def distances(self, solution: Solution) -> Reals:
        keys = self._keys_of(solution)
        return np.array([distance(keys, self._member_keys(index)) for index in range(self._size())])

    def diversity(self) -> float:
        """The mean over all pairs of a few members, evenly spread through the population."""
        count = min(self._size(), _DIVERSITY_SAMPLE)
        sample = [self._member_keys(place * self._size() // count) for place in range(count)]
        pairs = [distance(one, other) for end, one in enumerate(sample) for other in sample[:end]]
        return sum(pairs) / len(pairs) if pairs else 0.0

    def _keys_of(self, solution: Solution) -> Keys:
        """A chromosome that decodes to `solution`, or to a schedule that starts nothing later."""
        keys = np.zeros((2, self._shop.num_operations), self._coder.place_key.dtype)
        self._draft.option[:], self._draft.start[:] = solution.option, solution.start
        write_keys(self._shop, self._coder, self._draft, keys)
        return keys

    @abstractmethod
    def _size(self) -> int:
        """The members founded so far."""

    @abstractmethod
    def _member_keys(self, index: int) -> Keys:
        """As `write_keys` wrote them."""
