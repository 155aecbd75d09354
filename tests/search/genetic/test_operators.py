import math

import numpy as np
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.search.conversion import shop_of
from htga_ray.search.decoder import decoded, new_decoding
from htga_ray.search.genetic import operators
from htga_ray.search.genetic.ega_step import pox
from htga_ray.search.genetic.initialisation import least_loaded_machines
from htga_ray.search.genetic.keys import MS, OA, new_encoding, read_keys
from htga_ray.search.rng import new_rng
from tests.search.genetic.support import assert_feasible
from tests.shops import instances


def rng_from(seed):
    return new_rng(np.random.SeedSequence(seed))


@given(instances(), st.integers(0, 99))
def test_every_operator_keeps_a_chromosome_feasible(instance, seed):
    shop, rng, size = shop_of(instance), rng_from(seed), instance.num_operations
    encoding, decoding = new_encoding(shop), new_decoding(shop, "insertion")
    keys, mate = np.random.default_rng(seed).integers(2**16, size=(2, 2, size), dtype=np.uint16)
    genes = np.zeros(4, np.uint32)
    for change in (
        lambda: operators.reverse_order(encoding, keys, *operators.two_points(rng, size)),
        lambda: operators.reverse_machines(keys, *operators.two_points(rng, size)),
        lambda: operators.take_alternate(keys[OA], mate[OA], seed % 2),
        lambda: operators.take_alternate(keys[MS], mate[MS], seed % 2),
        lambda: operators.rekey(rng, keys, 0.5),
        lambda: operators.shorten(shop, encoding, rng, keys, 0.5),
        lambda: operators.permute(
            keys, genes, seed % operators.pick_genes(rng, genes, min(4, size), size)
        ),
    ):
        change()
        read_keys(shop, encoding, keys, decoding)
        assert_feasible(instance, decoded(shop, decoding))


def test_two_point_crossover_reverses_a_segment():
    encoding = new_encoding(shop_of(generate(5, 1)))
    keys = np.array([encoding.place_key[[4, 1, 0, 3, 2]], range(5)], np.uint16)
    operators.reverse_order(encoding, keys, 0, 2)
    operators.reverse_machines(keys, 1, 4)
    assert keys[OA].argsort().tolist() == [4, 1, 2, 3, 0]  # from 2, 1, 4, 3, 0
    assert keys[MS].tolist() == [0, 4, 3, 2, 1]


def test_the_two_points_are_any_two_distinct_genes():
    rng = rng_from(0)
    assert {operators.two_points(rng, 3) for _ in range(50)} == {(0, 1), (0, 2), (1, 2)}


def test_uniform_crossover_takes_every_other_gene():
    genes = np.zeros(5, np.uint16)
    operators.take_alternate(genes, np.arange(10, 15, dtype=np.uint16), 1)
    assert genes.tolist() == [0, 11, 0, 13, 0]


def test_random_mutation_changes_its_share_of_both_halves():
    for rate in (0.0, 0.1, 1.0):
        keys = np.zeros((2, 10_000), np.uint16)
        operators.rekey(rng_from(0), keys, rate)
        np.testing.assert_allclose((keys > 0).mean(axis=1), rate, atol=0.01)


def test_the_neighbourhood_search_takes_the_shortest_machine():
    shop = shop_of(Instance.from_lists([[{1: 5, 2: 1, 3: 4}, {1: 9, 3: 2}]]))
    encoding, decoding, keys = (
        new_encoding(shop),
        new_decoding(shop, "append"),
        np.zeros((2, 2), np.uint16),
    )
    operators.shorten(shop, encoding, rng_from(0), keys, 1.0)
    read_keys(shop, encoding, keys, decoding)
    assert shop.option_duration[decoding.option].tolist() == [1, 2]


def test_the_neighbourhood_search_tries_every_ordering_of_its_genes():
    genes, seen = np.zeros(5, np.uint32), set()
    for ordering in range(operators.pick_genes(rng_from(0), genes, 4, 6)):
        keys = np.arange(12, dtype=np.uint16).reshape(2, 6)
        operators.permute(keys, genes, ordering)
        assert set(np.flatnonzero(keys.ravel() != range(12))) <= set(genes[:4])
        seen.add(keys.tobytes())
    assert len(seen) == math.factorial(4)


def test_global_selection_carries_loads_from_job_to_job_and_local_does_not():
    shop = shop_of(Instance.from_lists([[{1: 2, 2: 3}]] * 3))
    decoding = new_decoding(shop, "append")
    decoding.order[:] = range(3)
    for local, machines in ((False, [0, 1, 0]), (True, [0, 0, 0])):
        least_loaded_machines(shop, rng_from(0), decoding, local)
        assert shop.option_machine[decoding.option].tolist() == machines


def test_pox_keeps_some_jobs_in_place_and_takes_the_mates_order_for_the_rest():
    sequence, mate = np.array([[0, 1, 2, 0, 1, 2], [2, 2, 0, 0, 1, 1]], np.uint32)
    pox(sequence, mate, np.array([True, False, False]), np.zeros(len(mate) + 1, np.int64))
    assert sequence.tolist() == [0, 2, 2, 0, 1, 1]
