"""A user's function as the objective, in every algorithm."""

import math
import pickle
import threading
from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st

import htga_ray
from htga_ray import HtgaError, InputError, ScheduleView, solve
from htga_ray.errors import InputWarning
from htga_ray.files.generator import generate
from htga_ray.problem.objective import Objective
from htga_ray.problem.own_measure import OwnMeasure, level_of, values_of
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import Budget, Island
from tests.real_shops import island_of, random_problem
from tests.search.test_real_shops import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SHOP = generate(jobs=6, machines=4, seed=1)
quickly = partial(solve, SHOP, evaluations=2000, islands=1)


def checksum(schedule):
    """It changes with every field that a search writes, and has either sign."""
    total = -40.0 * len(schedule.order)
    for rank, operation in enumerate(schedule.order):
        times = schedule.start[operation] + 1.7 * schedule.end[operation]
        places = 3 * schedule.machine[operation] + schedule.previous[operation] * operation % 5
        total += (times - schedule.duration[operation]) / 3 + places + rank * operation % 7
    return total


def last_end(schedule):
    return schedule.end.max()


compiled_checksum = numba.njit(checksum)


def problem_with(objective, seed):
    problem = random_problem(seed, jobs=4, operations=4, unit=(1, 0.25)[seed % 2])
    return replace(problem, objective=Objective.of(objective))


@pytest.mark.parametrize("name", ["htga_ts", "tabu", "ega", "pso_ts"])
def test_every_individual_costs_what_the_function_says_of_its_schedule(name):
    searched = 0
    for seed in range(40):
        own = (checksum, compiled_checksum)[seed % 7 > 0]
        weighted = {own: 0.5, last_end: 2, "flow_time": 0.25}
        objective = [own, ["makespan", own], [own, "setup_time"], weighted, [last_end, own]]
        problem = problem_with(objective[seed % 5], seed)
        converter = ProblemConverter(problem)
        if (shop := converter.shop()).rules is None:  # Other tests compile that kind.
            continue
        island, searched = island_of(shop, ALGORITHMS[name], seed), searched + 1
        island.evolve(Budget(generations=2, evaluations=600))
        members = map(island.population.member, range(len(island.population.costs())))
        for solution in [island.state().best, *members]:
            schedule = converter.schedule_of(solution)
            assert violations(schedule) == [], seed
            assert problem.cost(schedule) == solution.cost, seed
    assert searched > 30


@pytest.mark.parametrize("name", ["htga_ts", "pso_ts"])
def test_it_sees_only_real_schedules_of_the_whole_shop_also_when_planning_again(name):
    model = htga_ray.Model()
    saw, drill = model.add_machine("saw"), model.add_machine("drill")
    first, second = model.add_job("a", due=2.5, weight=1.5), model.add_job("b")
    for job, durations in (first, {saw: 1.5}), (first, {drill: 0.25}), (second, {saw: 2}):
        model.add_operation(job, durations)
    shop, seen = model.instance(), []

    def record(schedule):
        seen.append({name: np.array(value).tolist() for name, value in schedule._asdict().items()})
        return schedule.end.sum()

    earlier = solve(shop, "tabu", objective=record, evaluations=200, islands=1)
    seen.clear()
    again = solve(shop, ALGORITHMS[name], objective=record, evaluations=200, initial=earlier, now=1)
    assert again.objective_value == 6.75
    assert len(seen) > 1
    assert seen == seen[:1] * len(seen)
    assert seen[0] == {
        **{"start": [0, 1.5, 1.5], "end": [1.5, 1.75, 3.5], "duration": [1.5, 0.25, 2]},
        **{"machine": [0, 1, 0], "job": [0, 0, 1], "previous": [-1, -1, 0], "order": [0, 1, 2]},
        **{"due": [2.5, math.inf], "weight": [1.5, 1], "num_jobs": 2, "num_machines": 2},
    }


def test_numpy_and_numba_find_the_same_schedule_and_claim_no_bound():
    plain, compiled = (quickly("htga", objective=own) for own in (checksum, compiled_checksum))
    assert plain.objective_value == compiled.objective_value
    assert plain.objective_value == checksum(ScheduleView.of(plain.schedule))
    assert (plain.lower_bound, plain.stop_reason) == (None, "evaluations")
    curve = plain.convergence()
    assert curve.best.iloc[-1] == plain.objective_value
    assert (curve["mean"] >= curve.best - 1e-9).all()
    assert curve["mean"].max() < 3 * abs(plain.objective_value)


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e200, 0), (1, -1000), (1e-3, 1e6)])
def test_the_default_search_finds_the_optimum_at_any_scale(factor, offset):
    least = solve(SHOP, seconds=30)
    assert least.stop_reason == "optimal"
    target = factor * least.makespan + offset
    scaled = lambda schedule: factor * last_end(schedule) + offset  # noqa: E731
    found = solve(SHOP, objective=scaled, target=target, evaluations=100_000, islands=1)
    assert (found.objective_value, found.stop_reason) == (target, "target")


