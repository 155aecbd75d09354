"""The verdict as a picture: each comparison's difference and interval, in each view."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from htga_ray.analysis.baselines import Pair
from htga_ray.analysis.comparison import Analysis, Finding
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.wording import compact, percent
from htga_ray.charts.figures import add_legend, chart_style, render_all, resize
from htga_ray.charts.palette import INK, MUTED, PAPER, SERIES
from htga_ray.charts.text import ems, label, verbatim

_MARKS: dict[Finding, dict[str, Any]] = {
    Finding.BETTER: {"marker": "<", "color": SERIES[0], "markersize": 7},
    Finding.WORSE: {"marker": ">", "color": SERIES[1], "markersize": 7},
    Finding.UNDETECTED: {"marker": "o", "color": MUTED, "markersize": 5},
    Finding.TOO_FEW: {"marker": "o", "color": MUTED, "markersize": 5, "markerfacecolor": PAPER},
}
_MARKS[Finding.TOO_FEW_INSTANCES] = _MARKS[Finding.TOO_FEW]
_INSTANCE: dict[str, Any] = {"marker": "|", "color": INK, "markersize": 5, "linestyle": ""}
_BACKING = {"facecolor": PAPER, "linewidth": 0, "pad": 0.4}


@chart_style()
def effects_figure(
    analysis: Analysis, pairs: Sequence[Pair], measure: str, name: str = "effects"
) -> ReportFigure:
    labels = ["\nagainst ".join(label(compact(one.name), 30) for one in pair) for pair in pairs]
    left = 0.3 + max(ems(line) for text in labels for line in text.splitlines()) / 8
    figure, width = Figure(), left + 2.9 * max(3, len(analysis.views))
    resize(figure, (width, 0.12 + 0.42 * len(pairs)), margins=(left, 0.9, 0.15, 0.38))
    panels = figure.subplots(1, len(analysis.views), sharey=True, squeeze=False)[0]
    figure.subplots_adjust(wspace=0.1)

    shown = [one for one in (*analysis.overall, *analysis.effects) if one.pair in pairs]
    shown = [one for one in shown if one.test.pairs]
    for axes, view in zip(panels, analysis.views, strict=True):
        axes.axvline(0, color=INK, linewidth=0.8)
        for one in (one for one in shown if one.view is view):
            row, mean, mark = pairs.index(one.pair), one.test.mean, _mark(one.finding, one.pair)
            axes.plot([mean.low, mean.high], [row, row], color=mark["color"])
            singly = [part.test.mean.value for part in one.per_instance]
            axes.plot(singly, [row + 0.22] * len(singly), **_INSTANCE)
            axes.plot(mean.value, row, **mark)
            text, colour = percent(mean.value), mark["color"]
            axes.text(mean.value, row - 0.2, text, c=colour, ha="center", size=8, bbox=_BACKING)
        axes.set(title=view.phrase.capitalize(), xlabel=f"Change in {measure}, %")
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        axes.margins(x=0.12)
    panels[0].set_yticks(range(len(pairs)), labels, color=INK, **verbatim(*labels))
    panels[0].set_ylim(len(pairs) - 0.55, -0.7)

    findings = [finding for finding in Finding if any(one.finding is finding for one in shown)]
    handles = [Line2D([], [], **_mark(finding, pairs[0])) for finding in findings]
    texts = [finding.value for finding in findings]
    handles.append(Line2D([], [], color=MUTED))
    texts.append(f"95% CI over {' or '.join(sorted({one.test.over for one in shown}))}")
    if any(one.per_instance for one in shown):
        handles, texts = [*handles, Line2D([], [], **_INSTANCE)], [*texts, "one instance's mean"]
    add_legend(figure, handles, texts, loc="lower center")
    return ReportFigure(name, f"Differences in {measure}", render_all(figure))


def _mark(finding: Finding, pair: Pair) -> dict[str, Any]:
    """An arrow points the way that the value has gone."""
    mark = _MARKS[finding]
    turned = {"<": ">", ">": "<"}.get(mark["marker"]) if pair.variant.sign < 0 else None
    return mark | {"marker": turned or mark["marker"]}
