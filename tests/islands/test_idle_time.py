"""A run's schedule has no needless idle time, and what the run says of it is still true."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from htga_ray import Htga, Metaheuristic, Model, solve
from htga_ray.files.generator import FEATURES, generate
from htga_ray.files.witness import witness
from htga_ray.problem.left_shift import left_shifted
from htga_ray.problem.measures import measure
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import violations

SHOP = generate(12, 4, features=FEATURES, seed=1)


@dataclass(frozen=True)
class Once(Metaheuristic):
    def ask(self, island):
        return island.rng.random((1, 2, island.operations))

    def tell(self, island, chromosomes, costs):
        pass


def is_tight(schedule, objective, front=()):
    problem = Problem(schedule.instance, Objective.of(objective), front=front)
    return left_shifted(problem, schedule) is schedule


def plan_of(model, *rows):
    return Schedule(model.instance(), *np.array(rows).T)


@pytest.mark.parametrize("objective", ["makespan", ["weighted_tardiness", "setup_time"]])
def test_a_result_cannot_be_shifted(objective):
    assert not is_tight(witness(SHOP), objective)
    assert is_tight(solve(SHOP, objective=objective, evaluations=300).schedule, objective)


def test_a_gain_by_shifting_ends_the_curve_and_may_meet_the_target():
    run = {"algorithm": Htga(decoder="append"), "objective": "flow_time", "evaluations": 2}
    result = solve(SHOP, **run)
    curve = result.convergence()
    assert curve[curve.island == -1].best.iloc[-1] == result.measures["flow_time"]
    assert (
        result.objective_value == result.measures["flow_time"] < curve[curve.island >= 0].best.min()
    )
    assert result.stop_reason == "evaluations"
    assert solve(SHOP, **run, target=result.objective_value).stop_reason == "target"


def test_a_gain_by_shifting_may_be_the_optimum():
    model = Model()
    machines = [model.add_machine(f"M{n}") for n in range(12)]
    for job in range(12):
        model.add_operation(model.add_job(f"J{job}", release=1), dict.fromkeys(machines, 2))
    result = solve(model.instance(), Once(population=1), objective="flow_time", evaluations=2)
    assert (result.stop_reason, result.objective_value > 24) == ("evaluations", True)
    result = solve(model.instance(), Htga(global_share=0), objective="flow_time", evaluations=2)
    assert result.convergence().best.max() > 24
    assert (result.stop_reason, result.objective_value, result.lower_bound) == ("optimal", 24, 24)


def test_the_points_of_a_front_are_shifted_and_keep_their_measures():
    names = "makespan", "total_workload"
    front = solve(SHOP, front=names, evaluations=2000).front
    assert len(front) > 1
    for measures, schedule in front:
        assert is_tight(schedule, "makespan", names)
        assert measures == {name: measure(schedule)[name] for name in names}


def test_work_waits_where_starting_sooner_would_cost_more():
    model = Model()
    quick, slow = model.add_machine("Quick", down=[(0, 10)]), model.add_machine("Slow")
    model.add_operation(model.add_job("A", due=20, early_weight=1), {quick: 2, slow: 5})
    plan = plan_of(model, (0, 18, 20))

    def shifted(objective):
        problem = Problem(plan.instance, Objective.of(objective))
        return (schedule := left_shifted(problem, plan)).machine[0], schedule.start[0]

    assert shifted("weighted_tardiness") == (1, 0)
    assert shifted(["weighted_tardiness", "total_workload"]) == (0, 10)
    assert shifted(["flow_time", "total_workload"]) == (1, 0)
    assert shifted("weighted_earliness") == (0, 18)
    assert shifted(lambda view: float(view.start[0] < 5)) == (0, 10)


def test_with_little_effort_the_earliest_work_is_shifted():
    has = SHOP.constraints
    shop = replace(SHOP, constraints=replace(has, down={}, unpausable=frozenset()))
    late = witness(shop)
    late = replace(late, start=late.start + 1000, end=late.end + 1000)
    moved = (shifted := left_shifted(Problem(shop), late, steps=150)).start < late.start
    assert not violations(shifted)
    assert 0 < moved.sum() < len(moved)
    assert late.start[moved].max() <= late.start[~moved].min()
