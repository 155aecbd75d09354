"""Load against capacity, week by week."""

from collections import defaultdict
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np

from htga_ray.answers import words
from htga_ray.answers.spans import Spans
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.downtime import NO_DOWNTIME, Downtime
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule, batch_leaders
from htga_ray.problem.timing import Integers, arcs, dense

_MOST_WEEKS, _MOST_ROWS = 105, 20_000
_NAMED = 3  # in a summary
_NEVER = np.iinfo(np.int64).max


class Load(NamedTuple):
    """The load of a work centre, a machine or a resource. The lists have hours by week."""

    kind: str
    name: str
    weeks: list[date]  # their Mondays
    planned: list[float]
    available: list[float]
    due: list[float]  # the work for orders that are due by that week's end, in all
    available_by: list[float]  # likewise
    share: float  # of its time from now until the plan, or the last of these weeks, ends

    @property
    def short(self) -> list[float]:
        return [max(due - open, 0) for due, open in zip(self.due, self.available_by, strict=True)]


def loads(schedule: Schedule, machines: Spans, resources: Spans) -> list[Load]:
    """The loads from `now` on. A shop without dates has none, and suppliers are left out."""
    instance, has, details = (
        schedule.instance,
        schedule.instance.constraints,
        schedule.instance.details,
    )
    groups = defaultdict[tuple[str, str], list[int]](list)
    for machine, name in enumerate(instance.machine_labels):
        if machine not in details.outside:
            centre = details.work_centre.get(machine)
            groups[("work centre", centre) if centre else ("machine", name)].append(machine)
    for resource, name in enumerate(instance.resource_labels):
        people = len(details.people.get(resource, ()))
        kind = "post" if people > 1 else "person" if people else "tool"
        groups[kind if details.people else "resource", name].append(
            instance.num_machines + resource
        )
    weeks, edges = _weeks(schedule, min(_MOST_WEEKS, max(_MOST_ROWS // max(len(groups), 1), 1)))
    if not (weeks and instance.clock):
        return []

    leaders, due = batch_leaders(schedule), _needed_by(instance)
    np.minimum.at(due, leaders, due.copy())
    runs = np.array(machines)[:, leaders[machines.operation] == machines.operation]
    holds = np.array(resources._replace(holder=resources.holder + instance.num_machines))
    holder, operation, since, until = np.hstack([runs, holds])
    size, last = (
        instance.num_machines + len(instance.resource_labels),
        min(edges[-1], schedule.makespan),
    )
    done = np.array(
        [np.bincount(holder, (until.clip(max=at) - since).clip(0), size) for at in edges]
    )
    owed = np.array(
        [np.bincount(holder, (until - since) * (due[operation] <= at), size) for at in edges[1:]]
    )
    down: list[Downtime] = [*map(has.downtime, range(instance.num_machines))]
    down += [has.resource_down.get(n, NO_DOWNTIME) for n in range(len(instance.resource_labels))]
    open_for = np.array([[own.working_time(edges[0], at) for own in down] for at in (*edges, last)])
    hour = instance.time_scale * 3600 / SECONDS_IN[instance.clock.unit]
    found = []
    for (kind, name), members in groups.items():
        work, wanted, time_by = (each[:, members].sum(axis=1) for each in (done, owed, open_for))
        hours = np.diff(work), np.diff(time_by[:-1]), wanted, time_by[1:-1]
        planned, available, needed, by_then = ((each / hour).tolist() for each in hours)
        share = float(work[-1] / max(time_by[-1], 1))
        found.append(Load(kind, name, weeks, planned, available, needed, by_then, share))
    return found


def load_summary(found: list[Load]) -> dict[str, Any]:
    """The busiest, and those whose work due by some Sunday exceeds their hours most."""
    busiest = sorted((own for own in found if own.share), key=lambda own: -own.share)
    overloads = []
    for own in sorted(found, key=lambda own: -max(own.short))[:_NAMED]:
        if round(most := max(own.short), 1):
            week = own.short.index(most)
            overloads.append(
                {
                    "name": own.name,
                    "by": (own.weeks[week] + words.WEEK - words.DAY).isoformat(),
                    "hours_due": round(own.due[week], 1),
                    "hours_available": round(own.available_by[week], 1),
                }
            )
    shares = [{"name": own.name, "share": round(own.share, 3)} for own in busiest[:_NAMED]]
    return {"busiest": shares, "overloads": overloads}


def _weeks(schedule: Schedule, most: int) -> tuple[list[date], list[int]]:
    """Their Mondays; and in ticks, `now` and then the end of each."""
    instance, edges, weeks = schedule.instance, [schedule.now or 0], list[date]()
    first, clock = words.when(instance, edges[0]), instance.clock
    if clock and isinstance(first, datetime) and first.year < datetime.max.year - 2:
        monday = datetime.combine(first.date(), time()) - first.weekday() * words.DAY
        while edges[-1] < schedule.makespan and len(weeks) < most:
            weeks.append(monday.date())
            monday += words.WEEK
            edges.append(words.ticks_in(instance, monday - clock.start))
    return weeks, edges


def _needed_by(instance: Instance) -> Integers:
    """For each operation, the first due date of its job and of the jobs that wait for it."""
    due = dense(instance.constraints.due, instance.num_jobs, _NEVER)[instance.job_of]
    if not instance.constraints.after:
        return due
    dates, before = due.tolist(), defaultdict[int, list[int]](list)
    for earlier, later in zip(*(each.tolist() for each in arcs(instance)), strict=True):
        before[later].append(earlier)
    for operation in np.argsort(due, kind="stable").tolist():  # so that each is lowered only once
        reached = [operation]
        while reached:
            sooner = [n for n in before[reached.pop()] if dates[n] > dates[operation]]
            for earlier in sooner:
                dates[earlier] = dates[operation]
            reached += sooner
    return np.array(dates)
