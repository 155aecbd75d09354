"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from datetime import datetime, timedelta
from pathlib import Path
from string import Template

from htga_ray.charts.date_axis import STEPS, chart_clock
from htga_ray.charts.gantt_layout import Layout, headline
from htga_ray.charts.palette import job_colour
from htga_ray.files.collector import collector_paused
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.instance import own_steps
from htga_ray.problem.schedule import Schedule

_PAGE = Path(__file__).with_name("gantt.html")
_SCRIPTS = ("gantt_time.js", "gantt.js")


@collector_paused()
def gantt_html(
    schedule: Schedule, by: str = "machine", now: int = 0, layout: Layout | None = None
) -> str:
    """A chart with hover and zoom, which also runs in a sandboxed frame."""
    instance, layout = schedule.instance, layout or Layout(schedule)
    occupancy, holds = layout.occupancy, slice(instance.num_operations, None)
    content = {
        "timeScale": int(instance.time_scale),
        "jobs": instance.job_labels,
        "machines": instance.machine_labels,
        "resources": instance.resource_labels,
        "colours": [*map(job_colour, range(max(instance.num_jobs, instance.num_machines)))],
        "firstOperation": instance.first_operation.tolist(),
        "machine": schedule.machine.tolist(),
        "start": schedule.start.tolist(),
        "end": schedule.end.tolist(),
        "holds": {
            name: getattr(occupancy, name)[holds].tolist() for name in ("operation", "row", "end")
        },
        "batches": [*occupancy.batches.values()],
        "releases": instance.constraints.operation_release,
        "fixed": instance.constraints.fixed_start,
        "maxWaits": instance.constraints.max_wait,
        "overlaps": {n: float(share) for n, share in instance.constraints.overlap.items()},
        "deadlines": instance.constraints.deadline,
        "blocked": layout.blocked.tolist(),
        "critical": layout.critical,
        "labels": instance.operation_labels,
        "steps": own_steps(instance),
        "lane": layout.lane.tolist(),
        "lanes": layout.lanes.tolist(),
        "setups": layout.setups.tolist(),
        "downtime": occupancy.downtime.tolist(),
        "pauses": occupancy.pauses.tolist(),
        "stalls": occupancy.stalls.tolist(),
        "due": instance.constraints.due,
        "late": layout.late,
        "by": by,
        "now": now,
        "origin": layout.origin,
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
