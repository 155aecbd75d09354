from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from htga_ray.charts.convergence import ConvergenceChart
from htga_ray.charts.front import FrontChart
from htga_ray.errors import InputError
from htga_ray.islands.records import FrontPoint, HypervolumePoint, ParetoFront
from htga_ray.problem.measures import MEASURES
from tests.tracking.searches import outcome

ROWS = [[1, 9, 5, 7], [2, 4, 6, 7], [4, 3, 1, 7]]
CURVE = [HypervolumePoint(1, 10, 0.1, 0.2, 1), HypervolumePoint(9, 90, 1.0, 0.3, 3)]


def with_front(count, rows=ROWS):
    plain, measures = outcome(), MEASURES[:count]
    points = [FrontPoint(dict(zip(measures, row, strict=False)), plain.schedule) for row in rows]
    return replace(plain, front=ParetoFront(measures, points, {}, 0.3, CURVE))


def drawn(chart, **options):
    return chart.plot(None, Figure().add_subplot(**options))


def test_two_measures_make_a_staircase_of_the_points_that_lead_in_those_two():
    ax = drawn(FrontChart.of(with_front(3), ["tardy_jobs", "makespan"]))
    stairs, dots = (line.get_xydata().tolist() for line in ax.lines)
    assert (stairs, dots) == ([[1, 4], [5, 1]], [[5, 1], [6, 2], [1, 4]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Tardy jobs", "Makespan")


def test_a_third_measure_is_a_colour_or_a_third_axis():
    ax = drawn(FrontChart.of(with_front(3)))
    (dots,) = ax.collections
    shown = np.column_stack([dots.get_offsets(), dots.get_array()]).tolist()
    assert sorted(shown) == [row[:3] for row in ROWS]
    assert ax.figure.axes == [ax]
    assert drawn(FrontChart.of(with_front(3)), projection="3d").get_zlabel() == "Tardy jobs"


def test_more_measures_go_on_parallel_axes_with_the_best_at_the_foot():
    (lines,) = drawn(FrontChart.of(with_front(4))).collections
    assert lines.get_segments()[-1][:, 1].tolist() == [0, 1, 0.8, 0]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_single_point_can_be_drawn(count):
    assert b"a front of 1 point<" in FrontChart.of(with_front(count, ROWS[:1])).file("svg")


def test_a_front_converges_in_its_hypervolume():
    (line,) = drawn(ConvergenceChart.of(with_front(2))).lines
    assert line.get_xydata().tolist() == [[0.1, 0.2], [1.0, 0.3]]


@pytest.mark.parametrize("measures", ["makespan", ["makespan"] * 2, ["makespan", "flow_time"]])
def test_only_two_or_more_of_the_fronts_measures_can_be_chosen(measures):
    with pytest.raises(InputError, match="measures must"):
        FrontChart.of(with_front(3), measures)
