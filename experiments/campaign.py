"""Longer runs on the benchmarks whose listed bounds differ, keeping the schedules that beat one.

python -m experiments.campaign --seconds 60 --seed 1

Each run is one island, and runs go side by side. Its seconds are turned into an evaluation budget
by a short trial, so that the command kept with a record gives that very schedule again.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

import numpy as np

from experiments.quality import default_run
from experiments.record_book import keep_if_record
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.errors import HtgaError
from htga_ray.files import catalogue
from htga_ray.files.source import read
from htga_ray.islands.host import usable_cpus
from htga_ray.islands.records import Outcome
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.instance import Instance
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.registry import ALGORITHMS, DEFAULT_ALGORITHM
from htga_ray.search.translation import shop_of
from htga_ray.search.warm_up import warm_up

_TRIAL_EVALUATIONS = 400_000
OUT = RESULTS / "campaign.csv"


def evaluations_in(instance: Instance, seconds: float) -> int:
    shop, algorithm = shop_of(instance), ALGORITHMS[DEFAULT_ALGORITHM]()
    warm_up(shop, algorithm)
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
    began = time.perf_counter()
    island.evolve(Budget(evaluations=_TRIAL_EVALUATIONS))
    return int(round(_TRIAL_EVALUATIONS * seconds / (time.perf_counter() - began), -5))


def attempt(instance: Instance, seconds: float, seed: int) -> tuple[int, Outcome]:
    budget = evaluations_in(instance, seconds)
    outcome = default_run(ThreadHost(1), instance, StopSettings(evaluations=budget), seed, count=1)
    return budget, outcome


def main() -> None:
    is_open = [e.name for e in catalogue.entries().values() if e.lower_bound < e.upper_bound]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=is_open)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=usable_cpus())
    options = parser.parse_args()

    done = {row["instance"] for row in read_rows(OUT) if int(row["seed"]) == options.seed}
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        attempts = {}
        for name in (name for name in options.names if name not in done):
            try:
                attempts[pool.submit(attempt, read(name), options.seconds, options.seed)] = name
            except HtgaError as error:
                print(f"Skipped {name}: {error}")
        for future in as_completed(attempts):
            entry = catalogue.entries()[attempts[future]]
            budget, outcome = future.result()
            command = (
                f"htga run instance={entry.name} seed={options.seed} "
                f"islands.count=1 stop.evaluations={budget}"
            )
            keep_if_record(entry, outcome.schedule, command)
            row = {
                "instance": entry.name,
                "seed": options.seed,
                "evaluations": budget,
                "seconds": round(outcome.search_seconds),
                "listed_lower_bound": entry.lower_bound,
                "listed_upper_bound": entry.upper_bound,
                "makespan": outcome.schedule.makespan,
            }
            append_row(OUT, row)


if __name__ == "__main__":
    main()
