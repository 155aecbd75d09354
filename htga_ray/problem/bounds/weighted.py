"""The Lagrangian bound: the makespan is at least any weighted mean of the machines' spans.

A machine's span is its load, plus the head of its first operation and the tail of its last. Any
weights give a valid bound, so floats may search for them; they are then evaluated in integers.
"""

import numpy as np
from numpy.typing import NDArray

from htga_ray.problem.bounds.subproblem import Integers, Subproblem, by_machine, divide_up

_WEIGHT_BITS = 20
_TIME_BITS = 36  # With the weights and a sum over 64 machines, this fits in 63 bits.
_VISITS = 6_000_000  # Options looked at in the search for weights.
_MATCHED_MACHINES = 64


def balancing_weights(part: Subproblem) -> NDArray[np.float64]:
    """Raise the weights of machines that are overloaded when operations take their cheapest."""
    duration = part.duration.astype(float)
    idle = sum(
        part.least_per_machine(waits[part.operation], int(waits.max())).astype(float)
        for waits in (part.head, part.tail)
    )
    weights = best = np.full(part.machines, 1 / part.machines)
    best_value = 0.0
    rounds = min(250, max(25, _VISITS // len(duration)))
    # Only arithmetic that IEEE 754 fixes, so that every computer finds the same bound.
    for done in range(rounds):
        cost = weights[part.machine] * duration
        cheapest = cost == np.minimum.reduceat(cost, part.first)[part.operation]
        share = cheapest / np.bincount(part.operation, cheapest)[part.operation]
        span = np.bincount(part.machine, share * duration, part.machines) + idle
        value = float(np.cumsum(weights * span)[-1])
        if value == 0:
            break
        if value > best_value:
            best, best_value = weights, value
        left = 1 - done / rounds
        step = 0.5 * left * left * left
        weights = np.maximum(weights * (1 + step * np.clip(span / value - 1, -1, 1)), 1e-9)
        weights /= np.cumsum(weights)[-1]
    return best


def weighted_bound(part: Subproblem, shares: NDArray[np.float64], known: int) -> int:
    """At least `known`, a valid bound that also stands for the span of a machine left unused."""
    # Rounding times down to a coarser unit relaxes the problem, and prevents overflow.
    longest = int(np.maximum.reduceat(part.duration, part.first).sum())
    shift = max(0, max(longest, known).bit_length() - _TIME_BITS)
    floor = known >> shift
    weights = (shares / shares.max() * 2**_WEIGHT_BITS).astype(np.int64)
    weight = weights[part.machine]
    cost = weight * (part.duration >> shift)
    cheapest = np.minimum.reduceat(cost, part.first)
    surcharge = cost - cheapest[part.operation]
    head, tail = (waits[part.operation] >> shift for waits in (part.head, part.tail))

    # One end of each machine also pays for not being its operation's cheapest. Both may not,
    # since a machine's first operation can be its last too.
    idle = 0
    for plain, charged in ((head, tail), (tail, head)):
        wait = part.least_per_machine(plain, floor)
        ends = _distinct_ends(part, weight * charged + surcharge, weights * (floor - wait))
        idle = max(idle, sum((weights * wait).tolist()) + ends)
    total = int(cheapest.sum()) + idle
    return max(known, divide_up(total << shift, int(weights.sum())))


def _distinct_ends(part: Subproblem, cost: Integers, unused: Integers) -> int:
    """The least cost at which each machine ends on an operation of its own, or stays unused."""
    if part.machines > _MATCHED_MACHINES:
        return sum(np.minimum(part.least_per_machine(cost, int(unused.max())), unused).tolist())
    # No machine needs more candidates than there are machines.
    most = part.machines
    kept = np.concatenate(
        [
            own[cost[own].argpartition(min(most, len(own)) - 1)[:most]]
            for own in by_machine(part.machine)
        ]
    )
    operations, column = np.unique(part.operation[kept], return_inverse=True)
    table = np.repeat(unused[:, None], len(operations) + part.machines, axis=1)
    table[part.machine[kept], column] = np.minimum(cost[kept], unused[part.machine[kept]])
    return least_assignment(table)


def least_assignment(cost: Integers) -> int:
    """The cheapest way to give each row its own column, by shortest augmenting paths.

    scipy's version works in floats, and importing it would take longer than the whole bound.
    """
    rows, columns = cost.shape
    never = np.iinfo(np.int64).max
    row_price, column_price = np.zeros(rows, np.int64), np.zeros(columns, np.int64)
    owner = np.full(columns, -1)
    for row in range(rows):
        distance = cost[row] - column_price
        came_from = np.full(columns, -1)
        settled = np.zeros(columns, bool)
        while owner[column := int(np.where(settled, never, distance).argmin())] >= 0:
            settled[column] = True
            onward = distance[column] + cost[owner[column]] - row_price[owner[column]]
            closer = ~settled & (onward - column_price < distance)
            distance[closer], came_from[closer] = (onward - column_price)[closer], column
        gain = distance[column] - distance[settled]
        row_price[owner[settled]] += gain
        column_price[settled] -= gain
        row_price[row] = distance[column]
        while came_from[column] >= 0:
            owner[column], column = owner[came_from[column]], int(came_from[column])
        owner[column] = row
    taken = np.flatnonzero(owner >= 0)
    return sum(cost[owner[taken], taken].tolist())
