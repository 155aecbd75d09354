"""Compile an algorithm's kernels, or load them from the cache, before its clock starts."""

import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock
from numba.core import event

from htga_ray.search.algorithm import Algorithm
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.jit import kernels_folder
from htga_ray.search.shop import Shop


class _Compilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, _: event.Event) -> None:
        self._announce()

    def on_end(self, _: event.Event) -> None:
        pass


class _Turn(event.Listener):
    """Holds a lock for the whole node while this thread compiles a kernel or loads one.

    One compilation then serves every process on the node. Kernels run outside the lock, since on
    a large shop that takes seconds.
    """

    def __init__(self, folder: Path) -> None:
        self._lock, self._thread = FileLock(folder / "compile.lock"), threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            with suppress(OSError):  # Another user's lock file only costs a second compilation.
                self._lock.acquire()

    def on_end(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            self._lock.release()


def warm_up(shop: Shop, algorithm: Algorithm, announce: Callable[[], None] = lambda: None) -> None:
    """Call every kernel once. Calls `announce` whenever one must be compiled."""
    folder = kernels_folder()
    with (
        event.install_listener("numba:compiler_lock", _Turn(folder)) if folder else nullcontext(),
        event.install_listener("numba:compile", _Compilation(announce)),
    ):
        island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
        island.evolve(Budget(evaluations=1))
        individual = island.population.member(0)
        island.population.distances(individual)
        island.population.diversity()
        island.admit(0, individual)
        algorithm.compile_late_kernels(shop)
