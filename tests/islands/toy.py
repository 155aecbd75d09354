"""A tiny algorithm in plain Python, so that the islands' tests compile nothing."""

import os
import signal
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from htga_ray.files.generator import generate
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import NEVER
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST, EVALUATIONS, GENERATIONS

INSTANCE = generate(8, 4, operations=4, flexibility=2, durations=(1, 99), seed=1)
# Its optimum is above the bound that is known from the start.
PROVABLE = generate(6, 4, operations=4, flexibility=2, durations=(1, 99), seed=3)


@dataclass(frozen=True)
class Toy(Algorithm):
    """Each generation moves one operation of one member, and keeps the change if it is no worse."""

    name = "toy"

    size: int = 4
    step_seconds: float = 0.0
    frozen: bool = False
    fails_at: int | None = None
    # Whoever deletes this file kills its own process, in the midst of taking in a migrant.
    fuse: str | None = None

    def new_memory(self, shop):
        shape = (self.size, shop.num_operations)
        return {
            "option": np.zeros(shape, np.uint32),
            "start": np.zeros(shape, np.int64),
            "cost": np.zeros(self.size, np.int64),
        }

    def open(self, shop, state, memory):
        return ToyPopulation(self, shop, state, memory)


@dataclass(frozen=True)
class ProvingToy(Toy):
    """Frozen, it never improves a schedule, so that all gains are CP-SAT's."""

    seeks_proofs = True


class ToyPopulation:
    def __init__(self, toy, shop, state, memory):
        self.toy, self.shop, self.state, self.memory = toy, shop, state, memory

    def step(self, limits):
        time.sleep(self.toy.step_seconds)
        if self.state.counters[GENERATIONS] == self.toy.fails_at:
            raise ArithmeticError("the toy broke")
        rng = np.random.default_rng(self.state.rng)
        first_option = self.shop.first_option
        if self.state.counters[EVALUATIONS] == 0:
            for index in range(self.toy.size):
                option = rng.integers(first_option[:-1], first_option[1:], dtype=np.uint32)
                self.replace(index, self._decode(option, rng.permutation(self.shop.job_of)))
        else:
            index, operation = rng.integers(self.toy.size), rng.integers(len(self.shop.job_of))
            makespan, option, start = self.member(index)
            option[operation] = rng.integers(first_option[operation], first_option[operation + 1])
            start[operation] = rng.integers(min(makespan, self.shop.horizon))
            child = self._decode(option, self.shop.job_of[np.argsort(start, kind="stable")])
            if child.cost <= makespan and not self.toy.frozen:
                self.replace(index, child)
            self.state.counters[GENERATIONS] += 1
        self.state.rng[0] = rng.integers(2**63)

    def costs(self):
        return self.memory["cost"].copy()

    def member(self, index):
        option, start = self.memory["option"][index].copy(), self.memory["start"][index].copy()
        return Solution(int(self.memory["cost"][index]), option, start)

    def distances(self, solution):
        if self.toy.fuse and self._is_foreign(solution) and self.state.counters[GENERATIONS] >= 200:
            with suppress(FileNotFoundError):
                os.remove(self.toy.fuse)
                os.kill(os.getpid(), signal.SIGKILL)
        moved = self.memory["start"] != solution.start
        return (moved | (self.memory["option"] != solution.option)).mean(axis=1)

    def diversity(self):
        return float(self.distances(self.member(0)).mean())

    def replace(self, index, solution):
        if solution.cost == NEVER:
            jobs = self.shop.job_of[np.argsort(solution.start, kind="stable")]
            solution = self._decode(solution.option, jobs)
        for name, value in solution._asdict().items():
            self.memory[name][index] = value

    def _is_foreign(self, solution):
        return not (self.memory["start"] == solution.start).all(axis=1).any()

    def _decode(self, option, jobs):
        shop, state = self.shop, self.state
        machine, duration = shop.option_machine[option], shop.option_duration[option].tolist()
        upcoming = shop.first_operation.tolist()
        job_free, machine_free = [0] * shop.num_jobs, [0] * shop.num_machines
        start = np.zeros(shop.num_operations, np.int64)
        for job in jobs.tolist():
            operation = upcoming[job]
            upcoming[job] += 1
            start[operation] = begins = max(job_free[job], machine_free[machine[operation]])
            job_free[job] = machine_free[machine[operation]] = begins + duration[operation]
        state.counters[EVALUATIONS] += 1
        if (cost := self._cost(start + duration)) < state.counters[BEST_COST]:
            state.counters[BEST_COST] = cost
            state.best_option[:], state.best_start[:] = option, start
        return Solution(cost, option, start)

    def _cost(self, end):
        return int(end.max())


def search(stop, islands=None, *, toy=None, instance=INSTANCE, seed=0, host=None, **options):
    """Run the toy. `stop` and `islands` are the fields of their settings."""
    settings = IslandSettings(**(islands or {}))
    toys = toy if isinstance(toy, list) else [toy or Toy()] * settings.count
    return run_search(
        instance,
        toys,
        islands=settings,
        stop=StopSettings(**stop),
        seed=seed,
        host=host or ThreadHost(2),
        **options,
    )


def interrupted_at(generation, *arguments, **options):
    """Run the toy, and cancel it at the first progress from `generation` on."""
    cancel = threading.Event()

    def observe(progress):
        if progress.overall.generation >= generation:
            cancel.set()

    return search(*arguments, observer=observe, cancel=cancel, **options)


def essence(outcome):
    """All of an outcome that must not depend on the clock or the host."""
    return {
        "machine": outcome.schedule.machine.tolist(),
        "start": outcome.schedule.start.tolist(),
        "reason": outcome.stop_reason,
        "counters": [outcome.generations, outcome.evaluations],
        "migrations": [list(move._replace(seconds=0)) for move in outcome.migrations],
    }
