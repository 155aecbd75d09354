"""The default search: a steady-state HTGA whose every offspring is improved by tabu search."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from htga_ray.errors import require_range
from htga_ray.search.algorithm import Memory, Population
from htga_ray.search.ledger import TABU_ITERATIONS, Ledger, new_ledger
from htga_ray.search.memetic.crossover import cross
from htga_ray.search.memetic.survival import place_for
from htga_ray.search.memetic.taguchi import Draft, taguchi_step
from htga_ray.search.shop import Shop
from htga_ray.search.tabu.construction import construct
from htga_ray.search.tabu.members import Member
from htga_ray.search.tabu.walking import (
    HOMELESS,
    Departure,
    TabuParameters,
    WalkingPopulation,
    walking_memory,
)

# Founders try these multiples of the workload weight; their offspring inherit what worked.
_FOUNDER_WEIGHTS = (1.0, 0.25, 3.0, 0.5, 2.0, 0.1, 6.0, 1.5)
_WEIGHT_RANGE = (0.02, 10.0)
_WEIGHT_MUTATION = 3.0
_LONGEST_PATIENCE = 50_000


@dataclass(frozen=True)
class HtgaTs(TabuParameters):
    """conf/algorithm/htga_ts.yaml explains each field."""

    name: ClassVar[str] = "htga_ts"

    population: int = 20
    patience: float = 3.0
    patience_growth: float = 0.0003
    separation: float = 0.5
    taguchi: bool = False
    taguchi_oa: bool = True
    taguchi_ms: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("algorithm.population", self.population, 2, 1000)
        require_range("algorithm.patience", self.patience, 0, 10**6)
        require_range("algorithm.patience_growth", self.patience_growth, 0, 1)
        require_range("algorithm.separation", self.separation, 0, 1)

    def new_memory(self, shop: Shop) -> Memory:
        return {**walking_memory(shop, self.population), "founders_diversity": np.full(1, -1.0)}

    def open(self, shop: Shop, ledger: Ledger, memory: Memory) -> Population:
        return _Breeder(self, shop, ledger, memory)

    def compile_late_kernels(self, shop: Shop) -> None:
        if not self.taguchi:
            return
        draft = Draft(np.zeros(shop.num_operations), shop.first_option[:-1])
        taguchi_step(shop, new_ledger(shop, np.random.SeedSequence(0)), (draft, draft), shop.job_of)


class _Breeder(WalkingPopulation):
    def __init__(self, parameters: HtgaTs, shop: Shop, ledger: Ledger, memory: Memory) -> None:
        super().__init__(parameters, shop, ledger, memory)
        self._parameters = parameters
        self._founders_diversity = memory["founders_diversity"]

    def depart(self, random: np.random.Generator) -> Departure:
        parameters, size = self._parameters, self.members.size
        if size < parameters.population:
            order, option = construct(self.shop, random)
            weight = parameters.workload_weight * _FOUNDER_WEIGHTS[size % len(_FOUNDER_WEIGHTS)]
            return Departure(order, option, weight, self._patience(), home=size)
        if self._founders_diversity[0] < 0:
            self._founders_diversity[0] = self.diversity()
        mother, father = map(self.members.get, random.choice(size, 2, replace=False))
        offspring = cross(
            self.shop,
            self.ledger,
            random,
            (mother, father),
            taguchi_oa=parameters.taguchi and parameters.taguchi_oa,
            taguchi_ms=parameters.taguchi and parameters.taguchi_ms,
        )
        order = np.argsort(offspring.key, kind="stable").astype(np.uint32)
        weight = _inherited_weight(mother, father, random)
        return Departure(order, offspring.option, weight, self._patience(), HOMELESS)

    def arrive(self, member: Member, progress: float) -> None:
        separation = self._parameters.separation * self._founders_diversity[0] * (1 - progress)
        place = place_for(self.members, member, separation)
        if place is not None:
            self.members.put(place, member)

    def _patience(self) -> int:
        """Short walks first, for good answers early; longer ones as the run goes on."""
        grown = self._parameters.patience_growth * self.ledger.tally[TABU_ITERATIONS]
        at_first = self._parameters.patience * self.shop.num_operations
        return 1 + int(at_first + min(grown, _LONGEST_PATIENCE))


def _inherited_weight(mother: Member, father: Member, random: np.random.Generator) -> float:
    """The parents' geometric mean, scaled up or down at random. Zero stays zero."""
    mean = math.sqrt(mother.workload_weight * father.workload_weight)
    factor = random.uniform(1, _WEIGHT_MUTATION)
    weight = mean * factor if random.random() < 0.5 else mean / factor
    return min(max(weight, _WEIGHT_RANGE[0]), _WEIGHT_RANGE[1]) if mean else 0.0
