"""A search as its driver sees it, whatever its host: lease CPUs, listen, and save checkpoints."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from pathlib import Path

from htga_ray.errors import (
    HtgaError,
    InfeasibleError,
    InputError,
    NoScheduleError,
    require_whole,
    summarise,
)
from htga_ray.files.atomic import write_atomically
from htga_ray.islands import coordinator
from htga_ray.islands.checkpoint import pack, read_checkpoint, restore
from htga_ray.islands.coordinator import Coordinator
from htga_ray.islands.defaults import as_in_checkpoint, chosen_between, with_defaults
from htga_ray.islands.host import POLL_SECONDS, Announce, Cancelled, Host, Lease, WorkerLostError
from htga_ray.islands.identity import identity_of
from htga_ray.islands.messages import Render, RunRequest, RunUpdate, SearchSpec
from htga_ray.islands.outcome import outcome_without_search
from htga_ray.islands.records import Outcome, Progress
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.topology import RouteTable, routes_at
from htga_ray.problem.fitting import around_pins
from htga_ray.problem.front import check_target
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import violations
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.clash.finder import ClashFinder
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.front.front import front_for
from htga_ray.search.solution import Solution

PROGRESS_SECONDS = 0.2
# A run that loses so many workers with no checkpoint in between is what kills them.
_MOST_LOSSES = 5
_RETRY_SECONDS = 30
# How far ahead of the islands a user's topology is asked for its routes, in epochs.
_ROUTES_AHEAD = 256


def run_search(
    problem: Problem | Instance,
    algorithms: Sequence[Algorithm],
    *,
    islands: IslandSettings,
    stop: StopSettings,
    seed: int,
    host: Host,
    observer: Callable[[Progress], None] = lambda _: None,
    progress_seconds: float = PROGRESS_SECONDS,
    cancel: threading.Event | None = None,
    checkpoint: Path | None = None,
    initial: Schedule | None = None,
    announce: Announce = lambda _: None,
    on_start: Callable[[], None] = lambda: None,
    render: Render | None = None,
) -> Outcome:
    """Evolve one island for each of `algorithms`, going on from `checkpoint` if that exists.

    Setting `cancel` ends the run as "interrupted", or raises `Cancelled` if no schedule is valid
    yet. Any other end without a valid one raises `NoScheduleError`.
    A problem that is planned again starts from its earlier plan, in place of `initial`.
    `render` is called on the host, to fill `Outcome.files`, and the other callables in this thread.
    """
    require_whole("seed", seed, 0)
    if not algorithms or islands.count not in ("auto", len(algorithms)):
        raise InputError(f"{len(algorithms)} algorithms were given for {islands.count} islands")
    problem, cancel = Problem.of(problem), cancel or threading.Event()
    check_target(problem.objective, problem.front, stop.target)
    saved = read_checkpoint(checkpoint) if checkpoint is not None and checkpoint.exists() else None
    if saved:
        problem = replace(problem, keeps_factor=saved.facts["run"]["keeps_factor"])
    converter = ProblemConverter(problem)
    if not len(converter.operations):
        return outcome_without_search(problem, converter.kept, render)
    first, fallback = _starting_point(converter, initial)
    shop = converter.shop()
    if problem.instance.constraints.can_clash and (clash := ClashFinder(problem).by_arithmetic()):
        raise clash
    front = front_for(problem, shop) if problem.front else None
    spec = given = SearchSpec(shop, algorithms, islands, int(seed), stop.generations, front)
    if saved:
        spec = as_in_checkpoint(spec, saved.facts["run"])
    spec = with_defaults(spec, stop, len(algorithms) if host.can_grow else host.cpus)
    identity = identity_of(problem, spec) | {"keeps_factor": problem.keeps_factor}
    request = RunRequest(problem, spec.for_workers(), stop, identity, first, render, fallback)
    if saved:
        archipelago = restore(saved, problem, spec)
        request = request._replace(checkpoint=pack(request.identity, archipelago))
    driver = _Driver(spec, request, host, cancel, checkpoint, observer, progress_seconds)
    try:
        return replace(driver.run(announce, on_start), chosen=chosen_between(given, spec))
    except NoScheduleError as error:
        if cancel.is_set() and not isinstance(error, InfeasibleError):
            raise Cancelled from error
        raise


def check_algorithms(problem: Problem, algorithms: Sequence[Algorithm]) -> None:
    """This must come before `run_search`, and before a folder is made or Ray is started."""
    has = problem.instance.constraints
    # A large shop takes a while to convert, and every algorithm honours all other rules.
    is_in_doubt = has.can_clash or has.early_weight
    if is_in_doubt and len((converter := ProblemConverter(problem)).operations):
        for algorithm in {repr(each): each for each in algorithms}.values():
            algorithm.check(converter.shop())


@dataclass
class _Driver:
    """All that it holds of the islands is the last checkpoint, in `request`."""

    spec: SearchSpec
    request: RunRequest
    host: Host
    cancel: threading.Event
    path: Path | None
    observer: Callable[[Progress], None]
    progress_seconds: float
    losses: int = 0  # since the last checkpoint

    def run(self, announce: Announce, on_start: Callable[[], None]) -> Outcome:
        recoveries = 0
        while True:
            try:
                cpus = self.host.cpus
                with self.host.lease(self.request.spec, self.cancel, announce) as lease:
                    on_start()
                    if outcome := self._follow(lease, cpus):
                        return replace(outcome, recoveries=recoveries)
            except WorkerLostError as loss:
                recoveries, self.losses = recoveries + 1, self.losses + 1
                if self.losses >= _MOST_LOSSES:
                    problem = f"the run lost {self.losses} workers in a row ({loss})"
                    raise HtgaError(f"{problem}; they may be running out of memory") from None
                announce("The run lost a worker, and goes on from its last checkpoint.")
            except Cancelled:
                if self.request.checkpoint is None:
                    raise
                return Coordinator().outcome_so_far(self.request)

    def _follow(self, lease: Lease, cpus: int) -> Outcome | None:
        """The outcome, or None to start again with more workers, on a cluster that has grown."""
        first_checkpoint = coordinator.CHECKPOINT_SECONDS / (1 + 2 * self.losses)
        if self.path is None and not self.host.can_lose_workers:
            first_checkpoint = math.inf
        request, unrouted = self.request._replace(first_checkpoint=first_checkpoint), 0
        size, count = len(lease.workers), len(self.spec.algorithms)
        # A node that has just failed to give a worker is not tried again at once.
        grow_at = time.monotonic() + _RETRY_SECONDS * (size < min(cpus, count))
        update = self._await(lease, lease.coordinator.call("start", request, lease))
        while True:
            self._take(update)
            if isinstance(update.outcome, NoScheduleError):
                raise update.outcome
            if update.outcome:
                return update.outcome
            has_room = size < min(self.host.cpus, count) and time.monotonic() >= grow_at
            if update.checkpoint and has_room:
                return None
            routes, seconds = RouteTable(), self.progress_seconds if update.progress else 0.0
            if self.spec.migrating and callable(self.spec.settings.topology):
                epochs = range(
                    max(unrouted, update.epochs.start), update.epochs.stop + _ROUTES_AHEAD
                )
                routes = self._routes(epochs)
                unrouted = epochs.start + len(routes)
                seconds = 0.0 if unrouted < epochs.stop else min(seconds, PROGRESS_SECONDS)
            update = self._await(lease, lease.coordinator.call("advance", routes, seconds))

    def _await(self, lease: Lease, call: "Future[RunUpdate]") -> RunUpdate:
        while not self.cancel.is_set() and wait([call], POLL_SECONDS).not_done:
            pass
        if self.cancel.is_set():
            lease.coordinator.tell("interrupt")
        return call.result()

    def _take(self, update: RunUpdate) -> None:
        if update.checkpoint is not None:
            self.request, self.losses = self.request._replace(checkpoint=update.checkpoint), 0
            if self.path is not None:
                write_atomically(self.path, update.checkpoint)
        if update.progress is not None:
            self.observer(update.progress)

    def _routes(self, epochs: range) -> RouteTable:
        """Of as many as take a moment, since the user's function may be slow."""
        topology, count = self.spec.settings.topology, len(self.spec.algorithms)
        routes, until = RouteTable(), time.monotonic() + POLL_SECONDS
        for epoch in epochs:
            routes[epoch] = routes_at(topology, count, self.spec.seed, epoch)
            if time.monotonic() >= until:
                break
        return routes


def _starting_point(
    converter: ProblemConverter, initial: Schedule | None
) -> tuple[Solution | None, Schedule | None]:
    """With the plan itself if it is valid, so that the result is never worse.

    The search may be unable to form its batches, and time may be up before island 0 has reported.
    """
    problem = converter.problem
    if problem.begun and len(problem.begun.earlier.options):
        schedule = problem.begun.earlier
    elif initial is None or problem.begun:
        return None, None
    else:
        schedule = replace(initial, instance=converter.instance, now=None)
    if (broken := violations(schedule)) and not problem.begun:
        raise InputError(f"the initial schedule does not fit the instance: {summarise(broken)}")
    has_pins = problem.instance.constraints.fixed_start
    if broken and has_pins and problem.begun and (mended := around_pins(problem.begun)):
        schedule, broken = mended, []
    if broken or not problem.fits(schedule):
        return converter.outline_of(schedule), None
    return converter.solution_of(schedule), schedule
