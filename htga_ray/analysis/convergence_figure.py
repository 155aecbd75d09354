"""For each instance: median convergence on the three axes, and time to a target."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator

from htga_ray.analysis.budgets import AXES, View, median_target, quartiles, share_at_target, spent
from htga_ray.analysis.design import Design, measure_of
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.variants import by_algorithm
from htga_ray.analysis.wording import compact
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.palette import series_colour
from htga_ray.charts.text import label, verbatim
from htga_ray.tracking.reading import RunRecord

# Runs to draw, under the name that the legend gives them.
Series = Mapping[str, Sequence[RunRecord]]

MOST_FIGURES, MOST_LINES = 40, 12
_DASHES = ("-", "--", "-.", ":")
_WIDTH = 12.5  # inches


def convergence_figures(design: Design) -> Iterator[ReportFigure]:
    """Algorithms that have variants of their own get a figure each, since their scales differ."""
    for instance in design.instances:
        rivals = [variant for variant in design.distinct if variant.objective == instance.objective]
        groups = by_algorithm(rivals)
        if any(len(group) == 1 for group in groups.values()) or len(groups) == 1:
            groups = {"": rivals}
        for algorithm, variants in groups.items():
            if len(variants) > MOST_LINES:
                mean = {v: fmean(instance.values(v)) for v in variants if v in instance.cells}
                variants = sorted(mean, key=lambda v: v.sign * mean[v])[:MOST_LINES]
            series = instance.with_curves(variants)
            if any(series.values()):
                own = f", {algorithm}" * bool(algorithm)
                title = instance.title + own
                yield ReportFigure(title, instance.name + own, convergence_figure(title, series))


def first_figures(kind: str, figures: Iterable[ReportFigure]) -> list[ReportFigure]:
    """At most `MOST_FIGURES`, with names that are distinct and fit for files.

    Given a generator, it draws no others.
    """
    named: dict[str, ReportFigure] = {}
    for figure in islice(figures, MOST_FIGURES):
        name = f"{kind}_" + re.sub(r"[^a-z0-9]+", "_", figure.name.lower())[:60].strip("_")
        name += f"-{len(named)}" * (name in named)
        named[name] = figure._replace(name=name)
    return [*named.values()]


@chart_style()
def convergence_figure(title: str, series: Series) -> dict[str, bytes]:
    figure = figure_with_legend(series, 2.6)
    *panels, to_target = figure.subplots(1, 4)
    for axes, axis in zip(panels, AXES, strict=True):
        if axes is not panels[0]:
            axes.sharey(panels[0])
        draw_bands(axes, series, axis)
        axes.set_title(f"By {'time' if axis is View.SECONDS else axis.value}")
    measure = measure_of([run for runs in series.values() for run in runs])
    measure = "Hypervolume" if measure == "hypervolume" else f"Best {measure}"
    panels[0].set_ylabel(f"{measure} on {label(title, 13)}", **verbatim(label(title, 13)))
    _draw_time_to_target(to_target, series)
    return render_all(figure)


def figure_with_legend(series: Iterable[str], height: float) -> Figure:
    """With `height` inches for axes below the legend."""
    figure, labels = Figure(), [label(compact(name)) for name in series]
    _, legend = legend_shape(labels, _WIDTH)
    resize(figure, (_WIDTH, height), margins=(0.75, 0.55, 0.15, 0.45 + legend))
    figure.subplots_adjust(wspace=0.25, hspace=0.45)
    handles = [Line2D([], [], **line_style(index)) for index in range(len(labels))]
    add_legend(figure, handles, labels, loc="upper center")
    return figure


def draw_bands(axes: Axes, series: Series, axis: View) -> None:
    until = max(float(spent(run, axis)[-1]) for runs in series.values() for run in runs)
    for index, runs in enumerate(series.values()):
        if runs:
            budgets, lower, median, upper = quartiles(runs, axis, until)
            colour = series_colour(index)
            axes.fill_between(budgets, lower, upper, step="post", facecolor=colour, alpha=0.15)
            axes.step(budgets, median, where="post", **line_style(index))
            axes.plot(budgets[-1:], median[-1:], "o", color=colour, markersize=4)
    axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
    budget_axis(axes, axis)


def _draw_time_to_target(axes: Axes, series: Series) -> None:
    everyone = [run for runs in series.values() for run in runs]
    target = median_target(everyone)
    start = max(1e-3, min(spent(run, View.SECONDS)[0] for run in everyone))
    until = max(spent(run, View.SECONDS)[-1] for run in everyone)
    for index, runs in enumerate(series.values()):
        if runs:
            seconds, shares = share_at_target(runs, target, until)
            seconds = np.maximum([start, *seconds], start)
            axes.step(seconds, [0, *shares], where="post", **line_style(index))
    digits = 5 if everyone[0].front else 12
    axes.set(ylim=(-0.03, 1.03), title=f"Runs that have reached {target:.{digits}g}")
    axes.yaxis.set_major_formatter("{x:.0%}")
    budget_axis(axes, View.SECONDS)


def line_style(index: int) -> dict[str, Any]:
    return {"color": series_colour(index), "linestyle": _DASHES[index % 4], "linewidth": 1.6}


def budget_axis(axes: Axes, axis: View) -> None:
    """Logarithmic, and at least a decade wide, so that it always has round marks."""
    low, high = axes.dataLim.intervalx if 0 < axes.dataLim.x1 < np.inf else (1, 10)
    high = max(high, 10 * low)
    margin = (high / low) ** 0.04
    axes.set(xlim=(low / margin, high * margin), xscale="log", xlabel=axis.value.capitalize())
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 40 * low else (1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}" if axis is View.SECONDS else EngFormatter(sep=""))
    axes.minorticks_off()
