from htga_ray.islands.history import Curve
from htga_ray.islands.records import CurvePoint


def curve_of(bests, capacity):
    curve = Curve(capacity)
    for generation, best in enumerate(bests):
        curve.add(CurvePoint(0, generation, generation, 0, generation / 10, best, best, 0.5))
    return curve.whole()


def test_a_long_curve_keeps_every_gain_and_both_ends():
    points = curve_of((100 - generation // 777 for generation in range(20_000)), capacity=100)
    generations = [point.generation for point in points]
    assert len(points) <= 101
    assert generations == sorted(set(generations))
    assert {*range(0, 20_000, 777), 19_999} <= set(generations)


def test_a_curve_of_nothing_but_gains_is_bounded_too():
    points = curve_of(range(5000, 0, -1), capacity=100)
    assert len(points) <= 101
    assert (points[0].best, points[-1].best) == (5000, 1)


def test_a_thinned_curve_of_gains_stays_dense_at_its_start():
    generations = [point.generation for point in curve_of(range(5000, 0, -1), capacity=100)]
    for low in (1, 10, 100, 1000):
        assert sum(low <= generation < 10 * low for generation in generations) >= 5
