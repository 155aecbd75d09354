"""What a run's driver, coordinator and workers send each other, on threads or on Ray."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Protocol

from htga_ray.errors import NoScheduleError
from htga_ray.islands.migration import Migrants
from htga_ray.islands.records import CurvePoint, Migration, Outcome, Progress
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.topology import TOPOLOGIES, RouteTable, given_by_driver
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.archive import Points
from htga_ray.search.arrays import Integers
from htga_ray.search.front.algorithm import WithArchive
from htga_ray.search.front.front import Front
from htga_ray.search.island import Budget, IslandState
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution

Readiness = Literal["loading", "compiling", "ready"]
# Turns an outcome into the contents of files, by name.
Render = Callable[[Outcome], dict[str, bytes]]


class Peer(Protocol):
    """The address of a worker or a coordinator. It can be sent to any other."""

    def call(self, method: str, *arguments: object) -> Future[Any]:
        """The result raises what the method has raised, or `WorkerLostError`."""

    def tell(self, method: str, *arguments: object) -> None:
        """For a method that returns at once. It may arrive twice, or after a later one."""


class SearchSpec(NamedTuple):
    """What stays the same throughout a run. Only the driver sees one with settings at "auto"."""

    shop: ProblemData
    algorithms: Sequence[Algorithm]
    settings: IslandSettings
    seed: int
    generations: int | None = None  # the budget that it began with, if there is one
    front: Front | None = None

    @property
    def searches(self) -> Sequence[Algorithm]:
        """What the islands run: their algorithms, each with an archive if a front is sought."""
        front = self.front
        return [WithArchive(each, front) for each in self.algorithms] if front else self.algorithms

    @property
    def interval(self) -> int:
        return self.settings.interval_for(self.algorithms[0], self.generations)

    @property
    def delay(self) -> int:
        return int(self.settings.delay)

    @property
    def migrating(self) -> bool:
        """Whether the run has epochs. With `migrate` off it has them too, but no routes."""
        settings = self.settings
        return len(self.algorithms) > 1 and settings.migrants != 0 and settings.topology != "none"

    @property
    def exchanges_sections(self) -> bool:
        """Whether each island hears from all others before it goes on."""
        settings = self.settings
        # On so few islands, other topologies have all the routes too.
        alike = {2: (*TOPOLOGIES,), 3: ("two_way_ring", "torus")}.get(len(self.algorithms), ())
        topologies = ("fully_connected", *alike)
        is_at_once = settings.migrate and settings.synchronous and not self.delay
        return self.migrating and is_at_once and settings.topology in topologies and not self.front

    def for_workers(self) -> "SearchSpec":
        """The driver alone calls a user's topology, so that it need not exist on other nodes."""
        if not callable(self.settings.topology):
            return self
        return self._replace(settings=replace(self.settings, topology=given_by_driver))


class RunRequest(NamedTuple):
    """A run, as its coordinator needs to know it."""

    problem: Problem
    spec: SearchSpec
    stop: StopSettings
    identity: dict[str, Any]  # for checkpoints
    initial: Solution | None
    render: Render | None
    fallback: Schedule | None = None  # the plan to start from, if it is valid
    checkpoint: bytes | None = None  # to go on from
    first_checkpoint: float = math.inf  # in seconds from now


class IslandStart(NamedTuple):
    """Where one island is to go on from."""

    state: IslandState
    received: int  # the last epoch at whose end it took in migrants
    budget: Budget
    initial: Solution | None


class WorkerTask(NamedTuple):
    """A worker's part in a run. Island `i` is on the worker `i % len(workers)`."""

    key: str  # new each time the islands start, so that late messages of an earlier start are known
    islands: dict[int, IslandStart]
    under_way: list[Migrants]
    first_epochs: list[int]  # of all islands: what they sent until then is in `under_way`
    stride: int  # a time slice ends at least every so many generations of an epoch
    is_reproducible: bool  # whether the others go on once an island has met the target
    workers: list[Peer]
    coordinator: Peer
    elapsed: float
    bound: int  # on the cost, as known before any proof


class ArchiveChange(NamedTuple):
    """An island's archive, given what its earlier updates have told."""

    kept: Integers  # the serial numbers of earlier points
    added: Points


class IslandUpdate(NamedTuple):
    """What one island did in one time slice."""

    end: CurvePoint
    best: Solution
    seconds: float  # spent in steps and in attempts at a proof
    points: list[CurvePoint]
    migrations: list[Migration]
    bound: int = 0  # that the island has proved
    archive: ArchiveChange | None = None


class Poll(NamedTuple):
    """The coordinator's request for a report, with what it has learnt since the last one."""

    key: str  # of the task
    ended: dict[int, int]  # islands that have spent their budget, each with its last epoch
    routes: RouteTable
    oldest_epoch: int  # no island still needs the migrants of an earlier one
    newest_epoch: int  # that any island has completed
    best_cost: int
    with_states: bool
    is_last: bool


class WorkerReport(NamedTuple):
    """The updates since the last poll and, if it asked for them, all that a checkpoint needs."""

    updates: list[IslandUpdate]
    states: dict[int, tuple[IslandState, int]]  # with `IslandStart.received`
    sent: list[Migrants]


class RunUpdate(NamedTuple):
    """What the coordinator tells the driver about the whole run."""

    progress: Progress | None
    epochs: range  # those whose migrants may be under way
    checkpoint: bytes | None = None
    outcome: Outcome | NoScheduleError | None = None
