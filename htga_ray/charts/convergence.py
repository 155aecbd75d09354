"""How one run's makespan and diversity changed as it searched."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image, ImageDraw

from htga_ray.charts.canvas import CENTRE, MARGIN, NORMAL, RIGHT, SMALL, Canvas
from htga_ray.charts.palette import GRID, INK, MUTED, PAPER, series_colour
from htga_ray.charts.scale import Scale
from htga_ray.islands.records import OVERALL, CurvePoint
from htga_ray.problem.instance import Instance

_WIDTH, _HEIGHT = 1100, 680
_LEFT, _RIGHT = 96, _WIDTH - 36
_MOST_ISLANDS_IN_KEY = 6
_FAINT = "#b4bcc8"
_SMOOTHING = 2  # lines are drawn this many times too large, since Pillow has no antialiasing


class _Line(NamedTuple):
    name: str
    colour: str
    thickness: float
    points: list[tuple[float, float]]  # seconds and value
    dashed: bool = False  # for a level line only


def convergence_png(
    instance: Instance,
    curve: Sequence[CurvePoint],
    *,
    lower_bound: int | None = None,
    best_known: int | None = None,
) -> bytes:
    """Best and mean makespan above, diversity below. The two bounds are in ticks."""
    canvas = Canvas(_WIDTH, _HEIGHT)
    islands: dict[int, list[CurvePoint]] = defaultdict(list)
    in_time = sorted(curve, key=lambda point: point.seconds)
    for point in in_time:
        islands[point.island].append(point)
    overall = islands.pop(OVERALL, None)
    if not overall:
        canvas.heading(instance.name, "no curve", "The run ended before it recorded a point.")
        return canvas.png()

    last, unit = overall[-1], instance.time_scale
    canvas.heading(
        instance.name,
        f"makespan {instance.format_time(last.best)}",
        f"Generations: {last.generation:,}   Evaluations: {last.evaluations:,}   "
        f"Search: {last.seconds:,.2f} s",
    )
    time = Scale(0, max(last.seconds, 1e-3), _LEFT, _RIGHT)
    makespans, diversities = _island_lines(islands if len(islands) > 1 else {}, unit)
    makespans += [
        _Line("population mean", "#8792a2", 1.5, [(p.seconds, p.mean / unit) for p in overall]),
        # Of all points: the overall ones lag in time where islands take turns on a CPU.
        _Line("best", INK, 2.5, _staircase(in_time, unit)),
    ]
    diversities.append(_Line("", INK, 2, [(p.seconds, p.diversity) for p in overall]))
    for name, colour, level in (
        ("best known", "#00767a", best_known),
        ("lower bound", "#b2182b", lower_bound),
    ):
        if level is not None:
            ends = [(time.low, level / unit), (time.high, level / unit)]
            label = f"{name} {instance.format_time(level)}"
            makespans.append(_Line(label, colour, 1.5, ends, dashed=True))

    levels = [level for level in (best_known, lower_bound) if level is not None]
    low, high = _makespan_range(overall, levels)
    _draw_panel(canvas, "Makespan", time, Scale(low / unit, high / unit, 470, 126), makespans)
    widest = max((p.diversity for p in curve if p.diversity > 0), default=1.0)
    _draw_panel(canvas, "Diversity", time, Scale(0, 1.05 * widest, 620, 516), diversities)
    for x, label in time.marks(10):
        canvas.text(x, 636, label, SMALL, MUTED, CENTRE)
    canvas.text((_LEFT + _RIGHT) / 2, 660, "Seconds of search", NORMAL, MUTED, CENTRE)
    _draw_key(canvas, makespans)
    return canvas.png()


def _staircase(points: list[CurvePoint], unit: int) -> list[tuple[float, float]]:
    """A best makespan holds until the point that records a better one."""
    best = points[0].best
    corners = [(points[0].seconds, best / unit)]
    for point in points:
        if point.best < best:
            corners += [(point.seconds, best / unit), (point.seconds, point.best / unit)]
            best = point.best
    return [*corners, (points[-1].seconds, best / unit)]


def _island_lines(
    islands: dict[int, list[CurvePoint]], unit: int
) -> tuple[list[_Line], list[_Line]]:
    named = len(islands) <= _MOST_ISLANDS_IN_KEY
    bests, diversities = [], []
    for island, points in sorted(islands.items()):
        name, colour = (f"island {island}", series_colour(island)) if named else ("islands", _FAINT)
        bests.append(_Line(name, colour, 1.5, _staircase(points, unit)))
        diversities.append(_Line(name, colour, 1, [(p.seconds, p.diversity) for p in points]))
    return bests, diversities


def _makespan_range(overall: list[CurvePoint], levels: list[int]) -> tuple[float, float]:
    """The first plunge may leave the frame, or it would flatten all that follows."""
    last = overall[-1]
    settled = [point for point in overall if point.seconds >= 0.02 * last.seconds]
    low = min([last.best, *levels])
    means = [point.mean for point in settled if math.isfinite(point.mean)]
    high = max([settled[0].best, *means, *levels])
    high = max(high, min(overall[0].best, low + 2 * (high - low)))
    padding = max(0.05 * (high - low), 1)
    return low - padding, high + padding


def _draw_panel(canvas: Canvas, title: str, time: Scale, value: Scale, lines: list[_Line]) -> None:
    top, bottom = round(value.end), round(value.start)
    size = ((_RIGHT - _LEFT) * _SMOOTHING, (bottom - top) * _SMOOTHING)
    panel = Image.new("RGB", size, PAPER)
    pen = ImageDraw.Draw(panel)
    across = time._replace(start=0, end=size[0] - 1)
    up = value._replace(start=size[1] - 1, end=0)
    for x, _ in across.marks(10):
        pen.line((x, 0, x, size[1]), GRID, _SMOOTHING)
    for y, label in up.marks(max(4, (bottom - top) // 40)):
        pen.line((0, y, size[0], y), GRID, _SMOOTHING)
        canvas.text(_LEFT - 8, top + y / _SMOOTHING, label, SMALL, MUTED, RIGHT)
    for line in lines:
        # Far outside the panel, coordinates would overflow Pillow's integers.
        path = [
            (across.pixel(seconds), max(up.pixel(level), -1e4))
            for seconds, level in line.points
            if math.isfinite(level)
        ]
        _stroke(pen, path, line, _SMOOTHING)
    canvas.image.paste(panel.reduce(_SMOOTHING), (_LEFT, top))
    canvas.pen.line((_LEFT, top, _LEFT, bottom, _RIGHT, bottom), MUTED)
    canvas.text(MARGIN, top - 18, title, colour=MUTED)


def _stroke(
    pen: ImageDraw.ImageDraw, path: list[tuple[float, float]], line: _Line, zoom: int
) -> None:
    thickness = round(line.thickness * zoom)
    if line.dashed:
        (left, y), (right, _) = path
        for dash in range(round(left), round(right), 10 * zoom):
            pen.line((dash, y, dash + 5 * zoom, y), line.colour, thickness)
    elif len(set(path)) == 1:
        (x, y), radius = path[0], 2 * thickness
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), line.colour)
    elif path:
        pen.line(path, line.colour, thickness)


def _draw_key(canvas: Canvas, lines: list[_Line]) -> None:
    x, y = 150, 86
    for line in sorted({line.name: line for line in lines}.values(), key=lambda line: line.name):
        if x > _RIGHT - 170:
            x, y = 150, y + 21
        _stroke(canvas.pen, [(x, y), (x + 24, y)], line, 1)
        x += 54 + canvas.text(x + 31, y, line.name, SMALL)
