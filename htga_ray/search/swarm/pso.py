"""Particle swarm optimisation on random keys, without and with tabu search."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.algorithm import bounded
from htga_ray.search.ask_tell.metaheuristic import Metaheuristic
from htga_ray.search.ask_tell.view import Batch, IslandView

Keys = NDArray[np.float64]

_MOST_ROUNDS = 500  # In a larger shop, several operations choose their machines at once.


@dataclass(frozen=True)
class Pso(Metaheuristic):
    """A particle swarm (Kennedy and Eberhart, 1995), in our own reading for this problem.

    Pass one to `solve` in place of the name "pso". The island's population is the particles' own
    best positions, so a migrant draws a particle towards itself. The defaults suit shops of the
    benchmarks' size: at 100,000 operations, starting a swarm can overrun a time limit by seconds.

    Args:
        population: Particles on each island, from 1 to 100,000.
        decoder: As for `Metaheuristic`.
        inertia: The share of its velocity that a particle keeps, from 0 to 1.
        cognitive: The pull of its own best position, from 0 to 4.
        social: The pull of the best position among its neighbours, from 0 to 4.
        neighbours: How many particles it hears on each side, in a ring.
        mutations: How many of a particle's keys are drawn afresh in a generation, on average.

    Raises:
        InputError: A parameter has the wrong type or is out of range.
    """

    name: ClassVar[str] = "pso"
    default_interval: ClassVar[int] = 250

    population: int = bounded(50, 1, 100_000)
    inertia: float = bounded(0.6, 0, 1)
    cognitive: float = bounded(1.2, 0, 4)
    social: float = bounded(1.2, 0, 4)
    neighbours: int = bounded(2, 0, 100)
    mutations: float = bounded(2.0, 0, 1000)

    def start(self, island: IslandView) -> Keys:
        position = island.rng.random((self.population, 2, island.operations))
        position[:, 1] = _balanced_machines(island, self.population)
        island.memory.update(position=position, velocity=np.zeros_like(position))
        return position

    def ask(self, island: IslandView) -> Keys | Batch:
        return self._fly(island)

    def tell(self, island: IslandView, chromosomes: Keys, costs: NDArray[np.int64]) -> None:
        island.memory["position"] = chromosomes
        no_worse = costs <= island.costs  # Ties let a particle cross the makespan's plateaus.
        island.chromosomes[no_worse] = chromosomes[no_worse]
        island.costs[no_worse] = costs[no_worse]

    def _fly(self, island: IslandView) -> Keys:
        rng, best, size = island.rng, island.chromosomes, len(island.costs)
        position, velocity = island.memory["position"], island.memory["velocity"]
        heard = (np.arange(size)[:, None] + np.arange(-self.neighbours, self.neighbours + 1)) % size
        leader = heard[np.arange(size), island.costs[heard].argmin(axis=1)]
        velocity *= self.inertia
        velocity += self.cognitive * rng.random(best.shape) * (best - position)
        velocity += self.social * rng.random(best.shape) * (best[leader] - position)
        moved: Keys = (position + velocity).clip(0, 1)
        count = rng.poisson(self.mutations * size)
        moved.flat[rng.integers(moved.size, size=count)] = rng.random(count)
        return moved


@dataclass(frozen=True)
class PsoTs(Pso):
    """`Pso`, in which a tabu search improves every new position.

    Pass one to `solve` in place of the name "pso_ts". It has the arguments of `Pso`, and one more.

    Args:
        patience: A tabu search ends after this many iterations without a gain.

    Raises:
        InputError: A parameter has the wrong type or is out of range.
    """

    name: ClassVar[str] = "pso_ts"
    default_interval: ClassVar[int] = 5

    population: int = 10
    patience: int = bounded(2000, 1, 10**9)

    def ask(self, island: IslandView) -> Batch:
        return Batch(self._fly(island), self.patience)


def _balanced_machines(island: IslandView, count: int) -> Keys:
    """In random order, each operation takes the machine with the least load plus weighted duration.

    The makespan alone says too little about loads for a swarm to balance them.
    """
    rng, size, particle = island.rng, island.operations, np.arange(count)[:, None]
    load, keys = np.zeros((count, island.machines.max() + 1)), np.empty((count, size))
    weight = 2 ** rng.uniform(1, 4, (count, 1, 1))
    order = rng.permuted(np.tile(np.arange(size), (count, 1)), axis=1)
    for operations in np.array_split(order, min(size, _MOST_ROUNDS), axis=1):
        machines = island.machines[operations]
        price = load[particle[..., None], machines] + weight * island.durations[operations]
        choice = np.where(machines < 0, np.inf, price).argmin(axis=2)
        chosen = operations, choice
        np.add.at(load, (particle, island.machines[chosen]), island.durations[chosen])
        keys[particle, operations] = (choice + 0.5) / island.choices[operations]
    return keys
