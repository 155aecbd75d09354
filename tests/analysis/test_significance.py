import math

import numpy as np
import pytest
from scipy import stats

from htga_ray.analysis.significance import ALPHA, friedman, holm, paired_test


def test_a_signed_rank_test_worked_by_hand():
    # Ranks 1 to 6, of which only 2 is a loss. Three of the 64 sign patterns are as extreme.
    test = paired_test(np.array([-1.0, 2, -3, -4, -5, -6, 0]))
    assert (test.wins, test.ties, test.losses) == (5, 1, 1)
    assert test.p == pytest.approx(2 * 3 / 64)
    assert test.rank_biserial.value == pytest.approx((2 - 19) / 21)
    assert test.rank_biserial.low < test.rank_biserial.value < test.rank_biserial.high


def test_the_interval_of_the_mean_is_students():
    assert paired_test(np.array([1.0, 2, 3])).mean == pytest.approx((2, -0.4841, 4.4841), abs=1e-4)


def test_a_few_wins_among_many_ties_get_an_exact_p():
    # The normal approximation would call this significant.
    assert paired_test(np.array([-1.0] * 5 + [0] * 95)).p == pytest.approx(2 / 32)


def test_rounding_errors_break_no_ties():
    test = paired_test(np.array([0.1 + 0.2 - 0.3, 0.3 - 0.2, -0.1]))
    assert (test.ties, test.rank_biserial.value) == (1, 0)


@pytest.mark.parametrize("pairs", [0, 1, 40])
def test_all_ties_are_no_evidence(pairs):
    test = paired_test(np.zeros(pairs))
    assert (test.p, test.ties) == (1, pairs)


def test_tied_whole_makespans_keep_the_false_alarm_rate():
    rng = np.random.default_rng(0)
    differences = rng.poisson(1, (200, 40)) - rng.poisson(1, (200, 40))
    alarms = sum(paired_test(row.astype(float)).p < ALPHA for row in differences)
    assert 2 <= alarms <= 17  # 10 are expected


def test_holm_worked_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.8]) == [1, 1]


def test_a_test_that_was_not_made_costs_the_others_nothing():
    assert holm([0.04, math.nan, 0.01]) == pytest.approx([0.04, math.nan, 0.02], nan_ok=True)


def test_friedman_with_one_order_in_every_block():
    ranking = friedman(np.array([[5.0, 9, 7]] * 6) + np.arange(6)[:, None])
    assert ranking.mean_ranks.tolist() == [1, 3, 2]
    assert (ranking.concordance, ranking.p) == pytest.approx((1, math.exp(-6)))


def test_friedman_on_ties_and_on_too_few_blocks():
    assert friedman(np.ones((8, 3))).p == 1
    assert math.isnan(friedman(np.array([[1.0, 2, 3]] * 3)).p)


@pytest.mark.parametrize("pairs", range(2, 11))
def test_the_p_of_few_pairs_with_ties_is_scipys(pairs):
    differences = np.random.default_rng(pairs).choice([-3.0, -1, 1, 2, 3], pairs)
    assert paired_test(differences).p == pytest.approx(stats.wilcoxon(differences).pvalue)
