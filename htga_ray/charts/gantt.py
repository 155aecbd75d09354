"""The Gantt chart: a row per machine and a colour per job, with one critical path outlined."""

import math
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from htga_ray.charts.bar_labels import BarLabels
from htga_ray.charts.chart import Chart
from htga_ray.charts.figures import add_heading, add_legend, legend_shape, resize
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import INK, MUTED, STRIPE, job_colour
from htga_ray.charts.text import ems, label, verbatim
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.schedule import Schedule

_MOST_JOBS_IN_LEGEND = 60  # beyond that, colours no longer tell jobs apart
_HALF_BAR = 0.38  # in rows
_LONGEST_NAME = 18  # ems


class GanttChart(Chart):
    formats = (*Chart.formats, "html")

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.instance = instance = schedule.instance
        self.critical = critical_path(schedule)
        self.machines = [label(name, _LONGEST_NAME) for name in instance.machine_labels]
        jobs = instance.job_labels if instance.num_jobs <= _MOST_JOBS_IN_LEGEND else ()
        self.legend = [label(name, _LONGEST_NAME) for name in jobs]

    def file(self, format: str) -> bytes:
        if format == "html":
            return gantt_html(self.schedule).encode(errors="replace")
        return super().file(format)

    def figure(self) -> Figure:
        """With a heading, and larger for a larger shop."""
        instance, rows = self.instance, self.instance.num_machines
        width = np.clip(0.12 * np.bincount(self.schedule.machine).max(), 12.5, 26)
        height = min(0.4 * rows, np.clip(rows / 6, 5, 20))
        figure, left = Figure(), 0.55 + max(map(ems, self.machines)) / 8
        resize(figure, (width, height), margins=(left, 0.55, 0.65, 0.8))
        self.draw(ax := figure.add_subplot())
        ax.locator_params(axis="x", nbins=10, steps=[1, 2, 5, 10], integer=instance.time_scale == 1)
        ax.xaxis.set_major_formatter("{x:,.12g}")
        if ax.get_legend():
            _, legend = legend_shape(self.legend, ax.bbox.width / figure.dpi)
            resize(figure, (width, height), margins=(left, 0.65 + legend, 0.65, 0.8))
        add_heading(
            figure,
            instance.name,
            f"makespan {instance.format_time(self.schedule.makespan)}",
            f"Jobs: {instance.num_jobs:,}  ·  Machines: {rows:,}  ·  "
            f"Operations: {instance.num_operations:,}  ·  "
            f"Outlined in black: a critical path of {len(self.critical):,}",
        )
        return figure

    def draw(self, ax: Axes) -> None:
        instance, size = self.instance, rcParams["font.size"]
        row_height = 72 * ax.bbox.height / ax.figure.dpi / instance.num_machines  # in points
        span = max(self.schedule.makespan, 1) / instance.time_scale
        # The margin leaves room for the outlines of the first and last bars.
        ax.set(xlim=(-span / 500, span + span / 500), ylim=(instance.num_machines - 0.5, -0.5))
        ax.set(xlabel="Time", ylabel="Machine", axisbelow=True)
        self._draw_machines(ax, size, row_height)
        bars = self._draw_bars(ax, outline=np.clip(row_height / 9, 0.8, 1.4))
        names = BarLabels(ax, bars, [instance.job_labels[job] for job in instance.job_of])
        if self.legend and not names.all_fit():
            swatches = [Patch(color=job_colour(job)) for job in range(instance.num_jobs)]
            below = ax.transAxes + ScaledTranslation(0, -3.4 * size / 72, ax.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            add_legend(ax, swatches, self.legend, **place)

    def _draw_machines(self, ax: Axes, size: float, row_height: float) -> None:
        """Names on the left and shares of busy time on the right, for as many rows as fit."""
        schedule, count = self.schedule, self.instance.num_machines
        rows = range(0, count, math.ceil(size / row_height))
        names = self.machines[:: rows.step]
        ax.tick_params(axis="y", which="both", left=False, right=False, gridOn=False)
        ax.set_yticks(rows, names, **verbatim(*names))
        across = ax.get_yaxis_transform()
        stripes = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in rows[::2]]
        ax.add_collection(PolyCollection(stripes, fc=STRIPE, lw=0, zorder=0, transform=across))
        load = np.bincount(schedule.machine, schedule.end - schedule.start, count)
        beside = across + ScaledTranslation(size / 22, 0, ax.figure.dpi_scale_trans)
        style = {"color": MUTED, "size": "small", "ha": "right", "transform": beside, **verbatim()}
        ax.text(1, -rows.step / 2, "Busy", va="bottom", **style)
        for row in rows:
            ax.text(1, row, f"{load[row] / max(schedule.makespan, 1):.0%}", va="center", **style)

    def _draw_bars(self, ax: Axes, outline: float) -> np.ndarray:
        """Returns the corners of each operation's bar."""
        schedule, instance, path = self.schedule, self.instance, self.critical
        start, end = schedule.start / instance.time_scale, schedule.end / instance.time_scale
        top, bottom = schedule.machine - _HALF_BAR, schedule.machine + _HALF_BAR
        corners = [(start, top), (end, top), (end, bottom), (start, bottom)]
        bars: Any = np.transpose(corners, (2, 0, 1))
        fills = to_rgba_array(list(map(job_colour, range(instance.num_jobs))))[instance.job_of, :3]
        # The edge parts two bars of one job, and shows an operation that takes no time.
        ax.add_collection(PolyCollection(bars, fc=fills, ec=0.75 * fills, lw=0.4))
        ax.add_collection(PolyCollection(bars[path], fc="none", ec=INK, lw=outline))
        rows = schedule.machine[path]
        ax.vlines(start[path[1:]], rows[:-1], rows[1:], INK, lw=outline / 2)
        return bars
