"""One run's workers, as Ray actors. Those that die are replaced while the others carry on."""

import itertools
import pickle
import threading
import time
from collections import Counter
from functools import cache
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from htga_ray.cluster.actor import installed_version, pack
from htga_ray.cluster.pool import Actor, ActorPool
from htga_ray.cluster.reservation import NO_CPUS_SECONDS, ReservedNodes
from htga_ray.errors import HtgaError
from htga_ray.islands.host import COMPILING, POLL_SECONDS, Announce, raise_if_cancelled
from htga_ray.islands.messages import EvolveReply, EvolveRequest, SearchSpec

_RETRY_SECONDS = 0.5

# How long a run that has some workers delays its start for a node that has none.
_MISSING_WORKER_SECONDS = 5


class ActorGroup:
    """An actor for each reserved CPU. Each has one call under way, or else is idle."""

    def __init__(
        self, pool: ActorPool, nodes: ReservedNodes, spec: SearchSpec, announce: Announce
    ) -> None:
        self._pool, self._nodes, self._spec = pool, nodes, spec
        self._announce_once = cache(announce)
        self.size = len(nodes())
        self.idle: dict[int, str] = {}
        self._numbers = itertools.count()
        self._actors: dict[int, Actor] = {}
        self._calls: dict[Any, int] = {}
        self._retry_at = 0.0
        self._answered_at = time.monotonic()
        self._last_loss = ""

    def wait_until_ready(self, cancel: threading.Event) -> None:
        """Wait until every worker has its kernels, so that start-up stays off the clock."""
        while len(self.idle) < self.size:
            raise_if_cancelled(cancel)
            missing = len(self._actors) < self.size or self._last_loss
            overdue = time.monotonic() - self._answered_at > _MISSING_WORKER_SECONDS
            if self.idle and missing and overdue:
                return
            self.collect(POLL_SECONDS)

    def close(self) -> None:
        for worker, actor in self._actors.items():
            if worker in self.idle:
                self._pool.release(actor)
            else:
                # It would go on using a core that now belongs to the next run.
                ray.kill(actor.handle)
        self._actors.clear()

    def send(self, worker: int, request: EvolveRequest) -> None:
        del self.idle[worker]
        self._calls[self._actors[worker].handle.evolve_packed.remote(pack(request))] = worker

    def collect(self, timeout: float) -> list[tuple[int, EvolveReply | None]]:
        if len(self._actors) < self.size:
            self._add_missing_actors()
        if not self._calls:
            time.sleep(timeout)
            return []
        done, pending = ray.wait(list(self._calls), timeout=timeout)
        if done and len(pending) > 1:
            # One wait for all that are done, or the driver's cost would grow with their square.
            done += ray.wait(pending, num_returns=len(pending), timeout=0)[0]
        finished: list[tuple[int, EvolveReply | None]] = []
        for reference in done:
            worker = self._calls.pop(reference)
            if (answer := self._answer(reference)) is None:
                ray.kill(self._actors.pop(worker).handle)
                finished.append((worker, None))
                continue
            self._answered_at = time.monotonic()
            if isinstance(answer, bytes):
                finished.append((worker, pickle.loads(answer)))
            elif answer == "compiling":
                self._announce_once(COMPILING)
            if answer in ("loading", "compiling"):
                self._calls[self._actors[worker].handle.readiness.remote()] = worker
            else:
                self.idle[worker] = self._actors[worker].node
        return finished

    def _answer(self, reference: Any) -> bytes | str | None:
        """A packed reply, a worker's readiness, or None if the worker is lost."""
        try:
            return ray.get(reference)
        except RayTaskError as error:
            if isinstance(error.cause, HtgaError):
                raise type(error.cause)(str(error.cause)) from None
            raise _failure(error) from error
        except RayError as error:
            if getattr(error, "actor_init_failed", False):
                raise _failure(error) from error
            self._last_loss = str(error).strip().splitlines()[0]
            return None

    def _add_missing_actors(self) -> None:
        now = time.monotonic()
        if now < self._retry_at:
            return
        if not self._actors and now - self._answered_at > NO_CPUS_SECONDS:
            raise HtgaError(
                f"the Ray cluster has had no worker for this run for {NO_CPUS_SECONDS} s. "
                f"{self._last_loss}"
            )
        self._retry_at = now + _RETRY_SECONDS
        unused = Counter(self._nodes()) - Counter(actor.node for actor in self._actors.values())
        for node in filter(None, unused.elements()):
            worker = next(self._numbers)
            actor = self._actors[worker] = self._pool.acquire(node)
            try:
                call = actor.handle.prepare_checked.remote(self._spec, installed_version())
            except TypeError as error:
                raise HtgaError(
                    f"the algorithm cannot be sent to Ray's workers: {error.__cause__ or error}"
                ) from error
            self._calls[call] = worker


def _failure(error: Exception) -> HtgaError:
    causes = [line.strip() for line in str(error).splitlines() if line.strip()]
    missing = [line for line in causes if line.startswith("ModuleNotFoundError")]
    if missing:
        return HtgaError(
            f"a Ray worker cannot import what the run needs ({missing[-1]}). Install htga-ray "
            "and any plug-in on every node"
        )
    return HtgaError(f"an island failed on a Ray worker: {causes[-1]}")
