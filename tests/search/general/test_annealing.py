"""The general engine's trials, against timing everything afresh."""

import json
from itertools import combinations

import numpy as np
import pytest

from experiments import workers
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import NEVER
from htga_ray.search.general.annealing import Cooling, Window, anneal
from htga_ray.search.general.energy import new_scalarisation
from htga_ray.search.general.parameters import PARAMETERS
from htga_ray.search.general.timetable import new_timetable, rebuild
from htga_ray.search.goal import MEASURE_COUNT, measures_of
from htga_ray.search.island import Budget
from htga_ray.search.rules import END
from htga_ray.search.solution import Solution
from htga_ray.search.translation import Translation, rules_of
from htga_ray.search.walk import LOCAL_COST, new_walk
from tests.real_shops import random_problem

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


class Bench:
    """Every measure has a price, and about half of the trials are kept."""

    def __init__(self, seed, resources=0):
        self.problem = random_problem(seed, jobs=7, operations=6)
        self.translation, self.random = Translation(self.problem), np.random.default_rng(seed)
        shop = self.translation.shop()
        self.goal, self.size = shop.goal, shop.num_operations
        if shop.goal is None:
            return
        self.shop, self.walk = shop._replace(goal=None, rules=None), new_walk(shop)
        held = np.full((len(shop.option_machine), resources), END, np.uint32)
        for row in held:
            count = self.random.integers(resources + 1)
            row[:count] = shop.num_machines + self.random.permutation(3)[:count]
        self.rules = rules_of(shop)._replace(resources=held)
        self.table, self.start, _ = self.timed(self.walk.order, self.walk.option)
        self.walk.tally[LOCAL_COST], self.aim = NEVER, new_scalarisation()
        self.aim.price[:], self.rng = 1, np.array([seed + 1], np.uint64)

    def timed(self, order, option):
        table = new_timetable(self.shop, self.rules, self.goal, order, option)
        cost = rebuild(self.rules, self.goal, table, start := np.zeros(self.size, np.int64))
        return table, start, cost

    def afresh(self):
        return self.timed(self.walk.order.copy(), self.walk.option.copy())

    def anneal(self, window, iterations):
        problem = self.shop, self.rules, self.goal, self.aim
        plan = PARAMETERS, Cooling(30.0, 1.0, 1.0, 1.0, 3.0), window, iterations, -1
        assert anneal(*problem, self.table, self.walk, None, self.rng, *plan) == iterations


def benches(count, resources=0):
    return (each for seed in range(count) if (each := Bench(seed, resources)).goal and each.size)


@pytest.mark.parametrize("resources", [0, 2])
def test_after_every_iteration_incremental_values_equal_recomputed_ones(resources):
    changed = 0
    for bench in benches(110, resources):
        table, size = bench.table, bench.size
        for _ in range(20):
            before = table.end.copy()
            bench.anneal(Window(0, size, size), 1)
            fresh, _, cost = bench.afresh()
            for name in ("order", "end", "load"):
                assert getattr(fresh, name).tolist() == getattr(table, name).tolist(), name
            real = np.flatnonzero(fresh.nodes["operation"] < size)
            for name in ("before", "after", "rank"):
                assert fresh.nodes[name][real].tolist() == table.nodes[name][real].tolist(), name
            measures = measures_of(bench.goal, fresh.end, fresh.load)
            assert table.measures[:MEASURE_COUNT].tolist() == [*measures]
            changed += (table.end != before).any()
            if bench.walk.tally[LOCAL_COST] < NEVER:
                best = bench.timed(bench.walk.best_order.copy(), bench.walk.best_option.copy())
                assert best[2] == bench.walk.tally[LOCAL_COST] <= cost
    assert changed > 1000


@pytest.mark.parametrize("resources", [0, 2])
def test_a_window_changes_only_its_own_operations_and_times_them_exactly(resources):
    changed = 0
    for bench in benches(110, resources):
        size, walk = bench.size, bench.walk
        opens, last, closes = sorted(bench.random.integers(size, size=3).tolist())
        order, option = walk.order.copy(), walk.option.copy()
        bench.anneal(Window(0, size, size), 0)
        bench.anneal(Window(opens, last + 1, closes + 1), 10)
        outside = np.r_[:opens, last + 1 : size]
        assert walk.order[outside].tolist() == order[outside].tolist()
        assert walk.option[order[outside]].tolist() == option[order[outside]].tolist()
        fresh, timed = bench.afresh()[0], walk.order[: closes + 1]
        assert fresh.order.tolist() == walk.order.tolist()
        assert fresh.end[timed].tolist() == bench.table.end[timed].tolist()
        changed += (walk.option != option).any()
    assert changed > 20


def test_no_resource_serves_two_operations_at_once_and_all_other_rules_hold():
    shared = 0
    for bench in benches(110, resources=2):
        bench.anneal(Window(0, bench.size, bench.size), 10)
        (table, start, cost), option = bench.afresh(), bench.walk.option
        schedule = bench.translation.schedule_of(Solution(cost, option, start))
        assert violations(schedule) == []
        assert bench.problem.cost(schedule) == cost
        held = [set(row) - {END} for row in bench.rules.resources[option].tolist()]
        for one, other in combinations(range(bench.size), 2):
            if held[one] & held[other]:
                shared += 1
                assert table.end[one] <= start[other] or table.end[other] <= start[one]
    assert shared > 1000


def test_the_search_finds_that_a_slower_worker_shortens_the_schedule():
    def job(machine):
        return {"operations": [{"on": {machine: {"Quick": 4, "Slow": 7}}}]}

    named = {"machines": ["A", "B", "C"], "resources": ["Quick", "Slow"]}
    document = {key: [{"name": name} for name in names] for key, names in named.items()}
    shop = workers.shop_with_workers(document | {"jobs": [job("A"), job("B"), job("C")]})
    assert workers.search(shop, Budget(evaluations=5000), seed=0).state().cost == 8


@pytest.mark.parametrize(("name", "best_known"), [("Hurinkedata1", 51), ("Fattahi14", 538)])
def test_the_independent_checker_accepts_shops_with_workers(shared_dir, name, best_known):
    path = shared_dir / f"richer-shops/workers/{name}.json"
    shop = workers.shop_with_workers(json.loads(path.read_text()))
    best = workers.search(shop, Budget(evaluations=1_000_000), seed=0).state().best
    assert workers.checked_makespan(shared_dir / "bin/check-shop", path, best) == best.cost
    assert best.cost <= 1.04 * best_known
