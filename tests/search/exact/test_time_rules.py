"""CP-SAT's model of the time rules, and the clashes that it proves, against both oracles."""

import os
from collections import Counter
from itertools import islice

import pytest

from htga_ray.problem.bounds import least_cost
from htga_ray.problem.measures import measure
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import INVALID
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_within_reach
from htga_ray.search.exact.solver import Attempt, admits
from htga_ray.search.exact.subproblem import subproblem_between
from tests.exact import proven_optimum
from tests.real_shops import objective_for, random_model
from tests.search.test_tiny_shops import in_units
from tests.timed_shops import TimedShop
from tests.tiny_shops import tiny_problems

SHOPS = int(os.environ.get("HTGA_TINY_SHOPS", 500))

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def proved(problem, relaxes, effort=9):
    """The bound and the best cost of CP-SAT alone. Each of its schedules is checked."""
    converter = ProblemConverter(problem)
    shop, bound, cost = converter.shop(), 0, INVALID
    for _ in range(1 + len(problem.ranks)):
        if bound < cost and is_within_reach(
            shop, subproblem := subproblem_between(shop, bound, cost)
        ):
            bound, _, solution = Attempt(shop, subproblem, Effort(effort, relaxes)).solve()
            if solution is not None:
                assert violations(schedule := converter.schedule_of(solution)) == []
                assert problem.cost(schedule) == solution.cost < cost
                cost, best = solution.cost, solution
    assert not 0 < bound == cost < INVALID or admits(shop, best)
    return bound, cost


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_it_proves_what_brute_force_finds(rich):
    seen = Counter()
    for seed, shop, problem in islice(tiny_problems(rich, TimedShop), SHOPS):
        if len(shop.kept) == len(shop.operations):
            continue
        plans = sorted(shop.plans(), key=lambda plan: shop.values(shop.measures(plan)))
        optimum = INVALID
        for plan in plans[-1:] + plans[:1]:
            best = shop.schedule(problem.instance, plan)
            assert violations(best) == [], seed
            assert in_units(problem.instance, measure(best)) == shop.measures(plan), seed
            optimum = problem.cost(best)
        bound, cost = proved(problem, relaxes=seed % 2 == 1, effort=0.02)
        assert max(bound, min(least_cost(problem), INVALID)) <= optimum, seed
        assert cost >= optimum or not shop.is_exhaustive, seed
        if bound == optimum:
            seen["proved" if plans else "refuted"] += 1
            seen.update(replanned=bool(shop.kept), large=problem.horizon > 2**31)
            seen["early"] += bool(plans and "weighted_earliness" in problem.objective.measures)
    assert min(seen["proved"] / 3, seen["refuted"], seen["replanned"]) > SHOPS / 10, seen
    assert min(seen["early"], seen["large"]) > SHOPS / 25, seen


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_it_proves_what_the_independent_model_does(rich):
    seen = Counter()
    for seed in range(SHOPS // 35):
        instance = random_model(seed, operations=2, rich=rich, timed=True).instance()
        problem, cost = Problem(instance, Objective.of(objective_for(seed, timed=True))), INVALID
        if optimum := proven_optimum(instance, [rank.coefficients for rank in problem.ranks]):
            cost = sum(v << rank.shift for v, rank in zip(optimum, problem.ranks, strict=True))
        assert proved(problem, relaxes=seed % 2 == 1) == (cost, cost), seed
        seen[cost < INVALID] += 1
    assert min(seen[True], seen[False]) > 1, seen
