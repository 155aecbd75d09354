import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.search.conversion import shop_of
from htga_ray.search.decoder import decoded, new_decoding
from htga_ray.search.genetic.keys import distance, new_encoding, read_keys, write_keys
from tests.search.genetic.support import assert_feasible
from tests.shops import instances


def fixed_point(*halves):
    return (np.array(halves) * 2**16).astype(np.uint16)


def test_ranks_give_the_order_and_slices_give_the_machines():
    # The MS key 0.0838 among machines 2, 3 and 5 is the example of the paper's Figure 3(b).
    operation = {5: 1, 2: 1, 3: 1}
    instance = Instance.from_lists([[operation] * 2] * 2, machines=range(1, 6))
    shop = shop_of(instance)
    decoding = new_decoding(shop, "append")
    keys = fixed_point([0.9, 0.2, 0.5, 0.1], [0.0838, 0.33, 0.34, 0.999])
    read_keys(shop, new_encoding(shop), keys, decoding)
    assert decoding.order.tolist() == [2, 0, 3, 1]
    assert (shop.option_machine[decoding.option] + 1).tolist() == [2, 2, 3, 5]


def assert_round_trip(instance, decoder, seed):
    shop = shop_of(instance)
    encoding, decoding = new_encoding(shop), new_decoding(shop, decoder)
    keys = np.random.default_rng(seed).integers(
        2**encoding.bits, size=(2, shop.num_operations), dtype=encoding.place_key.dtype
    )
    read_keys(shop, encoding, keys, decoding)
    before = decoded(shop, decoding)
    write_keys(shop, encoding, decoding, keys)
    read_keys(shop, encoding, keys, decoding)
    np.testing.assert_equal(tuple(decoded(shop, decoding)), tuple(before))
    return before


@pytest.mark.parametrize("decoder", ["append", "insertion"])
@given(instance=instances(), seed=st.integers(0, 99))
def test_any_keys_are_feasible_and_writing_back_keeps_the_schedule(decoder, instance, seed):
    assert_feasible(instance, assert_round_trip(instance, decoder, seed))


def test_keys_widen_when_16_bits_cannot_rank_the_operations():
    instance = generate(700, 20, operations=100, flexibility=1)
    assert new_encoding(shop_of(instance)).bits == 32
    assert_round_trip(instance, "append", 0)


def test_another_machine_counts_more_than_another_place():
    keys = fixed_point([0.25, 0.75], [0.25, 0.25])
    assert distance(keys, keys) == 0
    assert distance(keys, fixed_point([0.25, 0.75], [0.75, 0.25])) == 0.5
    assert distance(keys, fixed_point([0.75, 0.25], [0.25, 0.25])) == pytest.approx(1 / 8, 1e-4)
