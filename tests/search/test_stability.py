"""The search, the left shift and CP-SAT all price the changes to an earlier plan alike."""

from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from htga_ray import Ega, HtgaTs, InputError
from htga_ray.problem.bounds import least_cost
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.left_shift import left_shifted
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import begun_by, rows_of
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_within_reach
from htga_ray.search.exact.solver import Attempt
from htga_ray.search.exact.subproblem import subproblem_between
from htga_ray.search.general.timetable import DISRUPTION
from htga_ray.search.island import Budget
from tests.real_shops import island_of, objective_for, random_model, random_plan
from tests.tiny_shops import tiny_problems

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

STRENGTHS = 1e-9, 0.3, 1, 40, 10_000


def replans(rich):
    """A random plan lacks its last job, and one machine fails."""
    for seed in range(60):
        shop = random_model(seed, jobs=4, operations=4, rich=rich).instance()
        plan = random_plan(shop, seed)
        now = int(plan.start.max()) // 4
        failed = Downtime([*shop.constraints.downtime(0), (now, now + plan.makespan // 3)])
        later = replace(shop.constraints, down={**shop.constraints.down, 0: failed})
        last = shop.job_labels[-1]
        rows = [row for row in rows_of(plan) if row.job != last or row.start < now]
        try:
            begun = begun_by(replace(shop, constraints=later), rows, now)
        except InputError:  # Work that may not pause starts again, but its successor has begun.
            continue
        problem = Problem(begun.earlier.instance, Objective.of(objective_for(seed)), begun)
        if (problem := problem.with_stability(STRENGTHS[seed % len(STRENGTHS)])).stability:
            yield seed, problem


@pytest.mark.parametrize("algorithm", [HtgaTs(generation_iterations=50, population=3), Ega(6)])
def test_every_schedule_costs_what_it_claims_and_the_left_shift_adds_nothing(algorithm):
    seen = Counter()
    for seed, problem in replans(rich=False):
        converter = ProblemConverter(problem)
        island = island_of(converter.shop(), algorithm, seed)
        island.evolve(Budget(generations=4))
        members = map(island.population.member, range(len(island.population.costs())))
        for solution in [island.state().best, *members]:
            schedule = converter.schedule_of(solution)
            assert violations(schedule) == [], seed
            assert least_cost(problem) <= problem.cost(schedule) == solution.cost, seed
            assert problem.value_of(schedule) <= problem.value(solution.cost), seed
            assert problem.cost(left_shifted(problem, schedule)) <= solution.cost, seed
        seen.update(all=1, disrupted=problem.stability.disruption(schedule) > 0)
    assert seen["all"] > 40
    assert seen["disrupted"] > 20


def test_trials_keep_the_disruption_up_to_date():
    checked = 0
    for seed, problem in replans(rich=False):
        converter = ProblemConverter(problem)
        island = island_of(converter.shop(), HtgaTs(generation_iterations=7), seed)
        island.evolve(Budget(generations=1))
        engine, local = island.population.engine, island.population.local
        timing = engine.timing(local.order, local.option)
        plan = converter.schedule_of(island.state().best._replace(**_placed(timing)))
        assert engine._table.measures[DISRUPTION] == problem.stability.disruption(plan), seed
        checked += engine._table.measures[DISRUPTION] > 0
    assert checked > 20


def _placed(timing):
    return {"option": timing.option, "start": timing.start}


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_cp_sat_proves_no_more_than_brute_force_finds(rich):
    seen = Counter()
    again = ((seed, shop, own) for seed, shop, own in tiny_problems(rich) if own.begun)
    for seed, shop, free in islice(again, 120):
        try:
            problem = free.with_stability(STRENGTHS[seed % len(STRENGTHS)])
            problem.check()
        except InputError as refusal:
            assert "too large to compare" in str(refusal), seed  # noqa: PT017
            continue
        if not problem.stability:
            continue
        costs = np.array([problem.cost(shop.schedule(free.instance, p)) for p in shop.plans()])
        converter, worst = ProblemConverter(problem), int(costs.max())
        arrays = converter.shop()
        if not worst or not is_within_reach(
            arrays, subproblem := subproblem_between(arrays, 0, worst)
        ):
            continue
        answer = Attempt(arrays, subproblem, Effort(0.05, relaxes=seed % 2 == 1)).solve()
        assert answer.bound <= costs.min(), seed
        if answer.solution is not None and answer.is_settled:
            found = converter.schedule_of(answer.solution)
            assert violations(found) == [], seed
            assert problem.cost(found) >> subproblem.shift == answer.bound >> subproblem.shift, seed
            seen.update(proved=1, changed=problem.stability.disruption(found) > 0)
    assert seen["proved"] > 20
    assert seen["changed"] > 0
