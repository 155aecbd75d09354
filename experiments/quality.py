"""Makespans of the default configuration, on two Ray islands, against the best known.

python -m experiments.quality brandimarte --seeds 3

Runs that the results file already holds are skipped: delete it to measure afresh.
"""

import argparse
import statistics
from collections import defaultdict
from pathlib import Path

from experiments.record_book import keep_if_record
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files import catalogue
from htga_ray.files.source import read
from htga_ray.islands.host import Host
from htga_ray.islands.records import Outcome
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.search.registry import ALGORITHMS, DEFAULT_ALGORITHM


def default_run(
    host: Host, problem: Problem | Instance, stop: StopSettings, seed: int, count: int = 2
) -> Outcome:
    """What `htga run` does, less the tracking. The schedule is verified."""
    algorithms = [ALGORITHMS[DEFAULT_ALGORITHM]()] * count
    islands = IslandSettings(count)
    return run_search(problem, algorithms, islands=islands, stop=stop, seed=seed, host=host)


def print_table(rows: list[dict[str, str]]) -> None:
    makespans = defaultdict(list)
    for row in rows:
        makespans[row["instance"]].append(int(row["makespan"]))
    gaps = []
    for name, found in makespans.items():
        known = catalogue.entries()[name].upper_bound
        gaps.append(100 * (statistics.mean(found) / known - 1))
        print(f"| {name} | {known} | {', '.join(map(str, found))} | {gaps[-1]:.2f}% |")
    print(f"Mean gap over {len(gaps)} instances: {statistics.mean(gaps):.3f}%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=catalogue.families())
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    out = options.out or RESULTS / f"{options.family}.csv"

    done = {(row["instance"], int(row["seed"])) for row in read_rows(out)}
    with open_cluster(RaySettings("local", num_cpus=2)) as host:
        for name in catalogue.families()[options.family]:
            entry = catalogue.entries()[name]
            # Nothing beats a proven bound, so stopping there saves time and changes no makespan.
            stop = StopSettings(options.seconds, target=entry.lower_bound)
            for seed in range(options.seeds):
                if (name, seed) in done:
                    continue
                outcome = default_run(host, read(name), stop, seed)
                row = {
                    "instance": name,
                    "seed": seed,
                    "budget_seconds": options.seconds,
                    "best_known": entry.upper_bound,
                    "makespan": outcome.schedule.makespan,
                    "stop_reason": outcome.stop_reason,
                    "seconds_to_best": round(outcome.seconds_to_best, 2),
                    "search_seconds": round(outcome.search_seconds, 2),
                    "tabu_iterations": outcome.tabu_iterations,
                }
                append_row(out, row)
                command = f"htga run instance={name} seed={seed} stop.seconds={options.seconds:g}"
                keep_if_record(entry, outcome.schedule, command)
    print_table(read_rows(out))


if __name__ == "__main__":
    main()
