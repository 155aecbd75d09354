"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from datetime import datetime, timedelta
from pathlib import Path
from string import Template

from htga_ray.charts.date_axis import STEPS, chart_clock
from htga_ray.charts.gantt_layout import (
    downtime_pieces,
    headline,
    job_lanes,
    pause_pieces,
    setup_pieces,
)
from htga_ray.charts.palette import job_colour
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.measures import late_jobs
from htga_ray.problem.schedule import Schedule

_PAGE = Path(__file__).with_name("gantt.html")
_SCRIPTS = ("gantt_time.js", "gantt.js")


def gantt_html(schedule: Schedule, by: str = "machine", now: int = 0) -> str:
    """A chart with hover and zoom, which also runs in a sandboxed frame."""
    instance, (lane, lanes) = schedule.instance, job_lanes(schedule)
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
        "due": instance.constraints.due,
        "late": late_jobs(schedule),
        "by": by,
        "now": now,
    }
    if clock := chart_clock(schedule):
        content["clock"] = {
            "origin": (clock.start - datetime(1970, 1, 1)) // timedelta(seconds=1),
            "unit": clock.unit,
            "secondsInUnit": SECONDS_IN[clock.unit],
            "steps": STEPS,
        }
    return Template(_PAGE.read_text(encoding="utf-8")).substitute(
        name=html.escape(instance.name),
        headline=headline(schedule),
        # With no "<" in it, no name can close the element that holds it.
        schedule=json.dumps(content, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(_PAGE.with_name(name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )
