"""Write a run's charts into its folder. Several threads may do so at once."""

from collections.abc import Sequence
from pathlib import Path

from htga_ray.files.atomic import write_atomically
from htga_ray.islands.records import CurvePoint
from htga_ray.problem.schedule import Schedule


def write_charts(
    directory: Path,
    schedule: Schedule,
    curve: Sequence[CurvePoint],
    lower_bound: int | None = None,
    best_known: int | None = None,
    formats: Sequence[str] = ("png",),
) -> None:
    """Write convergence.* and gantt.* in each format, and gantt.html. The bounds are in ticks."""
    # matplotlib is slow to import, so that waits for the first chart.
    from htga_ray.charts.convergence import ConvergenceChart
    from htga_ray.charts.gantt import GanttChart

    convergence = ConvergenceChart(schedule.instance, curve, lower_bound, best_known)
    gantt = GanttChart(schedule)
    files = {f"convergence.{format}": convergence.file(format) for format in formats}
    files |= {f"gantt.{format}": gantt.file(format) for format in (*formats, "html")}
    for name, content in files.items():
        write_atomically(directory / name, content)
