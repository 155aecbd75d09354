"""Islands on threads of this process. The kernels release the GIL, so they fill the cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache

from htga_ray.islands.host import COMPILING, Announce, CpuQueue, raise_if_cancelled, usable_cpus
from htga_ray.islands.messages import EvolveReply, EvolveRequest, SearchSpec
from htga_ray.islands.worker import IslandWorker


class ThreadHost:
    """The host that needs no Ray."""

    def __init__(self, cpus: int | None = None) -> None:
        self.cpus = usable_cpus() if cpus is None else cpus
        self._queue = CpuQueue(lambda: self.cpus)

    @contextmanager
    def lease(
        self, spec: SearchSpec, cancel: threading.Event, announce: Announce
    ) -> Iterator["_ThreadGroup"]:
        with self._queue.take(len(spec.algorithms), cancel) as size:
            workers, announce_once = [IslandWorker() for _ in range(size)], cache(announce)
            for worker in workers:
                readiness = worker.prepare(spec)
                while readiness != "ready":
                    raise_if_cancelled(cancel)
                    if readiness == "compiling":
                        announce_once(COMPILING)
                    readiness = worker.readiness()
            with ThreadPoolExecutor(size, thread_name_prefix="island") as executor:
                yield _ThreadGroup(workers, executor)


class _ThreadGroup:
    def __init__(self, workers: list[IslandWorker], executor: ThreadPoolExecutor) -> None:
        self.size = len(workers)
        self.idle = dict.fromkeys(range(self.size), "local")
        self._workers, self._executor = workers, executor
        self._calls: dict[Future[EvolveReply], int] = {}

    def send(self, worker: int, request: EvolveRequest) -> None:
        del self.idle[worker]
        self._calls[self._executor.submit(self._workers[worker].evolve, request)] = worker

    def collect(self, timeout: float) -> list[tuple[int, EvolveReply | None]]:
        done, _ = wait(self._calls, timeout, FIRST_COMPLETED)
        self.idle |= {self._calls[call]: "local" for call in done}
        return [(self._calls.pop(call), call.result()) for call in done]
