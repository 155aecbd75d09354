"""What an algorithm gives to the island that runs it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Protocol

from numpy.typing import NDArray

from htga_ray.search.arrays import Reals, Times
from htga_ray.search.ledger import Ledger
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution

# All that an algorithm remembers between steps. Plain arrays, so a checkpoint needs no pickle.
Memory = dict[str, NDArray[Any]]


class StepLimits(NamedTuple):
    """A step ends early once the ledger reaches `evaluations`, or a makespan of `target`."""

    evaluations: int
    target: int
    progress: float  # the share of the run's budget that is spent, from 0 to 1


class Population(Protocol):
    """An algorithm at work. It changes the ledger and the memory it was opened on, in place."""

    def step(self, limits: StepLimits) -> None:
        """Work for at most one generation, and for well under a second on any instance.

        Where a step ends must not depend on the clock. The first step finds a schedule.
        """

    def makespans(self) -> Times:
        """One per member. There may be fewer members while the population is being founded."""

    def member(self, index: int) -> Solution:
        """A copy of one member. This and the two measures below change nothing."""

    def distances(self, solution: Solution) -> Reals:
        """How far each member is from `solution`, from 0 (the same) to 1."""

    def diversity(self) -> float:
        """The typical distance between members."""

    def replace(self, index: int, solution: Solution) -> None:
        """Put `solution` in a member's place. It may be called between any two steps."""


class Algorithm(ABC):
    """The parameters of a search: a frozen dataclass that validates itself."""

    name: ClassVar[str]

    @abstractmethod
    def new_memory(self, shop: Shop) -> Memory:
        """The memory of an island that has not yet taken a step."""

    @abstractmethod
    def open(self, shop: Shop, ledger: Ledger, memory: Memory) -> Population:
        """Go on from a ledger and a memory, exactly as if there had been no pause."""

    def compile_late_kernels(self, shop: Shop) -> None:  # noqa: B027
        """Call, for the warm-up, any kernel that an island's first step does not reach."""
