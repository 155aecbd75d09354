"""The fronts of a report's runs: as tables, and laid over each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from htga_ray.analysis.convergence_figure import MOST_LINES
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.export import COUNT, MAKESPAN, TEXT, Cell, ReportFigure, ReportTable
from htga_ray.analysis.external_results import ExternalResult
from htga_ray.analysis.variants import seed_of
from htga_ray.charts import front
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.front import Points
from htga_ray.charts.palette import series_colour, series_marker
from htga_ray.charts.text import label
from htga_ray.problem.measures import MEASURES

_MOST_FOR_PANELS = 3  # measures


class Fronts(NamedTuple):
    """Those of one variant, or of one quoted solver, on one instance."""

    name: str
    place: int  # among all of the report, so that it has one colour throughout
    points: list[Points]
    hypervolumes: list[float]

    @property
    def typical(self) -> Points:
        """That of the median run, or of the worse of two."""
        return self.points[
            np.argsort(self.hypervolumes, kind="stable")[(len(self.points) - 1) // 2]
        ]


def points_table(design: Design) -> ReportTable:
    measures = [m for m in MEASURES if any(m in one.front for one in design.instances)]
    rows: list[list[Cell]] = []
    for instance in design.instances:
        for run in instance.runs:
            own = [run.id, instance.name, design.variant_of[run.id].name, seed_of(run)]
            for point in run.points:
                rows.append([*own, *map(dict(zip(run.front, point, strict=True)).get, measures)])
    columns = dict.fromkeys(("run_id", "instance", "variant", "seed"), TEXT)
    return ReportTable("front_points", columns | dict.fromkeys(measures, MAKESPAN), rows)


def fronts_table(design: Design, external: Sequence[ExternalResult]) -> ReportTable:
    rows: list[list[Cell]] = []
    for instance in design.instances:
        joint = set(map(tuple, instance.joint_front))
        corner = ", ".join(f"{name} {at:.12g}" for name, at in instance.reference_point.items())
        for name, _, fronts, _ in _fronts(design, instance, external):
            found = [joint.intersection(map(tuple, points)) for points in fronts]
            counts = median(map(len, fronts)), median(map(len, found)), len(set().union(*found))
            rows.append([instance.name, name, *counts, len(joint), corner])
    columns = {"Instance": TEXT, "Variant": TEXT, "Points": "g", "On the joint front": "g"}
    columns |= {"In any run": COUNT, "Joint front": COUNT, "Reference point": TEXT}
    return ReportTable("fronts", columns, rows)


def front_figures(design: Design, external: Sequence[ExternalResult]) -> Iterator[ReportFigure]:
    for instance in design.instances:
        if series := _fronts(design, instance, external):
            best = sorted(series, key=lambda one: -median(one.hypervolumes))[:MOST_LINES]
            files = _overlay(instance.front, sorted(best, key=lambda one: one.place))
            yield ReportFigure(instance.title, instance.name, files)


def _fronts(
    design: Design, instance: InstanceRuns, external: Sequence[ExternalResult]
) -> list[Fronts]:
    found = []
    for place, variant in enumerate(design.variants):
        if runs := [run for run in instance.cells.get(variant, {}).values() if run.points]:
            points = [np.array(run.points, float) for run in runs]
            found.append(Fronts(variant.name, place, points, [run.value for run in runs]))
    solvers = list(dict.fromkeys(one.name for one in external))
    for one in external:
        if one.instance is instance and one.fronts and not one.bound_violation:
            place = len(design.variants) + solvers.index(one.name)
            found.append(Fronts(one.name, place, [*one.fronts], one.values))
    return found


@chart_style()
def _overlay(measures: Sequence[str], series: Sequence[Fronts]) -> dict[str, bytes]:
    figure, labels = Figure(), [label(one.name) for one in series]
    width = 8 if len(measures) == 2 else 12.5
    resize(figure, (width, 3.6), (0.9, 0.6, 0.2, 0.25 + legend_shape(labels, width)[1]))
    fronts = [one.typical for one in series]
    styles = [_style(one.place) for one in series]
    if len(measures) > _MOST_FOR_PANELS:
        _draw_parallel(figure.subplots(), measures, fronts, styles)
    else:
        pairs = [*map(list, combinations(range(len(measures)), 2))]
        panels = figure.subplots(1, len(pairs), squeeze=False, gridspec_kw={"wspace": 0.27})[0]
        for ax, pair in zip(panels, pairs, strict=True):
            _draw_plane(ax, [measures[at] for at in pair], [p[:, pair] for p in fronts], styles)
    add_legend(figure, [Line2D([], [], **style) for style in styles], labels, loc="upper center")
    return render_all(figure)


def _draw_plane(
    ax: Axes, measures: Sequence[str], fronts: list[Points], styles: list[dict[str, Any]]
) -> None:
    size = front.marker_size(max(map(len, fronts)))
    for points, style in zip(fronts, styles, strict=True):
        front.draw_staircase(ax, points, color=style["color"], linewidth=1, alpha=0.7)
        ax.plot(*points.T, linestyle="", markersize=size, **style)
    front.measure_axes(ax, measures, np.concatenate(fronts))


def _draw_parallel(
    ax: Axes, measures: Sequence[str], fronts: list[Points], styles: list[dict[str, Any]]
) -> None:
    heights = front.parallel_axes(ax, measures, np.concatenate(fronts))
    ends = np.cumsum([len(points) for points in fronts])
    for own, style in zip(np.split(heights, ends[:-1]), styles, strict=True):
        width, alpha = (1.6, 0.9) if len(own) < 30 else (0.8, 0.3)
        ax.plot(own.T, color=style["color"], linewidth=width, alpha=alpha)


def _style(place: int) -> dict[str, Any]:
    """Hollow, since good variants find the same points."""
    return {"color": series_colour(place), "marker": series_marker(place), "fillstyle": "none"}
