"""Who leaves an island, and whose place an arrival takes."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import Population
from htga_ray.search.archive import Points
from htga_ray.search.population.sharing import Section
from htga_ray.search.solution import Solution

_TOURNAMENT_SIZE = 3
# Routes may change and migrants be overtaken, so some older points go with the new ones.
_OLDER_POINTS = 8

# What a draw is for. Each has its own stream.
ROUTING, LEAVING, ARRIVING, DIVIDING = range(4)


class Migrants(NamedTuple):
    """Solutions on their way from the island `source`, which they left at the end of `epoch`."""

    source: int
    destination: int
    epoch: int
    solutions: list[Solution]
    points: Points | None = None  # of its archive
    section: Section | None = None  # in place of solutions, if the islands share a schedule


class Emigrants(NamedTuple):
    """What an island sends along each of its routes."""

    solutions: list[Solution]
    points: Points | None = None
    section: Section | None = None


def migration_rng(seed: int, purpose: int, island: int, epoch: int) -> np.random.Generator:
    """Draws that depend on nothing but their occasion, and so leave no state to keep."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(island, purpose, epoch)))


def select_emigrants(
    population: Population, count: int, selection: str, rng: np.random.Generator
) -> list[Solution]:
    """Copies of `count` different members, or of all if there are fewer."""
    costs = population.costs()
    ranked = np.argsort(costs, kind="stable").tolist()
    chosen = []
    for _ in range(min(count, len(ranked))):
        if selection == "best":
            rank = 0
        else:
            entrants = _TOURNAMENT_SIZE if selection == "tournament" else 1
            rank = int(rng.integers(len(ranked), size=entrants).min())
        chosen.append(population.member(ranked.pop(rank)))
    return chosen


def select_points(points: Points, since: int, rng: np.random.Generator) -> Points:
    """Copies of those that an archive has taken from the generation `since` on, and a few more."""
    is_sent = points.generation >= since
    if len(is_sent):  # It is empty until a schedule is valid.
        is_sent[rng.integers(len(is_sent), size=_OLDER_POINTS)] = True
    return points.rows(is_sent)


def place_won(
    population: Population,
    migrant: Solution,
    replacement: str,
    rng: np.random.Generator,
    progress: float,
) -> int | None:
    """The member that a migrant replaces, if it duplicates none and beats the one it contests."""
    costs = population.costs()
    if migrant.cost >= costs.max() and replacement != "random":  # which must make its draw
        return None
    distances = population.distances(migrant)
    if (distances == 0).any():
        return None
    if replacement == "survival" and hasattr(population, "contested_by"):
        place = population.contested_by(migrant, progress)
    elif replacement in ("most_similar", "survival"):
        # However often a good solution's relatives arrive, they compete for one place.
        place = int(distances.argmin())
    elif replacement == "worst":
        place = int(costs.argmax())
    else:
        place = int(rng.integers(len(costs)))
    return place if place is not None and migrant.cost < costs[place] else None
