"""For each instance: the islands' diversity and takeover, across seeds and variants."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes

from htga_ray.analysis import convergence_figure as curves
from htga_ray.analysis.budgets import View
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.takeover import Histories, IslandHistory, held
from htga_ray.charts.figures import chart_style, render_all
from htga_ray.charts.palette import MUTED, series_colour
from htga_ray.charts.text import label, verbatim

_POINTS = 160


def takeover_figures(histories: Histories) -> Iterator[ReportFigure]:
    """Many variants are spread over several figures, since the worst are as telling as the best."""
    taken: set[str] = set()
    for instance, cells in histories.items():
        for start in range(0, len(cells), curves.MOST_LINES):
            if len(taken) < curves.MOST_FIGURES:
                own = islice(cells.items(), start, start + curves.MOST_LINES)
                files = _figure(instance.title, {variant.name: runs for variant, runs in own})
                name = curves.file_name("takeover", instance.title, taken)
                yield ReportFigure(name, instance.name, files)


@chart_style()
def _figure(title: str, series: Mapping[str, Sequence[IslandHistory]]) -> dict[str, bytes]:
    figure, name = curves.figure_with_legend(series, 3), label(title, 13)
    diversity, takeover = figure.subplots(1, 2)
    for index, runs in enumerate(series.values()):
        _draw_diversity(diversity, runs, index)
        if several := [run for run in runs if len(run.lags)]:
            _draw_takeover(takeover, several, index)
    diversity.set_title("Diversity within an island: median and quartiles of the seeds")
    diversity.set_ylabel(f"Mean distance on {name}", **verbatim(name))
    diversity.set_ylim(bottom=0)
    curves.budget_axis(diversity, View.EVALUATIONS)
    takeover.set_title("Takeover by the best value at half time: mean of the seeds")
    takeover.set(ylabel="Islands with one as good", ylim=(0, 1.03))
    takeover.set(xlabel="Generations since the first island had it", xlim=(0, None))
    takeover.yaxis.set_major_formatter("{x:.0%}")
    if not takeover.lines:
        text = "Takeover needs several islands and one objective"
        takeover.text(0.5, 0.5, text, ha="center", color=MUTED, transform=takeover.transAxes)
    return render_all(figure)


def _draw_diversity(axes: Axes, runs: Sequence[IslandHistory], index: int) -> None:
    first = max(1, *(run.evaluations[0] for run in runs))
    last = max(first, min(run.evaluations[-1] for run in runs))
    budgets = np.geomspace(first, last, _POINTS)
    values = [held(budgets, run.evaluations, run.diversity) for run in runs]
    lower, middle, upper = np.quantile(values, (0.25, 0.5, 0.75), axis=0)
    axes.fill_between(budgets, lower, upper, facecolor=series_colour(index), alpha=0.15)
    axes.plot(budgets, middle, **curves.line_style(index))


def _draw_takeover(axes: Axes, runs: Sequence[IslandHistory], index: int) -> None:
    """It ends, with a dot, where the first of the runs does."""
    watched = min(run.watched for run in runs)
    lags = np.unique(np.concatenate([[watched], *(run.lags for run in runs)]).clip(max=watched))
    shares = np.mean([(run.lags[:, None] <= lags).mean(axis=0) for run in runs], axis=0)
    axes.step(lags, shares, where="post", **curves.line_style(index))
    axes.plot(lags[-1], shares[-1], "o", color=series_colour(index), markersize=4)
