"""Each instance's final values, ours and quoted, as distances from its reference value."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from htga_ray.analysis.design import Design
from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.quoted import Quoted
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.palette import INK, PAPER, STRIPE, series_colour, series_marker
from htga_ray.charts.text import label, verbatim, widest

_MOST_INSTANCES, _MOST_SERIES = 40, 24
_WIDTH = 10  # inches


@chart_style()
def quoted_figure(design: Design, results: Sequence[Quoted]) -> ReportFigure:
    """A mark at each mean, and a line from the best to the worst. Quoted marks are hollow."""
    instances = [one for one in design.instances if any(q.instance is one for q in results)]
    instances = instances[:_MOST_INSTANCES]
    solvers = list(dict.fromkeys(one.name for one in results))[: _MOST_SERIES // 2]
    variants = design.distinct[: _MOST_SERIES - len(solvers)]
    quoted = {(one.name, one.instance): one.values for one in results if not one.fault}
    series = [[one.values(variant) for one in instances] for variant in variants]
    series += [[quoted.get((name, one), []) for one in instances] for name in solvers]
    labels = [*(label(variant.name) for variant in variants), *map(label, solvers)]
    rows = [label(one.title, 20) for one in instances]

    figure, height = Figure(), len(rows) * max(0.3, 0.1 + 0.075 * len(series))
    top = 0.2 + legend_shape(labels, _WIDTH)[1]
    resize(figure, (_WIDTH, max(1.2, height)), (0.3 + widest(rows) / 8, 0.55, 0.2, top))
    axes, handles = figure.subplots(), []
    for index, own in enumerate(series):
        colour, offset = series_colour(index), 0.9 * ((index + 0.5) / len(series) - 0.5)
        face = colour if index < len(variants) else PAPER
        style: dict[str, Any] = {"c": colour, "marker": series_marker(index), "mfc": face, "ms": 5}
        handles.append(Line2D([], [], **style))
        for row, (instance, values) in enumerate(zip(instances, own, strict=True)):
            if values and (reference := instance.reference()[0]):
                spread = np.array([min(values), fmean(values), max(values)])
                gaps = 100 * (spread - reference) / abs(reference)
                axes.plot(gaps, [row + offset] * 3, markevery=[1], linewidth=1.2, **style)
    for row in range(1, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=STRIPE, zorder=0)
    axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
    axes.set_yticks(range(len(rows)), rows, color=INK, **verbatim(*rows))
    kinds = " or ".join(dict.fromkeys(one.reference()[1] for one in instances))
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=f"Final {design.measure}, % from the {kinds}")
    axes.grid(False, axis="y")
    add_legend(figure, handles, labels, loc="upper center")
    title = "Means and ranges. Hollow marks are quoted, and were not measured here"
    return ReportFigure("quoted", title, render_all(figure))
