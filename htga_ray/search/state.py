"""The state that every algorithm has: its random numbers, its counters and its best schedule."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers, Times
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, new_rng

# Places in `SearchState.counters`.
GENERATIONS, EVALUATIONS, TABU_ITERATIONS, BEST_COST = range(4)


class SearchState(NamedTuple):
    """Kernels update it in place. The best cost is `NEVER` until there is a schedule."""

    rng: Rng
    counters: Integers
    best_option: Indices
    best_start: Times

    @property
    def tally(self) -> Integers:
        """What algorithms written for versions 0.1 and 0.3 call the counters."""
        return self.counters


def new_search_state(shop: ProblemData, seed: np.random.SeedSequence) -> SearchState:
    return SearchState(
        rng=new_rng(seed),
        counters=np.array([0, 0, 0, NEVER], np.int64),
        best_option=np.zeros(shop.num_operations, np.uint32),
        best_start=np.zeros(shop.num_operations, np.int64),
    )
