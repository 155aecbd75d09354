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

    Each population is an island. After every `interval` generations, which make an epoch, an island
    sends copies of some of its members to its neighbours. Such a migrant competes with one member
    of the island that it reaches. It takes that member's place if it is better, unless the island
    already has the same schedule.

    Most settings can stay at "auto". They then follow from the number of islands, the budget and
    the shop's size, and `Result.chosen` tells you their values.

    Args:
        count: The number of islands, up to 4,096, or "auto" for one on each CPU. If there are more
            islands than CPUs, they take turns.
        topology: Which islands send migrants to which: "none", "ring", "two_way_ring", "torus",
            "fully_connected" or "random". You can also give a function, which takes the number of
            islands and a `numpy.random.Generator`. It returns (source, destination) pairs of
            islands, counted from 0.
        interval: The number of generations between migrations. None takes the algorithm's usual
            interval, such as 20 for `HtgaTs` and up to 250 for `Htga`.
        migrants: The number of members that an island sends to each neighbour. With 0, it sends
            none.
        selection: Which members are sent: the "best", any at "random", or the winners of a
            "tournament" among three.
        replacement: Which member a migrant competes with: the "most_similar", the "worst" or one at
            "random". With "survival", it competes as an offspring of the island would.
        synchronous: Whether an island waits for the migrants that are due. If it does not wait,
            fast islands get more done, but the same seed may give different schedules.
        delay: The number of epochs that migrants spend on the way. A delay lets an island go on
            without waiting for a slightly slower neighbour. If you set `interval`, "auto" is 0.
        migrate: Set this to False to measure what migration gains. No migrant is then sent, and
            nothing else changes. The topology "none" differs in that it also changes a population
            size that was left at "auto".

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
    """When a run ends: at the first of these limits that it reaches."""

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
