"""What the `htga` command costs beyond its search, with warm caches.

python -m experiments.overhead
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from experiments.command import HTGA, environment, save

BUDGET_SECONDS = 3


def seconds_of(arguments: list[str], folder: str) -> float:
    began = time.perf_counter()
    subprocess.run(
        [*HTGA, *arguments], cwd=folder, env=environment(), check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - began


def overhead_of(overrides: list[str], folder: str) -> float:
    """The command's time less its budget. A search that ends early would flatter it."""
    out = tempfile.mkdtemp(dir=folder)
    run = ["run", *overrides, f"stop.seconds={BUDGET_SECONDS}", f"hydra.run.dir={out}"]
    seconds = seconds_of(run, folder)
    searched = json.loads(Path(out, "result.json").read_text())["search_seconds"]
    return seconds - min(float(searched), BUDGET_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["instance=mk10"])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/overhead.json")
    options = parser.parse_args()

    samples: dict[str, list[float]] = {"help": [], "new_store": [], "existing_store": []}
    with tempfile.TemporaryDirectory() as folder:
        overhead_of(options.overrides, folder)  # compiles, and fills the system's caches
        for _ in range(options.repeats):
            samples["help"].append(seconds_of(["--help"], folder))
            samples["existing_store"].append(overhead_of(options.overrides, folder))
            samples["new_store"].append(
                overhead_of(options.overrides, tempfile.mkdtemp(dir=folder))
            )
    figures = {
        f"{name}_seconds": {
            "median": round(statistics.median(times), 2),
            "most": round(max(times), 2),
        }
        for name, times in samples.items()
    }
    save(options.out, {"overrides": options.overrides, "repeats": options.repeats, **figures})


if __name__ == "__main__":
    main()
