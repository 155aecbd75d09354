"""How much sooner more islands reach a target, for variants that differ in their number."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from statistics import geometric_mean
from typing import NamedTuple

from matplotlib.figure import Figure

from htga_ray.analysis.budgets import View, median_target, reaches, spent
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.equivalence import COUNT
from htga_ray.analysis.export import TEXT, Cell, ReportFigure, ReportTable
from htga_ray.analysis.variants import Variant
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.palette import MUTED, series_colour
from htga_ray.charts.text import label
from htga_ray.tracking.reading import RunRecord

# These have no effect on a lone island, which can therefore stand at the start of several series.
_MIGRATION = "islands."
_WIDTH = 8.5  # inches
_PANELS = {
    "by_work": "With a CPU for each island:\ninferred from evaluations, not timed",
    "by_clock": "By the clock:\ntimed, on the CPUs that the runs had",
}


class SpeedUp(NamedTuple):
    """Geometric means over the instances on which both this variant and the base met the target."""

    series: str
    variant: Variant
    islands: int
    instances: int
    by_work: float  # in evaluations of each island: what a CPU for each would give
    by_clock: float


def speed_ups(design: Design) -> list[SpeedUp]:
    """A series is variants that differ in nothing but the count. The fewest islands come first."""
    counted = [v for v in design.variants if v.settings.get(COUNT, "").isdecimal()]
    groups: dict[tuple[tuple[str, str], ...], list[Variant]] = defaultdict(list)
    for variant in sorted(counted, key=_islands):
        groups[_other_factors(variant, COUNT)].append(variant)
    points, seen = [], set[Variant]()
    for factors, group in groups.items():
        search = _other_factors(group[0], _MIGRATION)
        alike = (variant for variant in counted if _other_factors(variant, _MIGRATION) == search)
        base = next((variant for variant in alike if _islands(variant) == 1), group[0])
        more = tuple(variant.original for variant in group if _islands(variant) > _islands(base))
        if more and not seen.issuperset(more):
            seen.update(more)
            base = base.original
            shown = (f"{key.partition('.')[2] or key}={value}" for key, value in factors)
            series = ", ".join(text for text in shown if not text.endswith("=auto")) or "defaults"
            points += [_speed_up(design, series, variant, base) for variant in (base, *more)]
    return points


def _islands(variant: Variant) -> int:
    return int(variant.settings[COUNT])


def _other_factors(variant: Variant, left_out: str) -> tuple[tuple[str, str], ...]:
    return tuple(item for item in variant.factors.items() if not item[0].startswith(left_out))


def _speed_up(design: Design, series: str, variant: Variant, base: Variant) -> SpeedUp:
    ratios = [ratio for one in design.instances if (ratio := _ratios(one, variant, base))]
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)] or [math.nan] * 2
    return SpeedUp(series, variant, _islands(variant), len(ratios), *means)


def _ratios(instance: InstanceRuns, variant: Variant, base: Variant) -> tuple[float, float] | None:
    """The target is the median result of whichever of the two did worse, so that both reach it."""
    runs, base_runs = (instance.with_curves([one])[one.name] for one in (variant, base))
    if not (runs and base_runs):
        return None
    target = instance.worst(map(median_target, (runs, base_runs)))
    work, clock = (
        _expected(base_runs, axis, target) / _expected(runs, axis, target)
        for axis in (View.EVALUATIONS, View.SECONDS)
    )
    return work * _islands(variant) / _islands(base), clock


def _expected(runs: Sequence[RunRecord], axis: View, target: float) -> float:
    """The expected running time: all that the runs spent before the target, per run that met it."""
    total, successes = 0.0, 0
    for run in runs:
        budgets = spent(run, axis)
        reached = budgets[reaches(run, target)]
        total += reached[0] if len(reached) else budgets[-1]
        successes += len(reached) > 0
    return max(total, 1e-4) / max(1, successes)


def speed_up_table(points: Sequence[SpeedUp]) -> ReportTable:
    rows: list[list[Cell]] = [
        [series, variant.name, *figures] for series, variant, *figures in points
    ]
    columns = {"Series": TEXT, "Variant": TEXT, "Islands": "d", "Instances": "d"}
    return ReportTable(
        "speed_up", columns | {"With a CPU each": ".1f", "By the clock": ".1f"}, rows
    )


@chart_style()
def speed_up_figure(points: Sequence[SpeedUp]) -> ReportFigure:
    series = {name: list(own) for name, own in groupby(points, lambda point: point.series)}
    labels, counts = [*map(label, series), "ideal"], sorted({point.islands for point in points})
    figure = Figure()
    resize(figure, (_WIDTH, 2.9), (0.75, 0.55, 0.15, 0.62 + legend_shape(labels, _WIDTH)[1]))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for index, own in enumerate(series.values()):
            values = [getattr(point, measure) for point in own]
            axes.plot([point.islands for point in own], values, "o-", color=series_colour(index))
        axes.plot(counts, [count / counts[0] for count in counts], ":", color=MUTED)
        axes.set(title=title, xlabel="Islands", xscale="log")
        axes.set_xticks(counts, map(str, counts))
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    panels[0].set_ylabel("Speed-up to the target")
    add_legend(figure, panels[0].lines, labels, loc="upper center")
    return ReportFigure("speed_up", "Speed-up", render_all(figure))
