"""The general engine on flexible job shops with workers, against a table of reference values.

python -m experiments.workers FOLDER --checker SCRIPT

FOLDER holds reference.csv, and under workers/ the shop files, in which a machine's duration is a
map from workers to durations. The product's readers do not know workers, so the search's arrays
are built here. Each run is one island. Runs that the results file already holds are skipped.
"""

import argparse
import csv
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.islands.host import usable_cpus
from htga_ray.problem.instance import Instance
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.algorithm import RunSize
from htga_ray.search.goal import MAKESPAN, MEASURE_COUNT
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.shop import Shop
from htga_ray.search.solution import Solution
from htga_ray.search.translation import rules_of, shop_of
from htga_ray.search.warm_up import warm_up

Document = dict[str, Any]


def modes_of(document: Document) -> list[list[tuple[str, str, int]]]:
    """For each operation: each machine with each of its workers, and the duration."""
    return [
        [(machine, *each) for machine, crew in operation["on"].items() for each in crew.items()]
        for job in document["jobs"]
        for operation in job["operations"]
    ]


def shop_with_workers(document: Document) -> Shop:
    """For the makespan. Its options are the modes."""
    names = [each["name"] for each in (*document["machines"], *document["resources"])]
    number, modes = {name: place for place, name in enumerate(names)}, modes_of(document)
    machine, worker, duration = np.array(
        [(number[on], number[by], duration) for own in modes for on, by, duration in own]
    ).T
    longest = iter(max(duration for *_, duration in own) for own in modes)
    jobs = [[{0: next(longest)} for _ in job["operations"]] for job in document["jobs"]]
    outline = Instance.from_lists(jobs, machines=range(len(document["machines"])))
    shop = shop_of(Problem(outline, Objective.of("flow_time")))
    assert shop.goal is not None
    shop = shop._replace(
        first_option=np.cumsum([0, *map(len, modes)]).astype(np.uint32),
        option_machine=machine.astype(np.uint32),
        option_duration=duration.copy(),
        goal=shop.goal._replace(coefficients=np.eye(MEASURE_COUNT, dtype=np.int64)[[MAKESPAN]]),
    )
    return shop._replace(rules=rules_of(shop)._replace(resources=worker[:, None].astype(np.uint32)))


def checked_makespan(checker: Path, shop: Path, solution: Solution) -> int:
    document = json.loads(shop.read_text())
    modes = [mode for own in modes_of(document) for mode in own]
    keys = [(job["name"], n + 1) for job in document["jobs"] for n in range(len(job["operations"]))]
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "schedule.csv")).open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["job", "operation", "machine", "resources", "start", "end"])
            for key, option, start in zip(keys, solution.option, solution.start, strict=True):
                machine, worker, duration = modes[option]
                writer.writerow([*key, machine, worker, start, start + duration])
        printed = subprocess.check_output([sys.executable, checker, shop, path])
    return int(json.loads(printed)["makespan"])


def search(shop: Shop, budget: Budget, seed: int) -> Island:
    size = RunSize(shop, 1, budget.generations, budget.evaluations, budget.seconds)
    algorithm = HtgaTs(population=HtgaTs().scaled(size).population)
    warm_up(shop, algorithm)
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))
    island.evolve(budget)
    return island


def run(case: tuple[dict[str, str], int], options: argparse.Namespace) -> dict[str, object]:
    (reference, seed), path = case, options.folder / case[0]["file"]
    shop = shop_with_workers(json.loads(path.read_text()))
    state = search(shop, Budget(seconds=options.seconds), seed).state()
    if checked_makespan(options.checker, path, state.best) != state.cost:
        raise SystemExit(f"error: the schedule of {path} does not have the makespan {state.cost}")
    row = {"instance": path.stem, "seed": seed, "budget_seconds": options.seconds}
    return row | {"reference": reference["upper"], "makespan": state.cost}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--checker", type=Path, required=True, help="takes a shop and a schedule")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=RESULTS / "workers.csv")
    options = parser.parse_args()

    listed = read_rows(options.folder / "reference.csv")
    done = {(f"workers/{row['instance']}.json", int(row["seed"])) for row in read_rows(options.out)}
    cases = [
        (row, seed)
        for row, seed in product(listed, range(options.seeds))
        if row["file"].startswith("workers/") and (row["file"], seed) not in done
    ]
    with ProcessPoolExecutor(usable_cpus(), get_context("spawn")) as pool:
        for row in pool.map(run, cases, repeat(options)):
            append_row(options.out, row)
    gaps = [int(row["makespan"]) / int(row["reference"]) - 1 for row in read_rows(options.out)]
    print(f"Mean gap {fmean(gaps):+.2%}, from {min(gaps):+.1%} to {max(gaps):+.1%}")


if __name__ == "__main__":
    main()
