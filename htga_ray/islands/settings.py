"""How the islands are arranged, and when a run ends."""

import math
from dataclasses import dataclass
from numbers import Real

from htga_ray.errors import InputError, require_choice, require_whole
from htga_ray.islands.topology import TOPOLOGIES, Topology
from htga_ray.search.algorithm import AUTO, Algorithm, Size

DEFAULT_SECONDS = 10.0
MAX_ISLANDS = 4096
SELECTIONS = ("best", "random", "tournament")
REPLACEMENTS = ("most_similar", "worst", "random", "survival")

_MAX_COUNT = 10**18

_SHORTEST_DEFAULT_INTERVAL = 20


@dataclass(frozen=True)
class IslandSettings:
    """How many populations evolve side by side, and how they exchange schedules.

    Every `interval` generations, each island sends copies of `migrants` members to each of its
    neighbours. A migrant is accepted if it duplicates no member and beats the one it contests.
    Settings left at "auto" follow from the number of islands, the budget and the shop's size.
    `Result.chosen` has their values.

    Args:
        count: The number of islands, up to 4,096, or "auto" for one per CPU. Islands beyond the
            number of CPUs take turns.
        topology: Who sends to whom: "none", "ring", "two_way_ring", "torus", "fully_connected" or
            "random". Or a function of the number of islands and a `numpy.random.Generator` that
            returns (source, destination) pairs, counted from 0.
        interval: Generations between migrations. With None, 20 for tabu search and otherwise 250.
        migrants: The number of members sent to each neighbour. With 0, nobody migrates.
        selection: Who is sent: the "best", any at "random", or winners of a "tournament" of three.
        replacement: The member that a migrant contests: the "most_similar", the "worst", one at
            "random", or by "survival" the one that an offspring like it would.
        synchronous: Whether an island waits for the migrants that are due. If not, fast islands
            get more done, but a seed no longer determines the schedule.
        delay: The epochs that migrants spend on the way, so that a synchronous island seldom waits.
            With an `interval` of your own, "auto" is 0.
        migrate: With False no migrant is sent, and all else is chosen as with True. This measures
            what migration gains, whereas the topology "none" also changes an "auto" population.

    Raises:
        InputError: If a value has the wrong type, is out of range or is none of its choices.
    """

    count: int | str = 2
    topology: str | Topology = AUTO
    interval: Size | None = AUTO
    migrants: Size = AUTO
    selection: str = AUTO
    replacement: str = AUTO
    synchronous: bool = True
    delay: Size = AUTO
    migrate: bool = True

    def __post_init__(self) -> None:
        _require_size("count", self.count, 1, MAX_ISLANDS)
        if not callable(self.topology):
            require_choice("islands.topology", self.topology, (*TOPOLOGIES, AUTO))
        if self.interval is not None:
            _require_size("interval", self.interval, 1, _MAX_COUNT)
        _require_size("migrants", self.migrants, 0, _MAX_COUNT)
        _require_size("delay", self.delay, 0, _MAX_COUNT)
        require_choice("islands.selection", self.selection, (*SELECTIONS, AUTO))
        require_choice("islands.replacement", self.replacement, (*REPLACEMENTS, AUTO))
        for name in ("synchronous", "migrate"):
            if not isinstance(switch := getattr(self, name), bool):
                raise InputError(f"islands.{name} must be true or false, not {switch!r}")

    def interval_for(self, algorithm: Algorithm, generations: int | None) -> int:
        """A small generation budget shortens a long default, so that migration still happens."""
        usual = algorithm.default_interval
        fifth = usual if generations is None else generations // 5
        return int(self.interval or min(usual, max(_SHORTEST_DEFAULT_INTERVAL, fifth)))

    def count_on(self, cpus: int) -> int:
        """The number of islands on a host with this many CPUs."""
        return max(1, cpus) if isinstance(self.count, str) else int(self.count)


@dataclass(frozen=True)
class StopSettings:
    """The first limit reached ends the run."""

    seconds: float | None = None
    generations: int | None = None  # of each island
    evaluations: int | None = None  # of all islands together
    stagnation: int | None = None  # generations without a better overall best
    target: float | None = None  # a value of the objective, in the instance's own units

    def __post_init__(self) -> None:
        for name in ("generations", "evaluations", "stagnation"):
            if (count := getattr(self, name)) is not None:
                require_whole(f"stop.{name}", count, 1, _MAX_COUNT)
        for name in ("seconds", "target"):
            if (amount := getattr(self, name)) is None:
                continue
            if (
                isinstance(amount, bool)
                or not isinstance(amount, Real)
                or not math.isfinite(amount)
            ):
                raise InputError(f"stop.{name} must be a finite number, not {amount!r}")
        if self.seconds is not None and self.seconds <= 0:
            raise InputError("stop.seconds must be above 0")

    @property
    def is_counted(self) -> bool:
        """Whether counters, and not the clock, say how far the run has got."""
        return self.time_limit is None or bool(self.generations or self.evaluations)

    @property
    def time_limit(self) -> float | None:
        """`seconds`, or the default when nothing else is sure to end the run."""
        limits = (self.seconds, self.generations, self.evaluations, self.stagnation)
        return DEFAULT_SECONDS if all(limit is None for limit in limits) else self.seconds


def _require_size(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, str):
        require_whole(f"islands.{name}", value, low, high)
    elif value != AUTO:
        raise InputError(f"islands.{name} must be a number or auto, not {value!r}")
