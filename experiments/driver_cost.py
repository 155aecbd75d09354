"""The driver's CPU time per epoch, as the number of islands grows.

python -m experiments.driver_cost
"""

import argparse
import time
from pathlib import Path

from experiments.command import save
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.files.source import read
from htga_ray.islands.host import Host
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.topology import TOPOLOGIES
from htga_ray.problem.instance import Instance
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.registry import ALGORITHMS


def milliseconds_per_epoch(
    host: Host, instance: Instance, algorithm: Algorithm, count: int, topology: str, epochs: int
) -> float:
    """Epochs of one generation, since the driver's work does not depend on their length.

    It covers all of the driver's threads, Ray's included. A run of one epoch is subtracted, to
    leave out setting up and finishing.
    """

    def cost(generations: int) -> tuple[float, int]:
        began = time.process_time()
        outcome = run_search(
            instance,
            [algorithm] * count,
            islands=IslandSettings(count, topology, interval=1),
            stop=StopSettings(generations=generations),
            seed=0,
            host=host,
        )
        return time.process_time() - began, outcome.generations

    cost(1)
    (short_seconds, short_epochs), (long_seconds, long_epochs) = cost(1), cost(1 + epochs)
    if long_epochs == short_epochs:
        raise SystemExit("this instance is solved at once; choose a harder one")
    return 1000 * (long_seconds - short_seconds) / (long_epochs - short_epochs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", default="mk10")
    parser.add_argument("--algorithm", default="htga_ts", choices=ALGORITHMS)
    parser.add_argument("--topology", default="ring", choices=TOPOLOGIES)
    parser.add_argument("--counts", type=int, nargs="+", default=[2, 4, 8, 16, 32, 64])
    parser.add_argument("--island-epochs", type=int, default=640, help="measured at each count")
    results = Path(__file__).parent / "results"
    parser.add_argument("--out", type=Path, default=results / "driver_cost.json")
    options = parser.parse_args()

    instance, algorithm = read(options.instance), ALGORITHMS[options.algorithm]()
    rows = []
    with open_cluster(RaySettings("local")) as host:
        for count in options.counts:
            epochs = max(2, options.island_epochs // count)
            cost = milliseconds_per_epoch(
                host, instance, algorithm, count, options.topology, epochs
            )
            rows.append(
                {
                    "islands": count,
                    "ms_per_epoch": round(cost, 2),
                    "ms_per_island_epoch": round(cost / count, 3),
                }
            )
    settings = {name: getattr(options, name) for name in ("instance", "algorithm", "topology")}
    save(options.out, {**settings, "costs": rows})


if __name__ == "__main__":
    main()
