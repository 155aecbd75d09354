"""The default search beside CP-SAT, one after the other on the same two cores.

python -m experiments.versus_cpsat --ours 1 30

Instances that the results file already holds are skipped: delete it to measure afresh.
"""

import argparse
from pathlib import Path

from experiments.cpsat_model import solve_with_cpsat
from experiments.quality import default_run
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files.catalogue import best_known
from htga_ray.files.source import read
from htga_ray.islands.settings import StopSettings

HARD = ["mk10", "mk13", "mk15", "dpp07a", "dpp13a", "dpp18a", "behnke11", "behnke20", "behnke60"]
CORES = 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=HARD)
    parser.add_argument("--ours", type=float, nargs="+", default=[1, 30], help="seconds")
    parser.add_argument("--cpsat", type=float, default=30, help="seconds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=RESULTS / "versus_cpsat.csv")
    options = parser.parse_args()

    done = {row["instance"] for row in read_rows(options.out)}
    with open_cluster(RaySettings("local", num_cpus=CORES)) as host:
        for name in (name for name in options.names if name not in done):
            instance = read(name)
            row = {"instance": name, "seed": options.seed, "best_known": best_known(instance)}
            for seconds in options.ours:
                outcome = default_run(host, instance, StopSettings(seconds), options.seed)
                row[f"htga_ts_{seconds:g}s"] = outcome.schedule.makespan
            theirs = solve_with_cpsat(instance, options.cpsat, CORES, options.seed)
            row[f"cpsat_{options.cpsat:g}s"] = theirs.makespan if theirs else "no solution"
            append_row(options.out, row)


if __name__ == "__main__":
    main()
