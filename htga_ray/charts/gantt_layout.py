"""What both Gantt charts draw besides a bar for each operation, and where."""

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.measures import late_jobs, setup_starts, setups
from htga_ray.problem.schedule import Schedule

# What it belongs to, such as an operation or a machine, and from when until when.
Piece = tuple[int, int, int]


def headline(schedule: Schedule) -> str:
    instance, makespan = schedule.instance, schedule.makespan
    text = instance.format_time(makespan)
    if instance.clock:
        text = instance.clock.format_makespan(makespan, instance.time_scale)
    if due := instance.constraints.due:
        text += f", {len(late_jobs(schedule)):,} of {len(due):,} jobs late"
    return f"makespan {text}"


def job_lanes(schedule: Schedule) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each operation's lane in its job's row, and each job's lanes. Branches may run at once."""
    instance, start, end = schedule.instance, schedule.start.tolist(), schedule.end.tolist()
    lane = np.zeros(instance.num_operations, np.int64)
    free: list[list[int]] = [[] for _ in instance.job_labels]
    for operation in np.lexsort((end, start)).tolist() if instance.constraints.after else ():
        own = free[instance.job_of[operation]]
        place = next((n for n, until in enumerate(own) if until <= start[operation]), len(own))
        own[place : place + 1], lane[operation] = [end[operation]], place
    return lane, np.array([max(len(own), 1) for own in free])


def setup_pieces(schedule: Schedule) -> list[Piece]:
    """By operation."""
    downtime, machine = schedule.instance.constraints.downtime, schedule.machine.tolist()
    return [
        (operation, start, downtime(machine[operation]).end_of_work(start, setup))
        for operation, (start, setup) in enumerate(
            zip(setup_starts(schedule), setups(schedule), strict=True)
        )
        if setup
    ]


def downtime_pieces(schedule: Schedule) -> list[Piece]:
    """By machine, up to the makespan."""
    makespan = schedule.makespan
    return [
        (machine, since, min(until, makespan))
        for machine, spans in schedule.instance.constraints.down.items()
        for since, until in spans
        if since < makespan
    ]


def pause_pieces(schedule: Schedule) -> list[Piece]:
    """By operation: the downtime within its bar."""
    pieces, down = [], schedule.instance.constraints.down
    for operation in np.flatnonzero(np.isin(schedule.machine, [*down])).tolist():
        spans, start, end = (
            down[schedule.machine[operation]],
            schedule.start[operation],
            schedule.end[operation],
        )
        within = range(bisect_right(spans.since, start), bisect_left(spans.since, end))
        pieces += [(operation, spans.since[span], spans.until[span]) for span in within]
    return pieces
