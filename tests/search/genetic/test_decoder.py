import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.problem.model import Model
from htga_ray.search.conversion import shop_of
from htga_ray.search.decoder import decoded, new_decoding
from tests.search.genetic.support import assert_feasible, plain_starts, random_options, random_order
from tests.shops import instances


@pytest.mark.parametrize(("decoder", "starts"), [("append", [0, 3, 5]), ("insertion", [0, 3, 0])])
def test_only_insertion_fills_a_gap(decoder, starts):
    shop = shop_of(Instance.from_lists([[{1: 3}, {2: 2}], [{2: 3}]]))
    decoding = new_decoding(shop, decoder)
    decoding.order[:] = decoding.option[:] = range(3)
    assert decoded(shop, decoding).start.tolist() == starts


@pytest.mark.parametrize("decoder", ["append", "insertion"])
@given(instance=instances() | st.just(generate(15, 6)), seed=st.integers(0, 99))
def test_each_operation_starts_as_early_as_it_can(decoder, instance, seed):
    shop, rng = shop_of(instance), np.random.default_rng(seed)
    decoding = new_decoding(shop, decoder)
    for _ in range(3):
        decoding.order[:], decoding.option[:] = random_order(shop, rng), random_options(shop, rng)
        solution = decoded(shop, decoding)
        expected = plain_starts(shop, decoding.order, decoding.option, decoder == "insertion")
        assert solution.start.tolist() == expected
        assert_feasible(instance, solution)


@pytest.mark.parametrize("release", [0, 1])
@pytest.mark.parametrize(("reach", "start"), [(9, 0), (2, 3), (1, 6)])
def test_insertion_goes_back_only_as_far_as_its_reach(release, reach, start):
    model = Model()
    for machine in "AB":
        model.add_machine(machine)
    model.add_job("long", release=release)
    for on in [{"A": 2}, {"B": 1}] * 3:
        model.add_operation("long", on)
    model.add_operation(model.add_job("short", release=release), {"B": 1})
    shop = shop_of(model.instance())
    decoding = new_decoding(shop, "insertion")._replace(reach=reach)
    decoding.order[:] = decoding.option[:] = range(7)
    assert decoded(shop, decoding).start[-1] == start + release
