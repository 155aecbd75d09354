"""Compile an algorithm's kernels, or load them from the cache, before its clock starts."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from filelock import FileLock
from numba.core import event

from htga_ray.search.algorithm import Algorithm
from htga_ray.search.binding import Binding
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.jit import kernels_folder
from htga_ray.search.problem_data import ProblemData


class _Compilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, _: event.Event) -> None:
        self._announce()

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up(
    shop: ProblemData, algorithm: Algorithm, announce: Callable[[], None] = lambda: None
) -> None:
    """Call every kernel once. Calls `announce` whenever one must be compiled."""
    binding = Binding(shop)  # A user's function is compiled in every run, which is no news.
    with event.install_listener("numba:compile", _Compilation(announce)), ExitStack() as lead:
        try:
            if folder := kernels_folder():
                lead.enter_context(FileLock(folder / "lead.lock", timeout=0))
        except OSError:  # Another process leads, so this one compiles from the other end.
            algorithm.compile_late_kernels(binding.shop)
        island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
        island.evolve(Budget(evaluations=1))
        island.binding.require_repeatable()
        individual = island.population.member(0)
        island.population.distances(individual)
        island.population.diversity()
        island.admit(0, individual)
        algorithm.compile_late_kernels(binding.shop)
