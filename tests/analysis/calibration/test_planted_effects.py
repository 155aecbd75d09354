"""The analysis, on made-up responses whose effects are known."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from htga_ray import Calibration, InputError
from htga_ray.analysis.calibration.arrays import smallest_array
from htga_ray.analysis.calibration.record import (
    Layout,
    Observation,
    Record,
    read_record,
    row_label,
)
from htga_ray.analysis.calibration.responses import array_responses, best_levels
from htga_ray.analysis.calibration.variance import analyse_variance

SIZES = {"small": 40, "large": 9000}


def made_up(levels, effect, noise=0.01, seeds=3, seed=0, rows=None, greater=False):
    """`effect` gives the logarithm of a row's value. The defaults are the first levels."""
    rng, array = np.random.default_rng(seed), smallest_array(levels, rows).tolist()
    factors = {f"f{n}": [[f"f{n}={level}"] for level in range(k)] for n, k in enumerate(levels)}

    def runs(variants, sizes, seeds):
        return [
            Observation(label, name, one, size * np.exp(effect(row) + rng.normal(0, noise)))
            for one in seeds
            for name, size in sizes.items()
            for label, row in variants.items()
        ]

    defaults = {"defaults": [0] * len(levels)}
    first = runs({row_label(n): row for n, row in enumerate(array)} | defaults, SIZES, range(seeds))
    record = Record("made up", Layout(factors, array), "makespan", greater, first, [], [])
    chosen = best_levels(record)
    second = runs(defaults | {"chosen": chosen}, SIZES | {"fresh": 500}, range(50, 60))
    return record._replace(chosen=chosen, confirmation=second)


def planted(row):
    return (0.1, 0, 0.04, 0.07, 0.02)[row[0]] + 0.05 * (row[2] != 1)


def significant(calibration):
    table = calibration.anova()
    return set(table.source[table.holm_p < 0.05])


@pytest.mark.parametrize(
    "levels",
    [[2] * 7, [3] * 4, [2] + [3] * 7, [4] * 5, [5] * 6, [3, 3, 2, 3], [5, 4, 3, 2]],
    ids=str,
)
def test_planted_effects_are_recovered_and_confirmed(levels):
    calibration = Calibration(made_up(levels, planted))
    assert significant(calibration) == {"f0", "f2"}
    assert {"f0=1", "f2=1"} <= set(calibration.overrides)
    responses = calibration.responses().groupby("factor").first()
    decibels = 20 / np.log(10)
    assert list(responses.delta[["f0", "f2"]] / decibels) == pytest.approx([0.1, 0.05], abs=0.008)
    assert list(responses["rank"][["f0", "f2"]]) == [1, 2]
    confirmation = calibration.confirmation()
    assert list(confirmation.gain / decibels) == pytest.approx([0.15] * 3, abs=0.025)
    # The array has two instances, and one is held out.
    assert list(confirmation.finding[1:]) == ["too few instances to tell", "better"]
    assert list(confirmation.over[1:]) == ["instances", "seeds"]
    assert list(confirmation.won[1:]) == [2, 10]
    assert list(calibration.confirmation(per_instance=True).finding) == ["better"] * 3
    assert "Over seeds: better on small and large." in str(calibration)


def test_enough_fresh_instances_confirm_a_gain_across_them():
    record = made_up([3] * 4, planted)
    fresh = [
        Observation(variant, f"i{number}", seed, value - number * (variant == "chosen"))
        for number in range(7)
        for seed in (50, 51)
        for variant, value in (("defaults", 100), ("chosen", 99))
    ]
    row = Calibration(record._replace(confirmation=fresh)).confirmation().iloc[1]
    assert (row.finding, row.won, row.holm_p) == ("better", 7, pytest.approx(2 / 2**7))


def test_repeated_levels_leak_into_no_other_factor():
    calibration = Calibration(made_up([5, 4, 3, 2], planted, noise=0))
    shares = calibration.anova().set_index("source").share
    assert shares["f0"] + shares["f2"] == pytest.approx(100)
    assert list(shares[["f1", "f3", "residual"]]) == [0, 0, 0]
    assert np.ptp(calibration.confirmation().gain) < 1e-9


