import pytest

from htga_ray.analysis.design import Design
from htga_ray.analysis.speed_up import speed_ups
from tests.analysis.studies import ablation, run


def islands(count, evaluations, seconds, final=100, topology="auto", **options):
    """A run that reaches `final` after so many evaluations in all, and so many seconds."""
    curve = [(0, 1, 0.001, 200), (5, evaluations, seconds, final), (9, 1000, 10.0, final)]
    return run(curve, {"islands.count": str(count), "islands.topology": topology}, **options)


def figures(records):
    points = speed_ups(Design(records))
    return [(p.series, p.islands, round(p.by_work, 6), round(p.by_clock, 6)) for p in points]


def test_a_planted_speed_up_is_found_for_each_series():
    records = [islands(1, 400, 4.0), islands(4, 400, 2.0), islands(4, 800, 8.0, topology="none")]
    assert figures(records) == [
        *[("defaults", 1, 1, 1), ("defaults", 4, 4, 2)],
        *[("topology=none", 1, 1, 1), ("topology=none", 4, 2, 0.5)],
    ]


def test_a_run_that_misses_the_target_costs_all_that_it_spent():
    alone = [islands(1, 400, 4.0, seed=seed) for seed in range(3)]
    many = [islands(8, 100, 1.0, final, seed=seed) for seed, final in enumerate((100, 100, 150))]
    assert figures(alone + many)[1] == ("defaults", 8, pytest.approx(8 * 400 / 600), 0.666667)


def test_instances_count_by_their_geometric_mean():
    alone = [islands(1, 400, 4.0, instance=name) for name in "ab"]
    many = [islands(2, 100, 1.0, instance="a"), islands(2, 400, 4.0, instance="b")]
    assert figures(alone + many)[1] == ("defaults", 2, 4, 2)


def test_a_study_with_one_count_has_none():
    assert figures(ablation(seeds=2)) == figures([islands(4, 400, 2.0)]) == []
