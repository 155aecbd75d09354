"""Pictures of a schedule and of a run. Several threads may draw at once."""

import threading
from collections.abc import Sequence
from importlib import import_module

from htga_ray.islands.records import Outcome

FORMATS = ("png", "svg", "pdf")

_loading = threading.Lock()


def load_charts() -> None:
    """matplotlib is slow to import, so that waits until a chart is due."""
    with _loading:  # Its modules import each other, which two threads cannot safely do at once.
        for name in ("convergence", "front", "gantt"):
            import_module(f"htga_ray.charts.{name}")


def chart_files(
    outcome: Outcome, best_known: int | None, formats: Sequence[str]
) -> dict[str, bytes]:
    """convergence.* and gantt.* in each format, and gantt.html. `best_known` is in ticks.

    A shop with constraints also gets gantt_by_job.*, and a run with a front gets front.*.
    """
    load_charts()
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
