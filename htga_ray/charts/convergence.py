"""How one run's objective and diversity changed as it searched, or how its front grew."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from htga_ray.charts.chart import Chart
from htga_ray.charts.figures import add_heading, add_legend, resize
from htga_ray.charts.palette import INK, SERIES, series_colour
from htga_ray.islands.records import OVERALL, CurvePoint, HypervolumePoint, Migration, Outcome
from htga_ray.problem.instance import Instance
from htga_ray.problem.objective import MAKESPAN, Objective
from htga_ray.problem.problem import Problem

_MOST_ISLANDS_IN_LEGEND = 6
_BOUNDS = {"best known": "#00767a", "lower bound": "#b2182b"}
_MIGRANT: dict[str, Any] = {"color": "#c51b7d", "markersize": 3.5, "zorder": 4}
_TICKS: dict[str, Any] = {"nbins": 8, "steps": [1, 2, 5, 10]}


@dataclass
class ConvergenceChart(Chart):
    instance: Instance
    curve: Sequence[CurvePoint]
    lower_bound: int | None = None  # as `Problem.value`, like `best_known`
    best_known: int | None = None
    migrations: Sequence[Migration] = ()
    objective: Objective = MAKESPAN

    @classmethod
    def of(cls, outcome: Outcome, best_known: int | None = None) -> Chart:
        """A run with a front converges in its hypervolume."""
        instance, migrations = outcome.schedule.instance, outcome.migrations
        if outcome.front:
            return HypervolumeChart(instance.name, outcome.front.curve)
        return cls(
            instance, outcome.curve, outcome.lower_bound, best_known, migrations, outcome.objective
        )

    def __post_init__(self) -> None:
        self.problem = Problem(self.instance, self.objective)
        name = self.objective.leading
        self.measure = name.rpartition(".")[2].replace("_", " ")
        self.curve = sorted(self.curve, key=lambda point: point.seconds)
        islands = defaultdict(list)
        for point in self.curve:
            islands[point.island].append(point)
        self.overall = islands.pop(OVERALL, [])
        self.islands = dict(sorted(islands.items())) if len(islands) > 1 else {}
        given = {"best known": self.best_known, "lower bound": self.lower_bound}
        self.bounds = {name: bound for name, bound in given.items() if bound is not None}

    def figure(self) -> Figure:
        """With a heading, and diversity below the objective."""
        figure, name = Figure(), self.instance.name
        left = 1.3 if self.objective.own else 0.9  # Its ticks may have a sign and many decimals.
        resize(figure, (9.2, 4), margins=(left, 0.55, 0.3, 1.15))
        if not self.overall:
            add_heading(figure, name, "no curve", "The run ended before it recorded a point.")
            return figure
        last = self.overall[-1]
        headline = f"{self.measure} {self.problem.format_value(last.best)}"
        upper, lower = _panels(figure, name, headline, last)
        lines = self._draw_values(upper)
        span = _value_range(self.overall, [*self.bounds.values()])
        upper.set(xlim=(0, max(last.seconds, 1e-3)), ylim=np.divide(span, self.problem.scale))
        upper.locator_params(**_TICKS)
        upper.yaxis.set_major_formatter("{x:,.12g}")
        add_legend(upper, [*lines.values()], [*lines], loc="lower center", bbox_to_anchor=(0.5, 1))
        for island, points in {**self.islands, OVERALL: self.overall}.items():
            diversity = [point.diversity for point in points]
            lower.plot([point.seconds for point in points], diversity, **self._style(island))
        lower.set(xlim=upper.get_xlim(), xlabel=upper.get_xlabel(), ylabel="Diversity", ylim=0)
        lower.locator_params(axis="x", **_TICKS)
        lower.locator_params(axis="y", nbins=2)
        upper.label_outer()
        return figure

    def draw(self, ax: Axes) -> None:
        if self.overall:
            ax.legend(handles=[*self._draw_values(ax).values()], fontsize="small")

    def _draw_values(self, ax: Axes) -> dict[str, Line2D]:
        """The best and mean value, and the bounds. Returns a line for each legend entry."""
        ax.set(xlabel="Seconds of search", ylabel=self.measure.capitalize())
        unit, overall, earlier = self.problem.scale, self.overall, len(ax.lines)
        # The best is of all points: the overall ones lag where islands take turns on a CPU.
        for island, points in {OVERALL: self.curve, **self.islands}.items():
            seconds = [point.seconds for point in points]
            best = np.minimum.accumulate([point.best / unit for point in points])
            marker = "o" if seconds[0] == seconds[-1] else ""
            ax.step(seconds, best, where="post", marker=marker, **self._style(island))
        means = [point.mean / unit for point in overall]
        ax.plot([p.seconds for p in overall], means, c="#8792a2", lw=1, label="population mean")
        if gains := self._gains_by_migrants():
            values = [point.best / unit for point in gains]
            ax.plot([p.seconds for p in gains], values, "o", label="from a migrant", **_MIGRANT)
        for name, bound in self.bounds.items():
            text = f"{name} {self.problem.format_value(bound)}"
            ax.axhline(bound / unit, color=_BOUNDS[name], linestyle="--", linewidth=1, label=text)
        return {str(line.get_label()): line for line in ax.lines[earlier:]}

    def _gains_by_migrants(self) -> list[CurvePoint]:
        """Where an island's best improved because it accepted a better migrant."""
        arrivals = {
            (each.destination, each.generation, each.cost): each.seconds
            for each in self.migrations
            if each.accepted
        }
        return [
            point
            for island, points in self.islands.items()
            for before, point in pairwise(points)
            if point.best < before.best
            and arrivals.get((island, point.generation, point.best), math.inf) <= point.seconds
        ]

    def _style(self, island: int) -> dict[str, Any]:
        if island == OVERALL:
            return {"label": "best", "color": INK, "linewidth": 1.6, "zorder": 3}
        if len(self.islands) > _MOST_ISLANDS_IN_LEGEND:
            return {"label": "islands", "color": "#b4bcc8", "linewidth": 0.9}
        return {"label": f"island {island}", "color": series_colour(island), "linewidth": 0.9}


