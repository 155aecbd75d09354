"""Algorithms that a user wrote against version 0.1.0, with the imports that they needed then."""

from dataclasses import dataclass

import numpy as np
from htga_ray.search.ledger import BEST_MAKESPAN, EVALUATIONS, GENERATIONS, Ledger

import htga_ray
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.solution import Solution


@dataclass(frozen=True)
class OneAtATime(Algorithm):
    """Runs the operations one after another, each on its first machine."""

    name = "one_at_a_time"
    pause: int = 0

    def new_memory(self, shop):
        return {"steps": np.zeros(1, np.int64)}

    def open(self, shop, ledger, memory):
        assert isinstance(ledger, Ledger)
        return Queue(shop, ledger, self.pause)


class Queue:
    def __init__(self, shop, ledger, pause):
        self.ledger, option = ledger, shop.first_option[:-1]
        end = np.cumsum(shop.option_duration[option] + pause)
        self.only = Solution(int(end[-1]), option, end - shop.option_duration[option])

    def step(self, limits):
        ledger = self.ledger
        ledger.tally[[EVALUATIONS, GENERATIONS]] += 1
        ledger.tally[BEST_MAKESPAN], ledger.best_option[:], ledger.best_start[:] = self.only

    def makespans(self):
        return np.array([self.only.makespan])

    def member(self, index):
        return self.only

    def distances(self, solution):
        return np.zeros(1)

    def diversity(self):
        return 0.0

    def replace(self, index, solution):
        pass


@dataclass(frozen=True)
class Small(htga_ray.Htga):
    population: int = 10

    def __post_init__(self):
        super().__post_init__()
        assert self.population < 50


def test_one_written_from_scratch_runs_and_migrates():
    shop = htga_ray.Instance.from_lists([[{1: 2}], [{2: 3}]])
    result = htga_ray.solve(shop, OneAtATime(pause=1), generations=30)
    assert result.makespan == 7
    assert set(result.migrations()["generation"]) == {20}


def test_the_names_of_version_0_3_are_still_there():
    from htga_ray.search.shop import Shop

    class Checked(OneAtATime):
        def new_memory(self, shop):
            assert isinstance(shop, Shop)
            assert (shop.goal, shop.rules) == (None, None)
            return super().new_memory(shop)

    shop = htga_ray.Instance.from_lists([[{1: 2}], [{2: 3}]])
    assert htga_ray.solve(shop, Checked(), generations=1).makespan == 5


def test_a_default_population_is_still_a_number():
    assert htga_ray.Htga().population // 2 + htga_ray.HtgaTs(population="auto").population == 70


def test_a_subclass_of_a_bundled_one_searches_like_it():
    own, bundled = (
        htga_ray.solve(htga_ray.read("example"), algorithm, generations=3).to_dataframe()
        for algorithm in (Small(), htga_ray.Htga(population=10))
    )
    assert own.equals(bundled)
