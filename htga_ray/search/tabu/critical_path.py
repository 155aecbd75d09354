"""One critical path, drawn at random from all that a schedule has."""

from htga_ray.search.arrays import index, signed
from htga_ray.search.jit import helper
from htga_ray.search.rng import Rng, random_below, random_bits
from htga_ray.search.tabu.graph import Graph


@helper
def draw_critical_path(graph: Graph, rng: Rng, makespan: int) -> int:
    """Fill `graph.path` from time zero on, and return its length. The makespan must be positive."""
    operation, starts = index(0), 0
    for machine in range(len(graph.first_slot)):
        slot = graph.first_slot[machine] + 1
        if graph.slot_tail[slot] == makespan:
            starts += 1
            if starts == 1 or random_below(rng, starts) == 0:
                operation = graph.slot_operation[slot]
    coins, length = signed(random_bits(rng)), 0
    while True:
        graph.path[index(length)] = operation
        length += 1
        in_job, next_slot = graph.job_next[operation], graph.slot[operation] + 1
        on_machine = graph.slot_operation[next_slot]
        job_tail, machine_tail = graph.tail[in_job], graph.slot_tail[next_slot]
        if job_tail + machine_tail == 0:
            return length
        coin = (coins >> (length & 63)) & 1
        operation = in_job if job_tail + coin > machine_tail else on_machine
