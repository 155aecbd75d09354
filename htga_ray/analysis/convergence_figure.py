"""For each instance: median convergence on the three axes, and time to a target."""

import re
from collections.abc import Iterator, Sequence
from statistics import fmean, median_high

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from htga_ray.analysis.budgets import AXES, Values, View, floor_of, horizon, spent
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.plotting import (
    Picture,
    Series,
    add_legend,
    budget_axis,
    draw_bands,
    line_style,
    picture,
    plain,
)
from htga_ray.analysis.variants import Variant, by_algorithm
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

MOST_FIGURES, MOST_LINES = 40, 12


def convergence_figures(design: Design) -> Iterator[Picture]:
    """Algorithms that have variants of their own get a figure each, since their scales differ."""
    groups = by_algorithm(design.variants)
    if any(len(group) == 1 for group in groups.values()) or len(groups) == 1:
        groups = {"": design.variants}
    taken: set[str] = set()
    for instance in design.instances:
        for algorithm, variants in groups.items():
            series = {one.name: instance.traced(one) for one in _most_promising(instance, variants)}
            if any(series.values()) and len(taken) < MOST_FIGURES:
                title = f"{instance.name}, {algorithm}" if algorithm else instance.name
                name = "convergence_" + re.sub(r"[^a-z0-9]+", "_", title.lower())[:60].strip("_")
                name = f"{name}-{len(taken)}" if name in taken else name
                taken.add(name)
                yield convergence_figure(name, title, series)


def convergence_figure(name: str, title: str, series: Series) -> Picture:
    figure = Figure((12.5, 3.9))
    legend_height = add_legend(figure, list(series))
    figure.set_figheight(3.4 + legend_height)
    *panels, to_target = figure.subplots(1, 4)
    figure.subplots_adjust(0.06, 0.14, 0.99, 3.1 / figure.get_figheight(), wspace=0.22)
    for axes, axis in zip(panels, AXES, strict=True):
        if axes is not panels[0]:
            axes.sharey(panels[0])
        draw_bands(axes, series, axis)
        axes.set_title(f"By {'time' if axis is View.SECONDS else axis.value}")
    panels[0].set_ylabel(f"Best makespan on {plain(title, 26)}")
    _draw_time_to_target(to_target, series)
    return picture(name, title, figure)


def share_at_target(
    runs: Sequence[RunRecord], target: float, until: float
) -> tuple[Values, Values]:
    """The share of runs at or below `target` against time, for as long as that share is known."""
    arrivals = []
    for run in runs:
        assert run.convergence is not None
        reached = run.convergence.seconds[run.convergence.best <= target]
        if len(reached):
            arrivals.append(reached[0])
        else:
            until = min(until, horizon(run, View.SECONDS))
    seconds = np.sort([moment for moment in arrivals if moment <= until])
    shares = np.arange(len(seconds) + 1) / len(runs)
    return np.append(seconds, until), np.append(shares[1:], shares[-1])


def _draw_time_to_target(axes: Axes, series: Series) -> None:
    everyone = [run for runs in series.values() for run in runs]
    target = max(median_high(run.metrics[names.MAKESPAN] for run in everyone), floor_of(everyone))
    start = max(1e-3, min(spent(run, View.SECONDS)[0] for run in everyone))
    until = max(spent(run, View.SECONDS)[-1] for run in everyone)
    for index, runs in enumerate(series.values()):
        if runs:
            seconds, shares = share_at_target(runs, target, until)
            seconds = np.maximum([start, *seconds], start)
            axes.step(seconds, [0, *shares], where="post", **line_style(index))
    axes.set(ylim=(-0.03, 1.03), title=f"Runs that have reached {target:.12g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    budget_axis(axes, View.SECONDS)


def _most_promising(instance: InstanceRuns, variants: Sequence[Variant]) -> Sequence[Variant]:
    if len(variants) <= MOST_LINES:
        return variants
    mean = {one: fmean(instance.makespans(one)) for one in variants if one in instance.cells}
    return sorted(mean, key=mean.__getitem__)[:MOST_LINES]
