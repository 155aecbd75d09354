"""Our results in the shape of Chang, Chen, Liu and Chou (IEEE Access, 2015), beside theirs."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from statistics import fmean

import pandas as pd

from htga_ray.analysis import convergence_figure as curves
from htga_ray.analysis.baselines import MOST_FOR_ALL_PAIRS
from htga_ray.analysis.budgets import View
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.export import MAKESPAN, TEXT, Cell, ReportFigure, ReportTable
from htga_ray.analysis.store import ReadFile
from htga_ray.analysis.variants import Variant, seed_of
from htga_ray.charts import FORMATS
from htga_ray.charts.figures import chart_style, render_all
from htga_ray.errors import HtgaError
from htga_ray.tracking import names

# Their Table 2: a row per instance and a column per algorithm.
_PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=0, dtype=str)


def is_wanted(design: Design) -> bool:
    return any(sweep.params.get("study.report") == "paper" for sweep in design.sweeps)


def paper_baseline(design: Design) -> str | None:
    """The paper holds every rival against the HTGA. Among a few, all pairs meet anyway."""
    names = [variant.name for variant in design.variants if _is_htga(variant)]
    has_many = len(design.variants) > MOST_FOR_ALL_PAIRS
    return names[0] if is_wanted(design) and has_many and len(names) == 1 else None


def paper_table(design: Design) -> ReportTable:
    benchmarks = _benchmarks(design)
    rows: list[list[Cell]] = []
    for name, *published in _PUBLISHED.itertuples():
        instance = benchmarks.get(name)
        ours = [instance.values(variant) if instance else [] for variant in design.variants]
        bests = [min(makespans, default=None) for makespans in ours]
        means = [fmean(makespans) if makespans else None for makespans in ours]
        best_known = instance.reference()[0] if instance else None
        rows.append([name.upper(), best_known, *bests, *means, *published])
    columns = {"Instance": TEXT, "Best known": MAKESPAN}
    columns |= {f"Our {variant.name} best": MAKESPAN for variant in design.variants}
    columns |= {f"Our {variant.name} mean": ".1f" for variant in design.variants}
    columns |= {f"{algorithm} (quoted)": "d" for algorithm in _PUBLISHED}
    counts = sorted({len(cell) for one in benchmarks.values() for cell in one.cells.values()})
    table = ReportTable("paper_table_2", columns, rows, seeds=" or ".join(map(str, counts)) or 0)
    for kind, row in product(("best", "mean"), range(len(rows))):
        table.embolden((row, f"Our {variant.name} {kind}") for variant in design.variants)
    table.legend = "The best of ours on an instance is in bold."
    return table


def paper_figures(design: Design) -> Iterator[ReportFigure]:
    benchmarks = _benchmarks(design)
    tga_and_htga = [variant for variant in design.variants if variant.algorithm in ("tga", "htga")]
    ega = [variant for variant in design.variants if variant.algorithm == "ega"]
    panels = {name: instance.with_curves(tga_and_htga) for name, instance in benchmarks.items()}
    if panels := {name: series for name, series in panels.items() if any(series.values())}:
        title = "Fig. 6(a): TGA and HTGA by generation"
        yield ReportFigure("paper_figure_6a", title, _figure_6a(panels))
    # eGA goes last, so that the others keep their colours from Fig. 6(a).
    mk03 = benchmarks.get("mk03")
    if mk03 and any((series := mk03.with_curves([*tga_and_htga, *ega])).values()):
        title = "Fig. 6(b): convergence on MK03"
        optimal = all(run.tags.get(names.STOP_REASON) == "optimal" for run in mk03.runs)
        if optimal and all(run.metrics[names.GENERATIONS] <= 1 for run in mk03.runs):
            title += ", where every run is optimal within its first generation"
        yield ReportFigure("paper_figure_6b", title, curves.convergence_figure("MK03", series))


def paper_gantt_charts(design: Design, read_file: ReadFile) -> tuple[list[ReportFigure], list[str]]:
    """The chart that HTGA's best run logged on each instance, and a sentence on each lost one."""
    charts, lost = [], []
    for name, instance in _benchmarks(design).items():
        runs = [run for v, cell in instance.cells.items() if _is_htga(v) for run in cell.values()]
        if not runs:
            continue
        best = min(runs, key=lambda run: run.value)
        number = 7 + _PUBLISHED.index.get_loc(name)
        title = f"Fig. {number}: HTGA's best schedule for {name.upper()}, seed {seed_of(best)}"
        try:
            if files := {end: f for end in FORMATS if (f := read_file(best.id, f"gantt.{end}"))}:
                charts.append(ReportFigure(f"gantt_{name}", title, files))
            else:
                lost.append(f"The Gantt chart of {name} is missing from run {best.id}.")
        except HtgaError as error:
            lost.append(f"The Gantt chart of {name} is missing: {error}")
    return charts, lost


@chart_style()
def _figure_6a(panels: Mapping[str, curves.Series]) -> dict[str, bytes]:
    rows = -(-len(panels) // 5)
    figure = curves.figure_with_legend(next(iter(panels.values())), 2.7 * rows - 0.8)
    for index, (name, series) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, min(5, len(panels)), index + 1, title=name.upper())
        curves.draw_bands(axes, series, View.GENERATIONS)
        axes.set_ylabel("" if index % 5 else "Best makespan")
    return render_all(figure)


def _benchmarks(design: Design) -> dict[str, InstanceRuns]:
    """A user's own file may be called mk01 too, but then it has no best known makespan."""
    known = [one for one in design.instances if names.BEST_KNOWN in one.runs[0].metrics]
    return {one.name: one for one in known if one.name in _PUBLISHED.index}


def _is_htga(variant: Variant) -> bool:
    return variant.algorithm == "htga" and variant.settings.get("algorithm.taguchi") != "false"
