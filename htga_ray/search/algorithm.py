"""What an algorithm gives to the island that runs it."""

from abc import ABC, abstractmethod
from dataclasses import Field, field
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import InputError, require_range, require_whole
from htga_ray.search.arrays import Reals, Times
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution
from htga_ray.search.state import SearchState

# All that an algorithm remembers between steps. Plain arrays, so a checkpoint needs no pickle.
Memory = dict[str, NDArray[Any]]
Number = TypeVar("Number", int, float)


class StepLimits(NamedTuple):
    """A step ends early once the island reaches `evaluations`, or a makespan of `target`."""

    evaluations: int
    target: int
    progress: float  # the share of the run's budget that is spent, from 0 to 1


class Population(Protocol):
    """An algorithm at work. It changes the state and the memory it was opened on, in place."""

    def step(self, limits: StepLimits) -> None:
        """Work for at most one generation, and for well under a second on any instance.

        Where a step ends must not depend on the clock. The first step finds a schedule.
        """

    def makespans(self) -> Times:
        """One per individual. There may be fewer while the population is initialised."""

    def member(self, index: int) -> Solution:
        """A copy of one individual. This and the two measures below change nothing."""

    def distances(self, solution: Solution) -> Reals:
        """How far each individual is from `solution`, from 0 (the same) to 1."""

    def diversity(self) -> float:
        """The typical distance between individuals."""

    def replace(self, index: int, solution: Solution) -> None:
        """Put `solution` in an individual's place. It may be called between any two steps."""


def bounded(default: Number, low: float, high: float) -> Number:
    """Declare a parameter of an `Algorithm` that must lie from `low` to `high`."""
    return field(default=default, metadata={"range": (low, high)})


def _check(declared: Field[Any], value: Any) -> None:
    """Python would take the text "false" for true, and a kernel would choke on 50.0."""
    if limits := declared.metadata.get("range"):
        if not isinstance(value, Real):
            raise InputError(f"{declared.name} must be a number, not {value!r}")
        require_range(declared.name, cast(float, value), *limits)
    if declared.type is int:
        require_whole(declared.name, value, 0)
    elif declared.type is bool and not isinstance(value, bool | np.bool_):
        raise InputError(f"{declared.name} must be True or False, not {value!r}")


class Algorithm(ABC):
    """The parameters of a search: a frozen dataclass, which checks its fields when it is made.

    That covers the types `int` and `bool`, and the ranges of `bounded` fields.
    """

    name: ClassVar[str]
    # Generations between migrations, unless the user sets them. A barrier costs milliseconds, so
    # an epoch should last about a quarter of a second.
    default_interval: ClassVar[int] = 20

    def __post_init__(self) -> None:
        # Through every class, so that a subclass with a new default keeps the range.
        for kind in type(self).__mro__:
            for name, declared in vars(kind).get("__dataclass_fields__", {}).items():
                if hasattr(self, name):
                    _check(declared, getattr(self, name))

    @abstractmethod
    def new_memory(self, shop: Shop) -> Memory:
        """The memory of an island that has not yet taken a step."""

    @abstractmethod
    def open(self, shop: Shop, search: SearchState, memory: Memory) -> Population:
        """Go on from a state and a memory, exactly as if there had been no pause."""

    def compile_late_kernels(self, shop: Shop) -> None:  # noqa: B027
        """Call, for the warm-up, any kernel that an island's first step does not reach."""
