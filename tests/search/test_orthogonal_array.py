import numpy as np
import pytest

from htga_ray.search.orthogonal_array import better_level, level, rows_for, scores_to_effects


def whole_array(rows):
    return np.array([[level(row, factor) for factor in range(rows - 1)] for row in range(rows)])


# Jobs, operations, and the rows of the OA and the MS array.
TABLE_1 = {
    "mk01": (10, 55, 16, 64),
    "mk02": (10, 58, 16, 64),
    "mk03": (15, 150, 16, 256),
    "mk04": (15, 90, 16, 128),
    "mk05": (15, 106, 16, 128),
    "mk06": (10, 150, 16, 256),
    "mk07": (20, 100, 32, 128),
    "mk08": (20, 225, 32, 256),
    "mk09": (20, 240, 32, 256),
    "mk10": (20, 240, 32, 256),
}


@pytest.mark.parametrize("name", TABLE_1)
def test_sizes_are_those_of_table_1(name):
    jobs, operations, oa_rows, ms_rows = TABLE_1[name]
    assert (rows_for(jobs), rows_for(operations)) == (oa_rows, ms_rows)


def test_an_array_has_one_column_fewer_than_rows():
    assert [rows_for(factors) for factors in (1, 3, 4, 255, 256)] == [4, 4, 8, 256, 512]


@pytest.mark.parametrize("rows", [4, 8, 16, 32, 64, 128, 256])
def test_any_two_columns_hold_each_pair_of_levels_equally_often(rows):
    array = whole_array(rows)
    distinct = ~np.eye(rows - 1, dtype=bool)
    for one in (array, 1 - array):
        for other in (array, 1 - array):
            assert ((one.T @ other)[distinct] == rows // 4).all()


def test_entries_of_huge_arrays_are_parities():
    for row, factor in np.random.default_rng(0).integers(2**24, size=(200, 2)).tolist():
        assert level(row, factor) == (row & factor + 1).bit_count() % 2


def test_each_factor_takes_the_level_with_the_larger_sum():
    array, scores = whole_array(32), np.random.default_rng(0).random(32)
    expected = scores @ array > scores @ (1 - array)
    scores_to_effects(scores, 32)
    assert [better_level(scores, factor) for factor in range(31)] == expected.tolist()
