"""Speed-up against the number of islands, by work and by the clock."""

from collections.abc import Sequence
from itertools import groupby

from matplotlib.figure import Figure

from htga_ray.analysis.export import ReportFigure
from htga_ray.analysis.speed_up import SpeedUp
from htga_ray.charts.figures import add_legend, chart_style, legend_shape, render_all, resize
from htga_ray.charts.palette import MUTED, series_colour
from htga_ray.charts.text import label

_WIDTH = 8.5  # inches
_PANELS = {
    "by_work": "With a CPU for each island:\ninferred from evaluations, not timed",
    "by_clock": "By the clock:\ntimed, on the CPUs that the runs had",
}


@chart_style()
def speed_up_figure(points: Sequence[SpeedUp]) -> ReportFigure:
    series = {name: list(own) for name, own in groupby(points, lambda point: point.series)}
    labels, counts = [*map(label, series), "ideal"], sorted({point.islands for point in points})
    figure = Figure()
    resize(figure, (_WIDTH, 2.9), (0.75, 0.55, 0.15, 0.62 + legend_shape(labels, _WIDTH)[1]))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for index, own in enumerate(series.values()):
            values = [getattr(point, measure) for point in own]
            axes.plot([point.islands for point in own], values, "o-", color=series_colour(index))
        axes.plot(counts, [count / counts[0] for count in counts], ":", color=MUTED)
        axes.set(title=title, xlabel="Islands", xscale="log")
        axes.set_xticks(counts, map(str, counts))
        axes.set_yscale("log", base=2)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    panels[0].set_ylabel("Speed-up to the target")
    add_legend(figure, panels[0].lines, labels, loc="upper center")
    return ReportFigure("speed_up", "Speed-up", render_all(figure))
