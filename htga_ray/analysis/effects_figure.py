"""The verdict as a picture: each comparison's difference and interval, in each view."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from htga_ray.analysis.baselines import Pair
from htga_ray.analysis.comparison import Analysis, Finding
from htga_ray.analysis.plotting import Picture, picture, plain
from htga_ray.analysis.verdict import percent
from htga_ray.charts.palette import INK, MUTED, PAPER, SERIES

_MARKS: dict[Finding, dict[str, Any]] = {
    Finding.BETTER: {"marker": "<", "color": SERIES[0], "markersize": 7},
    Finding.WORSE: {"marker": ">", "color": SERIES[1], "markersize": 7},
    Finding.UNDETECTED: {"marker": "o", "color": MUTED, "markersize": 5},
    Finding.TOO_FEW: {"marker": "o", "color": MUTED, "markersize": 5, "markerfacecolor": PAPER},
}


def effects_figure(analysis: Analysis, pairs: Sequence[Pair]) -> Picture:
    labels = [f"{plain(one.name, 48)}\nagainst {plain(other.name, 40)}" for one, other in pairs]
    margin = 0.3 + 0.072 * max(len(line) for label in labels for line in label.splitlines())
    width, height = margin + 2.9 * max(3, len(analysis.views)), 1.45 + 0.42 * len(pairs)
    figure = Figure((width, height))
    panels = figure.subplots(1, len(analysis.views), sharey=True, squeeze=False)[0]
    figure.subplots_adjust(margin / width, 0.95 / height, 0.985, 1 - 0.38 / height, wspace=0.1)

    shown = [one for one in analysis.overall if one.pair in pairs and one.test.pairs]
    for axes, view in zip(panels, analysis.views, strict=True):
        axes.axvline(0, color=INK, linewidth=0.8)
        for one in (one for one in shown if one.view is view):
            row, mean, mark = pairs.index(one.pair), one.test.mean, _MARKS[one.finding]
            axes.plot([mean.low, mean.high], [row, row], color=mark["color"])
            axes.plot(mean.value, row, **mark)
            axes.annotate(
                percent(mean.value),
                (mean.value, row),
                xytext=(0, 6),
                textcoords="offset points",
                ha="center",
                size=8,
                color=mark["color"],
                bbox={"facecolor": PAPER, "linewidth": 0, "pad": 0.4},
            )
        axes.set(title=view.phrase.capitalize(), xlabel="Change in makespan, % (95% CI)")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.margins(x=0.12)
        axes.tick_params(axis="y", length=0, labelcolor=INK)
    panels[0].set_yticks(range(len(pairs)), labels)
    panels[0].set_ylim(len(pairs) - 0.55, -0.7)

    findings = [finding for finding in Finding if any(one.finding is finding for one in shown)]
    handles = [Line2D([], [], label=finding.value, **_MARKS[finding]) for finding in findings]
    figure.legend(handles=handles, loc="lower center", ncols=len(Finding))
    return picture("effects", "Differences in makespan", figure)
