"""Random numbers one at a time, as `numpy.random.default_rng` gives them but far more quickly.

They rest on its raw bits alone, so a seed's shop stays the same if numpy changes its methods.
"""

from itertools import chain, count

import numpy as np


class Draws:
    def __init__(self, seed: int) -> None:
        bits = np.random.PCG64(seed)
        self._words = chain.from_iterable(bits.random_raw(1024).tolist() for _ in count())
        self._halves = (half for word in self._words for half in (word % 2**32, word >> 32))

    def fraction(self) -> float:
        """From 0 to below 1."""
        return float((next(self._words) >> 11) / 2**53)

    def between(self, low: int, high: int) -> int:
        """Both included, by Lemire's method."""
        if (size := high - low + 1) == 1:
            return low
        source, whole = (self._halves, 2**32) if size <= 2**32 else (self._words, 2**64)
        while (product := next(source) * size) % whole < whole % size:
            pass
        return int(low + product // whole)

    def sample(self, population: int, size: int) -> list[int]:
        """Distinct numbers from 0, by Floyd's method and then shuffled."""
        chosen: dict[int, None] = {}
        for highest in range(population - size, population):
            number = self.between(0, highest)
            chosen[highest if number in chosen else number] = None
        numbers = list(chosen)
        for place in range(size - 1, 0, -1):
            other = self.between(0, place)
            numbers[place], numbers[other] = numbers[other], numbers[place]
        return numbers
