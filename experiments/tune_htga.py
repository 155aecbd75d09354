"""The HTGA's makespans on one island, with its defaults and with some parameters changed.

Each CHANGE, such as population=200 or spacing=0,taguchi=false, is one variant.
"""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np
from omegaconf import OmegaConf

from experiments.command import save
from htga_ray.files.source import read
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import verify
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.translation import Translation, shop_of
from htga_ray.search.warm_up import warm_up

BRANDIMARTE = [f"mk{number:02}" for number in range(1, 11)]


def variant(change: str) -> Htga:
    settings = OmegaConf.from_dotlist([] if change == "defaults" else change.split(","))
    return Htga(**{str(name): value for name, value in settings.items()})


def makespan_after(instance: Instance, htga: Htga, seed: int, seconds: float) -> int:
    """Counts this process's CPU time, so that a busy machine matters little."""
    shop, budget = shop_of(instance), Budget(target=lower_bound(instance))
    warm_up(shop, htga)
    island = Island(shop, htga, new_island(shop, htga, np.random.SeedSequence(seed)))
    deadline = time.process_time() + seconds
    while time.process_time() < deadline and island.state().cost > budget.target:
        island.evolve(budget, pause_after=0.01)
    verify(Translation(Problem(instance)).schedule_of(island.state().best))
    return island.state().cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", metavar="CHANGE")
    parser.add_argument("--instances", nargs="+", default=BRANDIMARTE)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/htga.json")
    options = parser.parse_args()

    instances = [read(name) for name in options.instances]
    variants = {change: variant(change) for change in ["defaults", *options.changes]}
    figures: dict[str, dict[str, object]] = {change: {} for change in variants}
    for change, htga in variants.items():
        for instance in instances:
            found = [
                makespan_after(instance, htga, seed, options.seconds)
                for seed in range(options.seeds)
            ]
            mean = round(statistics.fmean(found), 1)
            figures[change][instance.name] = {"best": min(found), "mean": mean}
    save(options.out, {"seeds": options.seeds, "seconds": options.seconds, **figures})


if __name__ == "__main__":
    main()
