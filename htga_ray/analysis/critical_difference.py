"""The critical-difference diagram: mean ranks, with a bar through the variants not told apart.

The bars follow the report's signed-rank tests. Nemenyi's single critical difference would not, and
would make the verdict on two variants depend on which others were run.
"""

import math
import textwrap
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Comparison, Finding
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.significance import Ranking
from htga_ray.analysis.variants import Variant
from htga_ray.analysis.wording import compact, p_value
from htga_ray.answers.words import counted
from htga_ray.charts.figures import chart_style, render_all, resize
from htga_ray.charts.palette import INK, MUTED, SERIES
from htga_ray.charts.text import label, verbatim, widest

MOST_RANKED = 20
_AXIS, _BAR, _LINE = 3.2, 0.11, 0.14  # inches: the axis's length, and the steps downwards
_NAME_LETTERS, _NAME_LINES = 34, 3


def groups(ranked: Sequence[Variant], tests: Sequence[Comparison]) -> list[list[Variant]]:
    """Two variants share a group exactly if their test did not tell them apart."""
    apart = {frozenset(one.pair) for one in tests if one.finding in (Finding.BETTER, Finding.WORSE)}
    found: list[list[Variant]] = []
    for two in combinations(ranked, 2):
        if frozenset(two) not in apart and not any({*two} <= {*group} for group in found):
            group = [*two]
            for one in ranked:
                if one not in group and all(frozenset((one, at)) not in apart for at in group):
                    group.append(one)
            found.append(sorted(group, key=ranked.index))
    return found


@chart_style()
def critical_difference_figure(
    variants: Sequence[Variant], ranking: Ranking, view: View, tests: Sequence[Comparison]
) -> ReportFigure:
    rank = dict(zip(variants, ranking.mean_ranks.tolist(), strict=True))
    ranked, count = sorted(variants, key=rank.__getitem__), len(variants)
    names, bars = [_wrapped(one.name) for one in ranked], groups(ranked, tests)
    step, half = 0.08 + _LINE * max(map(len, names)), math.ceil(count / 2)
    first = 0.35 + _BAR * len(bars) + step / 2
    side = max(1.2, 0.6 + widest(line for name in names for line in name) / 8)
    figure, depth = Figure(), first + step * (half - 0.5)
    resize(figure, (_AXIS + 2 * side, depth), (side, 0.5, side, 0.55))
    axes, inch = figure.subplots(), (count - 1) / _AXIS
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[])
    axes.grid(False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.tick_params(top=True, labeltop=True, labelbottom=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    blocks = counted(ranking.blocks, ranking.over.removesuffix("s"))
    friedman = f" (Friedman {p_value(ranking.p)})" * math.isfinite(ranking.p)
    axes.set_title(f"Mean rank over {blocks}, {view.phrase}{friedman}", pad=24, size=9)

    stems = dict(zip(ranked, _spread([rank[one] for one in ranked], 0.09 * inch), strict=True))
    for place, (one, name) in enumerate(zip(ranked, names, strict=True)):
        is_left, text = place < half, "\n".join(name)
        y = first + step * (place if is_left else count - 1 - place)
        end, way = (1 - 0.4 * inch, -1) if is_left else (count + 0.4 * inch, 1)
        line = [rank[one], stems[one], stems[one], end], [0, 0.12, y, y]
        axes.plot(*line, color=MUTED, linewidth=0.8, clip_on=False)
        outward, inward = ("right", "left") if is_left else ("left", "right")
        axes.text(end + way * 0.05 * inch, y, text, ha=outward, va="center", **verbatim(text))
        axes.text(end, y - 0.02, f"{rank[one]:.2f}", ha=inward, va="bottom", size=7, color=MUTED)
    told = (Finding.BETTER, Finding.WORSE, Finding.UNDETECTED)
    untold = [{*one.pair} for one in tests if one.finding not in told]
    for index, group in enumerate(bars):
        is_untold = any(two <= {*group} for two in untold)
        style, colour = (":o", INK) if is_untold else ("-o", SERIES[0])
        at = [stems[one] for one in group], [0.25 + _BAR * index] * len(group)
        axes.plot(*at, style, color=colour, linewidth=2, markersize=4.5, clip_on=False)
    key = "Dots on one bar: no detectable difference (Wilcoxon, Holm p ≥ 0.05)."
    key += f"\nA dotted bar has too few {ranking.over} to tell." * bool(untold)
    figure.text(0.5, 0.1 / figure.get_figheight(), key, ha="center", color=MUTED, size=8)
    return ReportFigure("critical_difference", "Critical-difference diagram", render_all(figure))


def _wrapped(name: str) -> list[str]:
    lines = textwrap.wrap(compact(name), _NAME_LETTERS) or [""]
    lines[_NAME_LINES - 1 :] = [" ".join(lines[_NAME_LINES - 1 :])] * (len(lines) >= _NAME_LINES)
    return [label(line, 20) for line in lines]


def _spread(places: Sequence[float], gap: float) -> list[float]:
    """Ascending places at least `gap` apart, so that variants of equal rank have a stem each."""
    steps = gap * np.arange(len(places))
    packed = np.array(places) - steps
    pushed = np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]
    return list(pushed / 2 + steps)
