"""One run's actors: one for each reserved CPU, with its kernels loaded."""

import threading
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import cache
from typing import Any

from htga_ray.cluster.actor import RayPeer, call_actor, installed_version
from htga_ray.cluster.pool import Actor, ActorPool
from htga_ray.cluster.reservation import NO_CPUS_SECONDS, ReservedNodes
from htga_ray.errors import HtgaError
from htga_ray.islands.host import (
    COMPILING,
    POLL_SECONDS,
    Announce,
    Lease,
    WorkerLostError,
    raise_if_cancelled,
)
from htga_ray.islands.messages import Peer, SearchSpec

_RETRY_SECONDS = 0.5
# How long a run that has some workers delays its start for a node that has none.
_MISSING_WORKER_SECONDS = 5
# Ray 2.52 can cancel an actor's start and tell nobody. So actors that stay silent for this long are
# replaced, and each time get twice as long, in case they are only slow.
_SILENT_SECONDS = 30.0
# How long a worker may take to stop, before it is killed to free its CPU for the next run.
_STOP_SECONDS = 2
# With more workers, the coordinator would slow the one whose process it shares, and so all of them.
_MOST_BESIDE_COORDINATOR = 8


class LeasedActors:
    """Those that die before the run has started are replaced."""

    def __init__(
        self, pool: ActorPool, nodes: ReservedNodes, spec: SearchSpec, announce: Announce
    ) -> None:
        self._pool, self._nodes, self._spec = pool, nodes, spec
        self._announce_once = cache(announce)
        self._calls: dict[Future[Any], Actor] = {}
        self._silent: dict[Future[Any], float] = {}  # when each unanswered first call was made
        self._ready: list[Actor] = []
        self._retry_at, self._answered_at = 0.0, time.monotonic()
        self._last_loss = ""

    def lease(self, cancel: threading.Event) -> Lease:
        """Wait until every worker has its kernels, so that start-up stays off the clock."""
        size = len(nodes := self._nodes())
        self._add_actors(nodes)
        patience = _SILENT_SECONDS
        while len(self._ready) < size:
            raise_if_cancelled(cancel)
            self._pool.require_alive()
            if self._silent and time.monotonic() - min(self._silent.values()) > patience:
                patience *= 2
                for call in [*self._silent]:
                    self._lose(call, "An actor did not start.")
            missing = len(self._ready) + len(self._calls) < size
            overdue = time.monotonic() - self._answered_at > _MISSING_WORKER_SECONDS
            if self._ready and overdue and (missing or self._last_loss):
                break
            if missing and time.monotonic() >= self._retry_at:
                self._add_actors(self._nodes())
            self._collect()
        workers, coordinator = list(self._ready), self._ready[0]
        if len(workers) > _MOST_BESIDE_COORDINATOR:
            self._ready.append(coordinator := self._pool.acquire(coordinator.node))
            call_actor(coordinator.handle, "actor", "prepare", None, None).result()
        peers: list[Peer] = [RayPeer(actor.name, "worker") for actor in workers]
        nodes = [actor.node for actor in workers]
        return Lease(peers, nodes, RayPeer(coordinator.name, "coordinator"))

    def close(self) -> None:
        if self._pool.dead_process():
            return
        stops = {call_actor(actor.handle, "actor", "finish"): actor for actor in self._ready}
        wait(stops, _STOP_SECONDS)
        for actor in self._calls.values():
            self._pool.discard(actor)
        for call, actor in stops.items():
            try:
                call.result(0)
                self._pool.release(actor)
            except (HtgaError, TimeoutError):
                self._pool.discard(actor)

    def _add_actors(self, nodes: list[str]) -> None:
        now, actors = time.monotonic(), [*self._ready, *self._calls.values()]
        if not actors and now - self._answered_at > NO_CPUS_SECONDS:
            raise HtgaError(
                f"the Ray cluster has had no worker for this run for {NO_CPUS_SECONDS} s. "
                f"{self._last_loss}"
            )
        self._retry_at = now + _RETRY_SECONDS
        unused = Counter(nodes) - Counter(actor.node for actor in actors)
        for actor in map(self._pool.acquire, filter(None, unused.elements())):
            arguments = self._spec, installed_version()
            call = call_actor(actor.handle, "actor", "prepare", *arguments)
            self._calls[call], self._silent[call] = actor, now

    def _lose(self, call: Future[Any], reason: str) -> None:
        self._silent.pop(call, None)
        self._pool.discard(self._calls.pop(call))
        self._last_loss = reason

    def _collect(self) -> None:
        if not self._calls:
            time.sleep(POLL_SECONDS)
        for call in wait(self._calls, POLL_SECONDS, FIRST_COMPLETED).done:
            try:
                readiness = call.result()
            except WorkerLostError as loss:
                self._lose(call, str(loss))
                continue
            self._silent.pop(call, None)
            actor, self._answered_at = self._calls.pop(call), time.monotonic()
            if readiness == "compiling":
                self._announce_once(COMPILING)
            if readiness == "ready":
                self._ready.append(actor)
            else:
                self._calls[call_actor(actor.handle, "worker", "readiness")] = actor
