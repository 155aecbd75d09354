"""The parameters of the effective genetic algorithm (Zhang, Gao and Shi, 2011)."""

from dataclasses import dataclass
from typing import ClassVar

from htga_ray.errors import require_range
from htga_ray.search.algorithm import Algorithm, Memory, Population
from htga_ray.search.genetic.decoder import require_decoder
from htga_ray.search.genetic.ega_population import EgaPopulation, new_memory
from htga_ray.search.ledger import Ledger
from htga_ray.search.shop import Shop


@dataclass(frozen=True)
class Ega(Algorithm):
    """The paper's strongest rival, with its authors' parameters."""

    name: ClassVar[str] = "ega"

    population: int = 300
    global_share: float = 0.6
    local_share: float = 0.3
    tournament: int = 3
    crossover_rate: float = 0.7
    mutation_rate: float = 0.01
    decoder: str = "insertion"

    def __post_init__(self) -> None:
        require_range("population", self.population, 2, 100_000)
        require_range("tournament", self.tournament, 1, 1000)
        for share in ("global_share", "local_share", "crossover_rate", "mutation_rate"):
            require_range(share, getattr(self, share), 0, 1)
        require_range("global_share + local_share", self.global_share + self.local_share, 0, 1)
        require_decoder(self.decoder)

    def new_memory(self, shop: Shop) -> Memory:
        return new_memory(shop, self)

    def open(self, shop: Shop, ledger: Ledger, memory: Memory) -> Population:
        return EgaPopulation(shop, self, ledger, memory)
