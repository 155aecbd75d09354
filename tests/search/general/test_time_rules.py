"""The general engine under time rules and earliness, against independent judges.

Each kind of shop compiles its own kernels, so the random ones are all made to be of one kind.
"""

import os
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice, product

import numpy as np
import pytest
from scipy.optimize import linprog

from htga_ray import Htga, HtgaTs, Model, Pso, read, solve
from htga_ray.errors import InputError, InputWarning
from htga_ray.problem.measures import measure, measures_in_units
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import PlanRow, begun_by, rows_of
from htga_ray.problem.verify import violations
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.constraints import Couplings, Deadlines, Overlaps, arcs_of
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.general.engine import Annealing
from htga_ray.search.island import Budget, Island
from htga_ray.search.local_search import new_local_state
from htga_ray.search.solution import Solution
from htga_ray.search.state import new_search_state
from tests.real_shops import island_of, judge, objective_for, random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SHOPS = int(os.environ.get("HTGA_TINY_SHOPS", "150"))
SEARCH = HtgaTs(generation_iterations=10, population=2, patience=1, proof=False)
JUST_IN_TIME = Objective.of({"weighted_tardiness": 1, "weighted_earliness": 1})


def with_every_part(shop):
    """Parts of its rules that it lacks are there, and rule nothing out."""
    rules, never, none = shop.rules, np.full(shop.num_operations, NEVER), np.zeros(0, np.int64)
    nobody = arcs_of(none, none, shop.num_machines)
    parts = {
        "overlaps": rules.overlaps or Overlaps(0 * rules.duration - 1, 0 * rules.duration),
        "couplings": rules.couplings or Couplings(never, never < 0, nobody),
        "deadlines": rules.deadlines or Deadlines(never, never),
    }
    return shop._replace(rules=rules._replace(**parts))


def is_of_the_kind(shop):
    return bool(shop.num_operations and shop.rules and shop.rules.batches and shop.rules.phases)


