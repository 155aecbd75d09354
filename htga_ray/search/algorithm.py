"""What an algorithm gives to the island that runs it."""

from abc import ABC, abstractmethod
from dataclasses import Field, field
from numbers import Real
from typing import Any, ClassVar, Final, Literal, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import InputError, require_range, require_whole, warn
from htga_ray.search.arrays import Reals, Times
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution
from htga_ray.search.state import SearchState
from htga_ray.search.traits import weighs_earliness

# All that an algorithm remembers between steps. Plain arrays, so a checkpoint needs no pickle.
Memory = dict[str, NDArray[Any]]
Default = TypeVar("Default")

# A setting that each run chooses for itself.
AUTO: Final = "auto"
Size = int | Literal["auto"]


class AutoSize(int):
    """A size left at "auto". Outside a run it is this number, so programs can compute with it."""

    def __repr__(self) -> str:
        return AUTO


def is_auto(value: object) -> bool:
    return isinstance(value, AutoSize) or (isinstance(value, str) and value == AUTO)


class StepLimits(NamedTuple):
    """A step ends early once the island reaches `evaluations`, or a cost of `target`."""

    evaluations: int
    target: int
    progress: float  # the share of the run's budget that is spent, from 0 to 1


class RunSize(NamedTuple):
    """What defaults may depend on. The limits are those of one island, where there are any."""

    shop: ProblemData
    islands: int  # that exchange migrants, so 1 for an isolated one
    generations: float | None
    evaluations: float | None
    seconds: float | None

    def expected_generations(self, evaluations_each: float, seconds_each: float) -> float:
        """`seconds_each` is a nominal figure: no clock is read, so that machines choose alike."""
        costs = (self.generations, 1), (self.evaluations, evaluations_each)
        return min(limit / cost for limit, cost in (*costs, (self.seconds, seconds_each)) if limit)


class Scaling(NamedTuple):
    """How an algorithm is best run at one `RunSize`."""

    population: int  # of each island
    generations: float  # that each island is expected to reach
    interval: float
    replacement: str = "worst"
    topology: str = "random"
    migrants: int = 2
    delay: int = 1


class Population(Protocol):
    """An algorithm at work. It changes the state and the memory it was opened on, in place."""

    def step(self, limits: StepLimits) -> None:
        """Work for at most one generation, and for well under a second on any instance.

        Where a step ends must not depend on the clock. The first step finds a schedule.
        """

    def costs(self) -> Times:
        """One per individual. There may be fewer while the population is initialised."""

    def member(self, index: int) -> Solution:
        """A copy of one individual. This and the two measures below change nothing."""

    def distances(self, solution: Solution) -> Reals:
        """How far each individual is from `solution`, from 0 (the same) to 1."""

    def diversity(self) -> float:
        """The typical distance between individuals."""

    def replace(self, index: int, solution: Solution) -> None:
        """Put `solution` in an individual's place. It may be called between any two steps."""


def bounded(default: Default, low: float, high: float) -> Default:
    """Declare a field of your `Metaheuristic` whose value must lie in a range.

    Write it in place of the default, as in `rate: float = bounded(0.5, 0, 1)`. A value outside the
    range is then refused before any run starts.

    Args:
        default: The field's value when none is given.
        low: The least value allowed.
        high: The greatest value allowed.
    """
    return field(default=default, metadata={"range": (low, high)})


def _check(declared: Field[Any], value: Any) -> None:
    """Python would take the text "false" for true, and a kernel would choke on 50.0."""
    if limits := declared.metadata.get("range"):
        if not isinstance(value, Real):
            raise InputError(f"{declared.name} must be a number, not {value!r}")
        require_range(declared.name, cast(float, value), *limits)
    if declared.type in (int, Size):
        require_whole(declared.name, value, 0)
    elif declared.type is bool and not isinstance(value, bool | np.bool_):
        raise InputError(f"{declared.name} must be True or False, not {value!r}")


class Algorithm(ABC):
    """The parameters of a search: a frozen dataclass, which checks its fields when it is made.

    That covers the types `int` and `bool`, and the ranges of `bounded` fields.
    """

    name: ClassVar[str]
    # Generations between migrations where `scaled` does not choose them: a quarter of a second.
    default_interval: ClassVar[int] = 20
    # Arrays that earlier releases did not have. A checkpoint without them gets new ones.
    added_memory: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        # Through every class, so that a subclass with a new default keeps the range.
        for kind in type(self).__mro__:
            for name, declared in vars(kind).get("__dataclass_fields__", {}).items():
                if isinstance(declared.default, AutoSize) and is_auto(getattr(self, name)):
                    object.__setattr__(self, name, declared.default)
                if hasattr(self, name):
                    _check(declared, getattr(self, name))

    @abstractmethod
    def new_memory(self, shop: ProblemData) -> Memory:
        """The memory of an island that has not yet taken a step."""

    @abstractmethod
    def open(self, shop: ProblemData, search: SearchState, memory: Memory) -> Population:
        """Go on from a state and a memory, exactly as if there had been no pause."""

    def check(self, shop: ProblemData) -> None:
        """Raise `InputError` if it cannot honour one of the shop's rules.

        By default it is taken to use the decoder, which starts each operation as early as it can.
        """
        if shop.rules and shop.rules.couplings:
            raise InputError(
                f"{self.name} cannot honour max_wait or blocks, since its decoder places one "
                "operation at a time; use algorithm=htga_ts"
            )
        if weighs_earliness(shop):
            warn(
                "this algorithm's decoder leaves no machine idle on purpose, so jobs may end "
                "earlier than is best; use algorithm=htga_ts"
            )

    def scaled(self, run: RunSize) -> Scaling | None:
        """The values for settings left at "auto". With None, islands form a plain ring."""
        return None

    @property
    def seeks_proofs(self) -> bool:
        """Whether its island hands the best cost to CP-SAT when it stalls."""
        return False

    def generation_seconds(self, shop: ProblemData) -> float:
        """A nominal figure, which paces the attempts of an algorithm that seeks proofs."""
        return 0.25 / self.default_interval

    def compile_late_kernels(self, shop: ProblemData) -> None:  # noqa: B027
        """Call, for the warm-up, any kernel that an island's first step does not reach."""
