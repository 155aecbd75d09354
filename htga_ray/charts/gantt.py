"""The Gantt chart: a row per machine and resource and a colour per job, or the reverse."""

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
from htga_ray.charts.boxes import MOST_SHAPES, add_boxes
from htga_ray.charts.chart import Chart
from htga_ray.charts.date_axis import chart_clock, show_dates
from htga_ray.charts.figures import add_heading, add_legend, legend_shape, resize
from htga_ray.charts.gantt_layout import GanttLayout, Intervals, headline
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import DOWN, INK, LATE, MUTED, NOW, SETUP, STRIPE, job_colour
from htga_ray.charts.text import label, verbatim, widest
from htga_ray.errors import require_choice
from htga_ray.problem.measures import job_ends
from htga_ray.problem.schedule import Schedule

_MOST_IN_LEGEND = 60  # beyond that, colours no longer tell things apart
_MOST_LINKS = 2000  # of the critical path between rows; more would blacken the chart
_HALF_BAR = 0.38  # in rows
_LONGEST_NAME = 18  # ems
_TALL = 8  # inches, from which a chart with dates or resources has its times at the top too


class GanttChart(Chart):
    formats = (*Chart.formats, "html")

    def __init__(
        self,
        schedule: Schedule,
        by: str = "machine",
        now: int = 0,
        layout: GanttLayout | None = None,
    ) -> None:
        require_choice("by", by, ("machine", "job"))
        self.schedule, self.by, self.now = schedule, by, now
        self.instance = instance = schedule.instance
        self.layout = layout = layout or GanttLayout(schedule)
        self.critical, self.late = layout.critical, layout.late
        self.clock = chart_clock(schedule)
        self.occupancy = occupancy = layout.occupancy
        # The arrays have an entry for each bar, of which the first are the operations. Bars with
        # the same leader show one operation or batch, and are marked together.
        if by == "machine":
            self.row, rows, self.names = occupancy.row, occupancy.names, instance.job_labels
            self.start, self.end = occupancy.start, occupancy.end
            self.colour = instance.job_of[occupancy.operation]
            self.leader, self.batches = occupancy.leader[occupancy.operation], occupancy.batches
            self.shown = occupancy.shown
        else:
            self.row, rows = instance.job_of, instance.job_labels
            self.start, self.end = schedule.start, schedule.end
            self.colour, self.names = (
                occupancy.machine_row[schedule.machine],
                occupancy.machine_names,
            )
            self.leader = self.shown = np.arange(instance.num_operations)
            self.batches = {}
        self.has_resources = by == "machine" and bool(instance.resource_labels)
        self.rows = [label(name, _LONGEST_NAME) for name in rows]
        shown = self.names if len(self.names) <= _MOST_IN_LEGEND else ()
        self.legend = [label(name, _LONGEST_NAME) for name in shown]
        self.centre, self.half = self.row.astype(float), np.full(len(self.row), _HALF_BAR)
        if by == "job":
            self.half = _HALF_BAR / layout.lanes[self.row]
            self.centre += (2 * layout.lane + 1) * self.half - _HALF_BAR

    def file(self, format: str) -> bytes:
        if format == "html":
            page = gantt_html(self.schedule, self.by, self.now, self.layout)
            return page.encode(errors="replace")
        return super().file(format)

    def figure(self) -> Figure:
        """With a heading, and larger for a larger shop."""
        instance, rows = self.instance, len(self.rows)
        # Nights and weekends take up half of a dated axis.
        most_bars = np.bincount(self.occupancy.row[self.occupancy.shown]).max()
        width = np.clip((0.24 if self.clock else 0.12) * most_bars, 12.5, 26)
        # Planners look an order or a worker up by name, so these grow further before they skip any.
        is_looked_up = bool(self.clock or self.has_resources)
        height = min(0.4 * rows, np.clip(rows / 6, 5, 40 if is_looked_up else 20))
        right = 0.65 + self._more_room(self._figures()[1], rcParams["font.size"])
        times_on_top = bool(is_looked_up and height > _TALL)
        top = 1.1 if times_on_top else 0.8
        figure, left = Figure(), 0.55 + widest(self.rows) / 8
        resize(figure, (width, height), margins=(left, 0.55, right, top))
        self.draw(ax := figure.add_subplot())
        ax.tick_params(axis="x", labeltop=times_on_top)
        if not self.clock:
            whole = instance.time_scale == 1
            ax.locator_params(axis="x", nbins=10, steps=[1, 2, 5, 10], integer=whole)
            ax.xaxis.set_major_formatter("{x:,.12g}")
        if ax.get_legend():
            _, legend = legend_shape(self.legend, ax.bbox.width / figure.dpi)
            resize(figure, (width, height), margins=(left, 0.65 + legend, right, top))
        add_heading(figure, instance.name, headline(self.schedule), "  ·  ".join(self._details()))
        return figure

    def draw(self, ax: Axes) -> None:
        instance, size = self.instance, rcParams["font.size"]
        row_height = 72 * ax.bbox.height / ax.figure.dpi / len(self.rows)  # in points
        ticks = self.layout.origin, max(self.schedule.makespan, 1)
        first, last = (each / instance.time_scale for each in ticks)
        # The margin leaves room for the outlines of the first and last bars.
        margin = (last - first) / 500
        ax.set(xlim=(first - margin, last + margin), ylim=(len(self.rows) - 0.5, -0.5))
        ax.set(xlabel="" if self.clock else "Time", ylabel=self.by.capitalize(), axisbelow=True)
        if self.clock:
            show_dates(ax, self.clock)
        self._draw_rows(ax, size, row_height)
        if self.has_resources:
            self._part_resources(ax)
        bars = self._draw_bars(ax, outline=np.clip(row_height / 9, 0.8, 1.4))
        if instance.constraints:
            (self._draw_machine_states if self.by == "machine" else self._draw_due_dates)(ax)
        if fixed := [*instance.constraints.fixed_start]:
            at, top = self.start[fixed] / instance.time_scale, (self.centre - self.half)[fixed]
            ax.plot(at, top, "v", color=INK, markersize=5, zorder=4, clip_on=False)
        if self.now or self.layout.origin:
            ax.axvline(self.now / instance.time_scale, color=NOW, linewidth=1.4, linestyle="--")
        names = None
        if len(bars) <= MOST_SHAPES:
            names = BarLabels(ax, bars, [*map(self._captions, self.shown.tolist())])
        if self.legend and not (names and names.all_fit()):
            swatches = [Patch(color=job_colour(each)) for each in range(len(self.names))]
            below = ax.transAxes + ScaledTranslation(0, -3.4 * size / 72, ax.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            add_legend(ax, swatches, self.legend, **place)

    def _details(self) -> list[str]:
        instance, has, by_job = self.instance, self.instance.constraints, self.by == "job"
        texts = {
            f"Jobs: {instance.num_jobs:,}": True,
            f"Machines: {instance.num_machines - len(instance.details.outside):,}": True,
            f"Resources: {len(instance.resource_labels):,}": instance.resource_labels,
            f"Operations: {instance.num_operations:,}": True,
            f"Outlined in black: a critical path of {len(self.critical):,}": True,
            "Grey: downtime": has.down or has.resource_down,
            "Striped: a batch": self.batches,
            "Dark: setup": has.setups and not by_job,
            "Thin: blocked": len(self.layout.blocked) and not by_job,
            "Triangle: fixed start": has.fixed_start,
            "Diamond: due date": has.due and by_job,
            "Red line: deadline": has.deadline and by_job,
            "Red: time late" if by_job else "Red: a late job": self.late,
            "Dashed: now": self.now or self.layout.origin,
        }
        return [text for text, applies in texts.items() if applies]

    def _captions(self, bar: int) -> tuple[str, ...]:
        """The fullest first. A batch names its jobs, or at least says how many it holds."""
        if not (members := self.batches.get(bar)):
            return (self.names[self.colour[bar]],)
        instance, count = self.instance, f"{len(members)}\N{MULTIPLICATION SIGN}"
        jobs = instance.job_of[members]
        names, numbers = [self.names[job] for job in jobs], members - instance.first_operation[jobs]
        operations = [f"{name} ({n + 1})" for name, n in zip(names, numbers, strict=True)]
        return f"{count} {', '.join(operations)}", f"{count} {', '.join(names)}", count

    def _part_resources(self, ax: Axes) -> None:
        """A line below the machines, and a word beside each part."""
        machines, title = len(self.occupancy.machine_names), ax.yaxis.label
        ax.axhline(machines - 0.5, color=MUTED, linewidth=1)
        share = 1 - machines / len(self.rows)
        title.set_y((1 + share) / 2)
        place = {"xy": (0.5, share / 2), "xycoords": (title, "axes fraction"), "rotation": 90}
        style: Any = {"color": title.get_color(), "font": title.get_fontproperties(), **place}
        ax.annotate("Resource", ha="center", va="center", **style)

    def _draw_rows(self, ax: Axes, size: float, row_height: float) -> None:
        """Names on the left and a figure on the right, for as many rows as fit."""
        rows = range(0, len(self.rows), math.ceil(size / row_height))
        names = self.rows[:: rows.step]
        ax.tick_params(axis="y", which="both", left=False, right=False, gridOn=False)
        ax.set_yticks(rows, names, **verbatim(*names))
        across = ax.get_yaxis_transform()
        stripes = [[(0, y - 0.5), (1, y - 0.5), (1, y + 0.5), (0, y + 0.5)] for y in rows[::2]]
        ax.add_collection(PolyCollection(stripes, fc=STRIPE, lw=0, zorder=0, transform=across))
        heading, figures = self._figures()
        offset = size / 22 + self._more_room(figures, size)
        beside = across + ScaledTranslation(offset, 0, ax.figure.dpi_scale_trans)
        style = {"color": MUTED, "size": "small", "ha": "right", "transform": beside, **verbatim()}
        ax.text(1, -rows.step / 2, heading, va="bottom", **style)
        for row in rows:
            ax.text(1, row, figures[row], va="center", **style)

    def _more_room(self, figures: list[str], size: float) -> float:
        """The inches by which dates and lengths of time are wider than a short number."""
        return max(widest(figures) - 3, 0) * size / 86 if self.clock else 0

    def _figures(self) -> tuple[str, list[str]]:
        """Each machine's and resource's share of busy time, or each job's lateness or end."""
        schedule, clock, constraints = self.schedule, self.clock, self.instance.constraints
        time, scale = self.instance.format_time, self.instance.time_scale
        if self.by == "machine":
            shares, outside = enumerate(self.occupancy.busy_shares()), self.occupancy.outside
            return "Busy", ["" if row in outside else f"{share:.0%}" for row, share in shares]
        if constraints.due:
            late = {
                job: clock.format_length(ticks, scale) if clock else time(ticks)
                for job, ticks in self.late.items()
            }
            return "Late", [late.get(job, "") for job in range(len(self.rows))]
        ends = job_ends(schedule)
        return "Ends", [clock.format_moment(end, scale) if clock else time(end) for end in ends]

    def _draw_bars(self, ax: Axes, outline: float) -> np.ndarray:
        """Returns the corners of each bar that is shown."""
        path, shown = self.critical, self.shown
        bars = self._corners(self.start, self.end, self.centre, self.half)
        fills = to_rgba_array(list(map(job_colour, range(len(self.names)))))[self.colour, :3]
        # The edge parts two bars of one job, and shows an operation that takes no time.
        add_boxes(ax, bars[shown], fills[shown], ec=0.75 * fills[shown], lw=0.4)
        if self.batches:
            self._draw_batches(ax, bars, fills)
        outlined = bars[shown[np.isin(self.leader[shown], self.leader[path])]]
        # So many outlines run together, and fill their bars.
        fill = "none" if len(outlined) <= MOST_SHAPES else INK
        add_boxes(ax, outlined, fill, zorder=2, ec=INK, lw=outline)
        rows = self.centre[path]
        # Across hundreds of orders, the links would hide the bars and the marks of the days.
        alpha = 0.25 if self.clock and len(self.rows) > _MOST_IN_LEGEND else None
        if len(links := np.flatnonzero(np.diff(rows))) <= _MOST_LINKS:
            times = bars[path[1:], 0, 0][links]
            ax.vlines(times, rows[links], rows[links + 1], INK, lw=outline / 2, alpha=alpha)
        return np.asarray(bars[shown])

    def _draw_batches(self, ax: Axes, bars: np.ndarray, fills: np.ndarray) -> None:
        """A stripe in the colour of each operation's job, and one edge round them all."""
        batches = self.batches.values()
        members = np.concatenate([*batches])
        half = _HALF_BAR / np.array([len(own) for own in batches for _ in own])
        place = np.array([place for own in batches for place in range(len(own))])
        centre = self.centre[members] + (2 * place + 1) * half - _HALF_BAR
        stripes = self._corners(self.start[members], self.end[members], centre, half)
        add_boxes(ax, stripes, fills[members], zorder=1.1, lw=0)
        if len(batches) <= MOST_SHAPES:
            add_boxes(ax, bars[[*self.batches]], "none", zorder=1.2, ec=MUTED, lw=0.6)

    def _draw_machine_states(self, ax: Axes) -> None:
        occupancy, shown = self.occupancy, self.shown
        self._shade(ax, self.layout.setups, self.centre, 0.6 * self.half, fc=SETUP)
        blocked = self.layout.blocked
        colours = [*map(job_colour, self.colour[blocked[:, 0]].tolist())]
        self._shade(ax, blocked, self.centre, 0.3 * self.half, fc=colours)
        is_late = np.isin(self.instance.job_of[occupancy.operation], [*self.late])
        late = shown[np.isin(self.leader[shown], self.leader[is_late])]
        pieces = np.column_stack([late, self.start[late], self.end[late]])
        self._shade(ax, pieces, self.centre + 0.84 * self.half, 0.16 * self.half, fc=LATE)
        rows = np.arange(len(self.rows))
        self._shade(ax, occupancy.downtime, rows, np.full(len(rows), 0.46), fc=DOWN, alpha=0.8)
        self._shade(ax, occupancy.stalls, self.centre, self.half, fc=DOWN, alpha=0.8)

    def _draw_due_dates(self, ax: Axes) -> None:
        schedule, due, rows = (
            self.schedule,
            self.instance.constraints.due,
            np.arange(len(self.rows)),
        )
        self._shade(ax, self.occupancy.pauses, self.centre, self.half, fc=DOWN, alpha=0.8)
        overdue = [(job, max(due[job], 0), due[job] + time) for job, time in self.late.items()]
        self._shade(ax, np.array(overdue), rows + 0.44, np.full(len(rows), 0.06), fc=LATE)
        makespan = schedule.makespan
        jobs = [job for job in due if 0 <= due[job] <= makespan]
        times = [due[job] / self.instance.time_scale for job in jobs]
        ax.plot(times, np.add(jobs, 0.42), "D", color=INK, markersize=4, zorder=4, clip_on=False)
        if deadline := self.instance.constraints.deadline:
            jobs, times = (
                [*deadline],
                [time / self.instance.time_scale for time in deadline.values()],
            )
            ax.vlines(times, np.add(jobs, -0.5), np.add(jobs, 0.5), LATE, lw=2, zorder=4)

    def _shade(self, ax: Axes, pieces: Intervals, centre: Any, half: Any, **style: Any) -> None:
        if len(pieces):
            owner, since, until = pieces.T
            corners = self._corners(since, until, centre[owner], half[owner])
            add_boxes(ax, corners, lw=0, zorder=1.5, **style)

    def _corners(self, since: Any, until: Any, centre: Any, half: Any) -> Any:
        left, right = since / self.instance.time_scale, until / self.instance.time_scale
        top, bottom = centre - half, centre + half
        return np.transpose([(left, top), (right, top), (right, bottom), (left, bottom)], (2, 0, 1))
