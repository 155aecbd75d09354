"""On large shops: what eight islands gain over one, against what eight times its budget gains.

python -m experiments.large_islands tai_100_100_1
python -m experiments.large_islands shop.json --objective weighted_tardiness --share 1000000

Budgets are counted, so runs go side by side and load changes nothing.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

from experiments.quality import default_run
from experiments.real_shops import require_accepted
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.files.source import read
from htga_ray.islands.host import usable_cpus
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem

OUT = RESULTS / "large_islands.csv"
# The islands of each run, and each one's budget in shares.
RUNS = {"one": (1, 1), "eight": (8, 1), "one_for_longer": (1, 8)}


def compare(name: str, seed: int, options: argparse.Namespace) -> dict[str, object]:
    problem = Problem(read(name), Objective.of(options.objective))
    row = {"instance": Path(name).stem, "seed": seed, "share": options.share}
    for column, (count, shares) in RUNS.items():
        stop = StopSettings(evaluations=count * shares * options.share)
        outcome = default_run(ThreadHost(1), problem, stop, seed, count)
        if options.checker:
            require_accepted(options.checker, Path(name), outcome.schedule)
        row[column] = problem.to_units(outcome.value)
    return row


def saved(name: str, share: int) -> list[dict[str, str]]:
    key = Path(name).stem, str(share)
    return [row for row in read_rows(OUT) if (row["instance"], row["share"]) == key]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="a file, or a benchmark's name")
    parser.add_argument("--objective", default="makespan")
    parser.add_argument("--share", type=int, default=300_000, help="evaluations of an island")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--checker", type=Path, help="a script that takes a shop and a schedule")
    options = parser.parse_args()
    name, done = options.name, {int(row["seed"]) for row in saved(options.name, options.share)}
    seeds = [seed for seed in range(options.seeds) if seed not in done]
    with ProcessPoolExecutor(usable_cpus(), get_context("spawn")) as pool:
        for row in [pool.submit(compare, name, seed, options) for seed in seeds]:
            append_row(OUT, row.result())
    rows = saved(name, options.share)
    one, eight, longer = (fmean(float(row[column]) for row in rows) for column in RUNS)
    print(f"Means {one:.0f}, {eight:.0f} and {longer:.0f}: {(one - eight) / (one - longer):.0%}")


if __name__ == "__main__":
    main()
