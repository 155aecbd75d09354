"""Three islands with different parameters, a topology and an operator of one's own."""

import numpy as np
from numpy.typing import NDArray

import htga_ray

Keys = NDArray[np.float64]


def star(count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Every island sends its migrants to island 0."""
    return [(island, 0) for island in range(1, count)]


def average_of_best(keys: Keys, makespans: NDArray[np.int64], rng: np.random.Generator) -> Keys:
    """One new chromosome, halfway between the two best members."""
    return keys[np.argsort(makespans, kind="stable")[:2]].mean(axis=0, keepdims=True)


result = htga_ray.solve(
    htga_ray.read("example"),
    [
        htga_ray.Htga(population=60),
        htga_ray.Htga(population=30, mutation_rate=0.05),
        htga_ray.Htga(population=30, operator=average_of_best),
    ],
    islands=htga_ray.IslandSettings(count=3, topology=star, interval=5),
    generations=20,
)
print(result)
print(result.migrations())
