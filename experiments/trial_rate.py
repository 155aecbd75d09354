"""The general engine's trials a second on one core, on generated shops of growing size.

python -m experiments.trial_rate
"""

import argparse
import time

import numpy as np

from experiments.command import save
from experiments.rows import RESULTS
from htga_ray.files.generator import FEATURES, generate
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.warm_up import warm_up

SIZES = 1000, 10_000, 100_000
KINDS = {"due dates": ("due",), "every feature": FEATURES}


def trial_rate(operations: int, features: tuple[str, ...], budget: Budget) -> int:
    """Of an island's whole work after its first schedule. The Taguchi step makes no trials."""
    instance = generate(operations // 10, 20, operations=10, features=features)
    shop = shop_of(Problem(instance, Objective.of("weighted_tardiness")))
    warm_up(shop, algorithm := HtgaTs(taguchi=False))
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
    island.evolve(Budget(evaluations=1))
    before, began = island.state().evaluations, time.process_time()
    island.evolve(budget)
    return round((island.state().evaluations - before) / (time.process_time() - began))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--trials", type=int, default=20, help="for each operation")
    options = parser.parse_args()
    figures: dict[str, object] = vars(options).copy()
    for kind, features in KINDS.items():
        # A trial that gains costs more than one that is cut short, and in equal time a small shop
        # gets past most of its gains.
        figures[f"{kind}, equal trials for each operation"] = {
            size: trial_rate(size, features, Budget(evaluations=options.trials * size))
            for size in SIZES
        }
        figures[f"{kind}, equal time"] = {
            size: trial_rate(size, features, Budget(seconds=options.seconds)) for size in SIZES
        }
    save(RESULTS / "trial_rate.json", figures)


if __name__ == "__main__":
    main()
