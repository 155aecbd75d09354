"""What many real actors lose to migration, and what they cost the driver and the coordinator.

    python -m experiments.driver_cost

Each island is a real `htga_ts` population that sleeps through its tabu searches, so that two cores
can hold dozens. `busy` is the generations that they complete, as a share of those that they would
with no waiting and no work between steps. The run saves checkpoints, as those of `htga run` do.
"""

import argparse
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from experiments.command import save
from htga_ray import HtgaTs, IslandSettings, RaySettings, read
from htga_ray.cluster.host import open_cluster
from htga_ray.islands.host import Host
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import StopSettings
from htga_ray.problem.instance import Instance
from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import EVALUATIONS, GENERATIONS

# At mk10's pace. Long generations spare the two cores some waking, and the rule then takes fewer.
GENERATION_ITERATIONS, GENERATION_SECONDS = 20_000, 0.048


@dataclass(frozen=True)
class Sleeping(HtgaTs):
    patience: float = 0.0
    generation_iterations: int = GENERATION_ITERATIONS

    def open(self, shop: ProblemData, search: Any, memory: Memory) -> Any:
        population: Any = super().open(shop, search, memory)
        found = population.step

        def step(limits: StepLimits) -> None:
            if memory["founders_diversity"][0] < 0:
                return found(limits)
            time.sleep(GENERATION_SECONDS)
            search.counters[GENERATIONS] += 1
            search.counters[EVALUATIONS] += self.generation_iterations
            return None

        population.step, population.diversity = step, lambda: 0.0
        return population


def actors_cpu_seconds() -> dict[int, float]:
    processes = psutil.Process().children(recursive=True)
    actors = [process for process in processes if "IslandActor" in " ".join(process.cmdline())]
    return {actor.pid: sum(actor.cpu_times()[:2]) for actor in actors}


def measure(host: Host, instance: Instance, count: int, seconds: float) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        actors, began = actors_cpu_seconds(), time.process_time()
        outcome = run_search(
            instance,
            [Sleeping()] * count,
            islands=IslandSettings(count),
            stop=StopSettings(seconds),
            seed=0,
            host=host,
            checkpoint=Path(folder, "checkpoint"),
        )
        driver = time.process_time() - began
    used = sorted(now - actors.get(pid, 0) for pid, now in actors_cpu_seconds().items())
    generations = sum({p.island: p.generation for p in outcome.curve if p.island >= 0}.values())
    island_seconds = count * outcome.search_seconds
    return {
        "islands": count,
        "chosen": getattr(outcome, "chosen", {}),
        "busy": round(generations * GENERATION_SECONDS / island_seconds, 3),
        "driver_ms_per_island_second": round(1000 * driver / island_seconds, 2),
        "all_actors_ms_per_island_second": round(1000 * sum(used) / island_seconds, 2),
        # With more than eight workers, that is the coordinator.
        "busiest_actor_ms_per_island_second": round(1000 * used[-1] / island_seconds, 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", default="mk10")
    parser.add_argument("--counts", type=int, nargs="+", default=[48])
    parser.add_argument("--seconds", type=float, default=30)
    results = Path(__file__).parent / "results"
    parser.add_argument("--out", type=Path, default=results / "driver_cost.json")
    options = parser.parse_args()

    instance, most = read(options.instance), max(options.counts)
    with open_cluster(RaySettings("local", num_cpus=most)) as host:
        # The actors start, and all connect to each other.
        everyone, stop = IslandSettings(most, "fully_connected", 1), StopSettings(generations=3)
        run_search(instance, [Sleeping()] * most, islands=everyone, stop=stop, seed=0, host=host)
        rows = [measure(host, instance, count, options.seconds) for count in options.counts]
    save(options.out, {"instance": options.instance, "seconds": options.seconds, "runs": rows})


if __name__ == "__main__":
    main()
