"""What the `htga` command costs beyond its search, with warm caches, beside a released commit.

python -m experiments.overhead
"""

import argparse
import compileall
import json
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from itertools import product
from pathlib import Path

from experiments.command import HTGA, environment, save
from experiments.versus_release import copy_tree, unpack_commit

BUDGET_SECONDS = 3


def overhead_of(tree: Path, overrides: list[str]) -> float:
    """The command's time less its budget. A search that ends early would flatter it."""
    out = tempfile.mkdtemp(dir=(folder := tree / "work"))
    command = [*HTGA, "run", *overrides, f"stop.seconds={BUDGET_SECONDS}", f"hydra.run.dir={out}"]
    variables = environment() | {"PYTHONPATH": str(tree)}
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    searched = json.loads(Path(out, "result.json").read_text())["search_seconds"]
    return seconds - min(float(searched), BUDGET_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["instance=mk10"])
    parser.add_argument("--commit", default="d80cd32")
    parser.add_argument("--islands", type=int, nargs="+", default=[2, 1])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/overhead.json")
    options = parser.parse_args()

    samples: dict[tuple[int, Path], list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        trees = released, today = Path(scratch, "released"), Path(scratch, "today")
        unpack_commit(options.commit, released)
        copy_tree(today)
        for tree in trees:
            compileall.compile_dir(tree, quiet=1)  # as pip does
            (tree / "work").mkdir()
            overhead_of(tree, options.overrides)  # compiles, and fills the system's caches
        for _, count, tree in product(range(options.repeats), options.islands, trees):
            overrides = [*options.overrides, f"islands.count={count}"]
            samples[count, tree].append(round(overhead_of(tree, overrides), 2))
    figures: dict[str, object] = {"overrides": options.overrides, "commit": options.commit}
    for count in options.islands:
        before, now = (samples[count, tree] for tree in trees)
        ratio = round(statistics.median(now) / statistics.median(before), 2)
        figures[f"islands.count={count}"] = {"released": before, "today": now, "ratio": ratio}
    save(options.out, figures)


if __name__ == "__main__":
    main()
