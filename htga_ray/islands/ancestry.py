"""Whether an island's new best schedule stems from a migrant.

Algorithms do not say who an offspring's parents were, so this goes by likeness: the schedule is
credited to one of the migrants that were last admitted if it is nearer to that one than to every
individual that the island had when they arrived.
"""

import numpy as np

from htga_ray.islands.records import CurvePoint, MigrantGain, Migration
from htga_ray.search.algorithm import Population
from htga_ray.search.solution import Solution

# Copying an individual may mean decoding it, so of a large population only the best are compared.
_MOST_NATIVES = 20


class Ancestry:
    def __init__(self) -> None:
        self._candidates: list[tuple[Solution, Migration | None]] = []
        self._generation = -1  # of the latest arrivals

    def note(self, migrant: Solution, arrival: Migration, population: Population) -> None:
        """Call this just before a migrant is admitted."""
        if arrival.generation != self._generation:
            best = np.argsort(population.costs(), kind="stable")[:_MOST_NATIVES].tolist()
            self._candidates = [(population.member(index), None) for index in best]
            self._generation = arrival.generation
        self._candidates.append((migrant, arrival))

    def credit(self, best: Solution, found: CurvePoint) -> list[MigrantGain]:
        """The gain that `best` is, if a migrant led to it."""
        if not self._candidates:
            return []
        _, arrival = min(self._candidates, key=lambda candidate: _distance(candidate[0], best))
        if arrival is None:
            return []
        migrant = arrival.source, arrival.seconds, arrival.cost
        return [MigrantGain(found.island, found.seconds, found.best, *migrant)]


def _distance(one: Solution, other: Solution) -> float:
    """The share of operations on another machine, plus their mean shift as a share of the plan."""
    shift = np.abs(one.start - other.start).mean() / max(1, other.start.max())
    return float((one.option != other.option).mean() + shift)
