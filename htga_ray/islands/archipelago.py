"""A whole run as a value. A checkpoint is this, written down."""

from dataclasses import dataclass

import numpy as np

from htga_ray.islands.history import History
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.migration import Migrant
from htga_ray.search.arrays import NEVER
from htga_ray.search.island import IslandState, new_island
from htga_ray.search.solution import Solution


@dataclass
class Archipelago:
    """Only a reply changes it, never a request, so it is whole while requests are under way."""

    states: list[IslandState]
    inboxes: list[list[Migrant]]
    outboxes: list[list[Migrant]]  # of the islands that are waiting at the barrier
    history: History
    initial: Solution | None = None  # joins island 0 once that has a population
    barrier: int = 0  # the generation at which all islands next meet
    seconds: float = 0.0
    best_makespan: int = NEVER
    best_generation: int = 0
    best_seconds: float = 0.0
    recoveries: int = 0

    @property
    def generations(self) -> int:
        return max(state.generations for state in self.states)

    @property
    def best(self) -> Solution:
        """Of islands that tie, the first counts, so that the clock has no say."""
        return min(self.states, key=lambda state: state.makespan).best


def new_archipelago(spec: SearchSpec, initial: Solution | None) -> Archipelago:
    seeds = np.random.SeedSequence(spec.seed).spawn(len(spec.algorithms))
    states = [new_island(spec.shop, *pair) for pair in zip(spec.algorithms, seeds, strict=True)]
    inboxes: list[list[Migrant]] = [[] for _ in states]
    return Archipelago(states, inboxes, [[] for _ in states], History(len(states)), initial)
