"""What migration does to the islands: their diversity, and how fast a good value spreads.

Runs record no parents, so takeover goes by the islands' best values alone.
"""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from htga_ray.analysis import convergence_figure as curves
from htga_ray.analysis.budgets import Values, View
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.export import COUNT, TEXT, Cell, ReportFigure, ReportTable
from htga_ray.analysis.store import ReadFile
from htga_ray.analysis.variants import Variant
from htga_ray.answers.words import counted
from htga_ray.charts.figures import chart_style, render_all
from htga_ray.charts.palette import MUTED, series_colour
from htga_ray.charts.text import label, verbatim
from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

_FILE, _COLUMNS = "convergence.csv", ["generation", "evaluations", "best", "diversity"]
_POINTS = 160


class IslandHistory(NamedTuple):
    """Of one run."""

    evaluations: Values  # of all islands, taking them to advance in step
    diversity: Values  # the islands' mean at each
    # For each island, the generations by which it followed the first to the value that was the best
    # halfway; inf if it never did. Empty for a lone island, and for a front.
    lags: Values
    watched: float  # the generations for which all islands went on after that first


Histories = dict[InstanceRuns, dict[Variant, list[IslandHistory]]]


def read_histories(design: Design, read_file: ReadFile) -> tuple[Histories, list[str]]:
    """Only where the islands are under study. With a sentence on the runs that lack one."""
    found: Histories = {}
    if not any(key.startswith("islands.") for one in design.variants for key in one.factors):
        return found, []
    lost, reason = 0, f"their {_FILE} is missing or damaged"
    for instance in design.instances:
        for variant in design.distinct:
            for run in instance.cells.get(variant, {}).values():
                try:
                    history = island_history(read_file(run.id, _FILE) or b"", bool(run.front))
                except HtgaError as error:  # Asking a lost store for each run would take hours.
                    return {}, [f"The runs' {_FILE} could not be read: {error}"]
                if history:
                    found.setdefault(instance, {}).setdefault(variant, []).append(history)
                lost += history is None
    return found, [f"This leaves out {counted(lost, 'run')}, since {reason}."] * bool(lost)


def island_history(content: bytes, has_front: bool = False) -> IslandHistory | None:
    try:
        table = pd.read_csv(io.BytesIO(content), dtype={"island": str})
        by_island = table[table["island"] != "all"].groupby("island")
        islands = [rows[_COLUMNS].to_numpy(float).T for _, rows in by_island]
    except (ValueError, KeyError):
        return None
    if not islands or any(np.isnan(own).any() for own in islands):
        return None
    counts = np.unique(np.concatenate([own[1] for own in islands]))
    # A population that is still being built has no distances, and records 0.
    counts = counts[counts >= max(own[1][(own[3] > 0).argmax()] for own in islands)]
    diversity = np.mean([_step_values(counts, own[1], own[3]) for own in islands], axis=0)
    last = min(generations[-1] for generations, *_ in islands)
    value = min(
        float(_step_values(last // 2, generations, best)) for generations, _, best, _ in islands
    )
    reached = np.array([own[0][own[2] <= value].min(initial=math.inf) for own in islands])
    lags = np.where(reached <= last, reached - reached.min(), math.inf)
    lags = lags if len(islands) > 1 and not has_front else np.empty(0)
    return IslandHistory(len(islands) * counts, diversity, lags, max(0, last - reached.min()))


def _step_values(at: Values | float, steps: Values, values: Values) -> Values:
    """A staircase's values. Before its first step, that of the first."""
    return np.asarray(values[np.maximum(np.searchsorted(steps, at, side="right") - 1, 0)])


def takeover_table(histories: Histories) -> ReportTable:
    rows: list[list[Cell]] = []
    for instance, cells in histories.items():
        for variant, own in cells.items():
            times = [float(one.lags.max()) for one in own if len(one.lags)]
            takeover = (
                [sum(map(math.isfinite, times)), _finite_median(times)] if times else [math.nan] * 2
            )
            row: list[Cell] = [instance.name, variant.name, len(own)]
            row += [median(float(one.diversity[-1]) for one in own), *takeover]
            rows.append([*row, _accepted(instance.cells[variant].values())])
    columns = {"Instance": TEXT, "Variant": TEXT, "Runs": COUNT, "Final diversity": ".3g"}
    columns |= {"Runs taken over": COUNT, "Takeover generations": "g", "Accepted %": ".1f"}
    return ReportTable("takeover", columns, rows)


def _finite_median(times: Sequence[float]) -> float:
    return middle if math.isfinite(middle := median(times)) else math.nan


def _accepted(runs: Iterable[RunRecord]) -> float:
    keys = names.MIGRATIONS, names.MIGRATIONS_ACCEPTED
    sent, accepted = np.sum([[run.metrics.get(key, 0) for key in keys] for run in runs], axis=0)
    return float(100 * accepted / sent) if sent else math.nan


def takeover_figures(histories: Histories) -> Iterator[ReportFigure]:
    """Many variants are spread over several figures, since the worst are as telling as the best."""
    for instance, cells in histories.items():
        for start in range(0, len(cells), curves.MOST_LINES):
            own = islice(cells.items(), start, start + curves.MOST_LINES)
            files = _figure(instance.title, {variant.name: runs for variant, runs in own})
            yield ReportFigure(instance.title, instance.name, files)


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
    values = [_step_values(budgets, run.evaluations, run.diversity) for run in runs]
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
