"""What runs on each leased CPU, in a thread or in a Ray actor."""

import hashlib
import pickle
import queue
import threading
import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import partial
from typing import Literal

from htga_ray.islands.evolving import SLICE_SECONDS, EvolvingIsland
from htga_ray.islands.host import in_background
from htga_ray.islands.identity import describe
from htga_ray.islands.messages import (
    IslandUpdate,
    Poll,
    Readiness,
    SearchSpec,
    WorkerReport,
    WorkerTask,
)
from htga_ray.islands.migration import Emigrants, Migrants
from htga_ray.islands.proving import Prover, load_solver, proving_island
from htga_ray.islands.topology import Routes
from htga_ray.search.arrays import NEVER
from htga_ray.search.exact.policy import AttemptPolicy
from htga_ray.search.warm_up import warm_up

# The algorithms and shops whose kernels this process has loaded.
_warmed: set[tuple[str, str]] = set()

# Migrants under their task's key, a poll with the place for its answer, word that an attempt at
# a proof has ended, or the end.
_Message = tuple[str, Migrants] | tuple[Poll, Future[WorkerReport]] | Literal["wake"] | None


class IslandWorker:
    """Evolves its islands in a thread of its own. Calls only leave messages for that thread."""

    def __init__(self, spec: SearchSpec) -> None:
        """Starts to load the run's kernels."""
        self._spec = spec
        self._inbox: queue.SimpleQueue[_Message] = queue.SimpleQueue()
        self._compiling = threading.Event()
        self._work = in_background(_load_kernels, spec, self._compiling)

    def readiness(self) -> Readiness:
        """Wait a moment for the kernels. Compiling takes long, and callers must stay responsive."""
        if wait([self._work], 0.2).not_done:
            return "compiling" if self._compiling.is_set() else "loading"
        self._work.result()
        return "ready"

    def start(self, task: WorkerTask) -> None:
        self._work = in_background(_Loop(self._spec, task, self._inbox).run)

    def receive(self, key: str, migrants: Migrants) -> None:
        self._inbox.put((key, migrants))

    def report(self, poll: Poll) -> WorkerReport:
        """Answered between two time slices. It raises what an island has raised."""
        answer: Future[WorkerReport] = Future()
        self._inbox.put((poll, answer))
        wait([answer, self._work], return_when=FIRST_COMPLETED)
        if not answer.done():
            self._work.result()
        return answer.result(0)

    def stop(self) -> None:
        """Returns once the CPU is free."""
        self._inbox.put(None)
        wait([self._work])


