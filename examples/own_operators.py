"""A crossover, a mutation and a selection of one's own, in place of the HTGA's.

From this folder, a sweep compares one with the paper's:

    htga run -m algorithm=htga algorithm.crossover=null,own_operators.pox 'seed=range(5)' \
        stop.generations=50
"""

import numpy as np
from numpy.typing import NDArray

import htga_ray
from htga_ray import IslandView

Keys = NDArray[np.float64]
Integers = NDArray[np.int64]


def pox(first: Keys, second: Keys, island: IslandView) -> Keys:
    """Some jobs keep their places in `first`. The others fill the rest, in the order of `second`.

    They bring their machines along.
    """
    is_moved = island.rng.random(island.jobs.max() + 1) < 0.5
    genes = np.flatnonzero(is_moved[island.jobs])
    child = first.copy()
    child[0, genes[second[0, genes].argsort()]] = np.sort(first[0, genes])
    child[1, genes] = second[1, genes]
    return child


def shift(child: Keys, island: IslandView) -> Keys:
    """One operation gets another place in the order, and one a machine, most often a quick one."""
    moved, reassigned = island.rng.integers(island.operations, size=2)
    child[0, moved] = island.rng.random()
    child[1, reassigned] = island.rng.random() ** 2
    return child


def tournament(costs: Integers, count: int, island: IslandView, size: int = 2) -> Integers:
    """Each parent is the best of `size` individuals."""
    entrants = island.rng.integers(len(costs), size=(count, size))
    return np.asarray(entrants[np.arange(count), costs[entrants].argmin(axis=1)])


if __name__ == "__main__":
    for label, algorithm in {
        "The paper's": htga_ray.Htga(),
        "POX": htga_ray.Htga(crossover=pox),
        "All three": htga_ray.Htga(crossover=pox, mutation=shift, selection=tournament),
    }.items():
        result = htga_ray.solve(htga_ray.read("example"), algorithm, islands=1, generations=20)
        print(f"{label}: {result.makespan}")
