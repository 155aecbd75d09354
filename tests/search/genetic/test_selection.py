import numpy as np

from htga_ray.search.genetic.selection import Pool, build_wheel, offer, spin
from htga_ray.search.rng import new_rng


def pool_of(members, makespans, machines):
    """Chromosomes of one operation, which are duplicates if they have the same machine."""
    keys = np.array([[[0], [machine]] for machine in machines], np.uint16)
    return Pool(members, keys, np.array(makespans), np.zeros(len(keys)), np.zeros(members))


def survivors(pool):
    for child in range(pool.members, len(pool.keys)):
        offer(pool, child, 0.0)
    return pool.makespan[: pool.members].tolist()


def test_the_roulette_favours_short_makespans():
    pool, rng = pool_of(3, [10, 20, 15], range(3)), new_rng(np.random.SeedSequence(0))
    build_wheel(pool)
    shares = np.bincount([spin(rng, pool.wheel) for _ in range(6000)]) / 6000
    np.testing.assert_allclose(shares, [15 / 30, 5 / 30, 10 / 30], atol=0.02)


def test_the_best_of_parents_and_offspring_survive():
    assert sorted(survivors(pool_of(3, [5, 9, 7, 8, 4, 10, 6], range(7)))) == [4, 5, 6]


def test_a_duplicate_competes_only_with_its_like():
    assert survivors(pool_of(2, [5, 9, 6], [0, 1, 0])) == [5, 9]
    assert survivors(pool_of(2, [5, 9, 4], [0, 1, 0])) == [4, 9]


def test_strain_decides_equal_makespans():
    pool = pool_of(2, [5, 5, 5, 5], range(4))
    pool.strain[:] = [3, 1, 2, 4]
    survivors(pool)
    assert pool.strain[:2].tolist() == [2, 1]