@pytest.mark.parametrize(("levels", "seeds"), [([3] * 4, 3), ([3, 3, 2, 3], 2), ([3] * 5, 1)])
def test_without_effects_one_calibration_in_twenty_finds_any(levels, seeds):
    array, rng = smallest_array(levels), np.random.default_rng(0)
    alarms = 0
    for _ in range(300):
        # Each seed is lucky or unlucky for all rows alike, which is no noise between them.
        logs = rng.normal(0, 0.02, (len(array), 2, seeds)) + rng.normal(0, 0.05, seeds)
        alarms += any(one.holm_p < 0.05 for one in analyse_variance(array, np.exp(logs)).factors)
    assert 5 <= alarms <= 27


def test_without_effects_the_confirmation_finds_no_gain():
    calibration = Calibration(made_up([3] * 4, lambda row: 0))
    assert "No factor has a detectable effect" in str(calibration)
    assert set(calibration.confirmation(per_instance=True).finding) == {"no detectable difference"}


def test_a_saturated_array_with_one_seed_tests_nothing():
    calibration = Calibration(made_up([3] * 4, planted, seeds=1))
    assert calibration.anova().p.isna().all()
    assert "no effect can be tested" in str(calibration)
    calibration.plot_main_effects(ax=Figure().subplots())


def test_an_interaction_is_owned_up_to():
    def interaction(row):
        return 0.1 * (row[0] != row[1])

    saturated, full = (Calibration(made_up([2] * 3, interaction, rows=rows)) for rows in (4, 8))
    assert significant(saturated) == {"f2"}
    assert "in a saturated array nothing would show it" in str(saturated)
    assert not significant(full)
    assert "The factors interact" in str(full)


def test_a_greater_hypervolume_is_better():
    calibration = Calibration(made_up([3] * 4, lambda row: -planted(row), greater=True))
    assert {"f0=1", "f2=1"} <= set(calibration.overrides)
    assert list(calibration.confirmation(per_instance=True).finding) == ["better"] * 3


@pytest.mark.parametrize("greater", [False, True])
@pytest.mark.parametrize("others", [0, 7])
def test_values_of_zero_leave_every_ratio_finite(greater, others):
    record = made_up([2] * 3, planted, greater=greater)

    def zeroed(runs):
        return [
            run._replace(value=0 if run.variant in ("row 1", "chosen") else others) for run in runs
        ]

    record = record._replace(runs=zeroed(record.runs), confirmation=zeroed(record.confirmation))
    responses = array_responses(record)
    assert responses.min() == 1
    assert responses.mean() == pytest.approx(1.2 if greater else 2) or not others
    calibration = Calibration(record)
    assert np.isfinite(calibration.confirmation().gain).all()
    assert ("All rows did equally well" in str(calibration)) == (not others)


def test_the_plot_shows_the_response_table():
    calibration, ax = Calibration(made_up([3, 2, 4], planted)), Figure().subplots()
    assert calibration.plot_main_effects(ax=ax) is ax
    drawn = [
        y for line in ax.lines if line.get_markerfacecolor() == "#ffffff" for y in line.get_ydata()
    ]
    assert drawn == pytest.approx(list(calibration.responses().sn))


def test_a_record_is_read_back_unless_it_is_damaged_or_newer(tmp_path):
    (record := made_up([2, 3, 2], planted)).save(tmp_path)
    saved = json.loads((tmp_path / "calibration.json").read_text())
    assert read_record(json.dumps(saved).encode(), "it") == record
    for change in ({"runs": saved["runs"][1:]}, {"chosen": [0, 3, 0]}, {"layout": None}):
        with pytest.raises(InputError, match="it is damaged"):
            read_record(json.dumps(saved | change).encode(), "it")
    with pytest.raises(InputError, match="newer"):
        read_record(json.dumps(saved | {"format_version": 2}).encode(), "it")
