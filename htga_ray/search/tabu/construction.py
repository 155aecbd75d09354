"""Random first schedules that are good enough to start a tabu search from."""

import numpy as np

from htga_ray.search.arrays import Indices, Reals, Times
from htga_ray.search.jit import kernel
from htga_ray.search.shop import Shop

_BALANCING_ROUNDS = 8
_MOST_OPERATIONS_OF_A_SMALL_SHOP = 600


def construct(shop: Shop, random: np.random.Generator) -> tuple[Indices, Indices]:
    """An order and options: machines chosen for low and even loads, then jobs dispatched."""
    size = shop.num_operations
    option = shop.first_option[:-1].copy()
    load = np.zeros(shop.num_machines)
    np.add.at(load, shop.option_machine[option], shop.option_duration[option])
    for _ in range(_BALANCING_ROUNDS):
        _balance_loads(shop, random.permutation(size).astype(np.uint32), option, load)
    work = np.add.reduceat(shop.option_duration[option], shop.first_operation[:-1])
    order = np.empty(size, np.uint32)
    _dispatch(
        shop,
        option,
        urgency=_urgency(shop, random),
        remaining=work,
        next_operation=shop.first_operation[:-1].copy(),
        job_ready=np.zeros(shop.num_jobs, np.int64),
        machine_ready=np.zeros(shop.num_machines, np.int64),
        order=order,
    )
    return order, option


def _urgency(shop: Shop, random: np.random.Generator) -> Reals:
    """The head start that each job gets for a tick of remaining work.

    Long head starts make initial schedules differ, but leave machines idle. Tabu search soon mends
    that in a small shop. In a large one it cannot, so they are held to about half an operation.
    """
    if shop.num_operations <= _MOST_OPERATIONS_OF_A_SMALL_SHOP:
        return random.uniform(0.0, 0.2, shop.num_jobs)
    return random.uniform(0.4, 0.5, shop.num_jobs) * shop.num_jobs / shop.num_operations


@kernel
def _balance_loads(shop: Shop, operations: Indices, option: Indices, load: Reals) -> None:
    """Give each operation in turn the machine that adds least to the sum of squared loads."""
    for operation in operations:
        load[shop.option_machine[option[operation]]] -= shop.option_duration[option[operation]]
        least = np.inf
        for candidate in range(shop.first_option[operation], shop.first_option[operation + 1]):
            duration = shop.option_duration[candidate]
            added = duration * (2 * load[shop.option_machine[candidate]] + duration)
            if added < least:
                least, option[operation] = added, candidate
        load[shop.option_machine[option[operation]]] += shop.option_duration[option[operation]]


@kernel
def _dispatch(
    shop: Shop,
    option: Indices,
    urgency: Reals,
    remaining: Times,
    next_operation: Indices,
    job_ready: Times,
    machine_ready: Times,
    order: Indices,
) -> None:
    """Take the job that can start first, with a head start for those with much work left."""
    for rank in range(shop.num_operations):
        earliest, chosen = np.inf, 0
        for job in range(shop.num_jobs):
            if next_operation[job] < shop.first_operation[job + 1]:
                machine = shop.option_machine[option[next_operation[job]]]
                key = max(job_ready[job], machine_ready[machine]) - urgency[job] * remaining[job]
                if key < earliest:
                    earliest, chosen = key, job
        operation = order[rank] = next_operation[chosen]
        machine = shop.option_machine[option[operation]]
        duration = shop.option_duration[option[operation]]
        end = max(job_ready[chosen], machine_ready[machine]) + duration
        job_ready[chosen] = machine_ready[machine] = end
        remaining[chosen] -= duration
        next_operation[chosen] += 1