@dataclass
class HypervolumeChart(Chart):
    name: str
    curve: Sequence[HypervolumePoint]

    def figure(self) -> Figure:
        """With a heading, and the number of points below the hypervolume."""
        figure, last = Figure(), self.curve[-1]
        resize(figure, (9.2, 4), margins=(0.9, 0.55, 0.3, 0.85))
        upper, lower = _panels(figure, self.name, f"hypervolume {last.hypervolume:.5g}", last)
        self.draw(upper)
        upper.set(xlim=(0, 1.01 * max(last.seconds, 1e-3)), ylim=self._range())
        self._steps(lower, [point.points for point in self.curve], SERIES[0])
        lower.set(xlim=upper.get_xlim(), xlabel=upper.get_xlabel(), ylabel="Points", ylim=0)
        lower.locator_params(axis="y", nbins=3, integer=True)
        upper.label_outer()
        return figure

    def draw(self, ax: Axes) -> None:
        self._steps(ax, [point.hypervolume for point in self.curve], INK)
        ax.set(xlabel="Seconds of search", ylabel="Hypervolume")

    def _steps(self, ax: Axes, values: Sequence[float], colour: str) -> None:
        seconds = [point.seconds for point in self.curve]
        ax.step(seconds, values, "o-", where="post", color=colour, markevery=[-1], markersize=4)

    def _range(self) -> tuple[float, float]:
        """The first rise may leave the frame, or it would flatten all that follows."""
        settled = [p.hypervolume for p in self.curve if p.seconds >= 0.02 * self.curve[-1].seconds]
        high = max(settled)
        low = max(min(p.hypervolume for p in self.curve), high - 3 * (high - min(settled)))
        low = low if low < high else min(p.hypervolume for p in self.curve)
        padding = 0.05 * (high - low) or 0.01 * high or 0.01
        return low - padding, high + padding


def _panels(
    figure: Figure, name: str, headline: str, last: CurvePoint | HypervolumePoint
) -> Sequence[Axes]:
    """A tall panel and a low one, under a heading with the effort up to the `last` point."""
    effort = f"Generations: {last.generation:,}  ·  Evaluations: {last.evaluations:,}"
    add_heading(figure, name, headline, f"{effort}  ·  Search: {last.seconds:,.2f} s")
    return list(figure.subplots(2, height_ratios=(3.2, 1), gridspec_kw={"hspace": 0.1}))


def _value_range(overall: list[CurvePoint], bounds: list[int]) -> tuple[float, float]:
    """The first plunge may leave the frame, or it would flatten all that follows."""
    last = overall[-1]
    settled = [point for point in overall if point.seconds >= 0.02 * last.seconds]
    low = min([last.best, *bounds])
    means = [point.mean for point in settled if math.isfinite(point.mean)]
    high = max([settled[0].best, *means, *bounds])
    high = max(high, min(overall[0].best, low + 2 * (high - low)))
    least = (1e-3 * abs(low) or 1) if isinstance(low, float) else 1  # A float has no ticks.
    padding = max(0.05 * (high - low), least)
    return low - padding, high + padding
