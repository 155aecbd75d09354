"""Moving one operation in a graph, and repairing its order and its longest paths."""

from htga_ray.search.arrays import index, signed
from htga_ray.search.constraints import END, ConstraintData
from htga_ray.search.jit import helper
from htga_ray.search.makespan.graph import (
    Graph,
    clear_slot,
    count_load,
    update_ends,
    update_tails,
)
from htga_ray.search.problem_data import ProblemData


@helper
def move(shop: ProblemData, graph: Graph, operation: int, option: int, after: int) -> None:
    """Run `operation` by `option`, behind what is now in slot `after`. It must make no cycle."""
    slot = signed(graph.slot[operation])
    source = shop.option_machine[graph.option[operation]]
    destination = shop.option_machine[option]
    follower = graph.slot_operation[slot + 1]
    count_load(shop.objective, shop, graph, operation, -1)
    if source == destination:
        target = after if after >= slot else after + 1
        _move_gap(graph, slot, target)
    else:
        # What stands at the end of each row moves with it.
        _move_gap(graph, slot, signed(graph.last_slot[source]) + 1)
        clear_slot(graph, graph.last_slot[source] + 1)
        graph.last_slot[source] -= 1
        graph.last_slot[destination] += 1
        target = after + 1
        _move_gap(graph, signed(graph.last_slot[destination]) + 1, target)
    graph.slot_operation[target] = operation
    graph.slot[operation] = target
    graph.option[operation] = option
    graph.duration[operation] = shop.option_duration[option]
    count_load(shop.objective, shop, graph, operation, 1)

    none = shop.num_operations
    first = last = signed(graph.position[operation])
    previous, following = graph.slot_operation[target - 1], graph.slot_operation[target + 1]
    if previous < none and graph.position[previous] > last:
        last = signed(graph.position[previous])
        _repair_order(shop.rules, graph, first, last, 1)
    elif following < none and graph.position[following] < first:
        first = signed(graph.position[following])
        _repair_order(shop.rules, graph, last, first, -1)
    _mark_stale(shop.rules, graph, operation, follower)
    update_ends(shop.rules, graph, first)
    update_tails(shop.rules, graph, last)


@helper
def _mark_stale(rules: ConstraintData | None, graph: Graph, operation: int, follower: int) -> None:
    if rules is not None:
        graph.is_stale[operation] = graph.is_stale[follower] = 1
        graph.end[operation] = -1  # so that all that follows it is looked at, too


@helper
def _move_gap(graph: Graph, gap: int, target: int) -> None:
    """Shift the operations between two slots of a row, so that `target` becomes the free one."""
    step = 1 if target > gap else -1
    while gap != target:
        here, there = index(gap), index(gap + step)
        operation = graph.slot_operation[there]
        graph.slot_operation[here] = operation
        graph.slot_end[here] = graph.slot_end[there]
        graph.slot_tail[here] = graph.slot_tail[there]
        graph.slot[operation] = here
        gap += step


@helper
def _repair_order(
    rules: ConstraintData | None, graph: Graph, origin: int, limit: int, step: int
) -> None:
    """Carry the operation at `origin` past position `limit`, with all that must stay beyond it."""
    graph.displaced[0] = graph.order[origin]
    graph.is_displaced[graph.order[origin]] = 1
    count, free, position = 1, origin, origin
    while position != limit:
        position += step
        operation = graph.order[index(position)]
        machine_behind = graph.slot_operation[index(graph.slot[operation] - step)]
        follows = _job_displaced(rules, graph, operation, step) | graph.is_displaced[machine_behind]
        # Write to both lists and advance one: which one is too random to branch on.
        graph.is_displaced[operation] = follows
        graph.displaced[index(count)] = operation
        graph.order[index(free)] = operation
        graph.position[operation] = free
        count += follows
        free += step * (1 - follows)
    for number in range(count):
        operation = graph.displaced[number]
        graph.is_displaced[operation] = 0
        graph.order[index(free)] = operation
        graph.position[operation] = free
        free += step


@helper
def _job_displaced(rules: ConstraintData | None, graph: Graph, operation: int, step: int) -> int:
    if rules is None:
        behind = graph.job_previous[operation] if step > 0 else graph.job_next[operation]
        return signed(graph.is_displaced[behind])
    arcs, found = rules.predecessors if step > 0 else rules.successors, 0
    arc = arcs.first[operation]
    while arcs.other[arc] != END:
        found |= graph.is_displaced[arcs.other[arc]]
        arc = index(arc + 1)
    return found
