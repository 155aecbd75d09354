"""A Pareto front: a staircase for two measures, colours for a third, and parallel axes for more."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from htga_ray.charts.chart import Chart
from htga_ray.charts.figures import add_heading, resize
from htga_ray.charts.palette import INK, MUTED, PAPER, SERIES
from htga_ray.errors import InputError, quote, require_choice
from htga_ray.islands.records import Outcome

Points = NDArray[np.float64]  # a row for each point, and a column for each measure

# Without its palest end, which is lost on white.
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))
_MOST_LABELLED = 12


@dataclass
class FrontChart(Chart):
    name: str
    measures: Sequence[str]
    points: Points
    detail: str = ""

    @classmethod
    def of(cls, outcome: Outcome, measures: Sequence[str] | None = None) -> Self:
        """`measures` chooses two or more of the front's, in the order of the axes."""
        if (front := outcome.front) is None:
            raise InputError("this search had no front: give it front=[...]")
        shown = front.measures if measures is None else measures
        if not isinstance(shown, list | tuple) or not 2 <= len(set(map(str, shown))) == len(shown):
            raise InputError(f"measures must list two or more, each once, not {quote(shown)}")
        for measure in shown:
            require_choice("measures", measure, front.measures)
        points = np.array([[point.measures[m] for m in shown] for point in front.points], float)
        detail = f"Hypervolume: {front.hypervolume:.5g}  ·  Search: {outcome.search_seconds:,.2f} s"
        return cls(outcome.schedule.instance.name, shown, points, detail)

    def figure(self) -> Figure:
        """Of three measures, each pair gets a panel."""
        figure, count = Figure(), len(self.points)
        if len(self.measures) == 3:
            resize(figure, (12.5, 3.1), margins=(0.9, 0.6, 0.95, 0.9))
            panels = figure.subplots(1, 3, gridspec_kw={"wspace": 0.62})
            for ax, (x, y) in zip(panels, combinations(range(3), 2), strict=True):
                self._draw_coloured(ax, x, y, 3 - x - y)
        else:
            width = max(7, 1.45 * len(self.measures))
            resize(figure, (width, 4), margins=(0.9, 0.6, 0.4, 0.9))
            self.draw(figure.subplots())
        headline = f"a front of {count} point{'s' * (count != 1)}"
        add_heading(figure, self.name, headline, self.detail)
        return figure

    def draw(self, ax: Axes) -> None:
        """Three measures may also go in 3D axes."""
        if ax.name == "3d":
            self._draw_in_space(ax)
        elif len(self.measures) == 2:
            self._draw_staircase(ax)
        elif len(self.measures) == 3:
            self._draw_coloured(ax, 0, 1, 2)
        else:
            heights = parallel_axes(ax, self.measures, self.points)
            lines = [np.column_stack([np.arange(len(row)), row]) for row in heights[::-1]]
            style = {"linewidths": 1.4 if len(lines) < 30 else 0.7, "alpha": 0.8}
            ax.add_collection(LineCollection(lines, colors=_COLOURS(heights[::-1, 0]), **style))

    def _draw_staircase(self, ax: Axes) -> None:
        draw_staircase(ax, self.points, color=SERIES[0], linewidth=1)
        ax.plot(*self.points.T, "o", color=SERIES[0], markersize=marker_size(len(self.points)))
        measure_axes(ax, self.measures, self.points)
        for x, y in self.points if len(self.points) <= _MOST_LABELLED else ():
            where: dict[str, Any] = {"xytext": (4, 4), "textcoords": "offset points"}
            ax.annotate(f"{x:.12g}, {y:.12g}", (x, y), color=MUTED, size="small", **where)

    def _draw_coloured(self, ax: Axes, x: int, y: int, third: int) -> None:
        # Where points coincide, the one that is best in the third measure lies on top.
        points = self.points[np.argsort(-self.points[:, third], kind="stable")]
        size = (1.2 * marker_size(len(points))) ** 2
        low, high = _span(points[:, third], 0)
        style: dict[str, Any] = {"cmap": _COLOURS, "vmin": low, "vmax": high, "linewidths": 0.4}
        style["edgecolors"] = PAPER
        dots = ax.scatter(points[:, x], points[:, y], size, points[:, third], **style)
        measure_axes(ax, [self.measures[x], self.measures[y]], points[:, [x, y]])
        # Within `ax`, a bar takes no room from the other axes of the user's figure.
        bar = ax.figure.colorbar(dots, ax.inset_axes((1.03, 0, 0.035, 1)), format="{x:,.12g}")
        bar.set_label(title_of(self.measures[third]))
        bar.set_ticks(_locator(points[:, third]))
        bar.outline.set_visible(False)

    def _draw_in_space(self, ax: Any) -> None:
        if len(self.measures) != 3:
            raise InputError(f"3D axes show three measures, not {len(self.measures)}")
        ax.scatter(*self.points.T, c=self.points[:, 2], cmap=_COLOURS, depthshade=False)
        axes = (ax.xaxis, ax.yaxis, ax.zaxis)
        for axis, measure, values in zip(axes, self.measures, self.points.T, strict=True):
            axis.set_label_text(title_of(measure))
            axis.set_major_locator(_locator(values))


def title_of(measure: str) -> str:
    return measure.replace("_", " ").capitalize()


def marker_size(points: int) -> float:
    return 6 if points < 30 else 4.5 if points < 150 else 3.2


def draw_staircase(ax: Axes, points: Points, **style: Any) -> None:
    """The edge of all that the points dominate, in the plane of two measures."""
    x, y = points[np.lexsort(points.T[::-1])].T
    is_step = np.diff(np.minimum.accumulate(y), prepend=np.inf) < 0
    ax.step(x[is_step], y[is_step], where="post", **style)


def measure_axes(ax: Axes, measures: Sequence[str], points: Points) -> None:
    ax.set(xlim=_span(points[:, 0], 0.08), ylim=_span(points[:, 1], 0.08))
    for axis, measure, values in zip((ax.xaxis, ax.yaxis), measures, points.T, strict=True):
        axis.set_label_text(title_of(measure))
        axis.set_major_locator(_locator(values))
        axis.set_major_formatter("{x:,.12g}")


def parallel_axes(ax: Axes, measures: Sequence[str], points: Points) -> Points:
    """An upright axis for each measure, with the best at its foot. Returns the points' heights."""
    low, high = points.min(axis=0), points.max(axis=0)
    for x, (least, most) in enumerate(zip(low, high, strict=True)):
        ax.plot([x, x], [0, 1], color=MUTED, linewidth=0.8)
        ax.text(x, -0.02, f"{least:,.12g}", color=INK, ha="center", va="top")
        ax.text(x, 1.02, f"{most:,.12g}" * bool(most > least), color=INK, ha="center", va="bottom")
    ax.set_xticks(range(len(measures)), [title_of(m).replace(" ", "\n") for m in measures])
    ax.set(xlim=(-0.25, len(measures) - 0.75), ylim=(-0.08, 1.08), yticks=[], frame_on=False)
    ax.set_ylabel("A line for each point; lower is better")
    ax.grid(False)
    return np.asarray((points - low) / np.where(high > low, high - low, 1))


def _span(values: Points, margin: float) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    room = margin * (high - low) if high > low else 1
    return low - room, high + room


def _locator(values: Points) -> MaxNLocator:
    return MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((values % 1 == 0).all()))
