"""What a run says of its schedule is true, and it never ends without one."""

from pathlib import Path

import numpy as np
import pytest

from htga_ray import Evaluator, HtgaTs, InputError, Instance, Model, Schedule, Tabu, read, solve
from htga_ray.files.generator import generate
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter, shop_of
from htga_ray.search.exact import objective
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.solver import Attempt
from htga_ray.search.exact.subproblem import subproblem_between
from htga_ray.search.island import Budget
from tests.islands.toy import interrupted_at

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[1] / "samples/proofs"


def one_machine(**jobs):
    """Each job is a duration, and the arguments of `add_job`."""
    model = Model()
    machine = model.add_machine("M")
    for name, (duration, dates) in jobs.items():
        model.add_operation(model.add_job(name, **dates), {machine: duration})
    return model.instance()


# The best order is B, A and C. Each is then late by more than all of them take together.
OVERDUE = one_machine(
    A=(5, {"due": -100}), B=(3, {"due": -90, "weight": 4}), C=(9, {"due": -50, "weight": 1})
)


def test_an_overdue_job_does_not_raise_the_bound():
    shop = read(SAMPLES / "overdue.json")
    result = solve(shop, objective="weighted_tardiness", generations=40)
    assert result.lower_bound <= min(41783, result.objective_value)
    assert result.stop_reason != "optimal" or result.objective_value <= 41783


@pytest.mark.parametrize(
    ("measure", "optimum"), [("weighted_tardiness", 4 * 93 + 108 + 67), ("max_tardiness", 105)]
)
def test_jobs_that_are_later_than_the_horizon_are_proved(measure, optimum):
    shop = shop_of(Problem(OVERDUE, Objective.of(measure)))
    assert Attempt(shop, subproblem_between(shop, 0, 999), Effort(1)).solve().bound == optimum
    result = solve(OVERDUE, objective=[measure, "flow_time"], seconds=600)
    assert (result.stop_reason, result.objective_value) == ("optimal", optimum)


def test_a_model_that_excludes_the_best_schedule_proves_nothing(monkeypatch):
    def capped(self, jobs):
        return self._largest([end - due for end, due in jobs])

    monkeypatch.setattr(objective._Measures, "_tardiness", capped)
    result = solve(OVERDUE, objective="weighted_tardiness", seconds=600)
    assert result.stop_reason == "bound"
    assert result.lower_bound == 4 * 93 + 105 + 59  # with each job alone


def test_times_near_a_billion_ticks_are_proved_rightly():
    jobs = [
        [{1: 2610686913, 0: 771130155}, {1: 2106735713, 0: 2188693114}],
        [{1: 3872021536}, {0: 1952083602, 1: 850691965}],
    ]
    shop = shop_of(Instance.from_lists(jobs))
    answer = Attempt(shop, subproblem_between(shop, 0, shop.horizon + 1), Effort(1, True)).solve()
    assert (answer.bound, answer.is_settled) == (3872021536 + 850691965, True)


def test_the_relaxation_does_not_cut_off_an_optimum_of_large_times():
    """With it, CP-SAT 9.15 proved 13012715099."""
    problem = Problem(read(SAMPLES / "billions.json"), Objective.of("weighted_tardiness"))
    shop = shop_of(problem)
    answer = Attempt(shop, subproblem_between(shop, 0, 716671285440), Effort(1, True)).solve()
    better = ProblemConverter(problem).schedule_of(answer.solution)
    assert violations(better) == []
    assert answer.bound == problem.cost(better) == 11957700956


@pytest.mark.parametrize("algorithm", ["htga_ts", "htga"])
@pytest.mark.parametrize(
    ("name", "starts"), [("cost_overflow", [10, 0]), ("cost_mismatch", [26843540, 0])]
)
def test_a_later_rank_of_more_than_64_bits_still_decides(name, starts, algorithm):
    shop = read(SAMPLES / f"{name}.json")
    result = solve(shop, algorithm, objective=["makespan", "flow_time"], evaluations=2000)
    assert result.to_dataframe().sort_values("job")["start"].tolist() == starts


def test_an_evaluator_refuses_a_measure_that_would_overflow():
    with pytest.raises(InputError, match="flow_time could grow too large"):
        Evaluator(read(SAMPLES / "cost_overflow.json"), ["makespan", "flow_time"])


