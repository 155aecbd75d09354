"""Every algorithm on 5,000 operations: the first schedule, the time limit and an island's memory.

python -m experiments.large_shop
"""

import argparse

import psutil

from experiments.command import save
from experiments.rows import RESULTS
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files.generator import generate
from htga_ray.islands.records import Progress
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.problem.instance import Instance
from htga_ray.search.registry import ALGORITHMS


def largest_actor_megabytes() -> float:
    sizes = [0]
    for process in psutil.Process().children(recursive=True):
        try:
            if "ray::" in "".join(process.cmdline()[:1]):
                sizes.append(process.memory_info().rss)
        except psutil.Error:
            continue
    return max(sizes) / 2**20


def measure(instance: Instance, name: str, seconds: float) -> dict[str, float]:
    """On a cluster of its own, so that the memory is this algorithm's alone."""
    reports: list[tuple[float, float]] = []

    def observe(progress: Progress) -> None:
        reports.append((progress.overall.seconds, largest_actor_megabytes()))

    with open_cluster(RaySettings("local", num_cpus=2)) as host:
        outcome = run_search(
            instance,
            [ALGORITHMS[name]()] * 2,
            islands=IslandSettings(),
            stop=StopSettings(seconds),
            seed=0,
            host=host,
            observer=observe,
        )
    return {
        "first_schedule_reported_seconds": round(reports[0][0], 2),
        "seconds_over_limit": round(outcome.search_seconds - seconds, 2),
        "island_megabytes": round(max(megabytes for _, megabytes in reports)),
        "makespan": outcome.schedule.makespan,
        "lower_bound": outcome.lower_bound,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--machines", type=int, default=50)
    parser.add_argument("--operations", type=int, default=50, help="per job")
    parser.add_argument("--seconds", type=float, default=5)
    options = parser.parse_args()

    instance = generate(
        options.jobs, options.machines, operations=options.operations, flexibility=(1, 5), seed=0
    )
    figures = {name: measure(instance, name, options.seconds) for name in ALGORITHMS}
    save(RESULTS / "large_shop.json", {**vars(options), **figures})


if __name__ == "__main__":
    main()
