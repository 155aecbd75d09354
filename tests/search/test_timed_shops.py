"""Whole runs on tiny shops that mix the time rules with all others, against both oracles.

Each kind of shop compiles its own kernels, so only two are run. With `NUMBA_DISABLE_JIT=1` all are.
"""

import os
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from operator import le

import pytest

from htga_ray import HtgaTs, InfeasibleError, InputError, Model, NoScheduleError, Tabu, solve
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.measures import MEASURES, measure
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import shop_of
from tests.exact import proven_optimum
from tests.real_shops import judge, objective_for, random_model
from tests.search.test_tiny_shops import SHOPS, in_units, ranked_plans
from tests.timed_shops import TimedShop
from tests.tiny_shops import tiny_problems

QUICK = HtgaTs(generation_iterations=20)
UNPROVED = [replace(QUICK, proof=False), Tabu(generation_iterations=20)]
EACH_KIND = pytest.mark.parametrize(
    "rich", [False, True], ids=["machines", "resources and batches"]
)

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def is_of_the_kind(problem, rich):
    """Whether it has every part that a shop may lack."""
    if problem.begun and len(problem.begun.kept.options) == problem.instance.num_operations:
        return False
    if os.environ.get("NUMBA_DISABLE_JIT"):
        return True
    if (rules := shop_of(problem).rules) is None:
        return False
    return all(
        [rules.overlaps, rules.couplings, rules.deadlines, *[rules.phases, rules.batches] * rich]
    )


def timed_problems(rich, shops):
    return islice(
        (each for each in tiny_problems(rich, TimedShop) if is_of_the_kind(each[2], rich)), shops
    )


def outcome_or_error(problem, algorithm, seed):
    islands = IslandSettings(2 if seed % 3 == 0 else 1, interval=2)
    settings = {"islands": islands, "host": ThreadHost(1), "stop": StopSettings(generations=12)}
    try:
        return run_search(problem, [algorithm] * islands.count, seed=seed, **settings)
    except NoScheduleError as error:
        return error


@EACH_KIND
def test_no_claim_of_a_run_is_false(rich):
    seen = Counter()
    for seed, shop, problem in timed_problems(rich, shops := SHOPS // (3 + 9 * rich)):
        plans = ranked_plans(shop)
        outcome = outcome_or_error(problem, [QUICK, QUICK, *UNPROVED][seed % 4], seed)
        if isinstance(outcome, NoScheduleError):
            assert not (plans and isinstance(outcome, InfeasibleError)), seed
            seen[outcome.reason] += 1
            continue
        assert violations(outcome.schedule) == [], seed
        found = shop.values(in_units(problem.instance, measure(outcome.schedule)))
        optimum = shop.values(shop.measures(plans[0])) if plans else [float("inf")]
        assert Fraction(outcome.lower_bound, problem.scale) <= optimum[0], seed
        assert found >= optimum or not shop.is_exhaustive, seed
        assert outcome.stop_reason != "optimal" or found <= optimum, seed
        assert outcome.stop_reason != "bound" or any(rank.dropped for rank in problem.ranks), seed
        seen["best" if found <= optimum else "worse"] += 1
    assert min(seen["best"], seen["infeasible"]) > shops / 5, seen
    assert seen["worse"] + seen["not_found"] < shops / 8, seen


def test_a_front_has_only_valid_schedules_and_is_mostly_the_true_one():
    seen = Counter()
    for seed, shop, single in timed_problems(False, shops := SHOPS // 8):
        names = tuple(random.Random(seed).sample(MEASURES, 2 + seed % 2))
        problem = Problem(single.instance, Objective.of(names[0]), single.begun, names)
        try:
            problem.check()
        except InputError:  # A measure's weights are too large.
            continue
        plans = shop.plans(with_idle_time="weighted_earliness" in names)
        every = {tuple(map(shop.measures(plan).get, names)) for plan in plans}
        true = {a for a in every if not any(b != a and all(map(le, b, a)) for b in every)}
        outcome = outcome_or_error(problem, QUICK, seed)
        if isinstance(outcome, NoScheduleError):
            assert not (plans and isinstance(outcome, InfeasibleError)), seed
            seen[outcome.reason] += 1
            continue
        schedules = [point.schedule for point in outcome.front.points]
        assert not any(map(violations, schedules)), seed
        found = {
            tuple(map(in_units(problem.instance, measure(each)).get, names)) for each in schedules
        }
        assert outcome.stop_reason != "optimal" or found == true or not shop.is_exhaustive, seed
        seen["true" if found == true else "other"] += 1
    assert seen["true"] > max(shops / 5, 4 * (seen["other"] + seen["not_found"])), seen


@EACH_KIND
def test_a_result_passes_the_checker_and_is_the_independent_optimum(rich, shared_dir, tmp_path):
    instances = (
        (n, random_model(n, operations=2, rich=rich, timed=True).instance()) for n in count(99)
    )
    alike = (each for each in instances if is_of_the_kind(Problem(each[1]), rich))
    for seed, instance in islice(alike, SHOPS // 80):
        objective = objective_for(seed, timed=True)
        ranks = [rank.coefficients for rank in Problem(instance, Objective.of(objective)).ranks]
        if (optimum := proven_optimum(instance, ranks)) is None:
            with pytest.raises(InfeasibleError):
                solve(instance, QUICK, objective=objective, seconds=600)
            continue
        result = solve(instance, QUICK, objective=objective, seconds=600)
        assert judge(shared_dir, result.schedule, tmp_path) == result.measures, seed
        measures = [*map(measure(result.schedule).get, MEASURES)]
        assert [sum(map(int.__mul__, rank, measures)) for rank in ranks] == optimum, seed


@pytest.mark.parametrize("now", [None, 1])
def test_a_plan_to_start_from_keeps_its_idle_time_even_with_a_decoder(now, tmp_path):
    model = Model()
    saw = model.add_machine("Saw", down=[(30, 31)])
    for job, due in ("A", 2), ("B", 9), ("C", 20):
        model.add_operation(model.add_job(job, due=due, early_weight=1), {saw: 2})
    rows = "job,operation,machine,start\nA,1,Saw,0\nB,1,Saw,7\nC,1,Saw,17\n"
    (path := tmp_path / "plan.csv").write_text(rows)
    run = {"objective": "weighted_earliness", "initial": path, "now": now, "generations": 3}
    assert solve(model.instance(), "ega", **run).objective_value == 1