def test_a_rank_that_is_compared_in_steps_is_not_called_optimal():
    """Which of A and B goes first changes the flow time by less than a step."""
    shop = one_machine(A=(10**10 + 1, {}), B=(10**10, {}))
    result = solve(shop, objective=["makespan", "flow_time"], seconds=600)
    assert (result.stop_reason, result.lower_bound) == ("bound", result.makespan)


def test_an_initial_schedule_may_stand_idle_for_longer_than_a_cost_can_hold(tmp_path):
    shop = one_machine(A=(2, {"weight": 10**6}), B=(1, {}))
    start = np.array([2**52, 2**53 - 1])
    idle = Schedule(shop, np.zeros(2, np.int64), start, start + np.array([2, 1]))
    problem = Problem(shop, Objective.of(["flow_time", "makespan"]))
    run = {"toy": Tabu(), "instance": problem, "initial": idle, "checkpoint": tmp_path / "saved"}
    assert interrupted_at(1, {"generations": 10**9}, **run).value == 2 * 10**6 + 3
    assert (tmp_path / "saved").exists()


@pytest.mark.parametrize(("name", "optimum"), [("two_ops_plain", 1), ("two_ops_slow", 1e-9)])
def test_two_operations_are_proved_before_a_generation_has_passed(name, optimum):
    shop = read(SAMPLES / f"{name}.json")
    for stop in ({"seconds": 600}, {"generations": 1000}):
        result = solve(shop, objective="weighted_tardiness", islands=1, **stop)
        assert (result.stop_reason, result.objective_value) == ("optimal", optimum)
        assert result.generations == 0


def attempt_at_flow_time(jobs, effort):
    shop = shop_of(Problem(Instance.from_lists(jobs), Objective.of("flow_time")))
    attempt = Attempt(shop, subproblem_between(shop, 0, 3 * shop.horizon + 1), effort)
    return attempt.solve(), attempt._solver


def test_a_relaxed_attempt_does_not_creep_through_times_in_seconds():
    jobs = [[{1: 33342}], [{0: 43071, 1: 56178}], [{0: 38293}]]
    answer, solver = attempt_at_flow_time(jobs, Effort(0.04, relaxes=True))
    assert (answer.bound, answer.is_settled) == (33342 + 2 * 38293 + 43071, True)
    assert solver.num_branches < 1000


def test_an_attempt_that_creeps_by_conflicts_is_cut_short():
    jobs = [[{1: 30700}, {1: 5996, 0: 12683}], [{1: 6686}], [{1: 22459}]]
    jobs = [[{m: 4 * time + 1 for m, time in on.items()} for on in job] for job in jobs]
    answer, solver = attempt_at_flow_time(jobs, Effort(0.02))
    assert not answer.is_settled
    assert solver.num_conflicts < 4100


@pytest.mark.parametrize(
    ("weighted", "plain"),
    [
        ({"makespan": 2}, "makespan"),
        ({"makespan": 0.5}, "makespan"),
        ([{"makespan": 3}, "flow_time"], ["makespan", "flow_time"]),
    ],
)
def test_a_multiple_of_the_makespan_is_searched_like_the_makespan(weighted, plain):
    shop, algorithm = generate(10, 5, flexibility=2, durations=(1, 99)), HtgaTs(proof=False)
    one, other = (solve(shop, algorithm, objective=o, generations=2) for o in (weighted, plain))
    weight = (weighted if isinstance(weighted, dict) else weighted[0])["makespan"]
    assert one.schedule.start.tolist() == other.schedule.start.tolist()
    assert one.evaluations == other.evaluations
    assert one.objective_value == weight * other.makespan == one.convergence()["best"].min()
    assert one.lower_bound == weight * other.lower_bound
    target = weight * (other.makespan + 1) - 0.1
    reached = solve(shop, algorithm, objective=weighted, generations=2, target=target)
    assert (reached.stop_reason, reached.makespan) == ("target", other.makespan)


def test_progress_follows_the_limit_that_will_end_the_run():
    budget = Budget(generations=10**6, seconds=30)
    assert [budget.progress(9 * at, 0, at) for at in (3, 15, 30)] == [0.1, 0.5, 1]
    # A time limit that is only a safeguard changes nothing, even while no generation has ended.
    safeguard = Budget(generations=100, seconds=30)
    assert [safeguard.progress(*at) for at in ((0, 0, 1), (50, 0, 14))] == [0, 0.5]
