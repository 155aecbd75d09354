"""On 10,000 operations: eight islands, against one that has an eighth of their work.

python -m experiments.large_islands

Budgets are counted, so runs go side by side and load changes nothing.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

from experiments.quality import default_run
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.files.generator import generate
from htga_ray.files.source import read
from htga_ray.islands.host import usable_cpus
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost

OUT = RESULTS / "large_islands.csv"
GENERATED = "generated_100x100"


def compare(name: str, seed: int, share: int) -> dict[str, object]:
    instance = generate(100, 100) if name == GENERATED else read(name)
    row: dict[str, object] = {"instance": name, "seed": seed, "evaluations_of_an_island": share}
    for count in (1, 8):
        stop = StopSettings(evaluations=count * share)
        outcome = default_run(ThreadHost(1), instance, stop, seed, count)
        row[f"makespan_of_{count}"] = outcome.schedule.makespan
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["tai_100_100_1", GENERATED])
    parser.add_argument("--share", type=int, default=300_000, help="evaluations of an island")
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    done = {(row["instance"], int(row["seed"])) for row in read_rows(OUT)}
    cases = [case for case in product(options.names, range(options.seeds)) if case not in done]
    with ProcessPoolExecutor(usable_cpus(), get_context("spawn")) as pool:
        for row in [pool.submit(compare, name, seed, options.share) for name, seed in cases]:
            append_row(OUT, row.result())


if __name__ == "__main__":
    main()
