"""The initial population: random orders, and three ways to choose machines."""

import numpy as np

from htga_ray.search.arrays import NEVER
from htga_ray.search.decoder import Decoding, jobs_to_operations
from htga_ray.search.jit import helper
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, shuffle

_WORK_PER_OPTION = 3


@helper
def random_order(shop: ProblemData, rng: Rng, decoding: Decoding) -> None:
    for operation in range(shop.num_operations):
        decoding.order[operation] = shop.job_of[operation]
    shuffle(rng, decoding.order, shop.num_operations)
    jobs_to_operations(shop, decoding)


@helper
def random_machines(shop: ProblemData, rng: Rng, decoding: Decoding) -> None:
    for operation in range(shop.num_operations):
        first, stop = shop.first_option[operation], shop.first_option[operation + 1]
        decoding.option[operation] = first + random_below(rng, stop - first)


@helper
def least_loaded_machines(shop: ProblemData, rng: Rng, decoding: Decoding, local: bool) -> None:
    """Global selection: in `decoding.order`, give each operation the machine it loads least.

    Local selection forgets the loads at the start of each job. Chance decides ties.
    """
    loads = decoding.machine_end  # free until the schedule is decoded
    for machine in range(shop.num_machines):
        loads[machine] = 0
    forgotten = 0  # the places before this one
    for place in range(shop.num_operations):
        operation = decoding.order[place]
        if local and operation == shop.first_operation[shop.job_of[operation]]:
            for earlier in range(forgotten, place):
                loads[shop.option_machine[decoding.option[decoding.order[earlier]]]] = 0
            forgotten = place
        least, tied = NEVER, 1
        for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
            load = loads[shop.option_machine[option]] + shop.option_duration[option]
            if load <= least:
                least, tied = load, (tied + 1 if load == least else 1)
                if tied == 1 or random_below(rng, tied) == 0:
                    decoding.option[operation] = option
        loads[shop.option_machine[decoding.option[operation]]] = least
    decoding.work[0] += _WORK_PER_OPTION * len(shop.option_machine)


@helper
def shortest_option(shop: ProblemData, operation: int) -> int:
    shortest = int(np.int64(shop.first_option[operation]))
    for option in range(shortest + 1, shop.first_option[operation + 1]):
        if shop.option_duration[option] < shop.option_duration[shortest]:
            shortest = option
    return shortest
