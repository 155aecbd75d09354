"""Actors that outlive runs, so that a sweep starts each process and loads each kernel once."""

import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from typing import Any, NamedTuple

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from htga_ray.cluster.actor import IslandActor
from htga_ray.islands.host import CpuQueue

_RECOUNT_SECONDS = 1.0


class Actor(NamedTuple):
    handle: Any
    node: str


class ActorPool:
    """A run's reservation holds the CPUs, and its actors none, so idle ones block nobody."""

    def __init__(self, most_cpus: int | None, shared: bool, cleanup: ExitStack) -> None:
        self.shared = shared  # with other drivers
        self.queue = CpuQueue(self.cpus)
        self.reserving = threading.Lock()
        self._most_cpus = most_cpus
        options: dict[str, Any] = {"num_cpus": 0, "enable_task_events": False}
        self._class: Any = ray.remote(**options)(IslandActor)
        self._lock = threading.Lock()
        self._idle: defaultdict[str, list[Actor]] = defaultdict(list)
        cleanup.callback(self._idle.clear)  # Ray ends an actor once nothing refers to it.
        self._cpus, self._recount_at = 0, 0.0

    def cpus(self) -> int:
        """The CPUs of the nodes that are alive, up to the user's limit."""
        if time.monotonic() >= self._recount_at:
            alive = [node for node in ray.nodes() if node["Alive"]]
            total = sum(int(node["Resources"].get("CPU", 0)) for node in alive)
            self._cpus = min(total, self._most_cpus or total)
            self._recount_at = time.monotonic() + _RECOUNT_SECONDS
        return self._cpus

    def acquire(self, node: str) -> Actor:
        with self._lock:
            if self._idle[node]:
                return self._idle[node].pop()
            on_node = NodeAffinitySchedulingStrategy(node, soft=False)
            return Actor(self._class.options(scheduling_strategy=on_node).remote(), node)

    def release(self, actor: Actor) -> None:
        with self._lock:
            self._idle[actor.node].append(actor)
