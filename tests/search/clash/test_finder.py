"""No shop that has a valid schedule is said to have none, and the rules that are named do clash."""

import re
from collections import Counter
from copy import copy
from datetime import datetime
from itertools import combinations, islice

import pytest

from htga_ray import Model
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import PlanRow, begun_by
from htga_ray.search.arrays import INVALID
from htga_ray.search.clash.finder import ClashFinder
from htga_ray.search.clash.relaxation import Relaxations
from htga_ray.search.clash.rule import limits_of
from htga_ray.search.clash.suspects import plain_clashes
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_within_reach
from htga_ray.search.exact.solver import Attempt
from htga_ray.search.exact.subproblem import subproblem_between
from tests.search.test_tiny_shops import SHOPS
from tests.timed_shops import TimedShop
from tests.tiny_shops import tiny_problems


def is_refuted(problem):
    if problem is None or not problem.instance.constraints.can_clash:
        return False
    if any(plain_clashes(problem)):
        return True
    if not len((converter := ProblemConverter(problem)).operations):
        return False
    subproblem = subproblem_between(shop := converter.shop(), 0, INVALID)
    return (
        is_within_reach(shop, subproblem) and Attempt(shop, subproblem, Effort(1)).is_impossible()
    )


def has_a_refuted_part(problem):
    relaxations, everything = Relaxations(problem), range(problem.instance.num_operations)
    parts = (part for size in everything for part in combinations(everything, size + 1))
    return any(is_refuted(relaxations.of(part, [*limits_of(problem)])) for part in parts)


def any_schedule(shop, problem):
    """One that heeds only the rules that can always be kept."""
    plan = dict(shop.kept)
    while choice := next(shop._choices(plan), None):
        plan |= shop._placed(plan, *choice, shop.now)
    return shop.schedule(problem.instance, plan)


def has_plans_with_only(shop, lines):
    """Of the rules that can clash, it keeps those that the lines name."""
    shop, keys = copy(shop), [(each.job, each.number) for each in shop.operations]

    def named(kind):
        found = (re.match(rf"{kind}: .*job J(\d)(?: operation (\d))?", line) for line in lines)
        return [keys.index((int(m[1]), int(m[2]))) if m[2] else int(m[1]) for m in found if m]

    shop.fixed = {own: shop.fixed[own] for own in named("fixed start")}
    shop.max_wait = {own: shop.max_wait[own] for own in named("max_wait")}
    shop.deadline = {job: shop.deadline[job] for job in named("deadline")}
    shop.blocking = named("blocking")
    return bool(shop.plans(with_idle_time=False))


@pytest.mark.parametrize("rich", [False, True], ids=["machines", "resources and batches"])
def test_it_agrees_with_brute_force(rich):
    seen = Counter()
    for seed, shop, problem in islice(tiny_problems(rich, TimedShop), SHOPS // 2):
        if shop.plans(with_idle_time=False):
            assert not has_a_refuted_part(problem), seed
        elif error := ClashFinder(problem).near(any_schedule(shop, problem), 1):
            assert not has_plans_with_only(shop, error.rules), seed
            limits = [line for line in error.rules if re.match("fixed|max_wait|dead|block", line)]
            fewer = combinations(limits, len(limits) - 1)
            seen["least" if all(has_plans_with_only(shop, each) for each in fewer) else "more"] += 1
        else:
            seen["missed"] += 1
    assert seen["least"] > max(SHOPS / 20, 8 * (seen["more"] + seen["missed"])), seen


def test_a_setup_that_another_operation_can_save_is_no_clash():
    def shop(between):
        model = Model()
        model.add_setups(model.add_machine("M"), {("a", "c"): 9, ("a", "b"): 1, ("b", "c"): 1})
        for family, duration, start in ("a", 2, 0), ("c", 2, 6), ("b", between, None):
            model.add_operation(model.add_job(family), {"M": duration}, family=family, start=start)
        return Problem(model.instance())

    assert not has_a_refuted_part(shop(between=2))
    problem = shop(between=3)
    assert is_refuted(Relaxations(problem).of([0, 1], [*limits_of(problem)]))


@pytest.mark.parametrize("rule", ["max_wait", "overlap"])
def test_an_end_that_only_a_longer_batch_gives_is_no_clash(rule):
    model = Model()
    oven, bench = model.add_machine("Oven", batch=2), model.add_machine("Bench")
    model.add_job("Short")
    if rule == "max_wait":
        model.add_operation("Short", {oven: 2}, start=0, max_wait=0)
        model.add_operation("Short", {bench: 1}, start=5)
    else:
        model.add_operation("Short", {bench: 5}, overlap=0)
        model.add_operation("Short", {oven: 2}, start=0)
    model.add_operation(model.add_job("Long"), {oven: 5})
    assert not has_a_refuted_part(Problem(model.instance()))


def dated_model():
    model = Model(start=datetime(2027, 3, 1), unit="hours")
    model.add_machine("Saw", down=[(24 * day + 16, 24 * day + 32) for day in range(9000)])
    model.add_machine("Drill")
    return model


@pytest.mark.parametrize(
    ("job", "first", "second", "expected"),
    [
        (
            {"release": 3, "deadline": 8},
            {},
            {},
            [
                "deadline: job Frame must end by 2027-03-01 08:00",
                "release: job Frame cannot start before 2027-03-01 03:00",
            ],
        ),
        (
            {"release": 3},
            {"start": 20},
            {},
            [
                "fixed start: job Frame operation 1 must start at 2027-03-01 20:00",
                "downtime: work stops by the calendar of 'Saw'",
            ],
        ),
        (
            {"deadline": 99},
            {"wait": 1.5, "max_wait": 1},
            {},
            [
                "max_wait: what follows job Frame operation 1 must start within 1 hour",
                "wait: what follows job Frame operation 1 must wait for 1.5 hours",
            ],
        ),
        (
            {},
            {},
            {"start": 10},
            [
                "fixed start: job Rush operation 1 must start at 2027-03-01 09:00",
                "fixed start: job Frame operation 2 must start at 2027-03-01 10:00",
            ],
        ),
    ],
)
def test_a_plain_clash_needs_no_search_and_is_told_in_dates(job, first, second, expected):
    model = dated_model()
    model.add_operation(model.add_job("Rush", deadline=500), {"Drill": 2}, start=9)
    model.add_operation(model.add_job("Frame", **job), {"Saw": 4}, **first)
    model.add_operation("Frame", {"Drill": 2}, **second)
    assert ClashFinder(Problem(model.instance())).by_arithmetic().rules == expected


def test_now_is_named_if_it_takes_part():
    def rules(deadline):
        model = dated_model()
        model.add_operation(model.add_job("Frame", deadline=deadline), {"Saw": 4}, max_wait=2)
        model.add_operation("Frame", {"Drill": 2})
        begun = begun_by(instance := model.instance(), [PlanRow("Frame", 1, "Saw", 0, 4)], 7)
        return ClashFinder(Problem(instance, begun=begun)).by_arithmetic().rules

    assert rules(deadline=99) == [
        "max_wait: what follows job Frame operation 1 must start within 2 hours",
        "now: what began before 2027-03-01 07:00 stays, and nothing else can start before then",
    ]
    assert rules(deadline=5) == ["deadline: job Frame must end by 2027-03-01 05:00"]
