"""The Gantt chart as a picture."""

import math
from itertools import pairwise

import numpy as np

from htga_ray.charts import lettering
from htga_ray.charts.canvas import CENTRE, MARGIN, NORMAL, RIGHT, SMALL, Canvas
from htga_ray.charts.palette import GRID, INK, MUTED, STRIPE, job_colour
from htga_ray.charts.scale import Scale
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.schedule import Schedule

_TOP = 96
_MOST_JOBS_IN_KEY = 60  # beyond that, colours no longer tell jobs apart
_KEY_LINE = 24


def gantt_png(schedule: Schedule) -> bytes:
    """A row per machine and a colour per job, with one critical path outlined."""
    return _Gantt(schedule).draw()


class _Gantt:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.instance = instance = schedule.instance
        self.critical = critical_path(schedule)

        busiest = int(np.bincount(schedule.machine).max())
        self.width = min(3200, max(1500, 14 * busiest))
        machines = instance.num_machines
        self.row_height = min(48.0, max(600 / machines, min(20.0, 2400 / machines)))
        self.bottom = _TOP + round(self.row_height * machines)
        self.machine_names = {
            machine: lettering.shortened(instance.machine_labels[machine], NORMAL, 260)
            for machine in range(0, machines, math.ceil(18 / self.row_height))
        }
        names = ("Machine", *self.machine_names.values())
        left = MARGIN + max(lettering.width(name, NORMAL) for name in names) + 12
        span = max(schedule.makespan, 1) / instance.time_scale
        self.time = Scale(0, span, left, self.width - MARGIN - 52)

        self.key = self._lay_out_key()
        key_height = self.key[-1][1] + _KEY_LINE if self.key else 0
        self.canvas = Canvas(self.width, self.bottom + 66 + key_height)

    def draw(self) -> bytes:
        instance = self.instance
        self.canvas.heading(
            instance.name,
            f"makespan {instance.format_time(self.schedule.makespan)}",
            f"Jobs: {instance.num_jobs:,}   Machines: {instance.num_machines:,}   "
            f"Operations: {instance.num_operations:,}   "
            f"Outlined in black: a critical path of {len(self.critical):,}",
        )
        self._draw_machines()
        self._draw_time_axis()
        self._draw_operations()
        for job, (x, y, name) in enumerate(self.key):
            y += self.bottom + 70
            self.canvas.pen.rectangle((x, y - 7, x + 18, y + 7), job_colour(job))
            self.canvas.text(x + 23, y, name, SMALL)
        if self.key:
            self.canvas.text(self.time.start - 10, self.bottom + 70, "Job", SMALL, MUTED, RIGHT)
        return self.canvas.png()

    def _lay_out_key(self) -> list[tuple[int, int, str]]:
        if self.instance.num_jobs > _MOST_JOBS_IN_KEY:
            return []
        names = [lettering.shortened(name, SMALL, 260) for name in self.instance.job_labels]
        pitch = max(lettering.width(name, SMALL) for name in names) + 42
        per_line = int((self.width - self.time.start) // pitch)
        return [
            (int(self.time.start) + job % per_line * pitch, job // per_line * _KEY_LINE, name)
            for job, name in enumerate(names)
        ]

    def _middle(self, machine: int) -> float:
        return _TOP + (machine + 0.5) * self.row_height

    def _draw_machines(self) -> None:
        canvas, schedule = self.canvas, self.schedule
        left, right, half = self.time.start, self.time.end, self.row_height / 2
        for machine in range(0, self.instance.num_machines, 2) if half >= 3 else ():
            y = self._middle(machine)
            canvas.pen.rectangle((left, y - half, right, y + half), STRIPE)
        canvas.text(left - 10, _TOP - 10, "Machine", SMALL, MUTED, RIGHT)
        canvas.text(self.width - MARGIN, _TOP - 10, "Busy", SMALL, MUTED, RIGHT)
        load = np.bincount(
            schedule.machine, schedule.end - schedule.start, self.instance.num_machines
        )
        for machine, name in self.machine_names.items():
            y = self._middle(machine)
            busy = f"{load[machine] / max(schedule.makespan, 1):.0%}"
            canvas.text(left - 10, y, name, align=RIGHT)
            canvas.text(self.width - MARGIN, y, busy, SMALL, MUTED, RIGHT)

    def _draw_time_axis(self) -> None:
        canvas, time = self.canvas, self.time
        most = int((time.end - time.start) / (10 * len(f"{time.high:,.0f}") + 50))
        for x, label in time.marks(most, 1 / self.instance.time_scale):
            canvas.pen.line((x, _TOP, x, self.bottom + 5), GRID)
            canvas.text(x, self.bottom + 17, label, SMALL, MUTED, CENTRE)
        canvas.pen.line((time.start, self.bottom, time.end, self.bottom), MUTED)
        canvas.pen.line((time.end, _TOP, time.end, self.bottom), MUTED)
        canvas.text((time.start + time.end) / 2, self.bottom + 40, "Time", NORMAL, MUTED, CENTRE)

    def _boxes(self) -> list[tuple[int, int, int, int]]:
        """Each operation's corners, a pixel apart from the next. None is too short to show."""
        schedule = self.schedule
        per_tick = (self.time.end - self.time.start) / max(schedule.makespan, 1)
        left = np.rint(self.time.start + schedule.start * per_tick) + 1
        right = np.maximum(np.rint(self.time.start + schedule.end * per_tick) - 1, left)
        top = np.rint(_TOP + (schedule.machine + 0.13) * self.row_height)
        bottom = top + round(0.74 * self.row_height)
        return [tuple(box) for box in np.stack((left, top, right, bottom), 1).astype(int).tolist()]

    def _draw_operations(self) -> None:
        pen, boxes, jobs = self.canvas.pen, self._boxes(), self.instance.job_of.tolist()
        for box, job in zip(boxes, jobs, strict=True):
            pen.rectangle(box, job_colour(job))
        for before, after in pairwise(boxes[operation] for operation in self.critical):
            if before[1] != after[1]:
                pen.line((before[2] + 1, before[1], after[0] - 1, after[1]), INK)
        for operation in self.critical:
            left, top, right, bottom = boxes[operation]
            side = 1 if right - left > 8 else 0
            pen.rectangle((left - 1, top - 2, right + 1, bottom + 2), INK)
            if right - left >= 1:
                inside = (left + side, top + 1, right - side, bottom - 1)
                if inside[3] >= inside[1]:
                    pen.rectangle(inside, job_colour(jobs[operation]))
        if self.row_height >= 16:
            for box, job in zip(boxes, jobs, strict=True):
                self._name_bar(box, self.instance.job_labels[job])

    def _name_bar(self, box: tuple[int, int, int, int], name: str) -> None:
        left, top, right, bottom = box
        room = right - left - 2
        if room < 6:
            return
        if room >= 56:
            name = lettering.shortened(name, SMALL, room - 4)
        for size in (SMALL, 10):
            if lettering.width(name, size) <= room:
                x, y = (left + right + 1) / 2, (top + bottom + 1) / 2
                self.canvas.text(x, y, name, size, align=CENTRE)
                return
