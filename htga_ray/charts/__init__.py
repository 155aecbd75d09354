"""Pictures of a schedule and of a run. Several threads may draw at once."""

from collections.abc import Sequence
from importlib import import_module

from htga_ray.islands.records import Outcome


def load_charts() -> None:
    """Import matplotlib ahead of the first chart."""
    import_module("htga_ray.charts.gantt")


def chart_files(
    outcome: Outcome, best_known: int | None, formats: Sequence[str]
) -> dict[str, bytes]:
    """convergence.* and gantt.* in each format, and gantt.html. `best_known` is in ticks.

    A shop with constraints also gets gantt_by_job.*, and a run with a front gets front.*.
    """
    # matplotlib is slow to import, so that waits for the first chart.
    from htga_ray.charts.convergence import ConvergenceChart
    from htga_ray.charts.front import FrontChart
    from htga_ray.charts.gantt import GanttChart

    gantt = GanttChart(outcome.schedule, now=outcome.now)
    charts = {"convergence": ConvergenceChart.of(outcome, best_known), "gantt": gantt}
    if outcome.schedule.instance.constraints:
        charts["gantt_by_job"] = GanttChart(outcome.schedule, "job", outcome.now, gantt.layout)
    if outcome.front:
        charts["front"] = FrontChart.of(outcome)
    files = {f"{name}.{kind}": charts[name].file(kind) for name in charts for kind in formats}
    return files | {"gantt.html": gantt.file("html")}
