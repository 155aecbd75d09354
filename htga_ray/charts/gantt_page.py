"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from pathlib import Path
from string import Template

from htga_ray.charts.gantt_layout import downtime_pieces, job_lanes, pause_pieces, setup_pieces
from htga_ray.charts.palette import job_colour
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.measures import late_jobs
from htga_ray.problem.schedule import Schedule

_PAGE = Path(__file__).with_name("gantt.html")


def gantt_html(schedule: Schedule, by: str = "machine", now: int = 0) -> str:
    """A chart with hover and zoom, which also runs in a sandboxed frame."""
    instance, (lane, lanes) = schedule.instance, job_lanes(schedule)
    late, due = late_jobs(schedule), instance.constraints.due
    content = {
        "timeScale": int(instance.time_scale),
        "jobs": instance.job_labels,
        "machines": instance.machine_labels,
        "colours": [*map(job_colour, range(max(instance.num_jobs, instance.num_machines)))],
        "firstOperation": instance.first_operation.tolist(),
        "machine": schedule.machine.tolist(),
        "start": schedule.start.tolist(),
        "end": schedule.end.tolist(),
        "critical": critical_path(schedule),
        "labels": instance.operation_labels,
        "lane": lane.tolist(),
        "lanes": lanes.tolist(),
        "setups": setup_pieces(schedule),
        "downtime": downtime_pieces(schedule),
        "pauses": pause_pieces(schedule),
        "due": due,
        "late": late,
        "by": by,
        "now": now,
    }
    return Template(_PAGE.read_text(encoding="utf-8")).substitute(
        name=html.escape(instance.name),
        makespan=instance.format_time(schedule.makespan),
        late=f", {len(late):,} of {len(due):,} jobs late" if due else "",
        # With no "<" in it, no name can close the element that holds it.
        schedule=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        script=_PAGE.with_suffix(".js").read_text(encoding="utf-8"),
    )
