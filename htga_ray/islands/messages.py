"""What the driver and its workers send each other."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from htga_ray.islands.migration import Migrant
from htga_ray.islands.records import CurvePoint
from htga_ray.islands.settings import IslandSettings
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.island import Budget, IslandState
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

Readiness = Literal["loading", "compiling", "ready"]


class SearchSpec(NamedTuple):
    """What stays the same throughout a run."""

    shop: Shop
    algorithms: Sequence[Algorithm]
    settings: IslandSettings
    seed: int
    generations: int | None = None  # the budget, if there is one

    @property
    def interval(self) -> int:
        return self.settings.interval_for(self.algorithms[0], self.generations)

    def shop_digest(self) -> str:
        content = b"".join(np.asarray(part).tobytes() for part in self.shop)
        return hashlib.sha256(content).hexdigest()

    def for_workers(self) -> "SearchSpec":
        """Routing is the driver's job, so a user's topology need not exist on other nodes."""
        return self._replace(settings=replace(self.settings, topology="none"))


class EvolveRequest(NamedTuple):
    """A short stretch of one island's evolution."""

    island: int
    state: IslandState | None  # None if the worker's last request was for this island
    immigrants: Sequence[Migrant]
    initial: Solution | None
    budget: Budget
    until_generation: int
    emigrate: bool  # on reaching `until_generation`
    elapsed: float
    pause_after: float


class EvolveReply(NamedTuple):
    """The result of a request. It holds all that is needed to go on in another process."""

    state: IslandState
    accepted: list[bool]  # one for each immigrant
    points: list[CurvePoint]
    emigrants: list[Solution]
