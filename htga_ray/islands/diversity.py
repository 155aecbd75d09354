"""A population's diversity, which on a large shop may take as long to measure as a step."""

import time

from htga_ray.search.algorithm import Population

_QUICK_SECONDS = 0.05
_SHARE_OF_TIME = 0.1


class Diversity:
    """A slow measurement is made rarely, and never so late that the run would wait for it."""

    def __init__(self) -> None:
        self._value = self._measured_at = self._seconds = 0.0

    def of(self, population: Population, now: float, deadline: float) -> float:
        due = self._measured_at + self._seconds / _SHARE_OF_TIME
        if self._seconds < _QUICK_SECONDS or due <= now <= deadline - self._seconds:
            began = time.thread_time()  # A busy machine must not make a quick one seem slow.
            self._value, self._measured_at = float(population.diversity()), now
            self._seconds = time.thread_time() - began
        return self._value
