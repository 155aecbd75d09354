"""Where an operation is best put on another machine, by the present heads and tails."""

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.constraints import (
    ConstraintData,
    earliest_end,
    has_downtime,
    has_setups,
    setup_after,
)
from htga_ray.search.jit import helper
from htga_ray.search.makespan.graph import Graph, added_setup, job_head, job_rest
from htga_ray.search.makespan.vector_scan import SCAN_WIDTH, shortest_path_through
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below

# Without setups and downtime, the place is looked up for the winning move alone.
PLACE_OPEN = -1


@helper
def best_gap(
    rules: ConstraintData | None,
    shop: ProblemData,
    graph: Graph,
    operation: int,
    option: int,
    job: tuple[int, int],
    weight: float,
    limit: float,
) -> tuple[int, int, int]:
    """The path through it less its duration, the setups that it adds, and the slot to go behind.

    `job` is the head and tail that its job gives the operation where it is now. The path is `NEVER`
    if no place is sure to make no cycle, and may be if it is above `limit`.
    """
    machine, length = shop.option_machine[option], graph.end.dtype.type
    slot, (head, tail) = signed(graph.first_slot[machine]), job
    if rules is not None:
        ready = job_head(rules, graph, operation, option)
        rest = job_rest(rules, graph, operation, option)
        if ready + rest > limit or option == graph.option[operation]:
            return NEVER, 0, PLACE_OPEN
        if has_setups(rules) or has_downtime(rules):
            return scan_places(shop, graph, operation, option, ready, rest, weight)
        head, tail = length(ready), length(rest)  # type: ignore[assignment]
    around = shortest_path_through(graph.slot_end, graph.slot_tail, slot, head, tail)
    while slot + SCAN_WIDTH <= graph.last_slot[machine]:
        slot += SCAN_WIDTH
        around = min(
            around, shortest_path_through(graph.slot_end, graph.slot_tail, slot, head, tail)
        )
    return signed(around), 0, PLACE_OPEN


@helper
def scan_places(
    shop: ProblemData,
    graph: Graph,
    operation: int,
    option: int,
    ready: int,
    rest: int,
    weight: float,
) -> tuple[int, int, int]:
    """As `best_gap`, one place at a time, with setups and downtime.

    It tries those after all that may precede the operation, and before all that may follow it.
    """
    best, least = (NEVER, 0, PLACE_OPEN), float(NEVER)
    machine, duration = shop.option_machine[option], shop.option_duration[option]
    first, last = signed(graph.first_slot[machine]), signed(graph.last_slot[machine])
    while first < last:
        middle = (first + last) // 2 + 1
        after = index(middle)
        if graph.slot_end[after] <= ready and graph.slot_tail[after] >= graph.tail[operation]:
            first = middle
        else:
            last = middle - 1
    for number in range(first, graph.last_slot[machine] + 1):
        slot, after = index(number), index(number + 1)
        if graph.slot_tail[slot] <= rest and graph.slot_end[slot] >= graph.end[operation]:
            break
        before, beyond, added = _setups_around(shop.rules, graph, option, slot, after)
        head = max(ready, graph.slot_end[slot] + before)
        around = head + max(rest, beyond + graph.slot_tail[after])
        if around + weight * added < least:
            around += earliest_end(shop.rules, operation, option, head, duration) - head - duration
            if around + weight * added < least:
                best, least = (around, added, signed(slot)), around + weight * added
    return best


@helper
def _setups_around(
    rules: ConstraintData | None, graph: Graph, option: int, slot: int, after: int
) -> tuple[int, int, int]:
    """The arcs into and out of `option` between two slots, and by how much setups grow."""
    if rules is None:
        return 0, 0, 0
    if not has_setups(rules):
        return 0, 0, 0
    previous, following = graph.slot_operation[slot], graph.slot_operation[after]
    before, beyond = signed(rules.first_ready[option]), 0
    if previous != len(graph.order):
        before = setup_after(rules, graph.option, previous, option)
    if following != len(graph.order):
        column = rules.setup_column[graph.option[following]]
        beyond = rules.setup_time[rules.setup_row[option] + column]
    return before, beyond, added_setup(rules, graph, option, slot, after)


@helper
def best_place(shop: ProblemData, graph: Graph, rng: Rng, operation: int, option: int) -> int:
    """The slot to go behind: one that gives `shortest_path_through`, and makes no cycle.

    What ends after the job is ready cannot precede the operation, and what has a longer tail than
    the rest of the job cannot follow it. A best place lies between those two limits.
    """
    machine, ready = shop.option_machine[option], job_head(shop.rules, graph, operation, option)
    rest = job_rest(shop.rules, graph, operation, option)
    earliest = latest = signed(graph.first_slot[machine])
    for slot in range(earliest + 1, graph.last_slot[machine] + 1):
        earliest += graph.slot_end[index(slot)] <= ready
        latest += graph.slot_tail[index(slot)] > rest
    if latest < earliest:
        # These places are equally good, but with zero durations only the order proves one safe.
        position = graph.position[operation]
        while latest < earliest and graph.position[graph.slot_operation[latest + 1]] < position:
            latest += 1
        return latest
    least, ties, place = NEVER, 0, earliest
    for slot in range(earliest, latest + 1):
        around = max(ready, graph.slot_end[slot]) + max(rest, graph.slot_tail[slot + 1])
        if around <= least:
            ties = 1 if around < least else ties + 1
            least = around
            if ties == 1 or random_below(rng, ties) == 0:
                place = slot
    return place
