"""CP-SAT's answers on small random shops, against the independent model and the verifier."""

import pytest

from htga_ray import HtgaTs, Model, solve
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search import mode_tables
from htga_ray.search.conversion import ProblemConverter, shop_of
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_small, is_within_reach
from htga_ray.search.exact.solver import Attempt
from htga_ray.search.exact.subproblem import subproblem_between
from htga_ray.search.island import Budget
from tests.exact import proven_optimum
from tests.real_shops import island_of, objective_for, random_model, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def proved(problem, relaxes=False):
    """The least cost, by CP-SAT alone from a first schedule. Each bound on the way must hold."""
    converter = ProblemConverter(problem)
    shop, bound = converter.shop(), 0
    island = island_of(shop, HtgaTs())
    island.evolve(Budget(evaluations=1))
    for _ in problem.ranks:
        if bound < (cost := island.state().cost):
            answer = Attempt(
                shop, subproblem_between(shop, bound, cost), Effort(9, relaxes)
            ).solve()
            assert answer.is_settled
            if answer.solution is not None:
                assert violations(converter.schedule_of(answer.solution)) == []
                island.admit(0, answer.solution)
            bound = answer.bound
    assert problem.cost(converter.schedule_of(island.state().best)) == bound
    return bound


@pytest.mark.parametrize("seed", range(100, 111, 2))
def test_from_a_poor_schedule_it_proves_the_optimum_of_the_independent_model(seed):
    problem = Problem(random_model(seed).instance(), Objective.of(objective_for(seed)))
    optimum = proven_optimum(problem.instance, [rank.coefficients for rank in problem.ranks])
    cost = sum(value << rank.shift for value, rank in zip(optimum, problem.ranks, strict=True))
    assert proved(problem) == proved(problem, relaxes=True) == cost


@pytest.mark.parametrize("seed", range(100, 111, 2))
def test_it_proves_that_of_the_independent_model_with_resources_and_batches(seed):
    instance = random_model(seed, operations=2, rich=True).instance()
    problem = Problem(instance, Objective.of(objective_for(seed)))
    optimum = proven_optimum(instance, [rank.coefficients for rank in problem.ranks])
    cost = sum(value << rank.shift for value, rank in zip(optimum, problem.ranks, strict=True))
    assert proved(problem) == proved(problem, relaxes=True) == cost


def test_no_search_beats_what_it_proves_even_where_work_has_begun():
    for seed in range(66):
        problem = random_problem(seed, unit=(1, 0.25)[seed % 2])
        island = island_of(shop_of(problem), HtgaTs(generation_iterations=100))
        island.evolve(Budget(generations=5))
        assert proved(problem, relaxes=seed % 5 < 2) <= island.state().cost, seed


def test_a_machine_that_is_best_left_unused_does_not_raise_the_bound():
    model = Model("spare")
    first, second, third, spare = map(model.add_machine, "ABCD")
    model.add_job("J")
    for on in ({first: 9, spare: 50}, {second: 9}, {third: 9, spare: 50}):
        model.add_operation("J", on)
    shop = shop_of(model.instance())
    assert Attempt(shop, subproblem_between(shop, 0, 99), Effort(9, True)).solve().bound == 27


def test_ranks_that_drop_bits_are_proved_as_they_are_compared():
    ranked = Objective.of(["makespan", "flow_time", "max_workload"])
    for seed in range(6):
        problem = Problem(random_model(seed, unit=100_003).instance(), ranked)
        assert any(rank.dropped for rank in problem.ranks)
        island = island_of(shop_of(problem), HtgaTs(generation_iterations=100))
        island.evolve(Budget(generations=5))
        assert proved(problem) <= island.state().cost, seed


@pytest.mark.parametrize(("unit", "expected"), [(1, True), (10**13, False)])
def test_numbers_that_a_float_might_round_are_out_of_reach(unit, expected):
    shop = shop_of(random_model(4, unit=unit).instance())
    assert is_small(shop)
    assert is_within_reach(shop, subproblem_between(shop, 0, shop.horizon)) == expected


def test_downtime_counts_towards_the_size_only_up_to_the_best_schedule():
    model = Model("shifts")
    machine = model.add_machine("M", down=[(9 * day + 8, 9 * day + 9) for day in range(5000)])
    model.add_job("J")
    model.add_operation("J", {machine: 20})
    shop = shop_of(model.instance())
    assert is_within_reach(shop, subproblem_between(shop, 0, 30))
    assert not is_within_reach(shop, subproblem_between(shop, 0, shop.horizon))


def furnace(operations):
    model = Model("furnace")
    model.add_machine("Furnace", batch=operations)
    for number in range(operations):
        model.add_operation(model.add_job(f"J{number}"), {"Furnace": 1 + number})
    return model.instance()


def test_pairs_that_may_share_a_batch_count_towards_the_size_and_stretches_do_not():
    assert is_small(shop_of(furnace(150)))
    assert not is_small(shop_of(furnace(160)))


def test_it_proves_a_batch_of_more_durations_than_an_operation_is_stretched_to(monkeypatch):
    monkeypatch.setattr(mode_tables, "_MOST_STRETCHES", 400)
    shop = shop_of(furnace(40))
    answer = Attempt(shop, subproblem_between(shop, 0, 99), Effort(9)).solve()
    assert (answer.bound, answer.is_settled) == (40, True)
    (island := island_of(shop, HtgaTs())).evolve(Budget(evaluations=1))
    island.admit(0, answer.solution)
    assert violations(ProblemConverter(Problem(furnace(40))).schedule_of(island.state().best)) == []


def test_an_optimum_that_no_order_of_the_operations_gives_is_the_result():
    """Each holds the other's resource for no time, so they can start together, but not in turn."""
    model = Model("handshake")
    ann, bob = map(model.add_resource, ("Ann", "Bob"))
    for name, own, other in ("A", ann, bob), ("B", bob, ann):
        on = {model.add_machine(name): {own: 5}}
        model.add_operation(model.add_job(name), on, needs=[{"any": [other], "for": 0}])
    shop = shop_of(instance := model.instance())
    assert Attempt(shop, subproblem_between(shop, 0, 10), Effort(9)).solve().bound == 5
    result = solve(instance, HtgaTs(generation_iterations=10), generations=300, islands=1)
    assert (result.lower_bound, result.makespan, result.stop_reason) == (5, 5, "optimal")
