from htga_ray.islands.records import HypervolumePoint
from htga_ray.tracking.convergence import (
    decode_convergence,
    encode_convergence,
    encode_hypervolumes,
)
from htga_ray.tracking.labels import flatten, run_name
from htga_ray.tracking.metrics import SPACING, CurveThinner, final_metrics
from htga_ray.tracking.names import BEST, DIVERSITY, MEAN
from tests.tracking.searches import curve, outcome


def thinned(points, islands):
    thinner = CurveThinner(islands, scale=1, started=0, spacing=SPACING)
    return thinner.add(points) + thinner.end()


def test_64_islands_and_ten_million_generations_make_few_points():
    generations = sorted({round(1.02**power) for power in range(815)})
    metrics = thinned(curve(generations, islands=64), islands=64)
    assert len(metrics) < 10_000
    assert len({metric.key for metric in metrics if metric.step == generations[-1]}) == 3 * 65


def test_a_generation_is_logged_once_with_its_last_value():
    first, second, third = curve([1, 2, 3], islands=0)
    points = [first, second, second._replace(best=7), third, first]
    best = [(m.step, m.value) for m in thinned(points, islands=1) if m.key == BEST]
    assert best == [(1, 1099), (2, 7), (3, 1097)]


def test_a_single_island_is_not_logged_twice():
    assert {m.key for m in thinned(curve([1], islands=1), 1)} == {BEST, MEAN, DIVERSITY}


def test_the_gap_is_to_the_lower_bound_where_no_best_is_known():
    assert final_metrics(outcome(), None)["gap"] == 25
    assert final_metrics(outcome(), 125)["gap"] == -20


def test_a_long_convergence_fits_a_tag_and_keeps_its_first_and_last_steps():
    text = encode_convergence(curve(range(6001), islands=1, end=5000), scale=10)
    convergence = decode_convergence(text)
    assert len(text) <= 5000, "an MLflow 2.16 server keeps no more"
    assert list(convergence.generations[[0, -3, -2, -1]]) == [0, 4999, 5000, 6000]
    assert list(convergence.best[[0, -3, -2, -1]]) == [600, 100.1, 100, 100]
    assert [decode_convergence(bad) for bad in (None, "[]", "[1,2,3,4]", "{")] == [None] * 4


def test_a_name_holds_what_varies():
    varying = {"seed": 3, "algorithm.taguchi": False, "a.count": 1, "b.count": 2}
    assert run_name("mk10", "htga", 3, varying) == (
        "mk10 htga taguchi=false a.count=1 b.count=2 seed=3"
    )


def test_parameters_are_flat_and_fit_mlflow():
    flat = flatten({"a": {"b[0]": [1, None], "c": None}, "uri": "http://me:secret@host"})
    assert flat == {"a.b_0_": "[1,null]", "a.c": "null", "uri": "http://host"}


def test_a_hypervolume_curve_keeps_the_records_around_each_change():
    volumes = [0.1, 0.1, 0.1, 0.3, 0.3, 0.3, 0.3]
    points = [HypervolumePoint(at, at, at, volume, 1) for at, volume in enumerate(volumes)]
    kept = decode_convergence(encode_hypervolumes(points))
    assert (kept.seconds.tolist(), kept.best.tolist()) == ([0, 2, 3, 6], [0.1, 0.1, 0.3, 0.3])
