import numpy as np
import pytest
from hypothesis import given, strategies as st

from htga_ray.files.generator import generate
from htga_ray.search.conversion import shop_of
from htga_ray.search.makespan.graph import rebuild
from htga_ray.search.makespan.soft_makespan import WIDTH, new_passes, run_passes
from tests.shops import graph_of, instances, is_topological


def soft_makespan(shop, order, option, length):
    """From scratch, in widths."""
    job_end, machine_end = np.zeros(shop.num_jobs), np.zeros(shop.num_machines)
    for operation in order:
        job, machine = shop.job_of[operation], shop.option_machine[option[operation]]
        head = np.logaddexp(job_end[job], machine_end[machine])
        job_end[job] = machine_end[machine] = head + length[option[operation]] / WIDTH
    return np.logaddexp.reduce([*job_end, *machine_end])


def annealer(instance, seed, scale):
    """A round is a pass each way. It returns the true and the believed soft makespan."""
    shop, graph, rng = shop_of(instance), graph_of(instance, seed), np.array([seed], np.uint64)
    passes, *ways = new_passes(shop, graph.order, graph.option)
    passes.option_length[:] += shop.option_duration * scale

    def round_at(temperature):
        run_passes(shop, passes, *ways, rng, 2, temperature)
        assert is_topological(shop, graph.order)
        assert (shop.first_option[:-1] <= graph.option).all()
        assert (graph.option < shop.first_option[1:]).all()
        believed = passes.reference[0] / WIDTH + np.log(passes.weight[0])
        return soft_makespan(shop, graph.order, graph.option, passes.option_length), believed

    round_at(0.0)
    return round_at, lambda: rebuild(shop, graph)


@given(instances(max_jobs=7, max_duration=9), st.integers(0, 99), st.sampled_from([1, 300, 10**6]))
def test_passes_keep_a_valid_schedule_and_know_its_soft_makespan(instance, seed, scale):
    round_at, _ = annealer(instance, seed, scale)
    for _ in range(10):
        true, believed = round_at(0.5)
        assert believed == pytest.approx(true, abs=0.1)


@pytest.mark.parametrize("flexibility", [1, 4])
def test_in_the_cold_no_round_makes_it_longer_and_the_makespan_falls(flexibility):
    round_at, makespan = annealer(generate(12, 6, flexibility=flexibility, seed=2), 0, 300)
    at_first, values = makespan(), [round_at(1e-9)[0] for _ in range(40)]
    assert np.diff(values).max() < 0.05  # The tables round.
    assert makespan() < 0.8 * at_first