def random_problems():
    """With batches, resources held for a part, and earliness. Half lose most of their rules."""
    for seed in count():
        instance = random_model(seed, jobs=4, rich=True, timed=True).instance()
        has = instance.constraints
        if not (has.batch and has.needs and any(has.early_weight.values())):
            continue
        if seed % 2:
            waits = {n: wait for n, wait in has.max_wait.items() if wait > has.wait.get(n, 0) + 2}
            starts = dict(islice(has.fixed_start.items(), 1))
            has = replace(has, max_wait=waits, fixed_start=starts, deadline={}, setups={})
        first = objective_for(seed // 2)
        first = first[0] if isinstance(first, list) else first
        weights = first if isinstance(first, dict) else {first: 1}
        objective = (
            [first, "weighted_earliness"] if seed % 3 else weights | {"weighted_earliness": 1}
        )
        problem = Problem(replace(instance, constraints=has), Objective.of(objective))
        if is_of_the_kind(ProblemConverter(problem).shop()):
            yield seed, problem


def checked_search(problem, seed):
    """Its best schedule, if that is valid. Each member is valid just if its cost says so."""
    converter = ProblemConverter(problem)
    island = island_of(with_every_part(converter.shop()), SEARCH, seed)
    island.evolve(Budget(evaluations=3000))
    for solution in island.population.member(0), island.state().best:
        faults = violations(schedule := converter.schedule_of(solution))
        assert bool(faults) == (solution.cost >= INVALID), (seed, faults)
        assert faults or problem.cost(schedule) == solution.cost, seed
    return None if faults else schedule


def test_a_schedule_is_valid_just_if_its_cost_says_so_also_when_planned_again(shared_dir, tmp_path):
    seen = Counter()
    for seed, problem in islice(random_problems(), SHOPS):
        seen["invalid"] += (schedule := checked_search(problem, seed)) is None
        if schedule is None:
            continue
        assert judge(shared_dir, schedule, tmp_path) == measures_in_units(schedule), seed
        instance, now = problem.instance, int(np.median(schedule.start))
        again = replace(problem, begun=begun_by(instance, rows_of(schedule), now))
        if is_of_the_kind(ProblemConverter(again).shop()):
            seen["planned again"] += checked_search(again, seed) is not None
    assert min(seen["invalid"], seen["planned again"]) > SHOPS / 10


def test_an_island_goes_on_from_its_state_as_if_it_had_not_paused():
    for seed, problem in islice(random_problems(), 10):
        shop = with_every_part(ProblemConverter(problem).shop())
        island, budget = island_of(shop, SEARCH, seed), Budget(generations=8)
        island.evolve(budget, until_generation=3)
        resumed = Island(shop, SEARCH, island.state())
        for each in island, resumed:
            each.evolve(budget)
        for name, array in island.state().memory.items():
            assert np.array_equal(array, resumed.state().memory[name]), (seed, name)


def job_shop(seed, jobs=6, machines=4, **rule):
    """Each job ends with an operation that has no rule."""
    random, model = np.random.default_rng(seed), Model()
    names = [model.add_machine(f"M{n}") for n in range(machines)]
    for job in range(jobs):
        dates = {"due": int(random.integers(90)), "weight": int(random.integers(4))}
        model.add_job(f"J{job}", early_weight=int(random.integers(1, 6)), **dates)
        for left, machine in enumerate(random.permutation(names).tolist(), 1 - machines):
            model.add_operation(
                f"J{job}", {machine: int(random.integers(1, 9))}, **rule if left else {}
            )
    return model.instance()


def timed_at_random(problem, seed):
    """The engine's timing of any order."""
    converter, random = ProblemConverter(problem), np.random.default_rng(seed)
    shop = converter.shop()
    search = new_search_state(shop, np.random.SeedSequence(0))
    order = random.permutation(shop.num_operations).astype(np.uint32)
    timing = Annealing(shop, new_local_state(shop), search, None).timing(
        order, shop.first_option[:-1]
    )
    return converter.schedule_of(Solution(timing.cost, timing.option, timing.start))


@pytest.mark.parametrize("rule", [{"blocks": True}, {"max_wait": 0}, {"max_wait": 3}])
def test_any_order_of_a_job_shop_becomes_a_valid_schedule(rule):
    for seed in range(30):
        assert violations(timed_at_random(Problem(job_shop(seed, **rule)), seed)) == []


def least_cost_of_its_order(schedule, weights):
    """By a linear program over the ends, each job's tardiness and earliness, and two maxima."""
    instance, has = schedule.instance, schedule.instance.constraints
    size, jobs, duration = instance.num_operations, instance.num_jobs, schedule.end - schedule.start
    rows, limits, cost = [], [], np.zeros(size + 2 * jobs + 2)

    def require(at_most, plus=(), minus=()):
        rows.append(
            np.bincount(plus, minlength=len(cost)) - np.bincount(minus, minlength=len(cost))
        )
        limits.append(at_most)

    for _, previous, operation in schedule.machine_order():
        require(-duration[operation], minus=[operation], plus=np.zeros(0, int))
        for other in {previous, *instance.predecessors[operation]} - {None}:
            require(-duration[operation], [other], [operation])
    cost[-2:] = weights["makespan"], weights["max_tardiness"]
    for job, last in enumerate(instance.first_operation[1:] - 1):
        late, early = size + 2 * job, size + 2 * job + 1
        require(has.due[job], [last], [late])
        require(-has.due[job], np.zeros(0, int), [last, early])
        require(0, [last], [len(cost) - 2])
        require(0, [late], [len(cost) - 1])
        cost[last] = weights["flow_time"] * has.weight_of(job)
        cost[late] = weights["weighted_tardiness"] * has.weight_of(job)
        cost[early] = weights["weighted_earliness"] * has.early_weight[job]
    return round(linprog(cost, rows, limits).fun)


def test_the_idle_time_of_an_order_is_the_best_there_is():
    names = "makespan", "max_tardiness", "flow_time", "weighted_tardiness", "weighted_earliness"
    pushed = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        weights = dict(
            zip(names, (random.integers(3, size=5) + np.eye(5)[4]).tolist(), strict=True)
        )
        instance = job_shop(seed, jobs=8, machines=2)
        schedule = timed_at_random(Problem(instance, Objective.of(weights)), seed)
        assert violations(schedule) == []
        value = sum(weight * measure(schedule)[name] for name, weight in weights.items())
        assert value == least_cost_of_its_order(schedule, weights), seed
        unhurried = Problem(instance, Objective.of({"weighted_earliness": 1, "flow_time": 99}))
        before = measure(timed_at_random(unhurried, seed))["weighted_tardiness"]
        pushed += measure(schedule)["weighted_tardiness"] > before
    assert pushed > 30


def searched(problem, evaluations, algorithm=SEARCH, target=0, kind=lambda shop: shop):
    converter = ProblemConverter(problem)
    island = island_of(kind(converter.shop()), algorithm)
    island.evolve(Budget(evaluations=evaluations, target=target))
    schedule = converter.schedule_of(island.state().best)
    assert violations(schedule) == []
    return schedule


def test_two_blocked_jobs_swap_their_machines():
    model = Model()
    saw, mill = model.add_machine("Saw"), model.add_machine("Mill")
    for name, route in ("A", ({saw: 3}, {mill: 4})), ("B", ({mill: 5}, {saw: 4})):
        model.add_operation(model.add_job(name), route[0], blocks=True)
        model.add_operation(name, route[1])
    assert searched(Problem(model.instance()), 500).start.tolist() == [0, 5, 0, 5]


def test_parts_that_must_all_arrive_without_waiting_get_different_machines():
    random, model = np.random.default_rng(0), Model()
    cells, bench = [model.add_machine(f"C{n}") for n in range(4)], model.add_machine("Bench")
    for kit in range(30):
        times = random.integers(10, 20, (4, 4)).tolist()
        parts = [
            model.add_operation(
                model.add_job(f"P{kit}.{n}"), dict(zip(cells, own, strict=True)), max_wait=0
            )
            for n, own in enumerate(times)
        ]
        model.add_operation(model.add_job(f"Kit {kit}"), {bench: 5}, after=parts)
    assert searched(Problem(model.instance()), 10_000).makespan < 30 * 20


def test_the_first_schedule_of_a_line_without_waits_goes_round_fixed_maintenance():
    random, model = np.random.default_rng(0), Model()
    tanks = [model.add_machine(f"T{n}") for n in range(5)]
    for job in map(model.add_job, map(str, range(100))):
        for tank in tanks:
            model.add_operation(job, {tank: int(random.integers(10, 30))}, max_wait=0)
    for day, n in product(range(1, 8), range(5)):
        job = model.add_job(f"Service {day}.{n}")
        model.add_operation(job, {tanks[n]: 20}, start=480 * day + 90 * n)
    assert searched(Problem(model.instance()), 1, kind=with_every_part).makespan < 100 * 60


def test_a_shorter_part_joins_a_batch_so_as_not_to_wait():
    model = Model()
    furnace, bench = model.add_machine("Furnace", batch=2), model.add_machine("Bench")
    parts = [
        model.add_operation(model.add_job(name), {furnace: time}, max_wait=0, family="a")
        for name, time in (("Long", 5), ("Short", 3))
    ]
    model.add_operation(model.add_job("Joint", release=9), {bench: 1}, after=parts)
    starts = [timed_at_random(Problem(model.instance()), seed).start.tolist() for seed in range(8)]
    assert [4, 4, 9] in starts


def test_a_front_has_every_trade_between_the_makespan_and_the_earliness():
    model = Model()
    job = model.add_job("A", due=12, early_weight=1)
    model.add_operation(job, {model.add_machine("Saw"): 4})
    front = ["makespan", "weighted_earliness"]
    result = solve(model.instance(), front=front, evaluations=1_000_000, islands=1)
    points = [[point.measures[name] for name in front] for point in result.front]
    assert points == [[end, 12 - end] for end in range(4, 13)]


@pytest.mark.parametrize(("pauses", "span"), [(True, [14, 23]), (False, [12, 16])])
def test_a_job_ends_as_near_its_due_date_as_the_shifts_allow(pauses, span):
    model = Model()
    job = model.add_job("A", due=23, early_weight=1, weight=9)
    model.add_operation(job, {model.add_machine("Saw", down=[(16, 21)]): 4}, pauses=pauses)
    schedule = searched(Problem(model.instance(), JUST_IN_TIME), 100)
    assert [*schedule.start, *schedule.end] == span


@pytest.mark.parametrize(("name", "optimum"), [("la01_blocking", 793), ("la05_no_wait", 777)])
def test_it_finds_published_optima(shared_dir, name, optimum):
    problem = Problem(read(shared_dir / f"richer-shops/timing/{name}.json"))
    assert searched(problem, 400_000, HtgaTs(population=2), optimum).makespan == optimum


@pytest.mark.parametrize("algorithm", [Htga(), Pso(), HtgaTs(taguchi=True)])
def test_an_algorithm_with_a_decoder_refuses_couplings(algorithm):
    with pytest.raises(InputError, match="cannot honour max_wait or blocks"):
        algorithm.check(ProblemConverter(Problem(job_shop(0, blocks=True))).shop())


def test_an_algorithm_with_a_decoder_says_that_it_leaves_no_machine_idle():
    with pytest.warns(InputWarning, match="decoder leaves no machine idle"):
        Htga().check(ProblemConverter(Problem(job_shop(0), JUST_IN_TIME)).shop())


def test_begun_work_that_misses_its_deadline_is_named():
    model = Model()
    model.add_operation(model.add_job("A", deadline=5), {model.add_machine("Saw"): 4})
    with pytest.warns(InputWarning, match="ends after its deadline: job A"):
        begun_by(model.instance(), [PlanRow("A", 1, "Saw", Fraction(2), None)], 3)
