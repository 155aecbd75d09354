"""The Taguchi step of `htga_ts`, on against off at equal time, for each measure and three sizes.

python -m experiments.taguchi

Each seed draws a shop of its own, and none was used in tuning. A run is one island on one core,
without proofs. Runs that the results file already holds are skipped: delete it to measure afresh.
"""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from experiments.rows import RESULTS, append_row, read_rows
from htga_ray import HtgaTs, Instance, solve
from htga_ray.analysis.significance import ALPHA, INSTANCES, PairedTest, holm, paired_test
from htga_ray.files.generator import generate
from htga_ray.islands.host import usable_cpus
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.conversion import shop_of
from htga_ray.search.population import rule_design
from htga_ray.search.population.rule_design import Array, draw_array
from htga_ray.search.problem_data import ProblemData

FIRST_SHOP = 1000  # Tuning drew its shops with lower seeds.
SIZES = {"small": (12, 10), "medium": (60, 12), "large": (160, 20)}  # jobs and machines
# What to generate, and the share of its time that a job is left: drawn due dates are easily met.
KINDS: dict[str, tuple[dict[str, Any], float]] = {
    "job shop": ({"flexibility": 1, "durations": (1, 99), "features": ["due"]}, 0.8),
    "flexible": ({"features": ["due"]}, 0.5),
    "setups": ({"features": ["due", "releases", "setups"]}, 0.3),
}
# Each line of the table has a measure, and the kinds of shop that its seeds take in turn.
LINES = {
    "`makespan`": ("makespan", ["job shop", "flexible"]),
    "`makespan`, with setups": ("makespan", ["setups"]),
    "`weighted_tardiness`": ("weighted_tardiness", [*KINDS]),
    "`tardy_jobs`": ("tardy_jobs", [*KINDS]),
    "`max_tardiness`": ("max_tardiness", [*KINDS]),
    "`flow_time`": ("flow_time", [*KINDS]),
    "`total_workload`": ("total_workload", ["flexible", "setups"]),
    "`max_workload`": ("max_workload", ["flexible", "setups"]),
    "`setup_time`": ("setup_time", ["setups"]),
}

Row = dict[str, str]


class Case(NamedTuple):
    seed: int
    size: str
    line: str
    seconds: float


@dataclass(frozen=True)
class AlwaysOn(HtgaTs):
    def designs_rule(self, shop: ProblemData) -> bool:
        return True


def random_rows(factors: int, random: np.random.Generator) -> Array:
    """As many as the orthogonal array has."""
    return random.choice(np.array([-1, 1], np.int8), draw_array(factors, random).shape)


@lru_cache(len(KINDS))
def held_out(kind: str, size: str, seed: int) -> Instance:
    options, share = KINDS[kind]
    instance = generate(*SIZES[size], **options, seed=FIRST_SHOP + seed)
    constraints, due = instance.constraints, {}
    for job, drawn in constraints.due.items():
        release = constraints.release.get(job, 0)
        due[job] = release + round(share * (drawn - release))
    return replace(instance, constraints=replace(constraints, due=due))


def is_on_by_default(line: str, size: str) -> bool:
    measure, kinds = LINES[line]
    problem = Problem(held_out(kinds[0], size, 0), Objective.of(measure))
    return HtgaTs().designs_rule(shop_of(problem))


def compare(case: Case) -> dict[str, object]:
    measure, kinds = LINES[case.line]
    instance = held_out(kind := kinds[case.seed % len(kinds)], case.size, case.seed)
    is_default, row = is_on_by_default(case.line, case.size), case._asdict() | {"kind": kind}
    values: dict[str, object] = {"off": "", "on": "", "random": ""}
    # The order changes, so that no drift in the machine's speed favours one.
    for arm in ["off", "on", *["random"] * is_default][:: 1 if case.seed % 2 else -1]:
        algorithm = HtgaTs(proof=False, taguchi=False) if arm == "off" else AlwaysOn(proof=False)
        with (
            patch.object(rule_design, "draw_array", random_rows)
            if arm == "random"
            else nullcontext()
        ):
            values[arm] = solve(
                instance,
                algorithm,
                objective=measure,
                seconds=case.seconds,
                seed=case.seed,
                islands=1,
            ).objective_value
    return row | values


def change(rows: list[Row], baseline: str) -> PairedTest:
    """With the step on, in per cent of the baseline's value. A shop counts once, by its mean."""
    by_shop = defaultdict(list)
    for row in rows:
        on, base = float(row["on"]), float(row[baseline])
        by_shop[row["kind"], row["size"], row["seed"]].append(100 * (on - base) / max(base, 1))
    return paired_test(np.array([fmean(own) for own in by_shop.values()]), INSTANCES)


def described(test: PairedTest, p: float) -> str:
    mean, low, high = test.mean
    figure = f"**{mean:+.1f}%**" if p < ALPHA else f"{mean:+.1f}%"
    return f"{figure} ({low:+.1f}, {high:+.1f}), " + ("p < 0.001" if p < 0.001 else f"p = {p:.2g}")


def print_table(rows: list[Row]) -> None:
    cells = {
        cell: [row for row in rows if (row["line"], row["size"]) == cell]
        for cell in product(LINES, SIZES)
    }
    tests = {cell: change(own, "off") for cell, own in cells.items() if own}
    corrected = dict(zip(tests, holm([test.p for test in tests.values()]), strict=True))
    texts = {
        cell: f"{described(test, corrected[cell])}; {'on' if is_on_by_default(*cell) else 'off'}"
        for cell, test in tests.items()
    }
    heads = [f"{jobs * machines:,} operations" for jobs, machines in SIZES.values()]
    print("\n| Objective | " + " | ".join(heads) + " |\n|---|---|---|---|")
    for line in LINES:
        print(f"| {line} | " + " | ".join(texts.get((line, size), "") for size in SIZES) + " |")
    if controlled := [row for row in rows if row["random"]]:
        test = change(controlled, "random")
        print(
            f"\nAgainst as many random rows, on the {test.pairs} shops that have those: "
            f"{described(test, test.p)}."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=20, help="0 only prints the table")
    parser.add_argument("--workers", type=int, default=usable_cpus())
    parser.add_argument("--out", type=Path, default=RESULTS / "taguchi.csv")
    options = parser.parse_args()

    def saved() -> list[Row]:
        return [row for row in read_rows(options.out) if float(row["seconds"]) == options.seconds]

    done = {(int(row["seed"]), row["size"], row["line"]) for row in saved()}
    cases = [
        Case(*case, options.seconds)
        for case in product(range(options.seeds), SIZES, LINES)
        if case not in done
    ]
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for row in pool.map(compare, cases):
            append_row(options.out, row)
    print_table(saved())


if __name__ == "__main__":
    main()
