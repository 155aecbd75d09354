"""A whole run as a value. A checkpoint is this, written down."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from htga_ray.islands.history import History
from htga_ray.islands.messages import IslandUpdate, SearchSpec
from htga_ray.islands.migration import Migrants
from htga_ray.islands.shared_front import SharedFront
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.island import IslandState, new_island
from htga_ray.search.solution import Solution


@dataclass
class Archipelago:
    """The islands need not be at one epoch: from any of their states, they go the same way.

    An update is *pending* until it is known that the run had not ended before it. Only then does it
    count towards the history and the best schedule.
    """

    states: list[IslandState]
    received: list[int]  # for each island, the last epoch at whose end it took in migrants
    pending: list[deque[IslandUpdate]]
    history: History
    bounds: list[int]  # that each island has proved, as far as its updates count
    under_way: list[Migrants] = field(default_factory=list)
    initial: Solution | None = None  # joins island 0 once that has a population
    best: Solution | None = None
    best_island: int = 0
    best_generation: int = 0
    best_seconds: float = 0.0
    barrier: int = 0  # the generation at which it is next decided whether the run has ended
    seconds: float = 0.0
    busy_seconds: float = 0.0
    front: SharedFront | None = None

    @property
    def best_cost(self) -> int:
        return NEVER if self.best is None else self.best.cost

    @property
    def gain_generation(self) -> int:
        """From which stagnation is counted. Until a schedule is valid, coming nearer is a gain."""
        if self.front and self.best_cost < INVALID:
            return self.front.gain_generation
        return self.best_generation


def new_archipelago(spec: SearchSpec, initial: Solution | None) -> Archipelago:
    count = len(spec.algorithms)
    seeds = np.random.SeedSequence(spec.seed).spawn(count)
    states = [new_island(spec.shop, *pair) for pair in zip(spec.searches, seeds, strict=True)]
    pending: list[deque[IslandUpdate]] = [deque() for _ in states]
    front = spec.front and SharedFront.empty(spec.front, count, spec.shop.num_operations)
    parts = states, [0] * count, pending, History(count), [0] * count
    return Archipelago(*parts, initial=initial, front=front)
