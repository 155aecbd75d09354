"""The class from which users derive an algorithm of their own."""

import inspect
from abc import abstractmethod
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from htga_ray.errors import InputError, require_choice
from htga_ray.search.algorithm import Algorithm, Memory, Population, StepLimits, bounded
from htga_ray.search.arrays import NEVER, Reals, Times
from htga_ray.search.ask_tell.offspring_search import OffspringSearch
from htga_ray.search.ask_tell.population import AskTellPopulation, ask_tell_memory
from htga_ray.search.ask_tell.random_keys import RandomKeys
from htga_ray.search.ask_tell.view import Batch, IslandView
from htga_ray.search.decoder import DECODERS
from htga_ray.search.population.improving import compile_annealing
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import SearchState, new_search_state


@dataclass(frozen=True)
class Metaheuristic(Algorithm):
    """Your own algorithm: it proposes chromosomes in `ask`, and learns their costs in `tell`.

    Derive a frozen dataclass, whose fields become the config keys `algorithm.*`. Islands, budgets,
    checkpoints, tracking and reports need no more, provided that all that changes is kept on the
    `IslandView` and all randomness comes from its `rng`. One `ask` and `tell` make a generation.

    A chromosome is an array of the shape (2, operations) with keys from 0 to 1, and every such
    array is a valid schedule. Operations are planned in the order of the first row's keys. The
    second row chooses each one's machine, from the quickest at 0 to the slowest at 1.

    Args:
        population: How many random chromosomes `start` draws on each island.
        decoder: "insertion" puts an operation in the first idle gap that holds it, and "append"
            after its machine's last operation.

    Attributes:
        multi_objective: Set it to True in your class to get a column of costs for each measure of
            a front.

    Raises:
        InputError: A parameter has the wrong type or is out of range, or the class is no frozen
            dataclass.
    """

    multi_objective: ClassVar[bool] = False

    population: int = bounded(50, 1, 100_000)
    decoder: str = "insertion"

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        cls.name = vars(cls).get("name", cls.__name__)

    def __post_init__(self) -> None:
        _require_declared_fields(type(self))
        super().__post_init__()
        require_choice("decoder", self.decoder, DECODERS)

    def start(self, island: IslandView) -> ArrayLike | Batch:
        """Return the first population. It is evaluated and put on the island, without a `tell`.

        Args:
            island: The island, which has no population yet.
        """
        return island.rng.random((self.population, 2, island.operations))

    @abstractmethod
    def ask(self, island: IslandView) -> ArrayLike | Batch:
        """Return any number of chromosomes to evaluate. Those in a `Batch` get a tabu search first.

        Args:
            island: The island, with its population, its memory and its random numbers.
        """

    @abstractmethod
    def tell(self, island: IslandView, chromosomes: Reals, costs: Times) -> None:
        """Update the island's population with the chromosomes that `ask` proposed.

        Args:
            island: The island, whose `chromosomes`, `costs` and `memory` you may change.
            chromosomes: What `ask` returned, after any tabu search has improved it.
            costs: The cost of each of those chromosomes. Less is better.
        """

    def new_memory(self, shop: ProblemData) -> Memory:
        return ask_tell_memory(shop)

    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        return AskTellPopulation(self, shop, search, memory)

    def compile_late_kernels(self, shop: ProblemData) -> None:
        """Nothing tells whether it will ask for a tabu search."""
        any_schedule = RandomKeys(shop, "append").decode(np.zeros((1, 2, shop.num_operations)))
        search = new_search_state(shop, np.random.SeedSequence(0))
        tabu = OffspringSearch(shop, search, self.new_memory(shop))
        tabu.advance(any_schedule.at(0), NEVER, StepLimits(0, 0, 0.0))
        compile_annealing(shop)


def _require_declared_fields(kind: type[Metaheuristic]) -> None:
    """Python would silently put the default of a base class in the place of such a value."""
    for each in kind.__mro__[: kind.__mro__.index(Metaheuristic)]:
        annotated = inspect.get_annotations(each)
        has_fields = any("ClassVar" not in str(hint) for hint in annotated.values())
        is_bare = issubclass(each, Metaheuristic) and "__dataclass_fields__" not in vars(each)
        if has_fields and is_bare:
            raise InputError(f"{each.__name__} needs @dataclass(frozen=True) above it")
        known = {field.name for field in fields(each if is_dataclass(each) else kind)}
        for name in sorted(known & vars(each).keys() - annotated.keys()):
            value = vars(each)[name]
            example = f"{name}: {type(value).__name__} = {value!r}"
            raise InputError(f"{each.__name__}.{name} needs its type, as in {example}")
