"""Island studies: searches that are the same, the effects of factors, and takeover."""

import math

import numpy as np
import pytest

from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.comparison import Finding
from htga_ray.analysis.design import Design
from htga_ray.analysis.experiment import Experiment
from htga_ray.analysis.speed_up import speed_up_figure, speed_ups
from htga_ray.analysis.takeover import island_history, read_histories, takeover_table
from htga_ray.analysis.variants import differing_keys
from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from tests.analysis.studies import NO_STORE, grid, judged, run

TOPOLOGIES = ("none", "ring", "fully_connected")
LEVELS = {"islands.count": (1, 2, 4), "islands.topology": TOPOLOGIES, "islands.interval": (5, 25)}


def islands(text):
    settings = (setting.split("=") for setting in text.split())
    return {key if "." in key else f"islands.{key}": value for key, value in settings}


@pytest.mark.parametrize(
    ("shared", "one", "other", "searches"),
    [
        ("count=1", "topology=ring interval=5", "topology=none migrants=3", 1),
        ("count=4 topology=none", "interval=5", "interval=25", 1),
        ("count=4 migrate=false", "topology=ring", "topology=torus", 1),
        ("count=4 algorithm.population=20", "topology=none", "migrate=false", 1),
        ("count=4 algorithm.population=auto", "topology=none", "migrate=false", 2),
        ("count=4", "topology=none", "migrants=0", 1),
        ("count=2", "topology=ring", "topology=two_way_ring", 1),
        ("count=2", "topology=random", "topology=fully_connected", 1),
        ("count=3", "topology=two_way_ring", "topology=fully_connected", 1),
        ("count=3", "topology=ring", "topology=random", 2),
        ("count=7", "topology=torus", "topology=two_way_ring", 1),
        ("count=4", "topology=ring", "topology=fully_connected", 2),
        ("count=2 topology=ring", "interval=5", "interval=25", 2),
        ("topology=none", "count=2", "count=4", 2),
    ],
)
def test_settings_without_an_effect_make_no_second_search(shared, one, other, searches):
    design = Design([run(100, islands(f"{shared} {own}")) for own in (one, other)])
    assert (len(design.variants), len(design.distinct)) == (2, searches)
    assert len(choose_pairs(design.variants)) == searches - 1


def test_where_a_seed_repeats_the_runs_say_which_are_the_same():
    def searches(*cases):
        curves = ([(n, 9 * n, 0.1, best + 9 - n) for n in range(1, 9)] for _, best in cases)
        made = zip(curves, (islands(text) for text, _ in cases), strict=True)
        return len(Design([run(*one, reason="evaluations") for one in made]).distinct)

    assert searches(("algorithm.unused=1", 50), ("algorithm.unused=2", 50)) == 1
    assert searches(("algorithm.unused=1", 50), ("algorithm.unused=2", 51)) == 2
    assert searches(("count=1 interval=5", 50), ("count=1 interval=9", 51)) == 2


def test_a_grid_compares_levels_with_the_others_equal_and_each_search_once():
    records = grid(LEVELS, lambda *_: 100)
    design, (analysis, verdict) = Design(records), judged(records)
    pairs = choose_pairs(design.variants)
    assert len(design.distinct) == len(analysis.rankings[analysis.results_view].mean_ranks) == 9
    assert len({frozenset(pair) for pair in pairs}) == len(pairs)
    for pair in pairs:
        assert {*pair} <= {*design.distinct}
        sides = [[one for one in design.variants if one.original is side] for side in pair]
        assert any(
            len(differing_keys([a.factors, b.factors])) == 1 for a in sides[0] for b in sides[1]
        )
    four = "islands.count=4, islands.interval=5, islands.topology="
    assert f"{four}fully_connected against {four}ring" in [pair.name for pair in pairs]
    assert "Of the 18 variants, 9 only repeat another" in verdict
    assert len(choose_pairs(design.variants, design.variants[1].name)) == 8


