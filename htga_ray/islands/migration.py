"""Who leaves an island, and whose place an arrival takes."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import Population
from htga_ray.search.island import Island
from htga_ray.search.solution import Solution

_TOURNAMENT_SIZE = 3

# What a draw is for. Each has its own stream.
ROUTING, LEAVING, ARRIVING = range(3)


class Migrant(NamedTuple):
    """A solution on its way from the island `source`, which it left at the end of `epoch`."""

    source: int
    epoch: int
    solution: Solution


def migration_rng(seed: int, purpose: int, island: int, epoch: int) -> np.random.Generator:
    """Draws that depend on nothing but their occasion, and so leave no state to keep."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(island, purpose, epoch)))


def select_emigrants(
    population: Population, count: int, selection: str, rng: np.random.Generator
) -> list[Solution]:
    """Copies of `count` different members, or of all if there are fewer."""
    makespans = population.makespans()
    ranked = np.argsort(makespans, kind="stable").tolist()
    chosen = []
    for _ in range(min(count, len(ranked))):
        if selection == "best":
            rank = 0
        else:
            entrants = _TOURNAMENT_SIZE if selection == "tournament" else 1
            rank = int(rng.integers(len(ranked), size=entrants).min())
        chosen.append(population.member(ranked.pop(rank)))
    return chosen


def offer(island: Island, solution: Solution, replacement: str, rng: np.random.Generator) -> bool:
    """Admit a solution if it duplicates no member and beats the one it would replace."""
    makespans = island.population.makespans()
    distances = island.population.distances(solution)
    if (distances == 0).any():
        return False
    if replacement == "most_similar":
        # However often a good solution's relatives arrive, they compete for one place.
        place = int(distances.argmin())
    elif replacement == "worst":
        place = int(makespans.argmax())
    else:
        place = int(rng.integers(len(makespans)))
    if solution.makespan >= makespans[place]:
        return False
    island.admit(place, solution)
    return True
