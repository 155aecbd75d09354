"""What a second core buys `htga` in seconds, on Ray, and what each exchange of migrants costs.

python -m experiments.exchange_cost
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd

from experiments.command import save
from experiments.rows import RESULTS
from experiments.scaling import OFTEN
from htga_ray import Htga, IslandSettings, RaySettings, read
from htga_ray.cluster.host import open_cluster
from htga_ray.islands.host import Host
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import StopSettings

VARIANTS = {
    "1 island": (Htga(), IslandSettings(1)),
    "2 islands": (Htga(), IslandSettings(2)),
    "2 exchanging often": (Htga(), replace(OFTEN, count=2)),
    # Each of sixteen islands has this population, and also one source and one destination.
    "2 of 20 exchanging often": (Htga(population=20), replace(OFTEN, count=2)),
}


def run(host: Host, name: str, variant: str, evaluations: int, seed: int) -> dict[str, object]:
    algorithm, islands = VARIANTS[variant]
    count, stop = int(islands.count), StopSettings(evaluations=evaluations)
    outcome = run_search(
        read(name), [algorithm] * count, islands=islands, stop=stop, seed=seed, host=host
    )
    seconds, busy = outcome.search_seconds, outcome.busy_seconds / count
    return {
        **{"case": f"{name}, {variant}", "makespan": outcome.value, "seconds": seconds},
        "busy_share": busy / seconds,
        "generation_ms": 1000 * busy / outcome.generations,
        "other_ms_per_generation": 1000 * (seconds - busy) / outcome.generations,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", nargs="+", default=["mk10", "dpp13a"])
    parser.add_argument("--evaluations", type=int, default=4_000_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=RESULTS / "exchange_cost.json")
    options = parser.parse_args()

    with open_cluster(RaySettings("local", num_cpus=2)) as host:
        cases = product(range(options.seeds), options.instances, VARIANTS)
        rows = [run(host, name, each, options.evaluations, seed) for seed, name, each in cases]
    means = pd.DataFrame(rows).groupby("case", sort=False).mean().round(3)
    budget = {"evaluations": options.evaluations, "seeds": options.seeds}
    save(options.out, budget | {"means": means.to_dict("index")})


if __name__ == "__main__":
    main()
