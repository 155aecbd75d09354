"""The schedules that an island keeps, how far apart they are, and which of them survive."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers, Reals, Times
from htga_ray.search.local_search import Engine
from htga_ray.search.problem_data import ProblemData

# Shifts in time are small fractions of the makespan, so they need the larger share of a distance.
_TIMING_SHARE = 0.75


class Individual(NamedTuple):
    """A schedule with what breeding needs of it, and the workload weight that found it."""

    cost: int
    makespan: int
    workload: int
    workload_weight: float
    option: Indices
    start: Times
    timing: Times  # earliest plus latest start, which slack biases neither way

    @property
    def merit(self) -> tuple[int, int]:
        return self.cost, self.workload


def individual_of(
    shop: ProblemData, engine: Engine, order: Indices, option: Indices, workload_weight: float
) -> Individual:
    cost, makespan, option, start, latest = engine.timing(order, option)
    return Individual(
        cost=cost,
        makespan=makespan,
        workload=int(shop.option_duration[option].sum()),
        workload_weight=workload_weight,
        option=option,
        start=start,
        timing=start + latest,
    )


class Individuals(NamedTuple):
    """The fields of `Individual` with a row for each, of which the first `filled[0]` are in use."""

    cost: Times
    makespan: Times
    workload: Times
    workload_weight: Reals
    option: Indices
    start: Times
    timing: Times
    filled: Integers

    @property
    def size(self) -> int:
        return int(self.filled[0])

    def get(self, index: int) -> Individual:
        return Individual._make(getattr(self, field)[index] for field in Individual._fields)

    def put(self, index: int, individual: Individual) -> None:
        for field, value in individual._asdict().items():
            getattr(self, field)[index] = value
        self.filled[0] = max(self.size, index + 1)

    def distances(self, individual: Individual) -> Reals:
        """The share of operations on another machine, blended with their mean shift in time."""
        size = self.size
        moved = (self.option[:size] != individual.option).mean(axis=1)
        horizon = 2 * np.maximum(self.makespan[:size], max(individual.makespan, 1))
        shifted = np.abs(self.timing[:size] - individual.timing).mean(axis=1) / horizon
        return np.asarray((1 - _TIMING_SHARE) * moved + _TIMING_SHARE * shifted)

    def diversity(self) -> float:
        """The mean distance between two individuals."""
        total = sum(self.distances(self.get(index)).sum() for index in range(self.size))
        return float(total) / max(1, self.size * (self.size - 1))


def new_individuals(shop: ProblemData, capacity: int) -> Individuals:
    rows = capacity, shop.num_operations
    return Individuals(
        cost=np.zeros(capacity, np.int64),
        makespan=np.zeros(capacity, np.int64),
        workload=np.zeros(capacity, np.int64),
        workload_weight=np.zeros(capacity),
        option=np.zeros(rows, np.uint32),
        start=np.zeros(rows, np.int64),
        timing=np.zeros(rows, np.int64),
        filled=np.zeros(1, np.int64),
    )


def place_for(individuals: Individuals, offspring: Individual, separation: float) -> int | None:
    """The index that the offspring takes, if any.

    It must be as good as every individual within `separation`, and then replaces the nearest. With
    none that near, it competes with the worst.
    """
    distances = individuals.distances(offspring)
    near = np.flatnonzero(distances <= separation)
    if len(near):
        rivals, place = near, distances.argmin()
    else:
        rivals = np.lexsort((individuals.workload, individuals.cost))[-1:]
        place = rivals[0]
    wins = all(offspring.merit <= individuals.get(rival).merit for rival in rivals.tolist())
    return int(place) if wins else None
