"""One critical path, drawn at random from all that a schedule has."""

from htga_ray.search.arrays import index, signed
from htga_ray.search.constraints import END, ConstraintData, lag, machine_ready
from htga_ray.search.jit import helper
from htga_ray.search.makespan.graph import Graph, path_from_job, path_from_machine
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.rng import Rng, random_below, random_bits


@helper
def draw_critical_path(
    objective: ObjectiveData | None, rules: ConstraintData | None, graph: Graph, rng: Rng, cost: int
) -> int:
    """Fill `graph.path` in time order, and return its length. The cost must be positive."""
    if objective is None:
        return _along_tails(graph, rng, cost)
    return _along_heads(rules, graph, rng, _draw_last_operation(objective, graph, rng))


@helper
def draw_any_pair(graph: Graph, rng: Rng) -> int:
    """In place of a path: a random operation, after the one before it on its machine."""
    graph.path[0] = graph.path[1] = operation = random_below(rng, len(graph.order))
    before = graph.slot_operation[graph.slot[operation] - 1]
    if before == len(graph.order):
        return 1
    graph.path[0] = before
    return 2


@helper
def _along_tails(graph: Graph, rng: Rng, makespan: int) -> int:
    operation, starts = index(0), 0
    for machine in range(len(graph.first_slot)):
        if path_from_machine(graph, machine) == makespan:
            starts += 1
            if starts == 1 or random_below(rng, starts) == 0:
                operation = graph.slot_operation[graph.first_slot[machine] + 1]
    for entry in graph.entries:
        if path_from_job(graph, entry) == makespan:
            starts += 1
            if starts == 1 or random_below(rng, starts) == 0:
                operation = entry
    coins, length = signed(random_bits(rng)), 0
    while True:
        graph.path[index(length)] = operation
        length += 1
        in_job, next_slot = graph.job_next[operation], graph.slot[operation] + 1
        on_machine = graph.slot_operation[next_slot]
        job_tail, machine_tail = graph.tail[in_job], graph.slot_tail[next_slot]
        coin = (coins >> (length & 63)) & 1
        operation = in_job if job_tail + coin > machine_tail else on_machine
        if job_tail + machine_tail == 0 or operation >= len(graph.order):
            return length


@helper
def _draw_last_operation(objective: ObjectiveData, graph: Graph, rng: Rng) -> int:
    chosen, ties = index(len(graph.order)), 0
    for sink in objective.sinks.other:
        if sink != END and graph.end[sink] >= graph.end[chosen]:
            ties = 1 if graph.end[sink] > graph.end[chosen] else ties + 1
            if ties == 1 or random_below(rng, ties) == 0:
                chosen = sink
    return chosen


@helper
def _along_heads(rules: ConstraintData | None, graph: Graph, rng: Rng, operation: int) -> int:
    """Go back from an operation, each time to the neighbour that held it up longer."""
    coins, length, path = signed(random_bits(rng)), 0, graph.path
    while operation != len(graph.order):
        path[index(length)] = operation
        length += 1
        on_machine = graph.slot_operation[graph.slot[operation] - 1]
        in_job, free = graph.job_previous[operation], signed(graph.end[on_machine])
        ready = graph.end[in_job]
        if rules is not None:
            in_job = _latest_predecessor(rules, graph, rng, operation)
            free = machine_ready(rules, graph.end, graph.option, on_machine, operation)
        operation = in_job if ready + ((coins >> (length & 63)) & 1) > free else on_machine
    for place in range(length // 2):
        path[place], path[length - 1 - place] = path[length - 1 - place], path[place]
    return length


@helper
def _latest_predecessor(rules: ConstraintData, graph: Graph, rng: Rng, operation: int) -> int:
    """None if its release is later than all of them."""
    arcs, chosen, ties = rules.predecessors, index(len(graph.order)), 0
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        other = arcs.other[arc]
        arrives = graph.end[other] + lag(rules, other, graph.option[other], graph.option[operation])
        if arrives == graph.end[graph.job_previous[operation]]:
            ties += 1
            if ties == 1 or random_below(rng, ties) == 0:
                chosen = other
        arc = index(arc + 1)
    return chosen
