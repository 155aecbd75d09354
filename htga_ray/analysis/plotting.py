"""What the report's figures share: their look, their legends and their bands."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from htga_ray.analysis.budgets import Values, View, best_by, horizon, shared_budget, spent
from htga_ray.charts import lettering
from htga_ray.charts.palette import GRID, INK, MUTED, series_colour
from htga_ray.tracking.reading import RunRecord

# Runs to draw, under the name that the legend gives them.
Series = Mapping[str, Sequence[RunRecord]]

_STYLE = {
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
}
_DASHES = ("-", "--", "-.", ":")
_POINTS = 160


class Picture(NamedTuple):
    name: str  # of its file, without the suffix
    title: str
    png: bytes


class Band(NamedTuple):
    """The quartiles of some runs' best makespan as their budget is spent."""

    budgets: Values
    lower: Values
    median: Values
    upper: Values


@contextmanager
def house_style() -> Iterator[None]:
    """Draw alike whatever the user's matplotlibrc says, and leave it as it was."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def plain(name: str, longest: int = 60) -> str:
    """A name that the figure's font can draw, and that leaves room for the figure."""
    if len(name) > longest:
        name = f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
    return lettering.drawable(name)


def picture(name: str, title: str, figure: Figure) -> Picture:
    for text in figure.findobj(Text):
        _choose_font(text)
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return Picture(name, title, buffer.getvalue())


def _choose_font(text: Text) -> None:
    """Set a name in another script in a font of this machine that has its letters."""
    fonts = {lettering.font_for(letter) for letter in text.get_text()} - {lettering.font_for("a")}
    if path := min(filter(None, fonts), default=None):
        text.set_fontproperties(FontProperties(fname=path, size=text.get_fontsize()))


def line_style(index: int) -> dict[str, Any]:
    return {"color": series_colour(index), "linestyle": _DASHES[index % 4], "linewidth": 1.6}


def add_legend(figure: Figure, names: Sequence[str], top: float = 1.0) -> float:
    """Put a legend below `top`, as a share of the figure's height. Returns its inches of height."""
    labels = [plain(name) for name in names]
    columns = max(1, int(figure.get_figwidth() // (0.75 + 0.072 * max(map(len, labels)))))
    handles = [Line2D([], [], **line_style(index)) for index in range(len(names))]
    legend = figure.legend(
        handles, ["x"] * len(names), loc="upper center", bbox_to_anchor=(0.5, top), ncols=columns
    )
    # Given to `legend`, a name that starts with an underscore may be dropped.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return 0.15 + 0.2 * -(-len(names) // columns)


def band(runs: Sequence[RunRecord], axis: View, until: float = 0.0) -> Band:
    """From the budget at which all runs have a schedule to the largest that all of them had.

    If every run met its goal, their result is known for any budget, and is drawn `until` then.
    """
    last = shared_budget(runs, axis)
    least = 1e-3 if axis is View.SECONDS else 1  # the axis is logarithmic
    first = max(least, *(float(spent(run, axis)[0]) for run in runs))
    if all(horizon(run, axis) == np.inf for run in runs):
        last = max(last, until, first)
    if first > last:
        return Band(*np.empty((4, 0)))
    budgets = np.geomspace(first, last, _POINTS).clip(first, last)
    makespans = np.array([best_by(run, axis, budgets) for run in runs])
    return Band(budgets, *np.quantile(makespans, (0.25, 0.5, 0.75), axis=0))


def draw_bands(axes: Axes, series: Series, axis: View) -> None:
    until = max(float(spent(run, axis)[-1]) for runs in series.values() for run in runs)
    for index, runs in enumerate(series.values()):
        if not runs:
            continue
        budgets, lower, median, upper = band(runs, axis, until)
        style = line_style(index)
        axes.fill_between(
            budgets, lower, upper, step="post", color=style["color"], alpha=0.15, lw=0
        )
        axes.step(budgets, median, where="post", **style)
        axes.plot(budgets[-1:], median[-1:], "o", color=style["color"], markersize=4)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    budget_axis(axes, axis)


def budget_axis(axes: Axes, axis: View) -> None:
    """Logarithmic, and at least a decade wide, so that it always has round marks."""
    low, high = axes.dataLim.intervalx if 0 < axes.dataLim.x1 < np.inf else (1, 10)
    high = max(high, 10 * low)
    margin = (high / low) ** 0.04
    axes.set_xlim(low / margin, high * margin)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 40 * low else (1, 2, 5)))
    axes.xaxis.set_minor_locator(NullLocator())
    seconds = FuncFormatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_major_formatter(seconds if axis is View.SECONDS else EngFormatter(sep=""))
    axes.set_xlabel(axis.value.capitalize())