def test_an_effect_is_not_diluted_by_the_cells_in_which_a_factor_does_nothing():
    def value(count, topology, interval, seed):
        return 1000 + seed - 100 * (count == 4 and topology == "fully_connected")

    analysis, verdict = judged(grid(LEVELS, value, seeds=11))
    effects = {e.pair.name: e for e in analysis.effects if e.view is analysis.results_view}
    full = effects["islands.topology=fully_connected against islands.topology=ring"]
    assert (full.finding, full.test.mean.value) == (Finding.BETTER, pytest.approx(-100 / 10.05))
    assert effects["islands.interval=25 against islands.interval=5"].finding is Finding.UNDETECTED
    assert len(effects) == 7
    assert f"{full.pair.name}, with the other factors held equal" in verdict


def test_a_factors_effect_is_given_for_each_instance():
    levels = {"algorithm.population": (10, 20), "algorithm.elites": (1, 2)}
    records = grid(levels, lambda size, *_: 110 - size, instances=("a", "b"))
    effects = Experiment(NO_STORE, records, None).factor_effects(per_instance=True)
    own = effects[(effects.variant == "population=20") & (effects["view"] == "seconds")]
    columns = ["instance", "variant_mean", "baseline_mean", "difference"]
    assert own[columns].values.tolist() == [["a", 90, 100, -10], ["b", 90, 100, -10]]


def test_keys_that_change_together_are_one_factor_and_a_lone_factor_is_no_grid():
    sizes = ("count=2 algorithm.population=50", "count=4 algorithm.population=25")
    records = [run(9, islands(f"{size} interval={n}")) for size in sizes for n in (5, 25)]
    assert {one.pair.variant.name for one in judged(records)[0].effects} == {
        *("population=25, islands.count=4", "islands.interval=25")
    }
    analysis, _ = judged(grid({"islands.topology": TOPOLOGIES}, lambda *_: 100))
    assert not analysis.effects
    assert len({one.pair for one in analysis.overall}) == 3


def test_a_speed_up_draws_no_series_twice_and_says_what_is_inferred():
    points = speed_ups(Design(grid(LEVELS, lambda *_: 100)))
    assert sum("topology=none" in series for series in {point.series for point in points}) == 1
    assert b"inferred from evaluations" in speed_up_figure(points).files["svg"]


def history(*bests):
    """Each island's best value by generation. Its diversity falls from its number to 0."""
    rows = [
        f"{island},{generation},{10 * generation + 10},{best},{island * (generation < 4)}"
        for island, own in enumerate(bests)
        for generation, best in enumerate(own)
    ]
    return "\n".join(
        ["island,generation,evaluations,best,diversity", "all,0,9,1,9", *rows]
    ).encode()


def test_takeover_follows_the_value_that_was_best_halfway():
    found = island_history(history([9, 5, 5, 5, 1], [9, 9, 9, 4, 4], [9, 8, 8, 7, 6]))
    assert (found.lags.tolist(), found.watched) == ([0, 2, math.inf], 3)
    assert found.evaluations.tolist() == [30, 60, 90, 120, 150]
    assert found.diversity.tolist() == [1, 1, 1, 1, 0]
    assert len(island_history(history([9, 5])).lags) == 0


def test_diversity_begins_once_the_population_has_been_built():
    rows = b"island,generation,evaluations,best,diversity\n0,0,5,9,0\n0,0,9,8,0.5\n0,1,20,7,0\n"
    assert island_history(rows).diversity.tolist() == [0.5, 0]


def test_runs_that_were_never_taken_over_count_and_lost_files_are_reported():
    quick, never = history([9, 5, 5, 5, 5], [9, 9, 5, 5, 5]), history([5] * 5, [9] * 5)
    metrics = {names.MIGRATIONS: 8, names.MIGRATIONS_ACCEPTED: 2}
    records = grid({"islands.interval": (1, 9)}, lambda *_: 5, seeds=4, metrics=metrics)
    contents = [quick, quick, never, None, quick, never, never, b"\xff,damaged"]
    files = dict(zip((one.id for one in records), contents, strict=True))
    histories, notes = read_histories(Design(records), lambda run_id, name: files[run_id])
    figures = [row[2:] for row in takeover_table(histories).rows]
    np.testing.assert_equal(figures, [[3, 0, 2, 1, 25], [3, 0, 1, math.nan, 25]])
    assert "leaves out 2 runs" in notes[0]

    def unreachable(run_id, name):
        raise HtgaError("the store is down")

    assert "the store is down" in read_histories(Design(records), unreachable)[1][0]
