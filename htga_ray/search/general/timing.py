"""When each operation of a timetable ends, which batch it joins, and what the schedule costs."""

from htga_ray.search.arrays import NEVER, Indices, Times, index, signed
from htga_ray.search.batches import batch_end, is_batched, spared_setup
from htga_ray.search.calendars import Phases, shift_around
from htga_ray.search.constraints import (
    Batches,
    ConstraintData,
    Deadlines,
    Overlaps,
    job_ready,
    lag,
    latest_start,
    let_go,
    missed_by,
    respect_precedences,
    setup_after,
    with_breach,
)
from htga_ray.search.general.timetable import BROKEN, MISSED, Timetable, count_setups, link
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import (
    ObjectiveData,
    cost_from,
)


@kernel
def rebuild(rules: ConstraintData, objective: ObjectiveData, table: Timetable, start: Times) -> int:
    """Derive the links, the ends and `start` from the order and the options. Returns the cost.

    It heeds no couplings and leaves no machine idle on purpose, which is left to `settle`.
    """
    nodes, none = table.nodes, len(table.order)
    respect_precedences(rules, table.order, table.carried)
    for resource in range(len(table.finger)):
        table.finger[resource] = none
    for machine in range(len(table.load)):
        table.load[machine] = objective.begun_load[machine]
    table.measures[MISSED] = table.measures[BROKEN] = 0
    for position in range(none):
        operation = table.order[position]
        nodes[operation]["position"], table.filled[operation] = position, 0
        link(rules, table, operation)
        end = table.end[operation] = nodes[operation]["kept_end"] = end_of(rules, table, operation)
        keep_batch(rules.batches, table, operation)
        option = table.actual[operation]
        start[operation] = latest_start(rules, option, end, rules.duration[option])
        table.measures[MISSED] += keep_missed(rules.deadlines, rules, table, operation)
    return cost_of(objective, table)


@kernel
def settled_cost(objective: ObjectiveData, table: Timetable) -> int:
    return cost_of(objective, table)


@helper
def cost_of(objective: ObjectiveData, table: Timetable) -> int:
    return with_breach(cost_from(objective, table.actual, table.end, table.load), breach_of(table))


@helper
def breach_of(table: Timetable) -> int:
    return signed(table.measures[MISSED] + table.measures[BROKEN])


@helper
def keep_missed(
    deadlines: Deadlines | None, rules: ConstraintData, table: Timetable, operation: int
) -> int:
    if deadlines is None:
        return 0
    missed = missed_by(deadlines, rules, operation, table.actual[operation], table.end[operation])
    table.missed[operation] = missed
    return missed


