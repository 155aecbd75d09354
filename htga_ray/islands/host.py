"""What a run needs from the place where its islands evolve."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from htga_ray.errors import HtgaError

# It would load numba, which a process that only starts Ray can do without.
if TYPE_CHECKING:
    from htga_ray.islands.messages import Peer, SearchSpec

# Takes a line for the user.
Announce = Callable[[str], None]

COMPILING = (
    "Compiling the search kernels. This happens once for each kind of shop, and is not counted in "
    "the budget."
)

# How long any wait lasts before it looks for a cancellation.
POLL_SECONDS = 0.1


class Cancelled(HtgaError):  # noqa: N818
    """The run was interrupted before it had a schedule."""

    def __init__(self, message: str = "interrupted before a schedule was found") -> None:
        super().__init__(message)


class WorkerLostError(HtgaError):
    """A process of the run has died, or cannot be reached."""


class Lease(NamedTuple):
    """A run's workers, one for each CPU that it holds, and its coordinator."""

    workers: "list[Peer]"
    nodes: list[str]  # of the workers
    coordinator: "Peer"


class Host(Protocol):
    """Lends CPUs to runs, from any number of threads."""

    can_lose_workers: bool
    can_grow: bool

    @property
    def cpus(self) -> int: ...

    def expect(self, cpus: int) -> None:
        """How many CPUs the runs that have yet to ask for a lease could use."""

    def lease(
        self, spec: "SearchSpec", cancel: threading.Event, announce: Announce
    ) -> AbstractContextManager[Lease]:
        """Wait for a CPU per island, or for all if there are fewer, and load the kernels."""


class CpuQueue:
    """Hands out CPUs in the order asked. A run gets all of its share at once, so none deadlocks."""

    def __init__(self, capacity: Callable[[], int]) -> None:
        self._capacity = capacity
        self._changed = threading.Condition()
        self._waiting: deque[object] = deque()
        self._in_use = 0

    @contextmanager
    def take(self, wanted: int, cancel: threading.Event) -> Iterator[int]:
        """Hold `wanted` CPUs, or all that exist. It gives the number held."""
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            try:
                while True:
                    raise_if_cancelled(cancel)
                    if self._waiting[0] is ticket:
                        capacity = max(1, self._capacity())
                        if self._in_use + (granted := min(wanted, capacity)) <= capacity:
                            break
                    self._changed.wait(POLL_SECONDS)
                self._in_use += granted
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()
        try:
            yield granted
        finally:
            with self._changed:
                self._in_use -= granted
                self._changed.notify_all()


def raise_if_cancelled(cancel: threading.Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled


def in_background(work: Callable[..., object], *arguments: object) -> Future[Any]:
    """Call `work` in a thread that, unlike an executor's, an exiting process does not wait for."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
