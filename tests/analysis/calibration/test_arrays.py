import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray import InputError
from htga_ray.analysis.calibration.arrays import MOST_ROWS, arrays, is_even, smallest_array
from htga_ray.analysis.calibration.variance import aliases


def meetings(array):
    """How often each level of each column meets each of another's, and how often it should."""
    widths = array.max(0) + 1
    levels = np.hstack(
        [np.eye(width)[column] for width, column in zip(widths, array.T, strict=True)]
    )
    owner = np.repeat(np.arange(len(widths)), widths)
    apart, counts = owner[:, None] != owner, levels.sum(0)
    return (levels.T @ levels)[apart], (np.outer(counts, counts) / len(array))[apart]


def test_in_every_array_each_pair_of_levels_comes_equally_often():
    for rows in range(2, MOST_ROWS + 1):
        for array in arrays(rows):
            assert len(array) == rows
            assert is_even(array)
            assert np.array_equal(*meetings(array))


@pytest.mark.parametrize(
    ("factors", "rows"),
    [
        *(({2: count}, count + 1) for count in (3, 7, 11, 15, 19, 23, 31, 63)),
        *(({2: 4}, 8), ({2: 8}, 12), ({2: 12}, 16), ({4: 1, 2: 4}, 8), ({4: 3, 2: 6}, 16)),
        *(({3: 4}, 9), ({3: 5}, 18), ({2: 1, 3: 7}, 18), ({3: 8}, 27), ({3: 13}, 27)),
        *(({2: 11, 3: 12}, 36), ({2: 3, 3: 13}, 36), ({2: 1, 3: 25}, 54), ({3: 40}, 81)),
        *(({4: 5}, 16), ({2: 1, 4: 9}, 32), ({4: 21}, 64), ({5: 6}, 25), ({2: 1, 5: 11}, 50)),
        *(({5: 1}, 5), ({2: 1, 3: 1}, 6), ({4: 1, 5: 1}, 20)),
    ],
    ids=str,
)
def test_the_array_is_the_textbooks(factors, rows):
    array = smallest_array([levels for levels, count in factors.items() for _ in range(count)])
    assert len(array) == rows
    assert is_even(array)


@pytest.mark.parametrize(
    ("levels", "rows"), [([3, 3, 3, 2], 9), ([3, 2, 2], 8), ([5, 4, 3, 2], 25)]
)
def test_levels_are_repeated_where_that_saves_many_rows(levels, rows):
    assert len(smallest_array(levels)) == rows


@given(st.lists(st.integers(2, 5), min_size=1, max_size=6))
def test_any_factors_meet_in_proportion_in_distinct_rows(levels):
    array = smallest_array(levels)
    assert [set(column) for column in array.T] == [set(range(count)) for count in levels]
    assert np.allclose(*meetings(array))
    assert len(np.unique(array, axis=0)) == len(array) <= math.prod(levels)
    for rows in range(1 + sum(levels) - len(levels), int(0.75 * len(array)) + 1):
        with pytest.raises(InputError, match=f"no L{rows} holds .* the L{len(array)} does"):
            smallest_array(levels, rows)


def test_too_many_factors_are_refused():
    with pytest.raises(InputError, match="no array of up to 128 rows holds these 64 factors"):
        smallest_array([3] * 64)


def test_spare_columns_keep_interactions_away_from_the_factors():
    assert aliases(smallest_array([2] * 3)) == [{(1, 2): 1}, {(0, 2): 1}, {(0, 1): 1}]
    assert not any(aliases(smallest_array([2] * 4)))
    assert not any(aliases(smallest_array([3] * 4, 27)))
    thirds = {pair: pytest.approx(1 / 9) for pair in combinations(range(1, 11), 2)}
    assert aliases(smallest_array([2] * 11))[0] == thirds
