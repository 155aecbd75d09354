"""Plain references for the kernels, and short cuts to an island."""

import numpy as np

from htga_ray.problem.verify import violations
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Island, new_island
from tests.shops import schedule_of


def island_on(instance, algorithm, seed=0):
    shop = shop_of(instance)
    return Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))


def assert_feasible(instance, solution):
    assert (instance.first_option[:-1] <= solution.option).all()
    assert (solution.option < instance.first_option[1:]).all()
    schedule = schedule_of(instance, solution)
    assert not violations(schedule)
    assert schedule.makespan == solution.cost


def assert_same_state(one, other):
    np.testing.assert_equal(tuple(one.search), tuple(other.search))
    np.testing.assert_equal(one.memory, other.memory)


def random_order(shop, rng):
    return np.argsort(np.argsort(rng.permutation(shop.job_of), kind="stable")).astype(np.uint32)


def random_options(shop, rng):
    return rng.integers(shop.first_option[:-1], shop.first_option[1:]).astype(np.uint32)


def plain_starts(shop, order, options, insertion):
    """Try each time at which an operation could start, against all that its machine holds."""
    starts, job_end = [0] * len(order), [0] * shop.num_jobs
    busy = [[] for _ in range(shop.num_machines)]
    for operation in order:
        job, option = shop.job_of[operation], options[operation]
        held, duration = busy[shop.option_machine[option]], int(shop.option_duration[option])
        times = [job_end[job]] + [end for _, end in held if end > job_end[job]]
        start = max(times)
        if insertion and duration:
            start = min(t for t in times if all(t >= e or t + duration <= s for s, e in held))
        held.append((start, start + duration))
        starts[operation], job_end[job] = start, start + duration
    return starts
