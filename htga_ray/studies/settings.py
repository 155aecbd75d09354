"""A run's config as checked dataclasses."""

from dataclasses import dataclass, field
from typing import Any, Literal

from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import InputError, require_range
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.problem.front import check_target, front_of, objective_with
from htga_ray.problem.stability import DEFAULT_STABILITY, MOST_STABILITY
from htga_ray.search.algorithm import Algorithm
from htga_ray.tracking.settings import Tracking


@dataclass(frozen=True)
class Output:
    """Which of the optional files a run writes."""

    charts: bool = True
    formats: tuple[Literal["png", "svg", "pdf"], ...] = ("png",)
    xlsx: bool | Literal["auto"] = "auto"  # for a shop with dates


@dataclass(frozen=True)
class Sections:
    """All of a config but its algorithms."""

    instance: str = "example"
    format: str | None = None
    columns: str | dict[str, Any] | None = None
    objective: str | dict[str, float] | list[str | dict[str, float]] = "makespan"
    front: list[str] | None = None
    initial_schedule: str | None = None
    now: float | str | None = None
    stability: float = DEFAULT_STABILITY
    frozen: float | str | None = None
    seed: int = 0
    islands: IslandSettings = field(default_factory=IslandSettings)
    stop: StopSettings = field(default_factory=StopSettings)
    ray: RaySettings = field(default_factory=RaySettings)
    tracking: Tracking = field(default_factory=Tracking)
    output: Output = field(default_factory=Output)

    def __post_init__(self) -> None:
        require_range("seed", self.seed, 0)
        require_range("stability", self.stability, 0, MOST_STABILITY)
        front = front_of(self.front)
        check_target(objective_with(front, self.objective), front, self.stop.target)
        if isinstance(self.now, float):
            require_range("now", self.now, 0)
        if self.frozen is not None and self.now is None:
            raise InputError("frozen needs now and initial_schedule")


@dataclass(frozen=True)
class RunSettings(Sections):
    """Everything in conf/config.yaml. The islands take `algorithms` in turn."""

    algorithms: tuple[Algorithm, ...] = ()

    def algorithms_for(self, islands: int) -> list[Algorithm]:
        return [self.algorithms[island % len(self.algorithms)] for island in range(islands)]
