"""The Gantt chart as a page that needs nothing beside it."""

import html
import json
from datetime import datetime, timedelta
from pathlib import Path
from string import Template

import numpy as np

from htga_ray.charts.date_axis import STEPS, chart_clock
from htga_ray.charts.gantt_layout import GanttLayout, headline
from htga_ray.charts.palette import job_colour
from htga_ray.files.collector import collector_paused
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.frozen_prefix import are_forecasts
from htga_ray.problem.holdups import Cause
from htga_ray.problem.instance import own_steps
from htga_ray.problem.schedule import Schedule, working_times
from htga_ray.problem.timing import NONE, Integers
from htga_ray.problem.waits import Gap, waits

_PAGE = Path(__file__).with_name("gantt.html")
_SCRIPTS = ("gantt_time.js", "gantt.js", "gantt_details.js", "gantt_print.js", "gantt_controls.js")


@collector_paused()
def gantt_html(
    schedule: Schedule, by: str = "machine", now: int = 0, layout: GanttLayout | None = None
) -> str:
    """A chart to explore and to print, which also runs in a sandboxed frame."""
    instance, layout = schedule.instance, layout or GanttLayout(schedule)
    occupancy, holds = layout.occupancy, slice(instance.num_operations, None)
    content = {
        "timeScale": int(instance.time_scale),
        "jobs": instance.job_labels,
        "machines": occupancy.machine_names,
        "resources": instance.resource_labels,
        "colours": [*map(job_colour, range(max(instance.num_jobs, instance.num_machines)))],
        "firstOperation": instance.first_operation.tolist(),
        "machine": occupancy.machine_row[schedule.machine].tolist(),
        "start": schedule.start.tolist(),
        "length": (schedule.end - schedule.start).tolist(),
        "paused": _sparse(_paused(schedule)),
        "waits": _waits(schedule, layout),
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


def _sparse(values: Integers) -> dict[int, int]:
    return dict(zip(np.flatnonzero(values).tolist(), values[values != 0].tolist(), strict=True))


def _paused(schedule: Schedule) -> Integers:
    """For how long each does no work. That is unknown if it has not kept to the shop's times."""
    work = working_times(schedule).clip(0)
    is_known = are_forecasts(schedule) | (schedule.start == schedule.end)
    return np.where(is_known, (schedule.end - schedule.start - work).clip(0), NONE)


def _waits(schedule: Schedule, layout: GanttLayout) -> dict[str, object]:
    """To keep the page small, operations share kinds of wait, and count from themselves."""
    (last, gap, away), own = waits(schedule, layout.slack), np.arange(len(schedule.start))
    kinds: dict[tuple[int, ...], int] = {}
    columns = (each.tolist() for each in (last.cause, gap, last.resource, away, last.other != NONE))
    kind = [kinds.setdefault(row, len(kinds)) for row in zip(*columns, strict=True)]
    return {
        "kind": kind,
        "kinds": [(Cause(cause).name, Gap(then).name, *rest) for cause, then, *rest in kinds],
        "other": np.where(last.other == NONE, 0, last.other - own).tolist(),
        "gap": _sparse(schedule.start - last.until),
        "member": _sparse(last.operation - own),
    }
