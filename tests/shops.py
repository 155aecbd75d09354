"""Small instances and schedules for property tests."""

import numpy as np
from hypothesis import strategies as st

from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.search.conversion import ProblemConverter, shop_of
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.solution import start_order


@st.composite
def instances(draw, max_jobs=5, max_operations=4, max_machines=4, max_duration=None):
    """Shops with zero and huge durations, unused machines, revisits and single jobs.

    `max_operations` is per job. Jobs and machines are labelled from 1.
    """
    machines = draw(st.integers(1, max_machines))
    lengths = draw(st.lists(st.integers(1, max_operations), min_size=1, max_size=max_jobs))
    longest = max_duration
    if longest is None:
        # The middle ones straddle what 16 and 32 bits hold.
        longest = draw(st.sampled_from([9, 1, 99, 2**15, 2**31, MAX_HORIZON // sum(lengths)]))
    durations = st.one_of(st.integers(0, longest), st.sampled_from([0, min(1, longest), longest]))
    operation = st.dictionaries(st.integers(1, machines), durations, min_size=1, max_size=machines)
    jobs = [[draw(operation) for _ in range(length)] for length in lengths]
    return Instance.from_lists(jobs, machines=range(1, machines + 1))


def random_schedule(instance, seed=0):
    """A valid schedule with no needless idle time, made without the search's decoders."""
    rng = np.random.default_rng(seed)
    machine, start, end = (np.zeros(instance.num_operations, np.int64) for _ in range(3))
    upcoming = instance.first_operation[:-1].tolist()
    job_ready, machine_ready = [0] * instance.num_jobs, [0] * instance.num_machines
    for job in rng.permutation(instance.job_of):
        operation = upcoming[job]
        upcoming[job] += 1
        options = list(instance.options(operation).items())
        chosen, duration = options[rng.integers(len(options))]
        begin = max(job_ready[job], machine_ready[chosen])
        job_ready[job] = machine_ready[chosen] = begin + duration
        machine[operation], start[operation], end[operation] = chosen, begin, begin + duration
    return Schedule(instance, machine, start, end)


def schedule_of(instance, solution):
    return ProblemConverter(Problem(instance)).schedule_of(solution)


def solution_of(schedule):
    return ProblemConverter(Problem(schedule.instance)).solution_of(schedule)


def graph_of(instance, seed=0):
    """Of a random schedule."""
    shop, solution = shop_of(instance), solution_of(random_schedule(instance, seed))
    graph = new_graph(shop, start_order(shop, solution), solution.option)
    rebuild(shop, graph)
    return graph


def is_topological(shop, order):
    """Whether it has every operation once, and each job's in turn."""
    return order[np.argsort(shop.job_of[order], kind="stable")].tolist() == [*range(len(order))]
