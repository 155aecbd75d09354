import numpy as np
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.search.conversion import shop_of
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.population.construction import first_schedules
from htga_ray.search.population.dispatch import dispatch
from tests.shops import instances


def dispatched_by_looking_at_every_job(shop, option, head_start):
    upcoming, order = shop.first_operation[:-1].tolist(), []
    ready, free = [0] * shop.num_jobs, [0] * shop.num_machines
    machine, duration = shop.option_machine[option], shop.option_duration[option]
    for _ in option:
        left = [(j, o) for j, o in enumerate(upcoming) if o < shop.first_operation[j + 1]]
        _, job, own = min((max(ready[j], free[machine[o]]) - head_start[o], j, o) for j, o in left)
        ready[job] = free[machine[own]] = max(ready[job], free[machine[own]]) + duration[own]
        upcoming[job] += 1
        order.append(own)
    return order


@given(instances(max_jobs=14, max_duration=9), st.sampled_from([1, 5, 100]))
def test_the_queues_give_the_operation_that_the_rule_names(instance, spread):
    shop = shop_of(instance)
    option = shop.first_option[1:] - 1
    head_start = np.random.default_rng(0).integers(spread, size=len(option)).astype(float)
    expected = dispatched_by_looking_at_every_job(shop, option, head_start)
    assert dispatch(shop, option, head_start).tolist() == expected


def test_a_large_shops_first_schedule_keeps_its_machines_busy():
    shop = shop_of(generate(250, 20, operations=20, flexibility=(1, 5), seed=0))
    tried = list(first_schedules(shop, np.random.default_rng(0)))
    mean_load = shop.option_duration[tried[0][1]].sum() / shop.num_machines
    assert min(rebuild(shop, new_graph(shop, *each)) for each in tried) < 1.1 * mean_load
