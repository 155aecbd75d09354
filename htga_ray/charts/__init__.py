"""Pictures of a schedule and of a run. Several threads may draw at once."""

from collections.abc import Sequence

from htga_ray.islands.records import Outcome


def chart_files(
    outcome: Outcome, best_known: int | None, formats: Sequence[str]
) -> dict[str, bytes]:
    """convergence.* and gantt.* in each format, and gantt.html. `best_known` is in ticks."""
    # matplotlib is slow to import, so that waits for the first chart.
    from htga_ray.charts.convergence import ConvergenceChart
    from htga_ray.charts.gantt import GanttChart

    convergence, gantt = ConvergenceChart.of(outcome, best_known), GanttChart(outcome.schedule)
    files = {f"convergence.{format}": convergence.file(format) for format in formats}
    return files | {f"gantt.{format}": gantt.file(format) for format in (*formats, "html")}
