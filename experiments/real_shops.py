"""The default search on shop files, on two Ray islands, against a table of reference values.

python -m experiments.real_shops FOLDER 'dafjs*' '*_shifts' --seconds 10

FOLDER holds the shop files and reference.csv, with the columns name or file, objective, lower and
upper. Runs that the results file already holds are skipped: delete it to measure afresh.
"""

import argparse
from fnmatch import fnmatch
from pathlib import Path

import yaml

from experiments.quality import default_run, require_accepted
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files.source import read
from htga_ray.islands.settings import StopSettings
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem


def references(folder: Path, patterns: list[str]) -> list[dict[str, str]]:
    listed = read_rows(folder / "reference.csv")
    rows = [{"name": row.get("file", "").removesuffix(".json")} | row for row in listed]
    return [row for pattern in patterns for row in rows if fnmatch(row["name"], pattern)]


def problem_of(folder: Path, reference: dict[str, str]) -> Problem:
    objective = yaml.safe_load(reference["objective"].replace(":", ": "))
    return Problem(read(folder / f"{reference['name']}.json"), Objective.of(objective))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("patterns", nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--until-reference", action="store_true", help="stop on reaching it")
    parser.add_argument("--checker", type=Path, help="a script that takes a shop and a schedule")
    parser.add_argument("--out", type=Path, default=RESULTS / "real_shops.csv")
    options = parser.parse_args()

    done = {(row["instance"], int(row["seed"])) for row in read_rows(options.out)}
    with open_cluster(RaySettings("local", num_cpus=2)) as host:
        for reference in references(options.folder, options.patterns):
            name, problem = reference["name"], problem_of(options.folder, reference)
            target = reference["upper" if options.until_reference else "lower"] or 0
            for seed in (seed for seed in range(options.seeds) if (name, seed) not in done):
                stop = StopSettings(options.seconds, target=float(target))
                outcome = default_run(host, problem, stop, seed)
                if options.checker:
                    shop = options.folder / f"{name}.json"
                    require_accepted(options.checker, shop, outcome.schedule)
                row = {
                    "instance": name,
                    "objective": problem.objective,
                    "seed": seed,
                    "budget_seconds": options.seconds,
                    "target": target,
                    "reference": reference["upper"],
                    "value": problem.to_units(outcome.value),
                    "stop_reason": outcome.stop_reason,
                    "seconds_to_best": round(outcome.seconds_to_best, 2),
                    "evaluations": outcome.evaluations,
                }
                append_row(options.out, row)


if __name__ == "__main__":
    main()
