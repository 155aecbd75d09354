"""What a run tells its observers as it goes, and what it leaves when it ends.

Seconds are on the search's clock, which leaves out start-up. Within the islands, records hold
costs. In a `Progress` and an `Outcome` they hold `Problem.value`: for the makespan, its ticks.
Under a user's measure that is a float, and so is the mean within the islands.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.objective import MAKESPAN, Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule

# The `island` of a curve point that speaks for all islands together.
OVERALL = -1


class CurvePoint(NamedTuple):
    """One row of convergence.csv. Overall, evaluations and tabu iterations are summed."""

    island: int
    generation: int
    evaluations: int
    tabu_iterations: int
    seconds: float
    best: int
    mean: float
    diversity: float


class Migration(NamedTuple):
    """One row of migrations.csv."""

    epoch: int
    generation: int
    seconds: float
    source: int
    destination: int
    cost: int
    accepted: bool


def value_column(objective: Objective) -> str:
    """What tables call the values of an objective."""
    return "makespan" if objective.leading == "makespan" else "objective_value"


def migration_columns(objective: Objective) -> list[str]:
    return [value_column(objective) if name == "cost" else name for name in Migration._fields]


class FrontPoint(NamedTuple):
    """One schedule of a Pareto front, with its values.

    The search has found no other schedule that is at least as good in every measure.

    Attributes:
        measures: The schedule's value for each measure of the front, by name and in the instance's
            own units.
        schedule: The schedule, which has passed the verifier. Pass it to `solve` as `initial` to
            search on from it.
    """

    measures: dict[str, int | float]
    schedule: Schedule


class HypervolumePoint(NamedTuple):
    """The front of all islands together, at one moment."""

    generation: int
    evaluations: int
    seconds: float
    hypervolume: float
    points: int


class ParetoFront(NamedTuple):
    """A run's front, sorted by its measures. The last point of `curve` is that of `points`."""

    measures: tuple[str, ...]
    points: list[FrontPoint]
    reference: dict[str, int | float]  # in the instance's own units
    hypervolume: float  # as a share of the box from 0 to `reference`
    curve: list[HypervolumePoint]  # thinned on long runs


class Progress(NamedTuple):
    """The run so far, with the points that are new since the last one.

    Until a schedule is valid, `makespan` is None, and the overall best and mean are NaN.
    """

    overall: CurvePoint
    fraction: float | None  # of the budget, where it has an end
    points: list[CurvePoint]
    makespan: int | None = 0  # of the best schedule
    front: HypervolumePoint | None = None
    hypervolumes: Sequence[HypervolumePoint] = ()


@dataclass(frozen=True)
class Outcome:
    """A run that has ended. Its schedule has been verified."""

    schedule: Schedule
    lower_bound: int | None  # None with a user's measure
    stop_reason: str  # optimal, bound, interrupted, or a field of `StopSettings`
    generations: int
    evaluations: int
    tabu_iterations: int
    search_seconds: float
    seconds_to_best: float
    busy_seconds: float  # summed over islands
    curve: list[CurvePoint]  # thinned on long runs
    migrations: list[Migration]
    chosen: dict[str, object] = field(default_factory=dict)  # for the config keys left at auto
    nodes: tuple[str, ...] = ()  # where each island last ran: a Ray node id, or "local"
    recoveries: int = 0  # times it went on from a checkpoint after losing a worker
    files: dict[str, bytes] = field(default_factory=dict)  # where the host has rendered them
    objective: Objective = MAKESPAN
    begun: FrozenPrefix | None = None
    front: ParetoFront | None = None  # whose first point is `schedule`

    @cached_property
    def problem(self) -> Problem:
        front = self.front.measures if self.front else ()
        return Problem(self.schedule.instance, self.objective, self.begun, front)

    @property
    def now(self) -> int:
        return self.begun.now if self.begun else 0

    @cached_property
    def value(self) -> float:
        return self.problem.value_of(self.schedule)
