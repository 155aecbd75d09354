import numpy as np

from htga_ray.search.genetic.selection import Chromosomes, build_wheel, select, spin
from htga_ray.search.rng import new_rng


def chromosomes_of(size, makespans, machines):
    """Chromosomes of one operation, which are duplicates if they have the same machine."""
    keys = np.array([[[0], [machine]] for machine in machines], np.uint16)
    return Chromosomes(size, keys, np.array(makespans), np.zeros(len(keys)), np.zeros(size))


def survivors(slots):
    for child in range(slots.size, len(slots.keys)):
        select(slots, child, 0.0)
    return slots.cost[: slots.size].tolist()


def test_the_roulette_favours_short_makespans():
    slots, rng = chromosomes_of(3, [10, 20, 15], range(3)), new_rng(np.random.SeedSequence(0))
    build_wheel(slots)
    shares = np.bincount([spin(rng, slots.wheel) for _ in range(6000)]) / 6000
    np.testing.assert_allclose(shares, [15 / 30, 5 / 30, 10 / 30], atol=0.02)


def test_the_best_of_parents_and_offspring_survive():
    assert sorted(survivors(chromosomes_of(3, [5, 9, 7, 8, 4, 10, 6], range(7)))) == [4, 5, 6]


def test_a_duplicate_competes_only_with_its_like():
    assert survivors(chromosomes_of(2, [5, 9, 6], [0, 1, 0])) == [5, 9]
    assert survivors(chromosomes_of(2, [5, 9, 4], [0, 1, 0])) == [4, 9]


def test_the_tie_break_decides_equal_makespans():
    slots = chromosomes_of(2, [5, 5, 5, 5], range(4))
    slots.tie_break[:] = [3, 1, 2, 4]
    survivors(slots)
    assert slots.tie_break[:2].tolist() == [2, 1]
