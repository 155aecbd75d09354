"""Islands on threads of this process. The kernels release the GIL, so they fill the cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from typing import Any

from htga_ray.islands.coordinator import Coordinator
from htga_ray.islands.host import (
    COMPILING,
    Announce,
    CpuQueue,
    Lease,
    in_background,
    raise_if_cancelled,
    usable_cpus,
)
from htga_ray.islands.messages import Peer, SearchSpec
from htga_ray.islands.worker import IslandWorker


class LocalPeer:
    def __init__(self, target: object) -> None:
        self._target = target

    def call(self, method: str, *arguments: object) -> Future[Any]:
        return in_background(getattr(self._target, method), *arguments)

    def tell(self, method: str, *arguments: object) -> None:
        getattr(self._target, method)(*arguments)


class ThreadHost:
    """The host that needs no Ray."""

    can_lose_workers = can_grow = False

    def __init__(self, cpus: int | None = None) -> None:
        self.cpus = usable_cpus() if cpus is None else cpus
        self._queue = CpuQueue(lambda: self.cpus)

    def expect(self, cpus: int) -> None:
        """This machine cannot grow."""

    @contextmanager
    def lease(
        self, spec: SearchSpec, cancel: threading.Event, announce: Announce
    ) -> Iterator[Lease]:
        with self._queue.take(len(spec.algorithms), cancel) as size:
            workers, announce_once = [], cache(announce)
            for _ in range(size):
                workers.append(worker := IslandWorker(spec))
                while (readiness := worker.readiness()) != "ready":
                    raise_if_cancelled(cancel)
                    if readiness == "compiling":
                        announce_once(COMPILING)
            peers: list[Peer] = list(map(LocalPeer, workers))
            try:
                yield Lease(peers, ["local"] * size, LocalPeer(Coordinator()))
            finally:
                for worker in workers:
                    worker.stop()
