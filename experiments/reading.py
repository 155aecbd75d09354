"""How the time and memory of reading an instance grow with its size, in each layout.

python -m experiments.reading
"""

import argparse
import csv
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from openpyxl import Workbook

from experiments.command import save
from htga_ray.files.formats.standard import standard_text
from htga_ray.files.generator import generate
from htga_ray.files.source import read
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.instance import Instance

MACHINES = OPERATIONS_PER_JOB = 20


def write_layouts(instance: Instance, folder: Path) -> Iterator[tuple[str, Path]]:
    jobs = instance.job_of.tolist()
    options = [instance.options(operation) for operation in range(len(jobs))]
    arcs = [(at, at + 1) for at in range(len(jobs) - 1) if jobs[at] == jobs[at + 1]]
    listed = [(at, *option) for at, found in enumerate(options) for option in found.items()]
    long: list[list[object]] = [["job", "operation", "machine", "duration"]]
    long += [[jobs[at], at, machine, duration] for at, machine, duration in listed]
    wide: list[list[object]] = [["job", "operation", *(f"M{at}" for at in range(MACHINES))]]
    wide += [[jobs[at], at, *map(found.get, range(MACHINES))] for at, found in enumerate(options)]
    arc_lines: list[tuple[int, ...]] = [(len(jobs), len(arcs), MACHINES), *arcs]
    arc_lines += [(len(found), *sum(found.items(), ())) for found in options]
    fjsplib = {
        "operations": [{"operation": at, "machine": m, "duration": d} for at, m, d in listed],
        "precedences": [{"before": before, "after": after} for before, after in arcs],
    }
    path = folder / "instance"
    for layout, text in (
        ("standard", standard_text(instance)),
        ("arcs", "\n".join(" ".join(map(str, line)) for line in arc_lines)),
        ("json", json.dumps(fjsplib)),
    ):
        path.write_text(text)
        yield layout, path
    for layout, rows in (("long csv", long), ("wide csv", wide)):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        yield layout, path
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet()
    for row in wide:
        sheet.append(row)
    workbook.save(path)
    yield "wide xlsx", path


def cost_of(task: Callable[[], object], repeats: int) -> dict[str, float]:
    """The least processor time, and the peak memory of one more run, since tracing is slow."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        task()
        seconds.append(time.process_time() - began)
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": round(min(seconds), 4), "mebibytes": round(peak / 2**20, 2)}


def costs_at(operations: int, repeats: int) -> dict[str, dict[str, float]]:
    instance = generate(operations // OPERATIONS_PER_JOB, MACHINES, operations=OPERATIONS_PER_JOB)
    costs = {"lower bound": cost_of(partial(lower_bound, instance), repeats)}
    with tempfile.TemporaryDirectory() as folder:
        for layout, path in write_layouts(instance, Path(folder)):
            if read(path).fingerprint != instance.fingerprint:
                raise SystemExit(f"the {layout} layout was misread")
            costs[layout] = cost_of(partial(read, path), repeats)
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, nargs=2, default=[5_000, 50_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/reading.json")
    options = parser.parse_args()
    small, large = (costs_at(size, options.repeats) for size in options.operations)
    layouts = {
        layout: {
            "small": small[layout],
            "large": large[layout],
            "ratio": {key: round(large[layout][key] / cost, 1) for key, cost in costs.items()},
        }
        for layout, costs in small.items()
    }
    save(options.out, {"operations": options.operations, "repeats": options.repeats, **layouts})


if __name__ == "__main__":
    main()
