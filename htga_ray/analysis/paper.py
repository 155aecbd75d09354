"""Our results in the shape of Chang, Chen, Liu and Chou (IEEE Access, 2015), beside theirs."""

from collections.abc import Callable, Iterator, Mapping
from statistics import fmean

from matplotlib.figure import Figure

from htga_ray.analysis.budgets import View
from htga_ray.analysis.convergence_figure import convergence_figure
from htga_ray.analysis.design import Design, InstanceRuns, seed_of
from htga_ray.analysis.export import TEXT, Cell, ReportTable
from htga_ray.analysis.plotting import Picture, Series, add_legend, draw_bands, picture
from htga_ray.analysis.tables import MAKESPAN
from htga_ray.analysis.variants import Variant
from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

# Given a run's id and the name of one of its files, the content, if it has such a file.
ReadFile = Callable[[str, str], bytes | None]

_PUBLISHED_COLUMNS = ("TGA", "EDPSO", "TS", "PSO", "PSO+TS", "MATSLO", "eGA", "HTGA")
PUBLISHED: dict[str, tuple[Cell, ...]] = {
    "mk01": (41, 41, 42, 40, 40, 40, 40, 40),
    "mk02": (28, 26, 32, 27, 27, 32, 26, 26),
    "mk03": (204, 207, 211, 204, 204, 207, 204, 204),
    "mk04": (66, 65, 81, 62, 63, 67, 60, 60),
    "mk05": (178, "171†", 186, 178, 173, 188, 173, 173),
    "mk06": (73, 61, 86, 78, 65, 85, 58, 61),
    "mk07": (150, 173, 157, 147, 145, 154, 145, 141),
    "mk08": (523, 523, 523, 523, 523, 523, 523, 523),
    "mk09": (327, 307, 369, 341, 331, 437, 307, 307),
    "mk10": (257, 312, 296, 252, 223, 380, 198, 213),
}


def paper_table(design: Design) -> ReportTable:
    instances = {instance.name: instance for instance in _benchmarks(design)}
    rows: list[list[Cell]] = []
    for name, published in PUBLISHED.items():
        instance = instances.get(name)
        ours = [instance.makespans(variant) if instance else [] for variant in design.variants]
        rows.append(
            [
                *(name.upper(), instance.reference()[0] if instance else None),
                *(min(makespans, default=None) for makespans in ours),
                *(fmean(makespans) if makespans else None for makespans in ours),
                *published,
            ]
        )
    columns = {"Instance": TEXT, "Best known": MAKESPAN}
    columns |= {f"Our {variant.name} best": MAKESPAN for variant in design.variants}
    columns |= {f"Our {variant.name} mean": ".1f" for variant in design.variants}
    columns |= {f"{algorithm} (quoted)": "d" for algorithm in _PUBLISHED_COLUMNS}
    counts = sorted(
        {len(cell) for instance in instances.values() for cell in instance.cells.values()}
    )
    caption = (
        f"Ours are the best and mean over seeds ({' or '.join(map(str, counts)) or 0} a cell). "
        "The quoted columns are from Table 2 of Chang, Chen, Liu and Chou (IEEE Access, 2015), "
        "which gives no budgets or numbers of runs; they were not measured here. "
        "† EDPSO's 171 on MK05 is below the proven optimum of 172, so it cannot be right."
    )
    return ReportTable("paper_table_2", "Table 2 of the paper", caption, columns, rows)


def paper_figures(design: Design) -> Iterator[Picture]:
    without_ega = [variant for variant in design.variants if variant.algorithm != "ega"]
    panels = {instance.name: _series(instance, without_ega) for instance in _benchmarks(design)}
    if panels := {name: series for name, series in panels.items() if any(series.values())}:
        yield _figure_6a(panels)
    for instance in _benchmarks(design):
        # eGA goes last, so that the others keep their colours from Fig. 6(a).
        series = _series(instance, without_ega) | _series(instance, design.variants)
        if instance.name == "mk03" and any(series.values()):
            title = "Fig. 6(b): convergence on MK03"
            if all(_is_optimal_at_once(run) for run in instance.runs):
                title += ", where every run is optimal within its first generation"
            yield convergence_figure("paper_figure_6b", "MK03", series)._replace(title=title)


def paper_gantt_charts(design: Design, read_file: ReadFile) -> tuple[list[Picture], list[str]]:
    """The chart of HTGA's best run on each instance, and a sentence on each that is lost."""
    charts, lost = [], []
    for instance in _benchmarks(design):
        runs = [run for v, cell in instance.cells.items() if _is_htga(v) for run in cell.values()]
        if not runs:
            continue
        best = min(runs, key=lambda run: run.metrics[names.MAKESPAN])
        number = 7 + list(PUBLISHED).index(instance.name)
        title = (
            f"Fig. {number}: HTGA's best schedule for {instance.name.upper()}, seed {seed_of(best)}"
        )
        try:
            if png := read_file(best.id, "gantt.png"):
                charts.append(Picture(f"gantt_{instance.name}", title, png))
            else:
                lost.append(f"The Gantt chart of {instance.name} is missing from run {best.id}.")
        except HtgaError as error:
            lost.append(f"The Gantt chart of {instance.name} is missing: {error}")
    return charts, lost


def _figure_6a(panels: Mapping[str, Series]) -> Picture:
    rows = -(-len(panels) // 5)
    figure = Figure((12.5, 3))
    height = 2.7 * rows + add_legend(figure, list(next(iter(panels.values()))))
    figure.set_figheight(height)
    figure.subplots_adjust(0.06, 0.5 / height, 0.99, (2.7 * rows - 0.3) / height, 0.28, 0.45)
    for index, (name, series) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, min(5, len(panels)), index + 1, title=name.upper())
        draw_bands(axes, series, View.GENERATIONS)
        axes.set_ylabel("" if index % 5 else "Best makespan")
    return picture("paper_figure_6a", "Fig. 6(a): TGA and HTGA by generation", figure)


def _benchmarks(design: Design) -> list[InstanceRuns]:
    """A user's own file may be called mk01 too, but then it has no best known makespan."""
    return [
        instance
        for instance in design.instances
        if instance.name in PUBLISHED and names.BEST_KNOWN in instance.runs[0].metrics
    ]


def _is_optimal_at_once(run: RunRecord) -> bool:
    return run.tags.get(names.STOP_REASON) == "optimal" and run.metrics[names.GENERATIONS] <= 1


def _is_htga(variant: Variant) -> bool:
    return variant.algorithm == "htga" and variant.settings.get("algorithm.taguchi") != "false"


def _series(instance: InstanceRuns, variants: list[Variant]) -> dict[str, list[RunRecord]]:
    return {variant.name: instance.traced(variant) for variant in variants}
