"""The charts of one run.

A sweep draws them for every run while searches want the cores, so they are made with Pillow and
plain JavaScript, at a fraction of matplotlib's cost. They may be drawn from several threads.
"""

from collections.abc import Sequence
from pathlib import Path

from htga_ray.charts.convergence import convergence_png
from htga_ray.charts.gantt_image import gantt_png
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.files.atomic import write_atomically
from htga_ray.islands.records import CurvePoint
from htga_ray.problem.schedule import Schedule

__all__ = ["convergence_png", "gantt_html", "gantt_png", "write_charts"]


def write_charts(
    directory: Path,
    schedule: Schedule,
    curve: Sequence[CurvePoint],
    *,
    lower_bound: int | None = None,
    best_known: int | None = None,
) -> list[Path]:
    """Write convergence.png, gantt.png and gantt.html. The two bounds are in ticks."""
    charts = {
        "convergence.png": convergence_png(
            schedule.instance, curve, lower_bound=lower_bound, best_known=best_known
        ),
        "gantt.png": gantt_png(schedule),
        "gantt.html": gantt_html(schedule).encode(errors="replace"),
    }
    for name, content in charts.items():
        write_atomically(directory / name, content)
    return [directory / name for name in charts]
