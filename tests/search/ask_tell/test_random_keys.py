import numpy as np
import pytest
from hypothesis import given, settings

from htga_ray.files.generator import generate
from htga_ray.problem.verify import violations
from htga_ray.search.ask_tell.random_keys import RandomKeys, _ascending
from htga_ray.search.conversion import shop_of
from tests.shops import instances, random_schedule, schedule_of, solution_of

SHOP = shop_of(generate(6, 5, operations=4, flexibility=(1, 4), durations=(1, 60), seed=1))


@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
def test_keys_of_any_sign_and_size_are_put_in_order_and_ties_go_by_place(scale):
    keys = np.random.default_rng(0).integers(-20, 20, (5, 300)) * scale / 7
    keys[:, ::9] *= -0.0
    assert (_ascending(keys) == keys.argsort(axis=1, kind="stable")).all()
    assert (_ascending(np.asfortranarray(keys)) == _ascending(keys)).all()


@settings(max_examples=40)
@given(instance=instances())
def test_any_keys_make_a_valid_schedule_of_that_cost(instance):
    chromosomes = np.random.default_rng(0).normal(0.5, 1, (3, 2, instance.num_operations))
    found = RandomKeys(shop_of(instance), "insertion").decode_all(chromosomes)
    for row in range(3):
        schedule = schedule_of(instance, found.at(row))
        assert (violations(schedule), schedule.makespan) == ([], found.cost[row])


@settings(max_examples=40)
@given(instance=instances())
def test_an_encoded_schedule_keeps_its_machines_and_starts_nothing_later(instance):
    keys, given = RandomKeys(shop_of(instance), "insertion"), solution_of(random_schedule(instance))
    again = keys.decode(keys.encode(given)[None]).at(0)
    assert (again.option == given.option).all()
    assert (again.start <= given.start).all()


def test_a_machine_key_counts_the_columns_of_the_tables_from_the_quickest():
    options = RandomKeys(SHOP, "append").options
    rows = np.arange(SHOP.num_operations)
    for wanted in range(4):
        rank = np.minimum(wanted, options.choices - 1)
        chosen = options.chosen_by((rank + 0.5) / options.choices)
        assert (SHOP.option_machine[chosen] == options.machines[rows, rank]).all()
        assert (SHOP.option_duration[chosen] == options.durations[rows, rank]).all()
    for row, count in zip(options.durations.tolist(), options.choices, strict=True):
        assert row == sorted(row[:count]) + [-1] * (4 - count)
    ends = [options.chosen_by(np.full(len(rows), key)).tolist() for key in (-3, 0, 1, 1e30)]
    assert ends[0] == ends[1] != ends[2] == ends[3]
