"""Runs stop as optimal on the bound, so it must never exceed an optimum."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linear_sum_assignment

from htga_ray import Model
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.bounds.weighted import least_assignment
from htga_ray.problem.instance import Instance
from tests.shops import instances, random_schedule


def optimum(instance):
    """Tries every order of operations and every choice of machines."""
    options = [instance.options(operation) for operation in range(instance.num_operations)]
    first = instance.first_operation.tolist()

    def changed(values, index, value):
        return (*values[:index], value, *values[index + 1 :])

    @cache
    def best(upcoming, job_ready, machine_ready):
        return min(
            (
                best(
                    changed(upcoming, job, operation + 1),
                    changed(job_ready, job, end),
                    changed(machine_ready, machine, end),
                )
                for job, operation in enumerate(upcoming)
                if operation < first[job + 1]
                for machine, duration in options[operation].items()
                for end in [max(job_ready[job], machine_ready[machine]) + duration]
            ),
            default=max(job_ready),
        )

    return best(tuple(first[:-1]), (0,) * instance.num_jobs, (0,) * instance.num_machines)


@settings(max_examples=200)
@given(instances(max_jobs=3, max_operations=2, max_machines=3) | instances(5, 1, 3))
def test_the_bound_never_exceeds_the_optimum(instance):
    assert lower_bound(instance) <= optimum(instance)


@pytest.mark.parametrize(
    ("jobs", "bound"),
    [
        pytest.param([[{1: 3, 2: 4}, {2: 5}], [{3: 1}]], 8, id="longest job"),
        pytest.param([[{1: 2}, {3: 5}, {4: 2}], [{2: 3}, {3: 5}, {5: 1}]], 13, id="one machine"),
        pytest.param([[{1: 4, 2: 4}]] * 4 + [[{1: 9, 3: 1}]], 8, id="pool"),
        pytest.param([[{1: 1, 2: 3}]] * 4, 3, id="uneven speeds"),
        pytest.param([[{1: 10, 2: 10}]] * 3, 20, id="common divisor"),
        pytest.param([[{1: 1, 2: 1}]] * 3 + [[{1: 1, 3: 500}]], 2, id="best left unused"),
        pytest.param([[{1: 0, 2: 0}]], 0, id="no work"),
        pytest.param([[{1: 2**50 + 1, 2: 2**50 + 1}]] * 4, 2**51 + 2, id="huge"),
    ],
)
def test_the_bound_is_tight_where_one_argument_suffices(jobs, bound):
    instance = Instance.from_lists(jobs)
    assert lower_bound(instance) == bound == optimum(instance)


def test_a_shop_with_many_machines_is_bounded_by_its_load():
    instance = Instance.from_lists([[dict.fromkeys(range(70), 3)]] * 140)
    assert 6 == lower_bound(instance) <= random_schedule(instance).makespan


@given(arrays(np.int64, (5, 7), elements=st.integers(0, 30), fill=st.nothing()))
def test_assignment_agrees_with_scipy(cost):
    assert least_assignment(cost) == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize(
    ("fields", "bound"),
    [
        pytest.param({"on": {"Furnace": 6}}, 12, id="two batches"),
        pytest.param({"on": {"Furnace": 6}, "size": 0}, 6, id="no size"),
        pytest.param({"on": {"Furnace": 1, "A": 5}, "size": 3}, 20, id="too large for a batch"),
        pytest.param({"on": {"Furnace": 6}, "release": 7}, 19, id="own release"),
        pytest.param({"on": {"A": {"Ann": 5}, "B": {"Ann": 6}}}, 20, id="one worker"),
        pytest.param(
            {"on": {"A": 5, "B": 5}, "needs": [{"any": ["Ann"], "for": 4}]}, 17, id="one setter"
        ),
    ],
)
def test_the_bound_is_tight_for_four_like_operations_with_batches_or_resources(fields, bound):
    model = Model()
    model.add_machine("Furnace", batch=2)
    model.add_machine("A")
    model.add_machine("B")
    model.add_resource("Ann")
    for job in "WXYZ":
        model.add_operation(model.add_job(job), **fields)
    assert lower_bound(model.instance()) == bound
