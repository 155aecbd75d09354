"""Timing under longest waits and blocking, where a late start pushes earlier operations later.

Starts only ever rise. So each operation is timed in turn, and what it pushes is timed again until
nothing moves. If the push comes back to it, the order has no valid timing.
"""

from htga_ray.search.arrays import NEVER, index, signed
from htga_ray.search.batches import has_batches, has_joined, is_batched
from htga_ray.search.calendars import end_of_work
from htga_ray.search.constraints import (
    END,
    Arcs,
    ConstraintData,
    Couplings,
    has_downtime,
    latest_start,
    setup_after,
    start_to_end_from,
)
from htga_ray.search.general.network import (
    LOOSE,
    TIMED,
    UNTIMED,
    Network,
    list_all_arcs,
    list_arcs,
    spare_room,
)
from htga_ray.search.general.timetable import BROKEN, CRITICAL, Timetable
from htga_ray.search.general.timing import end_of, set_batch
from htga_ray.search.jit import helper, kernel

# With downtime or batches a push may come back and yet come to rest, in a later shift or batch.
_MOST_LAPS = 12


@kernel
def time_all(rules: ConstraintData, table: Timetable, network: Network, is_strict: bool) -> bool:
    """None starts before its entry in `network.start`. With couplings, the arcs are listed too.

    If it is strict, it gives up at the first coupling that must be broken, and returns False.
    """
    size = len(table.order)
    for operation in range(size):
        network.state[operation] = UNTIMED
    for operation in table.order:
        network.state[operation] = TIMED
        retime(rules, table, network, operation, NEVER)
        if not _holds(rules.couplings, rules, table, network, operation, is_strict) and is_strict:
            return False
    _measure_broken(rules.couplings, rules, table, network)
    return not (is_strict and table.measures[BROKEN])


@helper
def _holds(
    couplings: Couplings | None,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    operation: int,
    is_strict: bool,
) -> bool:
    if couplings is None:
        return True
    network.logged[0] = 0
    return not network.is_coupled[operation] or push(
        rules, table, network, operation, NEVER, is_strict
    )


@helper
def _measure_broken(
    couplings: Couplings | None, rules: ConstraintData, table: Timetable, network: Network
) -> None:
    if couplings is not None:
        for operation in range(len(table.order)):
            network.state[operation] = TIMED
        list_all_arcs(rules, table, network)
        broken = 0
        for operation in range(len(table.order)):
            if is_broken(network, index(operation)):
                broken, network.state[operation] = broken + 1, LOOSE
        table.measures[BROKEN] = broken


@helper
def is_broken(network: Network, operation: int) -> bool:
    """Whether it starts too late for a coupling. By how much tells little, in a deadlock."""
    for arc in range(network.first[operation], network.first[operation + 1]):
        if network.gap[arc] < 0:
            return True
    return False


@helper
def list_broken(rules: ConstraintData, table: Timetable, network: Network) -> None:
    """Those and their predecessors are the critical operations, until no coupling is broken."""
    count, arcs = 0, rules.successors
    for operation in range(len(table.order)):
        is_near, arc = is_broken(network, index(operation)), arcs.first[operation]
        while arcs.other[arc] != END:
            is_near, arc = is_near or is_broken(network, arcs.other[arc]), index(arc + 1)
        table.critical[index(count)], count = operation, count + is_near
    table.trial[CRITICAL] = count


@helper
def push(
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    source: int,
    horizon: int,
    is_strict: bool,
) -> bool:
    """Pass on an operation's new start to all that start by `horizon`. False if there is a cycle.

    Unless it is strict, it then goes on without the couplings that closed it.
    """
    queue = network.queue
    laps = _MOST_LAPS * (has_downtime(rules) or has_batches(rules))
    holds = True
    operation, has_moved, taken, added = index(source), True, 0, 0
    while True:
        if has_moved:
            first = spare_room(network)
            for arc in range(first, list_arcs(rules, table, network, operation, first)):
                head, gap = network.head[arc], network.gap[arc]
                if network.state[head] == UNTIMED or network.is_queued[head]:
                    continue
                # Batches, and the order of instants at one moment, do not show in the gaps.
                option = table.actual[head]
                is_touched = is_batched(rules.batches, option) or rules.duration[option] == gap == 0
                if (gap < 0 or is_touched) and network.start[head] <= horizon:
                    queue[added], network.is_queued[head] = head, True
                    added = (added + 1) * (added + 1 < len(queue))
        if taken == added:
            return holds
        operation, taken = queue[taken], (taken + 1) * (taken + 1 < len(queue))
        network.is_queued[operation], has_moved = False, False
        if is_strict and not holds:
            continue
        former = table.end[operation], table.actual[operation], table.filled[operation]
        has_room = log(table, network, operation)
        if has_room or not is_strict:
            retime(rules, table, network, operation, 0)
        has_moved = former != (
            table.end[operation],
            table.actual[operation],
            table.filled[operation],
        )
        laps -= has_moved and operation == source
        if not has_room or (laps < 0 and operation == source):
            holds = False
            network.state[operation] = TIMED if is_strict else LOOSE


