"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from functools import cache
from importlib.resources import files
from string import Template

from htga_ray.charts.palette import job_colour
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.schedule import Schedule


@cache
def _source(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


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
    return Template(_source("gantt.html")).substitute(
        name=html.escape(instance.name),
        makespan=instance.format_time(schedule.makespan),
        # With no "<" in it, no name can close the element that holds it.
        schedule=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        script=_source("gantt.js"),
    )
