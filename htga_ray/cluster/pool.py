"""Actors that outlive runs, so that a sweep starts each process and loads each kernel once."""

import math
import os
import sys
import threading
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from htga_ray.cluster.actor import OWN_HANDLES, THREADS, IslandActor, fail_awaited_calls
from htga_ray.cluster.private_ray import PrivateRay, RayDiedError
from htga_ray.islands.host import POLL_SECONDS, CpuQueue, in_background

_RECOUNT_SECONDS = 1.0


class Actor(NamedTuple):
    handle: Any
    name: str
    node: str


class ActorPool:
    """A run's reservation holds the CPUs, and its actors none, so idle ones block nobody."""

    def __init__(
        self, most_cpus: int | None, private: PrivateRay | None, cleanup: ExitStack
    ) -> None:
        self._private = private
        self.shared = private is None  # with other drivers
        self.most_cpus = most_cpus
        self.queue = CpuQueue(self.cpus)
        self.reserving = threading.Lock()
        options = {"num_cpus": 0, "max_concurrency": THREADS, "enable_task_events": False}
        self._class: Any = ray.remote(**dict[str, Any](options))(IslandActor)
        self._lock = threading.Lock()
        self._idle: defaultdict[str, list[tuple[float, Actor]]] = defaultdict(list)
        cleanup.callback(self.discard_idle, 0)
        self._cpus, self._recount_at = 0, 0.0
        if private:
            closed = threading.Event()
            cleanup.callback(in_background(self._watch, closed).result)
            cleanup.callback(closed.set)

    def dead_process(self) -> str | None:
        """Of a private Ray. After that, a call to Ray may never return."""
        return self._private.dead_process() if self._private else None

    def require_alive(self) -> None:
        if name := self.dead_process():
            raise RayDiedError(f"Ray's {name} process has died, perhaps for lack of memory")

    def cpus(self) -> int:
        """The CPUs of the nodes that are alive, up to the user's limit."""
        self.require_alive()
        if time.monotonic() >= self._recount_at:
            alive = [node for node in ray.nodes() if node["Alive"]]
            total = sum(int(node["Resources"].get("CPU", 0)) for node in alive)
            self._cpus = min(total, self.most_cpus or total)
            self._recount_at = time.monotonic() + _RECOUNT_SECONDS if self.shared else math.inf
        return self._cpus

    def acquire(self, node: str) -> Actor:
        with self._lock:
            if self._idle[node]:
                return self._idle[node].pop()[1]
            name, on_node = f"htga-{uuid.uuid4().hex}", NodeAffinitySchedulingStrategy(node, False)
            # Another machine has its own libraries, but may share the first folder.
            path = [*map(os.path.abspath, sys.path[:1] if self.shared else sys.path)]
            handle = self._class.options(name=name, scheduling_strategy=on_node).remote(path)
            OWN_HANDLES[name] = handle
            return Actor(handle, name, node)

    def release(self, actor: Actor) -> None:
        with self._lock:
            self._idle[actor.node].append((time.monotonic(), actor))

    def discard(self, actor: Actor) -> None:
        if not self.dead_process():
            ray.kill(actor.handle)

    def discard_idle(self, seconds: float) -> None:
        """Those that have been idle so long. An autoscaler keeps any node that has an actor."""
        with self._lock:
            for actors in self._idle.values():
                while actors and time.monotonic() - actors[0][0] >= seconds:
                    self.discard(actors.pop(0)[1])

    def _watch(self, closed: threading.Event) -> None:
        """A Ray that has died neither answers a call nor fails it."""
        while not closed.wait(POLL_SECONDS):
            if self.dead_process():
                fail_awaited_calls()
