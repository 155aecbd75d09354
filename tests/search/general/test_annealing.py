"""The general engine's trials, against timing everything afresh."""

from itertools import combinations

import numpy as np
import pytest

from htga_ray.problem.resources import held_until
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import NEVER
from htga_ray.search.conversion import ProblemConverter, rules_of
from htga_ray.search.general.annealing import Cooling, Window, anneal
from htga_ray.search.general.energy import new_scalarisation
from htga_ray.search.general.parameters import PARAMETERS
from htga_ray.search.general.timetable import new_timetable
from htga_ray.search.general.timing import rebuild
from htga_ray.search.local_search import LOCAL_COST, new_local_state
from htga_ray.search.objective import MEASURE_COUNT, measures_of
from htga_ray.search.solution import Solution
from tests.real_shops import random_problem

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


class Bench:
    """Every measure has a price, and about half of the trials are kept."""

    def __init__(self, seed, rich=False):
        self.problem = random_problem(seed, jobs=7, operations=6, rich=rich)
        self.converter, self.random = ProblemConverter(self.problem), np.random.default_rng(seed)
        shop = self.converter.shop()
        self.objective, self.size = shop.objective, shop.num_operations
        if shop.objective is None:
            return
        self.shop, self.local = shop._replace(objective=None, rules=None), new_local_state(shop)
        self.rules = rules_of(shop)
        self.table, self.start, _ = self.timed(self.local.order, self.local.option)
        self.local.counters[LOCAL_COST], self.scalarisation = NEVER, new_scalarisation()
        self.scalarisation.price[:], self.rng = 1, np.array([seed + 1], np.uint64)

    def timed(self, order, option):
        table = new_timetable(self.shop, self.rules, self.objective, order, option)
        cost = rebuild(self.rules, self.objective, table, start := np.zeros(self.size, np.int64))
        return table, start, cost

    def afresh(self):
        return self.timed(self.local.order.copy(), self.local.option.copy())

    def anneal(self, window, iterations):
        problem = self.shop, self.rules, self.objective, self.scalarisation
        plan = PARAMETERS, Cooling(30.0, 1.0, 1.0, 1.0, 3.0), window, iterations, -1
        assert anneal(*problem, self.table, None, self.local, None, self.rng, *plan) == iterations


def benches(count, rich=False):
    return (each for seed in range(count) if (each := Bench(seed, rich)).objective and each.size)


@pytest.mark.parametrize("rich", [False, True])
def test_after_every_iteration_incremental_values_equal_recomputed_ones(rich):
    changed = 0
    for bench in benches(110, rich):
        table, size = bench.table, bench.size
        for _ in range(20):
            before = table.end.copy()
            bench.anneal(Window(0, size, size), 1)
            fresh, _, cost = bench.afresh()
            for name in ("order", "end", "load", "actual", "filled"):
                assert getattr(fresh, name).tolist() == getattr(table, name).tolist(), name
            real = np.flatnonzero(fresh.nodes["operation"] < size)
            for name in ("before", "after", "position"):
                assert fresh.nodes[name][real].tolist() == table.nodes[name][real].tolist(), name
            measures = measures_of(bench.objective, fresh.end, fresh.load)
            assert table.measures[:MEASURE_COUNT].tolist() == [*measures]
            changed += (table.end != before).any()
            if bench.local.counters[LOCAL_COST] < NEVER:
                best = bench.timed(bench.local.best_order.copy(), bench.local.best_option.copy())
                assert best[2] == bench.local.counters[LOCAL_COST] <= cost
    assert changed > 1000


@pytest.mark.parametrize("rich", [False, True])
def test_a_window_changes_only_its_own_operations_and_times_them_exactly(rich):
    changed = 0
    for bench in benches(110, rich):
        size, local = bench.size, bench.local
        opens, last, closes = sorted(bench.random.integers(size, size=3).tolist())
        order, option = local.order.copy(), local.option.copy()
        bench.anneal(Window(0, size, size), 0)
        bench.anneal(Window(opens, last + 1, closes + 1), 10)
        outside = np.r_[:opens, last + 1 : size]
        assert local.order[outside].tolist() == order[outside].tolist()
        assert local.option[order[outside]].tolist() == option[order[outside]].tolist()
        fresh, timed = bench.afresh()[0], local.order[: closes + 1]
        assert fresh.order.tolist() == local.order.tolist()
        assert fresh.end[timed].tolist() == bench.table.end[timed].tolist()
        changed += (local.option != option).any()
    assert changed > 20


def test_no_resource_serves_two_operations_at_once_and_all_other_rules_hold():
    shared = 0
    for bench in benches(110, rich=True):
        bench.anneal(Window(0, bench.size, bench.size), 10)
        table, start, cost = bench.afresh()
        schedule = bench.converter.schedule_of(Solution(cost, table.actual, start))
        assert violations(schedule) == []
        assert bench.problem.cost(schedule) == cost
        places, until = np.argwhere(schedule.resources >= 0).tolist(), held_until(schedule)
        for (one, its), (other, own) in combinations(places, 2):
            if schedule.resources[one, its] == schedule.resources[other, own]:
                shared += 1
                starts = schedule.start
                assert until[one, its] <= starts[other] or until[other, own] <= starts[one]
    assert shared > 1000
