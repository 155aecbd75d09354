"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from pathlib import Path
from string import Template

from htga_ray.charts.palette import job_colour
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.schedule import Schedule

_PAGE = Path(__file__).with_name("gantt.html")


def gantt_html(schedule: Schedule) -> str:
    """A chart with hover and zoom, which also runs in a sandboxed frame."""
    instance = schedule.instance
    content = {
        "timeScale": int(instance.time_scale),
        "jobs": instance.job_labels,
        "machines": instance.machine_labels,
        "colours": [job_colour(job) for job in range(instance.num_jobs)],
        "firstOperation": instance.first_operation.tolist(),
        "machine": schedule.machine.tolist(),
        "start": schedule.start.tolist(),
        "end": schedule.end.tolist(),
        "critical": critical_path(schedule),
    }
    return Template(_PAGE.read_text(encoding="utf-8")).substitute(
        name=html.escape(instance.name),
        makespan=instance.format_time(schedule.makespan),
        # With no "<" in it, no name can close the element that holds it.
        schedule=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        script=_PAGE.with_suffix(".js").read_text(encoding="utf-8"),
    )
