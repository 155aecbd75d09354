"""The parameters of the hybrid Taguchi-genetic algorithm (Chang, Chen, Liu and Chou, 2015)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from htga_ray.errors import InputError, require_range
from htga_ray.search.algorithm import Algorithm, Memory, Population
from htga_ray.search.genetic.decoder import require_decoder
from htga_ray.search.genetic.htga_population import HtgaPopulation, compile_offer, new_memory
from htga_ray.search.ledger import Ledger
from htga_ray.search.shop import Shop


@dataclass(frozen=True)
class Htga(Algorithm):
    """The paper's algorithm. docs/algorithm.md explains each parameter.

    `operator(keys, makespans, rng)`, if given, is called after each generation with the members'
    keys, of shape (members, 2, operations), and returns chromosomes that compete for a place.
    """

    name: ClassVar[str] = "htga"

    population: int = 100
    global_share: float = 0.5
    crossover_rate: float = 0.5
    two_point_share: float = 0.1
    taguchi: bool = True
    taguchi_oa: bool = True
    taguchi_ms: bool = True
    taguchi_rate: float = 0.05
    mutation_rate: float = 0.006
    neighbourhood_rate: float = 0.05
    neighbourhood_genes: int = 3
    spacing: float = 0.03
    decoder: str = "insertion"
    operator: Any = None

    def __post_init__(self) -> None:
        require_range("population", self.population, 2, 100_000)
        require_range("neighbourhood_genes", self.neighbourhood_genes, 2, 7)
        for share in (
            "global_share",
            "crossover_rate",
            "two_point_share",
            "taguchi_rate",
            "mutation_rate",
            "neighbourhood_rate",
            "spacing",
        ):
            require_range(share, getattr(self, share), 0, 1)
        require_decoder(self.decoder)
        if self.operator is not None and not callable(self.operator):
            raise InputError(f"operator must be callable, not {self.operator!r}")

    def new_memory(self, shop: Shop) -> Memory:
        return new_memory(shop, self)

    def open(self, shop: Shop, ledger: Ledger, memory: Memory) -> Population:
        return HtgaPopulation(shop, self, ledger, memory)

    def compile_late_kernels(self, shop: Shop) -> None:
        if self.operator is not None:
            compile_offer(shop)
