"""The tabu search alone, as a baseline."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from htga_ray.errors import require_range
from htga_ray.search.algorithm import Memory, Population
from htga_ray.search.ledger import Ledger
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution, start_order
from htga_ray.search.tabu.construction import construct
from htga_ray.search.tabu.walking import (
    Departure,
    TabuParameters,
    WalkingPopulation,
    walking_memory,
)


@dataclass(frozen=True)
class Tabu(TabuParameters):
    """One schedule, walked from again whenever `patience` iterations bring no gain."""

    name: ClassVar[str] = "tabu"

    patience: int = 50_000

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range("algorithm.patience", self.patience, 1, 10**12)

    def new_memory(self, shop: Shop) -> Memory:
        return walking_memory(shop, 1)

    def open(self, shop: Shop, ledger: Ledger, memory: Memory) -> Population:
        return _LoneWalker(self, shop, ledger, memory)


class _LoneWalker(WalkingPopulation):
    def __init__(self, parameters: Tabu, shop: Shop, ledger: Ledger, memory: Memory) -> None:
        super().__init__(parameters, shop, ledger, memory)
        self._parameters = parameters

    def depart(self, random: np.random.Generator) -> Departure:
        if self.members.size == 0:
            order, option = construct(self.shop, random)
        else:
            best = self.member(0)
            order, option = start_order(self.shop, best), best.option
        parameters = self._parameters
        return Departure(order, option, parameters.workload_weight, parameters.patience, home=0)

    def replace(self, index: int, solution: Solution) -> None:
        super().replace(index, solution)
        self.end_walk()