@helper
def log(table: Timetable, network: Network, operation: int) -> bool:
    """Note its times for `roll_back`. Returns whether there was room."""
    row, trail = network.logged[0], network.trail
    if row == len(trail):
        return False
    trail[row, 0], trail[row, 1] = operation, network.start[operation]
    trail[row, 2], trail[row, 3] = table.end[operation], table.actual[operation]
    trail[row, 4], network.logged[0] = table.filled[operation], row + 1
    return True


@helper
def roll_back(rules: ConstraintData, table: Timetable, network: Network, rows: int) -> None:
    """To when that many had been logged."""
    trail = network.trail
    for row in range(network.logged[0] - 1, rows - 1, -1):
        operation = index(trail[row, 0])
        network.start[operation], table.end[operation] = trail[row, 1], trail[row, 2]
        set_batch(rules.batches, rules, table, operation, trail[row, 3], trail[row, 4])
    network.logged[0] = rows


@helper
def retime(
    rules: ConstraintData, table: Timetable, network: Network, operation: int, floor: int
) -> None:
    """As early as all timed operations allow, but no earlier than it was.

    To join a batch it may go back as far as `floor`, since the batch may have followed it.
    """
    least_end, free = _held_back(rules.couplings, rules, table, network, operation)
    option, ready = table.option[operation], signed(network.start[operation])
    alone = max(
        ready, free, start_to_end_from(rules, option, least_end) if least_end > ready else 0
    )
    # If it joins a batch, the machine is not let go before it, and it may last longer.
    earliest = min(ready, floor) if is_batched(rules.batches, option) else alone
    while True:
        end = table.end[operation] = end_of(rules, table, operation, earliest)
        is_joined = has_joined(rules.batches, table.filled, operation)
        if earliest == alone or (is_joined and end >= least_end):
            break
        earliest = alone
    actual = table.actual[operation]
    network.start[operation] = latest_start(rules, actual, end, rules.duration[actual])


@helper
def _held_back(
    couplings: Couplings | None,
    rules: ConstraintData,
    table: Timetable,
    network: Network,
    operation: int,
) -> tuple[int, int]:
    """Its first end by its longest wait, and when its machine is no longer blocked."""
    if couplings is None:
        return 0, 0
    option, before = table.option[operation], table.nodes[operation]["before"]
    none, end = len(table.order), 0
    if couplings.max_wait[operation] < NEVER:
        end = _last_start(rules.successors, network, operation) - couplings.max_wait[operation]
    machine, member = rules.machine[option], before
    free = _last_start(couplings.awaited, network, machine) if before == none else 0
    while member != none:
        if couplings.blocks[member]:
            free = max(free, _last_start(rules.successors, network, member))
        if not has_joined(rules.batches, table.filled, member):
            break
        member = table.nodes[member]["before"]
    setup = setup_after(rules, table.actual, before, option) if rules.setup_row[option] else 0
    if setup:
        return end, end_of_work(rules.calendars, machine, free, setup) if free else 0
    # A schedule lists operations of no duration at one moment by their numbers.
    if (
        operation < before < none
        and rules.workload[option] + rules.duration[table.actual[before]] == 0
    ):
        free = max(free, table.end[before] + 1)
    return end, free


@helper
def _last_start(arcs: Arcs, network: Network, owner: int) -> int:
    last, arc = 0, arcs.first[owner]
    while arcs.other[arc] != END:
        other, arc = arcs.other[arc], index(arc + 1)
        last = max(last, network.start[other] * (network.state[other] == TIMED))
    return last