class _Loop:
    """Takes turns among the islands that have their migrants, the one with the least time first."""

    def __init__(
        self, spec: SearchSpec, task: WorkerTask, inbox: "queue.SimpleQueue[_Message]"
    ) -> None:
        self._spec, self._task, self._inbox = spec, task, inbox
        self._origin = time.perf_counter() - task.elapsed
        topology = spec.settings.topology if spec.settings.migrate else "none"
        self._routes = Routes(topology, len(spec.algorithms), spec.seed)
        self._islands = {
            index: EvolvingIsland(spec, index, start, task.stride, self._clock)
            for index, start in task.islands.items()
        }
        self._ended: dict[int, int] = {}
        self._updates: list[IslandUpdate] = []
        self._is_done = False
        # A checkpoint needs what has been sent and not yet taken in.
        self._sent: deque[Migrants] = deque()
        for migrants in task.under_way:
            self._islands[migrants.destination].deliver(migrants)
        self._newest_epoch = 0  # that any island is known to have completed
        self._prover: Prover | None = None
        if (index := proving_island(spec)) is not None and index in self._islands:
            self._proving = own = self._islands[index]
            seconds = spec.algorithms[index].generation_seconds(spec.shop)
            policy = AttemptPolicy(spec.shop, seconds, task.is_reproducible, len(task.workers))
            wake = partial(inbox.put, "wake")
            self._prover = own.prover = Prover(spec.shop, own.island, policy, task.bound, wake)

    def run(self) -> None:
        try:
            while self._read_messages(self._take_turn()):
                pass
        finally:
            if self._prover:
                self._prover.abandon()
            self._task.coordinator.tell("wake")

    def _clock(self) -> float:
        return time.perf_counter() - self._origin

    def _take_turn(self) -> float | None:
        """Returns how long to wait for a message. With None, there is nothing to do without one."""
        if not (self._prover and self._prover.is_busy):
            return 0 if self._evolve_one() else None
        self._skip_epochs()
        self._record(self._proving, self._proving.follow_proof(self._prover), None)
        if self._prover.is_busy:
            return SLICE_SECONDS
        self._task.coordinator.tell("wake")
        return 0

    def _skip_epochs(self) -> None:
        """Where only the clock ends the run, no neighbour is kept waiting by an attempt."""
        spec = self._spec
        if self._task.is_reproducible or not (spec.migrating and spec.settings.synchronous):
            return
        while behind := [
            each
            for each in self._islands.values()
            if each.epoch < self._newest_epoch
            and each.island.state().cost < NEVER
            and self._can_evolve(each)
        ]:
            for island in behind:
                self._record(island, *island.skip_epoch())

    def _evolve_one(self) -> bool:
        islands = sorted(self._islands.values(), key=lambda each: each.island.state().seconds)
        # However short the time, a run waits for its first schedule.
        has_schedule = islands[-1].island.state().cost < NEVER
        if self._is_done or (has_schedule and self._clock() >= islands[0].budget.seconds):
            return False
        if (island := next(filter(self._can_evolve, islands), None)) is None:
            return False
        self._record(island, *island.evolve())
        if not has_schedule:
            self._task.coordinator.tell("wake")
        return True

    def _record(
        self, island: EvolvingIsland, update: IslandUpdate, emigrants: Emigrants | None
    ) -> None:
        self._updates.append(update)
        if not self._task.is_reproducible:
            self._is_done |= update.end.best <= island.budget.target
        if emigrants:
            for destination in self._routes.at(island.epoch).destinations[island.index]:
                self._send(Migrants(island.index, destination, island.epoch, *emigrants))
        if not island.has_budget:
            self._task.coordinator.tell("wake")

    def _can_evolve(self, island: EvolvingIsland) -> bool:
        if not (island.has_budget and self._spec.migrating):
            return island.has_budget
        if not self._routes.knows(island.epoch + 1):
            return False
        epoch, exchange = island.epoch - self._spec.delay, island.exchange
        if exchange.received == island.epoch or epoch < 1 or not self._spec.settings.synchronous:
            return True
        return not any(
            self._task.first_epochs[source] < epoch <= self._ended.get(source, epoch)
            and (epoch, source) not in exchange.arrivals
            for source in self._routes.at(epoch).sources[island.index]
        )

    def _send(self, migrants: Migrants) -> None:
        key, workers = self._task.key, self._task.workers
        if self._spec.settings.synchronous:
            self._sent.append(migrants)
        if migrants.destination in self._islands:
            self._islands[migrants.destination].deliver(migrants)
        else:
            workers[migrants.destination % len(workers)].tell("receive", key, migrants)

    def _read_messages(self, seconds: float | None) -> bool:
        """Returns whether to go on."""
        with suppress(queue.Empty):
            while True:
                match self._inbox.get(timeout=seconds):
                    case None:
                        return False
                    case (Poll(key=self._task.key) as poll, Future() as answer):
                        answer.set_result(self._report(poll))
                        if poll.is_last:
                            return False
                    case (self._task.key, Migrants() as migrants):
                        self._newest_epoch = max(self._newest_epoch, migrants.epoch)
                        self._islands[migrants.destination].deliver(migrants)
                seconds = 0
        return True

    def _report(self, poll: Poll) -> WorkerReport:
        self._ended |= poll.ended
        self._routes.update(poll.routes, poll.oldest_epoch)
        while self._sent and self._sent[0].epoch < poll.oldest_epoch:
            self._sent.popleft()
        self._newest_epoch = max(self._newest_epoch, poll.newest_epoch)
        # Both depend on the clock, so a reproducible run does without them.
        if self._prover and not self._task.is_reproducible:
            self._prover.note(self._proving.island.state().generations, poll.best_cost)
            if poll.is_last and self._prover.is_busy:
                self._updates.append(self._proving.follow_proof(self._prover, is_last=True))
        updates, self._updates = self._updates, []
        if not poll.with_states:
            return WorkerReport(updates, {}, [])
        states = {
            i: (one.island.state().copy(), one.exchange.received)
            for i, one in self._islands.items()
        }
        return WorkerReport(updates, states, list(self._sent))


def _load_kernels(spec: SearchSpec, compiling: threading.Event) -> None:
    # Which kernels run depends on the shop: on its kind, and on the width of its times.
    shop = hashlib.sha256(pickle.dumps(spec.shop)).hexdigest()
    for algorithm in spec.searches:
        if (key := (describe(algorithm), shop)) not in _warmed:
            warm_up(spec.shop, algorithm, compiling.set)
            _warmed.add(key)
    if proving_island(spec) is not None:
        load_solver()