@helper
def plain_end(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """As `end_of`, from what that has noted, or `NEVER` if a shift or a link has changed."""
    node = table.nodes[operation]
    free = table.end[node["before"]]
    start = max(node["release"], table.end[node["previous"]] + node["lag"], free + node["setup"])
    start = max(start, resources_free(rules, table, operation)[0])
    begins, end = free if node["setup"] else start, start + node["duration"]
    return signed(end) if (begins >= node["since"]) & (end <= node["until"]) else NEVER


@helper
def end_of(rules: ConstraintData, table: Timetable, operation: int, earliest: int = 0) -> int:
    """The first that its job, its machine and its resources allow, if it starts no sooner."""
    node, chosen = table.nodes[operation], table.option
    option, before, previous = chosen[operation], node["before"], node["previous"]
    ready = job_ready(rules, table.end, table.actual, operation, option)
    ready = max(ready, earliest, resources_free(rules, table, operation)[0])
    end = end_after(rules, table, before, operation, ready)
    first = rules.predecessors.first
    if rules.duration[option] and first[operation + 1] - first[operation] <= 2:
        calendar = rules.calendar[option]
        node["since"], node["until"] = shift_around(rules.calendars, calendar, end - 1)
        node["duration"], node["release"] = rules.duration[option], rules.release[option]
        node["lag"] = (
            0 if previous == len(chosen) else lag(rules, previous, chosen[previous], option)
        )
        node["setup"] = setup_after(rules, chosen, before, option)
        if before == len(chosen):
            node["setup"], node["release"] = 0, max(node["release"], rules.first_ready[option])
        is_overlapping = _is_overlapping(rules.overlaps, chosen, previous, option)
        if is_overlapping or is_batched(rules.batches, option):
            node["since"] = NEVER
    return end


@helper
def _is_overlapping(overlaps: Overlaps | None, chosen: Indices, previous: int, option: int) -> bool:
    if overlaps is None:
        return False
    may_overlap = previous != len(chosen) and overlaps.work[chosen[previous]] >= 0
    return bool(may_overlap or overlaps.least_end[option])


@helper
def end_after(
    rules: ConstraintData, table: Timetable, previous: int, operation: int, ready: int
) -> int:
    """If it follows `previous` on its machine. Its place in a batch is noted."""
    batches, end, chosen, filled = rules.batches, table.end, table.actual, table.filled
    spared = spared_setup(batches, rules, chosen, filled, operation)
    option = table.option[operation]
    ends = batch_end(batches, rules, end, chosen, filled, previous, operation, option, ready)
    if batches is not None:
        count_setups(table, spared - spared_setup(batches, rules, chosen, filled, operation))
    return ends


@helper
def has_left_batch(batches: Batches | None, table: Timetable, operation: int) -> bool:
    """Whether its place in a batch differs from that before the trial."""
    if batches is None:
        return False
    option, filled = table.kept_batches[operation, 0], table.kept_batches[operation, 1]
    return bool(table.filled[operation] != filled or table.actual[operation] != option)


@helper
def keep_batch(batches: Batches | None, table: Timetable, operation: int) -> None:
    if batches is not None:
        table.kept_batches[operation, 0] = table.actual[operation]
        table.kept_batches[operation, 1] = table.filled[operation]


@helper
def restore_batch(
    batches: Batches | None, rules: ConstraintData, table: Timetable, operation: int
) -> None:
    if batches is not None:
        kept = table.kept_batches
        set_batch(batches, rules, table, operation, kept[operation, 0], kept[operation, 1])


@helper
def set_batch(
    batches: Batches | None,
    rules: ConstraintData,
    table: Timetable,
    operation: int,
    its: int,
    size: int,
) -> None:
    """Set its mode, and what is filled of its batch."""
    if batches is not None:
        chosen, filled = table.actual, table.filled
        spared = spared_setup(batches, rules, chosen, filled, operation)
        chosen[operation], filled[operation] = its, size
        count_setups(table, spared - spared_setup(batches, rules, chosen, filled, operation))


@helper
def resources_free(rules: ConstraintData, table: Timetable, operation: int) -> tuple[int, int]:
    """When the last of its resources is, and that one's node."""
    nodes, free, last = table.nodes, 0, index(operation)
    node = index(operation + len(table.end))
    while node < len(nodes):
        end = free_after(rules.phases, rules, table, nodes[node]["before"])
        free, last = max(free, end), node if end > free else last
        node = index(node + len(table.end))
    return free, last


@helper
def free_after(phases: Phases | None, rules: ConstraintData, table: Timetable, node: int) -> int:
    """When the operation of a resource's node lets that go."""
    holder = table.nodes[node]["operation"]
    if phases is None or holder == len(table.order):
        return signed(table.end[holder])
    place = signed(node) // len(table.end) - 1
    return let_go(phases, rules, table.option[holder], place, table.end[holder])


@helper
def rough_start(rules: ConstraintData, table: Timetable, operation: int) -> int:
    """As if it had no pause, unless others may go on before it ends."""
    option, end = table.actual[operation], table.end[operation]
    if rules.phases is None and rules.overlaps is None:
        return int(end - rules.duration[option])
    return latest_start(rules, option, end, rules.duration[option])
