"""Runs on the flexible shops whose listed bounds differ, keeping the schedules that beat one.

python -m experiments.campaign --seconds 60 --seed 1

Each run is one island, and runs go side by side. Its seconds are turned into an evaluation budget
at the search's nominal speed, so that the command kept with a record gives that schedule again.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from experiments.quality import default_run
from experiments.record_book import keep_if_record
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.files import catalogue
from htga_ray.files.download import local_file
from htga_ray.files.source import read
from htga_ray.islands.host import usable_cpus
from htga_ray.islands.records import Outcome
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.search.conversion import shop_of
from htga_ray.search.population.htga_ts import HtgaTs

OUT = RESULTS / "campaign.csv"
_JOB_SHOPS = ("taillard", "demirkol", "large")


def attempt(name: str, seconds: float, seed: int) -> tuple[int, Outcome]:
    instance = read(name)
    budget = int(round(1e9 * seconds / HtgaTs().iteration_work(shop_of(instance)), -4))
    stop = StopSettings(evaluations=budget)
    return budget, default_run(ThreadHost(1), instance, stop, seed, count=1, proof=False)


def main() -> None:
    flexible = (e for e in catalogue.entries().values() if e.family not in _JOB_SHOPS)
    is_open = [e.name for e in flexible if e.lower_bound < e.upper_bound and local_file(e)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=is_open)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=usable_cpus())
    options = parser.parse_args()

    done = {row["instance"] for row in read_rows(OUT) if int(row["seed"]) == options.seed}
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        names = [name for name in options.names if name not in done]
        attempts = {pool.submit(attempt, n, options.seconds, options.seed): n for n in names}
        for future in as_completed(attempts):
            entry = catalogue.entries()[attempts[future]]
            budget, outcome = future.result()
            command = (
                f"htga run instance={entry.name} seed={options.seed} "
                f"islands.count=1 algorithm.proof=false stop.evaluations={budget}"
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
