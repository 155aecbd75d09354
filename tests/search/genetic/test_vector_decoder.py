import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.search.conversion import shop_of
from htga_ray.search.decoder import decode, new_decoding
from htga_ray.search.genetic.vector_decoder import decode_tile, new_tile
from htga_ray.search.orthogonal_array import rows_for
from tests.search.genetic.support import random_options, random_order
from tests.shops import instances


def assert_equals_scalar(instance, seed=0):
    shop, rng = shop_of(instance), np.random.default_rng(seed)
    tile, decoding = new_tile(shop), new_decoding(shop, "append")
    decoding.order[:] = random_order(shop, rng)
    options = np.stack([random_options(shop, rng), random_options(shop, rng)])
    operations = np.arange(shop.num_operations)
    for first_row in range(0, rows_for(shop.num_operations), len(tile.cost)):
        decode_tile(shop, tile, decoding.order, options, first_row)
        for row, makespan in enumerate(tile.cost, first_row):
            decoding.option[:] = options[np.bitwise_count(row & operations + 1) % 2, operations]
            assert makespan == decode(shop, decoding)


@given(instances(max_jobs=8, max_operations=6), st.integers(0, 99))
def test_equals_the_scalar_decoder(instance, seed):
    assert_equals_scalar(instance, seed)


@pytest.mark.parametrize("longest", [20, 10**5, 10**9])
def test_equals_the_scalar_decoder_over_several_tiles(longest):
    assert_equals_scalar(generate(60, 10, durations=(1, longest)))


@pytest.mark.parametrize(
    ("horizon", "width"), [(2**15 - 1, 0), (2**15, 1), (2**31 - 1, 1), (2**31, 2), (MAX_HORIZON, 2)]
)
def test_the_integers_are_the_narrowest_that_hold_the_horizon(horizon, width):
    instance = Instance.from_lists([[{1: horizon - 1}, {1: 1, 2: 0}]])
    assert [len(ends) > 0 for ends in new_tile(shop_of(instance))[:3]].index(True) == width
    for seed in range(4):
        assert_equals_scalar(instance, seed)
