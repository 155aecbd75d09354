"""The processor time of a Gantt chart as PNG, with its bars' names stamped or set one by one.

python -m experiments.bar_labels
"""

import argparse
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

import htga_ray
from experiments.command import save
from experiments.rows import RESULTS
from htga_ray.charts import bar_labels
from htga_ray.charts.gantt import GanttChart
from htga_ray.files.generator import generate


def seconds_of(chart: GanttChart) -> float:
    began = time.process_time()
    chart.file("png")
    return time.process_time() - began


def costs(instance: htga_ray.Instance, repeats: int) -> dict[str, float]:
    """The two ways take turns, so that other work on the machine slows both alike."""
    chart = GanttChart(htga_ray.solve(instance, "tga", generations=1, islands=1).schedule)
    stamped, one_by_one = [], []
    for _ in range(repeats):
        stamped.append(seconds_of(chart))
        # Any renderer that is not Agg's gets ordinary text.
        with patch.object(bar_labels, "RendererAgg", type(None)):
            one_by_one.append(seconds_of(chart))
    return {"stamped": round(median(stamped), 3), "one_by_one": round(median(one_by_one), 3)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--out", type=Path, default=RESULTS / "bar_labels.json")
    options = parser.parse_args()
    shops = {
        "mk10": htga_ray.read("mk10"),
        "2,000 operations": generate(100, 20, operations=20),
        "5,000 operations": generate(100, 40, operations=50),
    }
    seconds = {name: costs(instance, options.repeats) for name, instance in shops.items()}
    save(options.out, {"repeats": options.repeats, "seconds": seconds})


if __name__ == "__main__":
    main()
