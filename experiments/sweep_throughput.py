"""How busy a sweep of short single-island runs keeps the cores, and what its driver costs.

    python -m experiments.sweep_throughput

Shares are of all cores over the whole command, from its launch to its exit. `searching_share` is
by the islands' own clocks, which also run while the system has lent their core to the driver.
`worker_cpu_share` is the CPU time that their processes really got, for searching and for charts.

The sweep runs twice, with charts and without. `charts_cost` is the share by which the charts
lengthen it.
"""

import argparse
import contextlib
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from experiments.command import HTGA, environment, save
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store

SAMPLE_SECONDS = 1.0


class Sample(NamedTuple):
    finished: int
    driver_megabytes: float
    driver_cpu_seconds: float


def watch(sweep: "subprocess.Popen[bytes]", folder: Path) -> tuple[list[Sample], float]:
    """Samples of the driver until it exits, and the CPU seconds of the islands' processes."""
    driver, samples = psutil.Process(sweep.pid), []
    workers: dict[int, float] = {}
    while sweep.poll() is None:
        with contextlib.suppress(psutil.Error):
            finished = len(list(folder.glob("*/result.json")))
            if memory := driver.memory_info().rss:
                samples.append(Sample(finished, memory / 2**20, sum(driver.cpu_times()[:2])))
            for process in driver.children(recursive=True):
                if "IslandActor" in " ".join(process.cmdline()):
                    workers[process.pid] = sum(process.cpu_times()[:2])
        with contextlib.suppress(subprocess.TimeoutExpired):
            sweep.wait(SAMPLE_SECONDS)
    return samples, sum(workers.values())


def driver_figures(samples: list[Sample], runs: int) -> dict[str, object]:
    """Slopes against finished runs, from the first fifth on, when all libraries are loaded."""
    steady = [sample for sample in samples if runs / 5 <= sample.finished < runs]
    finished, megabytes, _ = zip(*steady, strict=True)
    early = [sample for sample in samples if 10 <= sample.finished < 10 + runs / 5]
    late = [sample for sample in steady if sample.finished >= 0.8 * runs]
    return {
        "driver_megabytes": {"after_a_fifth": round(megabytes[0]), "at_end": round(megabytes[-1])},
        "driver_megabytes_per_run": round(statistics.linear_regression(finished, megabytes)[0], 3),
        "driver_cpu_seconds_per_run": cpu_seconds_per_run(steady),
        "in_the_first_fifth": cpu_seconds_per_run(early),
        "in_the_last_fifth": cpu_seconds_per_run(late),
    }


def cpu_seconds_per_run(samples: list[Sample]) -> float:
    finished, _, cpu_seconds = zip(*samples, strict=True)
    return round(statistics.linear_regression(finished, cpu_seconds)[0], 4)


def measure(run: list[str], options: argparse.Namespace) -> dict[str, Any]:
    """One sweep over seeds of the command `run`, in a folder and a store of its own."""
    sweep = [*run, "-m", f"stop.seconds={options.seconds}", f"seed=range({options.runs})"]

    with tempfile.TemporaryDirectory() as folder:
        warm_up = [*HTGA, *run, "stop.generations=1", "tracking.uri=warm_up.db"]
        subprocess.run(
            warm_up, cwd=folder, env=environment(), check=True, stdout=subprocess.DEVNULL
        )
        began = time.perf_counter()
        command = [*HTGA, *sweep, "hydra.sweep.dir=sweep"]
        with subprocess.Popen(command, cwd=folder, env=environment()) as process:
            samples, worker_cpu_seconds = watch(process, Path(folder, "sweep"))
        seconds = time.perf_counter() - began
        if process.returncode:
            raise SystemExit(f"the sweep ended with status {process.returncode}")
        records = read_runs(Store(Tracking(str(Path(folder, "mlflow.db")))))

    busy = [run.metrics[names.BUSY_SECONDS] for run in records if not run.is_sweep]
    figures = {
        "command": " ".join(["htga", *sweep]),
        "runs_in_mlflow": len(busy),
        "seconds": round(seconds, 1),
        "searching_share": round(sum(busy) / (options.cpus * seconds), 3),
        "worker_cpu_share": round(worker_cpu_seconds / (options.cpus * seconds), 3),
    }
    return figures | driver_figures(samples, options.runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["instance=mk10"])
    parser.add_argument("--runs", type=int, default=80, help="at least 40")
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--once", action="store_true", help="not again without charts")
    parser.add_argument("--cpus", type=int, default=2)
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parent / "results/sweep_throughput.json"
    )
    options = parser.parse_args()
    run = ["run", *options.overrides, "islands.count=1", f"ray.num_cpus={options.cpus}"]
    charts = measure(run, options)
    if options.once:
        return save(options.out, charts)
    plain = measure([*run, "output.charts=false"], options)
    costs = {"charts_cost": round(charts["seconds"] / plain["seconds"] - 1, 3)}
    return save(options.out, charts | costs | {"without_charts": plain})


if __name__ == "__main__":
    main()
