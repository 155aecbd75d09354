"""No bound is above the optimum that brute force finds, and no other schedule is called optimal.

`HTGA_TINY_SHOPS=5000` checks more shops.
"""

import os
from collections import Counter
from fractions import Fraction
from itertools import islice

import pytest

from htga_ray import HtgaTs
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.bounds import least_cost, measure_bounds
from htga_ray.problem.measures import measure, scale_of
from htga_ray.problem.schedule import batch_leaders
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_within_reach
from htga_ray.search.exact.solver import Attempt, admits
from htga_ray.search.exact.subproblem import subproblem_between
from tests.real_shops import RIVALS
from tests.tiny_shops import tiny_problems

SHOPS = int(os.environ.get("HTGA_TINY_SHOPS", 500))


def in_units(instance, measures):
    return {name: Fraction(value, scale_of(instance, name)) for name, value in measures.items()}


def ranked_plans(shop):
    return sorted(shop.plans(), key=lambda plan: shop.values(shop.measures(plan)))


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_no_bound_of_ours_or_of_cp_sat_is_above_the_optimum(rich):
    seen = Counter()
    for seed, shop, problem in islice(tiny_problems(rich), SHOPS):
        instance, plans = problem.instance, ranked_plans(shop)
        best, worst = (shop.schedule(instance, plans[end]) for end in (0, -1))
        assert violations(best) == violations(worst) == [], seed
        assert in_units(instance, measure(best)) == shop.measures(plans[0]), seed
        assert problem.fits(worst), seed
        for name, bound in in_units(instance, measure_bounds(problem)).items():
            assert bound <= min(shop.measures(plan)[name] for plan in plans), (seed, name)
        optimum = problem.cost(best)
        assert least_cost(problem) <= optimum, seed
        if len(shop.kept) == len(shop.operations):
            continue

        converter, bound, cost = ProblemConverter(problem), 0, problem.cost(worst)
        arrays = converter.shop()
        for _ in problem.ranks:
            subproblem = bound < cost and subproblem_between(arrays, bound, cost)
            if subproblem and is_within_reach(arrays, subproblem):
                answer = Attempt(arrays, subproblem, Effort(0.02, relaxes=seed % 2 == 1)).solve()
                bound = answer.bound
                assert bound <= optimum, seed
                if answer.solution is not None:
                    found = converter.schedule_of(answer.solution)
                    assert violations(found) == [], seed
                    cost = problem.cost(found)
        if 0 < bound == optimum:
            assert admits(arrays, converter.solution_of(best)), seed
            seen.update(proved=1, replanned=bool(shop.kept), large=arrays.horizon > 2**31)
            seen["batched"] += len({*batch_leaders(best)}) < instance.num_operations
            seen["let go"] += any(
                time < row.end
                for own, row in plans[0].items()
                for time in shop.let_go(own, row).values()
            )
    assert min(seen["proved"] / 8, seen["replanned"], seen["large"]) > SHOPS / 25, seen
    assert not rich or min(seen["batched"], seen["let go"]) > SHOPS / 50, seen


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_a_run_that_ends_as_optimal_has_the_optimum_in_every_rank(rich):
    reasons, settings = Counter(), {"islands": IslandSettings(1), "host": ThreadHost(1)}
    for seed, shop, problem in islice(tiny_problems(rich), SHOPS):
        optimum = shop.values(shop.measures(ranked_plans(shop)[0]))
        algorithm = RIVALS[seed // 3 % 5] if seed % 3 == 0 else HtgaTs(generation_iterations=10)
        stop = StopSettings(generations=3 if seed % 3 == 0 else 12)
        outcome = run_search(problem, [algorithm], stop=stop, seed=seed, **settings)
        found = shop.values(in_units(problem.instance, measure(outcome.schedule)))
        assert Fraction(outcome.lower_bound, problem.scale) <= optimum[0], seed
        assert found >= optimum, seed
        assert outcome.stop_reason != "optimal" or found == optimum, seed
        # Else the model has excluded a schedule.
        assert outcome.stop_reason != "bound" or any(rank.dropped for rank in problem.ranks), seed
        reasons[outcome.stop_reason] += 1
    assert reasons["optimal"] > SHOPS / 2, reasons
