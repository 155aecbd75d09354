"""Every algorithm on small random shops that mix all features."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import htga_ray
from htga_ray import Ega, Htga, HtgaTs, Tabu
from htga_ray.files.generator import FEATURES, generate
from htga_ray.problem.bounds import measure_bounds
from htga_ray.problem.measures import MEASURES, measure
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import begun_by, rows_of
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.island import Budget, Island
from htga_ray.search.makespan.graph import cost_of, new_graph, rebuild
from tests.exact import proven_optimum
from tests.real_shops import island_of, judge, objective_for, random_model, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

ALGORITHMS = {
    "htga_ts": HtgaTs(generation_iterations=50, population=3, taguchi=True),
    "tabu": Tabu(generation_iterations=50, patience=30),
    "htga": Htga(population=6),
    "tga": Htga(population=6, taguchi=False, decoder="append"),
    "ega": Ega(population=6),
    "pso_ts": htga_ray.PsoTs(population=3, patience=10),
}
every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)


@every_algorithm
def test_the_best_and_every_individual_are_valid_and_cost_what_they_claim(name):
    for seed in range(150):
        problem = random_problem(seed, jobs=4, operations=4, unit=(1, 0.25)[seed % 2])
        converter = ProblemConverter(problem)
        island = island_of(converter.shop(), ALGORITHMS[name], seed)
        island.evolve(Budget(generations=4))
        members = map(island.population.member, range(len(island.population.costs())))
        for solution in [island.state().best, *members]:
            schedule = converter.schedule_of(solution)
            assert violations(schedule) == [], seed
            assert problem.cost(schedule) == solution.cost, seed
            assert problem.begun is None or problem.begun.is_kept_by(schedule), seed


def test_the_independent_checker_agrees_on_every_measure(shared_dir, tmp_path):
    for seed in range(100):
        instance = random_model(seed, jobs=4, unit=(1, 0.25)[seed % 2]).instance()
        algorithm = [*ALGORITHMS.values()][seed % len(ALGORITHMS)]
        result = htga_ray.solve(instance, algorithm, objective=objective_for(seed), generations=2)
        assert judge(shared_dir, result.schedule, tmp_path) == result.measures, seed


def test_after_every_tabu_iteration_incremental_values_equal_recomputed_ones():
    for seed in range(110):
        problem = replace(
            random_problem(seed, jobs=5, operations=5), objective=Objective.of("makespan")
        )
        shop = ProblemConverter(problem).shop()
        island = island_of(shop, Tabu(generation_iterations=1), seed)
        graph, size = island.population.engine._graph, shop.num_operations
        for generation in range(1, 40):
            island.evolve(Budget(generations=generation))
            fresh = new_graph(shop, graph.order.copy(), graph.option.copy())
            cost = rebuild(shop, fresh)
            assert fresh.order.tolist() == graph.order.tolist(), seed
            assert fresh.slot[:size].tolist() == graph.slot[:size].tolist(), seed
            for name in ("end", "load", "slot_operation", "slot_end"):
                assert getattr(fresh, name).tolist() == getattr(graph, name).tolist(), (seed, name)
            assert cost_of(shop.objective, graph) == cost, seed
            if fresh.deadline == graph.deadline:
                assert fresh.tail[:size].tolist() == graph.tail[:size].tolist(), seed


@pytest.mark.parametrize("seed", range(44))
def test_the_default_search_finds_the_proven_optimum_and_no_bound_exceeds_it(seed):
    instance, objective = random_model(seed).instance(), objective_for(seed)
    problem, replanning, kept = Problem(instance, Objective.of(objective)), {}, {}
    if seed % 4 == 3 and not instance.constraints.setups:  # The model lets setups lie in the past.
        earlier = htga_ray.solve(instance, "tabu", objective="total_workload", generations=1)
        replanning = {"initial": earlier, "now": earlier.makespan // 2, "stability": 0}
        rows = list(rows_of(earlier.schedule))
        kept = {r[:2]: (r.machine, int(r.start)) for r in rows if r.start < replanning["now"]}
        problem = Problem(instance, problem.objective, begun_by(instance, rows, replanning["now"]))
    ranks = [rank.coefficients for rank in problem.ranks]
    optimum = proven_optimum(instance, ranks, kept, replanning.get("now", 0))
    unaided = HtgaTs(proof=False)
    found = htga_ray.solve(
        instance, unaided, objective=objective, evaluations=200_000, **replanning
    )

    def values(measures):
        return [int(np.dot(rank, [measures[name] for name in MEASURES])) for rank in ranks]

    assert values(measure(found.schedule)) == optimum
    if seed % 4 == 3:  # Each objective once.
        proved = htga_ray.solve(instance, objective=objective, seconds=600, **replanning)
        assert (proved.stop_reason, values(measure(proved.schedule))) == ("optimal", optimum)
    assert all(np.less_equal(values(measure_bounds(problem)), optimum))


@every_algorithm
@pytest.mark.parametrize("objective", ["makespan", ["weighted_tardiness", "setup_time"]])
def test_pausing_and_reopening_changes_nothing(name, objective):
    shop = ProblemConverter(
        Problem(generate(8, 4, features=FEATURES), Objective.of(objective))
    ).shop()
    algorithm, budget = ALGORITHMS[name], Budget(generations=30)
    whole, paused = island_of(shop, algorithm), island_of(shop, algorithm)
    whole.evolve(budget)
    while paused.state().generations < 30:
        paused = Island(shop, algorithm, paused.state())
        paused.evolve(budget, pause_after=1e-9)
    np.testing.assert_equal(paused.state().memory, whole.state().memory)
    np.testing.assert_equal(tuple(paused.state().search), tuple(whole.state().search))


def test_times_and_ranks_too_large_for_32_bits_stay_exact():
    instance = random_model(4, jobs=4, unit=10**8).instance()
    ranked = ["weighted_tardiness", "flow_time", "makespan"]
    with pytest.raises(htga_ray.InputError, match="too large to compare exactly"):
        htga_ray.solve(instance, objective=ranked)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        large = htga_ray.solve(
            instance, "ega", objective=["makespan", "max_workload"], generations=9
        )
    small = htga_ray.solve(random_model(4, jobs=4).instance(), evaluations=50_000)
    assert "the rank max_workload is compared in steps of" in str(caught[0].message)
    assert large.objective_value == large.makespan == small.makespan * 10**8
