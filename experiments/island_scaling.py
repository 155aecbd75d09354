"""Two islands on Ray against one, beside what two plain processes gain on the same machine.

python -m experiments.island_scaling
"""

import argparse
import multiprocessing
import statistics
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np

from experiments.command import save
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files.source import read
from htga_ray.islands.host import Host
from htga_ray.islands.records import Outcome
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.problem.instance import Instance
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.registry import ALGORITHMS
from htga_ray.search.warm_up import warm_up


def work_of(evaluations: int, tabu_iterations: int) -> int:
    """A tabu search's work is in its iterations."""
    return tabu_iterations or evaluations


def island_rate(
    host: Host, instance: Instance, algorithm: Algorithm, count: int, seconds: float, seed: int
) -> float:
    return rate_of(search(host, instance, algorithm, IslandSettings(count), seconds, seed))


def migration_loss(
    host: Host, instance: Instance, algorithm: Algorithm, seconds: float, seed: int
) -> float:
    """The share of two islands' time that they spend outside their steps: waiting, exchanging."""
    outcome = search(host, instance, algorithm, IslandSettings(2), seconds, seed)
    return 1 - outcome.busy_seconds / (2 * outcome.search_seconds)


def rate_of(outcome: Outcome) -> float:
    return work_of(outcome.evaluations, outcome.tabu_iterations) / outcome.search_seconds


def search(
    host: Host,
    instance: Instance,
    algorithm: Algorithm,
    islands: IslandSettings,
    seconds: float,
    seed: int,
) -> Outcome:
    algorithms, stop = [algorithm] * int(islands.count), StopSettings(seconds)
    return run_search(instance, algorithms, islands=islands, stop=stop, seed=seed, host=host)


def search_alone(
    instance: Instance, algorithm: Algorithm, seconds: float, seed: int, start_at: float
) -> float:
    """One island with no driver, no pauses and no migration."""
    shop = shop_of(instance)
    warm_up(shop, algorithm)
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))
    time.sleep(max(0.0, start_at - time.time()))
    island.evolve(Budget(seconds=seconds))
    state = island.state()
    return work_of(state.evaluations, state.tabu_iterations) / state.seconds


def process_rate(
    pool: Executor, instance: Instance, algorithm: Algorithm, count: int, seconds: float, seed: int
) -> float:
    start_at = time.time() + 0.5
    searches = [
        pool.submit(search_alone, instance, algorithm, seconds, 2 * seed + number, start_at)
        for number in range(count)
    ]
    return sum(search.result() for search in searches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", default="mk10")
    parser.add_argument("--algorithms", nargs="+", default=["htga", "htga_ts"], choices=ALGORITHMS)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--repeats", type=int, default=3)
    results = Path(__file__).parent / "results"
    parser.add_argument("--out", type=Path, default=results / "island_scaling.json")
    options = parser.parse_args()

    instance, seconds = read(options.instance), options.seconds
    figures: dict[str, object] = {}
    with (
        open_cluster(RaySettings("local", num_cpus=2)) as host,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):
        for name in options.algorithms:
            algorithm = ALGORITHMS[name]()
            island_rate(host, instance, algorithm, 2, 0.1, 0)
            process_rate(pool, instance, algorithm, 2, 1.0, 0)
            ratios: dict[str, list[float]] = {}
            for seed in range(options.repeats):
                islands = [island_rate(host, instance, algorithm, n, seconds, seed) for n in (1, 2)]
                plain = [process_rate(pool, instance, algorithm, n, seconds, seed) for n in (1, 2)]
                for what, ratio in {
                    "two_islands_over_one": islands[1] / islands[0],
                    "two_processes_over_one": plain[1] / plain[0],
                    "one_island_over_one_process": islands[0] / plain[0],
                    "migration_loss": migration_loss(host, instance, algorithm, seconds, seed),
                }.items():
                    ratios.setdefault(what, []).append(round(ratio, 3))
            figures[name] = {
                what: {"median": statistics.median(values), "by_seed": values}
                for what, values in ratios.items()
            }
    save(options.out, {"instance": options.instance, "seconds": seconds, **figures})


if __name__ == "__main__":
    main()
