"""Islands on threads of this process. The kernels release the GIL, so they fill the cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from htga_ray.errors import require_whole
from htga_ray.islands.host import (
    COMPILING,
    Announce,
    CpuQueue,
    Crew,
    raise_if_cancelled,
    usable_cpus,
)
from htga_ray.islands.worker import IslandWorker, Order, Plan, Report


class ThreadHost:
    """The host that needs no Ray."""

    def __init__(self, cpus: int | None = None) -> None:
        self.cpus = usable_cpus() if cpus is None else cpus
        require_whole("cpus", self.cpus, 1)
        self._queue = CpuQueue(lambda: self.cpus)

    @contextmanager
    def lease(self, plan: Plan, cancel: threading.Event, announce: Announce) -> Iterator[Crew]:
        with self._queue.take(len(plan.algorithms), cancel) as size:
            workers = [_prepared_worker(plan, cancel, announce) for _ in range(size)]
            with ThreadPoolExecutor(size, thread_name_prefix="island") as executor:
                yield _ThreadCrew(workers, executor)


def _prepared_worker(plan: Plan, cancel: threading.Event, announce: Announce) -> IslandWorker:
    worker, announced = IslandWorker(), False
    readiness = worker.prepare(plan)
    while readiness != "ready":
        raise_if_cancelled(cancel)
        if readiness == "compiling" and not announced:
            announce(COMPILING)
            announced = True
        readiness = worker.readiness()
    return worker


class _ThreadCrew:
    def __init__(self, workers: list[IslandWorker], executor: ThreadPoolExecutor) -> None:
        self.size = len(workers)
        self._workers = workers
        self._executor = executor
        self._calls: dict[Future[Report], int] = {}

    def idle(self) -> list[int]:
        return sorted(set(range(self.size)).difference(self._calls.values()))

    def node_of(self, worker: int) -> str:
        return "local"

    def send(self, worker: int, order: Order) -> None:
        self._calls[self._executor.submit(self._workers[worker].advance, order)] = worker

    def collect(self, timeout: float) -> list[tuple[int, Report | None]]:
        done, _ = wait(self._calls, timeout, FIRST_COMPLETED)
        return [(self._calls.pop(call), call.result()) for call in done]
