"""The default configuration, on two Ray islands, against the best known. It prints a summary.

python -m experiments.quality classic

Runs that the results file already holds are skipped: delete it to measure afresh. So are instances
that are not on disk, which `htga instances` can download.
"""

import argparse
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from omegaconf import OmegaConf

from experiments.record_book import keep_if_record
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files import catalogue
from htga_ray.files.download import local_file
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.source import read
from htga_ray.islands.host import Host
from htga_ray.islands.records import Outcome
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import DEFAULT_SECONDS, IslandSettings, StopSettings
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.search.population.htga_ts import HtgaTs

SUITES = {
    "classic": "FJSPLib's flexible shops, for the default 10 s",
    "without_proof": "those that `classic` left unproved, with algorithm.proof=false",
    "hard": "Taillard's job shops, and some hard and large shops, for 30 s",
    "competition": "the 30 shops with workers of the FJSSP-W competition, for the default 10 s",
}
_LATER_FAMILIES = ("naderi", "taillard", "demirkol", "large", "birgin", "workers")
_COMPETITION = Path(__file__).parents[1] / "conf/experiment/workers.yaml"
_HARD = (
    *("dmu71", "dmu76", "abz7_vdata", "abz8_vdata", "abz9_vdata", "tai_100_100_1"),
    *("dct-long-100-10000-1", "dct-long-100-100000-1"),
)


def default_run(
    host: Host,
    problem: Problem | Instance,
    stop: StopSettings,
    seed: int,
    count: int = 2,
    proof: bool = True,
) -> Outcome:
    """What `htga run` does, less the tracking. The schedule is verified."""
    algorithms, islands = [HtgaTs(proof=proof)] * count, IslandSettings(count)
    return run_search(problem, algorithms, islands=islands, stop=stop, seed=seed, host=host)


def require_accepted(checker: Path, shop: Path, schedule: Schedule) -> None:
    with TemporaryDirectory() as folder:
        write_schedule(schedule, path := Path(folder, "schedule.csv"))
        subprocess.run([sys.executable, checker, shop, path], check=True, stdout=subprocess.DEVNULL)


def names_in(suite: str) -> list[str]:
    if suite == "hard":
        return [*_HARD, *catalogue.families()["taillard"]]
    if suite == "competition":
        return list(OmegaConf.load(_COMPETITION).study.instances)
    if suite == "classic":
        return [e.name for e in catalogue.entries().values() if e.family not in _LATER_FAMILIES]
    rows = read_rows(RESULTS / "classic.csv")
    return [row["instance"] for row in rows if row["stop_reason"] != "optimal"]


def print_summary(rows: list[dict[str, str]]) -> None:
    families = defaultdict(list)
    for row in rows:
        families[catalogue.entries()[row["instance"]].family].append(row)
    print("| Family | Runs | Mean gap | Below, at, above the best known | Closed ones proved |")
    for family, own in (*families.items(), ("all", rows)):
        listed = [catalogue.entries()[row["instance"]] for row in own]
        pairs = list(zip(own, listed, strict=True))
        gaps = [100 * (int(row["makespan"]) / entry.upper_bound - 1) for row, entry in pairs]
        sides = sum(g < 0 for g in gaps), gaps.count(0), sum(g > 0 for g in gaps)
        closed = [row["stop_reason"] for row, e in pairs if e.lower_bound == e.upper_bound]
        print(
            f"| {family} | {len(own)} | {fmean(gaps):+.3f}% | {', '.join(map(str, sides))} "
            f"| {closed.count('optimal')} of {len(closed)} |"
        )
    for row in rows:
        if int(row["lower_bound"]) > catalogue.entries()[row["instance"]].upper_bound:
            print(f"WRONG: the bound of {row['instance']} is above a known schedule")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES, help=str(SUITES))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--checker", type=Path, help="a script that takes NAME.json and a schedule")
    options = parser.parse_args()
    suite, out = options.suite, RESULTS / f"{options.suite}.csv"
    seconds, proof = 30 if suite == "hard" else DEFAULT_SECONDS, suite != "without_proof"

    done = {(row["instance"], int(row["seed"])) for row in read_rows(out)}
    with open_cluster(RaySettings("local", num_cpus=2)) as host:
        for entry in filter(local_file, map(catalogue.entries().__getitem__, names_in(suite))):
            # Stopping at a proven bound changes no makespan, but would stand in for our own proof.
            target = None if suite in ("classic", "competition") else entry.lower_bound
            stop = StopSettings(seconds, target=target)
            for seed in range(options.seeds):
                if (entry.name, seed) in done:
                    continue
                outcome = default_run(host, read(entry.name), stop, seed, proof=proof)
                if options.checker and (shop := local_file(entry)):
                    require_accepted(options.checker, shop.with_suffix(".json"), outcome.schedule)
                row = {
                    "instance": entry.name,
                    "seed": seed,
                    "best_known": entry.upper_bound,
                    "makespan": outcome.schedule.makespan,
                    "lower_bound": outcome.lower_bound,
                    "stop_reason": outcome.stop_reason,
                    "seconds_to_best": round(outcome.seconds_to_best, 2),
                    "search_seconds": round(outcome.search_seconds, 2),
                    "tabu_iterations": outcome.tabu_iterations,
                }
                append_row(out, row)
                command = f"htga run instance={entry.name} seed={seed} stop.seconds={seconds:g}"
                command += "" if proof else " algorithm.proof=false"
                keep_if_record(entry, outcome.schedule, command)
    print_summary(read_rows(out))


if __name__ == "__main__":
    main()
