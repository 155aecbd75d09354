"""The graph under the tabu search's own moves, against longest paths computed from scratch."""

import graphlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from htga_ray.files.generator import generate
from htga_ray.problem.instance import Instance
from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER
from htga_ray.search.conversion import shop_of
from htga_ray.search.local_search import (
    LOCAL_COST,
    PATIENCE,
    WORKLOAD,
    Tenure,
    new_local_state,
)
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.makespan.iteration import iterate
from htga_ray.search.solution import start_order
from htga_ray.search.state import new_search_state
from tests.shops import instances, random_schedule, solution_of


class Stepper:
    def __init__(self, instance, seed=0, tenure=(16, 14, 4), weight=1.0):
        self.shop = shop_of(instance)
        solution = solution_of(random_schedule(instance, seed))
        self.tabu = new_local_state(self.shop)
        self.tabu.order[:], self.tabu.option[:] = start_order(self.shop, solution), solution.option
        self.graph = new_graph(self.shop, self.tabu.order, self.tabu.option)
        rebuild(self.shop, self.graph)
        self.tabu.counters[[PATIENCE, LOCAL_COST]] = NEVER
        self.tabu.counters[WORKLOAD] = self.graph.duration.sum(dtype=np.int64)
        self.tabu.workload_weight[0] = weight
        self.search = new_search_state(self.shop, np.random.SeedSequence(seed))
        self.tenure = Tenure(*tenure)

    def step(self):
        iterate(
            self.shop, self.graph, self.tabu, self.search, self.tenure, 1, StepLimits(NEVER, 0, 0.0)
        )

    def sequences(self):
        graph = self.graph
        rows = zip(graph.first_slot, graph.last_slot, strict=True)
        return [graph.slot_operation[first + 1 : last + 1].tolist() for first, last in rows]

    def makespan(self):
        return int(self.graph.end.max())


def longest_paths(arcs, durations):
    """The longest path that ends with each operation. Raises on a cycle."""
    before = {operation: set() for operation in range(len(durations))}
    for earlier, later in arcs:
        before[later].add(earlier)
    length = {}
    for operation in graphlib.TopologicalSorter(before).static_order():
        head = max((length[other] for other in before[operation]), default=0)
        length[operation] = head + durations[operation]
    return [length[operation] for operation in range(len(durations))]


def assert_consistent(stepper):
    shop, graph, sequences = stepper.shop, stepper.graph, stepper.sequences()
    machines = shop.option_machine[graph.option]
    for machine, sequence in enumerate(sequences):
        assert sorted(sequence) == np.flatnonzero(machines == machine).tolist()
    assert (shop.first_option[:-1] <= graph.option).all()
    assert (graph.option < shop.first_option[1:]).all()
    jobs = [range(first, stop) for first, stop in pairwise(shop.first_operation)]
    arcs = [arc for chain in jobs + sequences for arc in pairwise(chain)]
    durations = shop.option_duration[graph.option].tolist()
    ends = longest_paths(arcs, durations)
    tails = longest_paths([arc[::-1] for arc in arcs], durations)
    assert graph.end[:-1].tolist() == graph.slot_end[graph.slot[:-1]].tolist() == ends
    assert graph.tail[:-1].tolist() == graph.slot_tail[graph.slot[:-1]].tolist() == tails
    assert graph.position[graph.order].tolist() == list(range(shop.num_operations))
    assert all(graph.position[earlier] < graph.position[later] for earlier, later in arcs)
    assert stepper.tabu.counters[WORKLOAD] == sum(durations)


@settings(max_examples=120)
@given(
    st.one_of(instances(max_jobs=6), instances(max_jobs=6, max_duration=1)),
    st.integers(0, 99),
    st.sampled_from([(0, 0, 0), (16, 14, 4), (99, 99, 99)]),
)
def test_moves_make_no_cycle_and_keep_heads_and_tails_exact(instance, seed, tenure):
    stepper = Stepper(instance, seed, tenure)
    for _ in range(40):
        stepper.step()
        assert_consistent(stepper)


@pytest.mark.parametrize("durations", [(0, 2), (1, 99)])
def test_rows_longer_than_one_vector_stay_exact_and_get_shorter(durations):
    instance = generate(30, 3, operations=6, flexibility=(1, 3), durations=durations, seed=1)
    stepper = Stepper(instance)
    first = stepper.makespan()
    for _ in range(150):
        stepper.step()
        assert_consistent(stepper)
    assert max(map(len, stepper.sequences())) > 32
    assert stepper.makespan() < first


def three_rivals():
    """Three operations on machine 1. Moving the first costs 1 tick of work, the second 3."""
    jobs = [[{1: 5, 2: 6}], [{1: 7, 3: 10}], [{1: 4}]]
    stepper = Stepper(Instance.from_lists(jobs, machines=[1, 2, 3]), tenure=(8, 8, 8))
    stepper.tabu.option[:] = stepper.shop.first_option[:-1]
    assert rebuild(stepper.shop, stepper.graph) == 16
    return stepper


def test_the_move_with_the_shortest_estimate_is_taken():
    stepper = three_rivals()
    stepper.step()
    assert stepper.sequences()[1:] == [[0], []]
    assert stepper.makespan() == 11


def test_a_move_is_not_undone_while_another_is_allowed():
    stepper = three_rivals()
    stepper.step()
    stepper.step()
    assert stepper.sequences() == [[2], [0], [1]]
    assert stepper.makespan() == 10


@pytest.mark.parametrize(("weight", "machine"), [(0.0, 2), (5.0, 1)])
def test_the_workload_weight_trades_the_estimate_against_added_work(weight, machine):
    # Machine 2 is quick but busy until 6; machine 3 is idle but slow.
    jobs = [[{1: 20, 2: 2, 3: 5}], [{2: 6}]]
    stepper = Stepper(Instance.from_lists(jobs, machines=[1, 2, 3]), weight=weight)
    stepper.tabu.option[:] = stepper.shop.first_option[:-1]
    rebuild(stepper.shop, stepper.graph)
    stepper.step()
    assert 0 in stepper.sequences()[machine]
