"""A schedule as the columns of a table, in the user's labels and units."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from htga_ray.files.progress_columns import typed_columns
from htga_ray.problem.instance import own_steps
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import NONE

NAME_COLUMNS = ("job", "machine", "resources", "label", "step")  # of the user's text
DATE_COLUMNS = ("start_date", "end_date")  # of datetimes, and None for a time that is no date


def schedule_columns(
    schedule: Schedule, time: Callable[[int], Any] | None = None
) -> dict[str, list[Any]]:
    """An entry for each operation, job by job. `time` converts ticks, or else `to_units`."""
    instance = schedule.instance
    time, job_of = time or instance.to_units, instance.job_of
    columns: dict[str, list[Any]] = {
        "job": [instance.job_labels[job] for job in job_of.tolist()],
        "operation": (np.arange(len(job_of)) - instance.first_operation[job_of] + 1).tolist(),
        "machine": [instance.machine_labels[machine] for machine in schedule.machine.tolist()],
        "start": [*map(time, schedule.start.tolist())],
        "end": [*map(time, schedule.end.tolist())],
    }
    if instance.constraints.has_resources:
        names, rows = instance.resource_labels, schedule.resources.tolist()
        columns["resources"] = [";".join(names[n] for n in row if n != NONE) for row in rows]
    if instance.operation_labels:
        columns["label"] = list(instance.operation_labels)
    if instance.constraints.setups:
        columns["setup"] = [*map(time, (lengths := setups(schedule)).tolist())]
        columns["setup_from"] = [*map(time, setup_starts(schedule, lengths).tolist())]
    if clock := instance.clock:
        for name, times in zip(DATE_COLUMNS, (schedule.start, schedule.end), strict=True):
            columns[name] = [clock.moment_or_none(t, instance.time_scale) for t in times.tolist()]
    if steps := own_steps(instance):
        columns["step"] = list(steps)
    columns |= typed_columns(instance, time)
    planned = (schedule.machine != UNSCHEDULED).tolist()
    return {name: [*compress(values, planned)] for name, values in columns.items()}