def test_it_can_reward_what_the_moves_avoid():
    most_work = np.maximum.reduceat(SHOP.option_duration, SHOP.first_option[:-1]).sum()
    found = quickly(objective=lambda schedule: -schedule.duration.sum(), evaluations=10_000)
    assert found.measures["total_workload"] == most_work


def test_a_later_rank_only_breaks_ties():
    def work(schedule):
        return schedule.duration.sum()

    alone = quickly(objective=work, evaluations=10_000)
    ranked = quickly(objective=[work, last_end], evaluations=10_000)
    assert ranked.objective_value == alone.objective_value
    assert ranked.makespan < alone.makespan


def test_a_search_goes_on_from_its_state_as_if_it_had_not_paused():
    shop, algorithm = (
        ProblemConverter(problem_with(compiled_checksum, 1)).shop(),
        ALGORITHMS["htga_ts"],
    )
    whole, first = island_of(shop, algorithm), island_of(shop, algorithm)
    whole.evolve(Budget(generations=4))
    first.evolve(Budget(generations=4), until_generation=2)
    rest = Island(pickle.loads(pickle.dumps(shop)), algorithm, first.state())
    rest.evolve(Budget(generations=4))
    for name, array in whole.state().memory.items():
        assert np.array_equal(array, rest.state().memory[name]), name


@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=2), st.integers(29, 60))
def test_levels_keep_the_order_and_the_digits_of_floats(values, bits):
    low, high = (level_of(value, bits) for value in sorted(values))
    assert 0 < low <= high < 2**bits
    assert values_of(low, bits) == pytest.approx(min(values), rel=2.0 ** (12 - bits), abs=1e-300)


def fails_late(schedule):
    return 1 / int(schedule.end.max() > 75) * schedule.end.max()


def past_the_end(schedule):
    return schedule.due[len(schedule.start)]


def writes(schedule):
    schedule.start[0] = 0
    return 0


def misspelt(schedule):
    return schedule.ends.max()


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (fails_late, r"fails_late failed at test_own_measures.py, line \d+: ZeroDivisionError"),
        (numba.njit(past_the_end), r"failed at test_own_measures.py, line \d+: IndexError"),
        (writes, "read-only. Work on a copy"),
        (numba.njit(misspelt), r"cannot compile .* line \d+: Unknown attribute 'ends' of type Sch"),
        (lambda schedule: math.nan, r"line \d+ returned nan"),
        (numba.njit(lambda schedule: np.inf), r"line \d+ returned inf"),
        (lambda schedule: schedule.end, "must return a number, not ndarray"),
        (numba.njit(lambda schedule: None), "must return a number, not none"),
        (lambda: 1, "takes 0 positional arguments"),
        (lambda schedule: np.random.random(), "draw any random numbers once"),
        ({last_end: 10**9, lambda schedule: 1e308: 9}, "too large for a float"),
        ([lambda schedule: 1, lambda schedule: 2], "two functions with the name"),
        ("energy.py", "give MODULE.FUNCTION"),
        ("no_such_module.cost", "cannot import no_such_module.cost"),
        (f"{__name__}.check_sum", "has no function check_sum. Did you mean checksum"),
    ],
)
def test_a_mistake_gets_a_short_error(objective, message):
    with pytest.raises(HtgaError, match=message) as error:
        quickly(objective=objective)
    assert "\n" not in str(error.value)


def test_a_function_whose_values_drift_is_noticed():
    calls = iter(range(10**6))
    with pytest.raises(HtgaError, match="must depend on the schedule alone"):
        quickly(objective=lambda schedule: last_end(schedule) + (next(calls) > 500) * 1000)


def test_only_your_own_objective_has_a_negative_target_and_it_has_no_front():
    with pytest.raises(InputError, match=r"stop\.target must be at least 0"):
        quickly(target=-1)
    with pytest.raises(InputError, match="only built-in measures"):
        quickly(front=["makespan", last_end])


def test_ranks_that_leave_few_digits_are_warned_of():
    with pytest.warns(InputWarning, match="compared to 5 significant digits"):
        quickly(objective=[last_end, checksum], evaluations=10)


def test_a_function_that_cannot_be_pickled_fails_only_in_another_process():
    lock = threading.Lock()

    def locked(schedule):
        with lock:
            return last_end(schedule)

    assert (result := quickly(objective=locked)).objective_value == result.makespan
    with pytest.raises(HtgaError, match="cannot be sent to Ray's workers"):
        _ = pickle.loads(pickle.dumps(OwnMeasure.of(locked))).function


def test_an_evaluator_takes_one():
    evaluator = htga_ray.Evaluator(SHOP, [last_end, "total_workload", "makespan"])
    values = evaluator(np.random.default_rng(0).random((5, 2, evaluator.operations)))
    assert (values[:, 0] == values[:, 2]).all()
    assert len(set(values[:, 0])) > 1
