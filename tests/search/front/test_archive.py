import numpy as np
import pytest

from htga_ray.problem.hypervolume import hypervolume, undominated
from htga_ray.search.front.archive import thin


def dominates(one, other):
    return one != other and all(a <= b for a, b in zip(one, other, strict=True))


@pytest.mark.parametrize("measures", [2, 3, 8])
def test_undominated_rows_are_exact_even_beyond_floats(measures):
    values = 2**58 + np.random.default_rng(measures).integers(6, size=(80, measures))
    rows = [tuple(row) for row in values.tolist()]
    expected = sorted({row for row in rows if not any(dominates(other, row) for other in rows)})
    assert undominated(values).tolist() == [rows.index(row) for row in expected]


def test_hypervolume_is_a_share_of_the_box_and_leaves_out_what_lies_beyond():
    assert hypervolume([[2, 10], [5, 4], [1, 25]], [10, 20]) == pytest.approx((80 + 30) / 200)
    assert hypervolume([[11, 1]], [10, 20]) == 0
    assert hypervolume([[1] * 7], [4] * 7) == pytest.approx(0.75**7, rel=0.1)


def test_thinning_keeps_the_ends_and_takes_from_crowded_parts():
    first = np.array([0, 1, 2, 3, 4, 250, 500, 750, 998, 999, 1000])
    rows, spacing = thin(np.column_stack([first, 1000 - first]), 5)
    assert first[rows].tolist() == [0, 250, 500, 750, 1000]
    assert spacing.max() < 10
