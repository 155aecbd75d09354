"""Annealing of the soft makespan, in passes that try a move of every operation in constant time.

The *soft makespan* is the logarithm of the sum, over all paths, of the exponential of their length.
Unlike the makespan, it falls when any long path gets shorter. Soft heads and tails are found like
the usual ones, with a soft maximum.

A pass goes through the operations in a topological order. All behind it have their new heads, and
all ahead still have true tails, so a move at the front is judged exactly, and makes no cycle. The
next pass runs the other way, with these heads as its tails.
"""

import math
from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Reals, Times, index, signed
from htga_ray.search.jit import helper, kernel
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_bits

# A path that is longer by `WIDTH` counts e times as much. Tables have a row for each 16.
WIDTH, _ROW_BITS = 1024, 4
_DOUBLING = round(WIDTH * math.log(2))
_HEAVIEST = 4 * WIDTH
_ROWS = (np.arange(1024) + 0.5) * 2**_ROW_BITS
_EXCESS = np.round(WIDTH * np.log1p(np.exp(-_ROWS / WIDTH))).astype(np.int32)
_WEIGHT = np.append(np.exp((_HEAVIEST - _ROWS[:-1]) / WIDTH), 0).astype(np.float32)
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024).astype(np.float32)
_AHEAD = -1  # the end of an operation that the pass has not reached


class Direction(NamedTuple):
    """A schedule as seen in one direction. Index `num_operations` stands for no operation.

    Those after it stand for what comes before each job and then each machine, outside a window.
    """

    end: Times
    job_behind: Indices
    machine_behind: Indices
    job_ends: Indices


class Passes(NamedTuple):
    """`order` and `option` are the schedule, and the rest is scratch."""

    order: Indices
    option: Indices
    option_length: Times
    length: Times  # by operation
    last: Indices  # by machine, at the front
    ahead: Times  # by machine: the tail from the front
    # The operations as they were placed. One that moves is placed again, and `place` has its last.
    placed: Indices
    place: Indices
    buckets: Indices
    # The sum over all paths is `weight[0]` times the exponential of `reference[0]`.
    reference: Times
    weight: Reals


def new_passes(
    shop: ProblemData, order: Indices, option: Indices
) -> tuple[Passes, Direction, Direction]:
    """They work on `order` and `option` in place."""
    size, machines = shop.num_operations, shop.num_machines
    ends = (shop.first_operation[:-1], shop.first_operation[1:] - 1)
    nodes = size + 1 + shop.num_jobs + machines
    ways = []
    for step, firsts, lasts in (-1, *ends), (1, *ends[::-1]):
        behind, none = np.arange(step, nodes + step), np.full(nodes, size, np.uint32)
        behind[firsts], behind[size:] = size + 1 + np.arange(shop.num_jobs), size
        ways.append(Direction(np.zeros(nodes, np.int64), behind.astype(np.uint32), none, lasts))
    passes = Passes(
        order,
        option,
        option_length=np.ones(len(shop.option_machine), np.int64),
        length=np.zeros(size + 1, np.int64),
        last=np.arange(nodes - machines, nodes, dtype=np.uint32),
        ahead=np.zeros(machines, np.int64),
        placed=np.zeros(2 * size, np.uint32),
        place=np.zeros(size + 1, np.uint32),
        buckets=np.zeros(2 * size + 2, np.uint32),
        reference=np.zeros(1, np.int64),
        weight=np.ones(1),
    )
    return passes, ways[0], ways[1]


@kernel
def run_passes(
    shop: ProblemData,
    passes: Passes,
    direction: Direction,
    back: Direction,
    rng: Rng,
    count: int,
    temperature: float,
) -> None:
    """An even `count` leaves the order running forwards. The temperature is in widths.

    At 0 nothing moves, which two passes must do first whenever the schedule or its lengths are new.
    """
    for _ in range(count):
        placed = _pass(shop, passes, direction, back, rng, temperature)
        _sum_paths(passes, direction, back)
        _turn_round(passes, direction, placed)
        direction, back = back, direction


@helper
def _pass(
    shop: ProblemData,
    passes: Passes,
    direction: Direction,
    back: Direction,
    rng: Rng,
    temperature: float,
) -> int:
    """Returns the length of `placed`."""
    none, count = shop.num_operations, 0
    for machine in range(shop.num_machines):
        passes.ahead[machine] = back.end[passes.last[machine]]
        passes.last[machine] = len(direction.end) - shop.num_machines + machine
    for operation in range(none):
        direction.end[operation] = _AHEAD
    for operation in passes.order:
        option = passes.option[operation]
        machine = shop.option_machine[option]
        passes.length[operation] = passes.option_length[option]
        passes.ahead[machine] = back.end[back.machine_behind[operation]]
        _append(passes, direction, operation, machine)
        passes.placed[count], passes.place[operation] = operation, count
        count += 1
        if temperature == 0:
            continue
        bits, displaced = signed(random_bits(rng)), index(none)
        others = signed(shop.first_option[operation + 1]) - shop.first_option[operation] - 1
        if others:
            other = shop.first_option[operation] + ((bits >> 32 & 0x7FFFFFFF) * others >> 31)
            other += other >= option
            displaced = _change_machine(
                shop, passes, direction, back, operation, index(other), bits, temperature
            )
        if passes.option[operation] == option:
            threshold = temperature * _EXPONENTIAL[index(bits >> 20 & 1023)]
            displaced = _swap(passes, direction, back, operation, machine, threshold)
        passes.placed[count], passes.place[displaced] = displaced, count
        count += displaced != none
    return count


@helper
def _swap(
    passes: Passes,
    direction: Direction,
    back: Direction,
    operation: int,
    machine: int,
    threshold: float,
) -> int:
    """Pass the operation behind it. Returns that one if it has, and otherwise none."""
    none, rival = index(len(passes.order)), direction.machine_behind[operation]
    if not _may_yield(direction, back, rival, none):
        return none
    rest, its_rest = _job_rest(back, operation), _job_rest(back, rival)
    end = _end_after(
        direction,
        operation,
        direction.end[direction.machine_behind[rival]],
        passes.length[operation],
    )
    its_end, ahead = _end_after(direction, rival, end, passes.length[rival]), passes.ahead[machine]
    old = _soft_max(
        direction.end[rival] + its_rest, direction.end[operation] + _soft_max(rest, ahead)
    )
    new = _soft_max(end + rest, its_end + _soft_max(its_rest, ahead))
    if not _accepts(passes, old, new, threshold):
        return none
    direction.end[operation] = end
    direction.machine_behind[operation] = direction.machine_behind[rival]
    direction.end[rival] = its_end
    direction.machine_behind[rival] = operation
    passes.last[machine] = rival
    return index(rival)


@helper
def _change_machine(
    shop: ProblemData,
    passes: Passes,
    direction: Direction,
    back: Direction,
    operation: int,
    option: int,
    bits: int,
    temperature: float,
) -> int:
    """Go to the front of another machine, or else change places with the operation there.

    Returns that one if it has, and otherwise none.
    """
    here, there = shop.option_machine[passes.option[operation]], shop.option_machine[option]
    none = index(len(passes.order))
    behind = direction.machine_behind[operation]
    rival = passes.last[there]
    rest, length = _job_rest(back, operation), passes.option_length[option]
    present = direction.end[operation] + _soft_max(rest, passes.ahead[here])
    onward = _soft_max(rest, passes.ahead[there])
    old = _soft_max(present, direction.end[rival] + passes.ahead[there])
    new = _end_after(direction, operation, direction.end[rival], length) + onward
    new = _soft_max(new, direction.end[behind] + passes.ahead[here])
    if _accepts(passes, old, new, temperature * _EXPONENTIAL[index(bits & 1023)]):
        passes.last[here] = behind
        _assign(shop, passes, direction, operation, option)
        return none

    if not _may_yield(direction, back, rival, none):
        return none
    its_option = signed(shop.first_option[rival])
    while its_option < shop.first_option[rival + 1] and shop.option_machine[its_option] != here:
        its_option += 1
    if its_option == shop.first_option[rival + 1]:
        return none
    its_rest, its_behind = _job_rest(back, rival), direction.machine_behind[rival]
    old = _soft_max(present, direction.end[rival] + _soft_max(its_rest, passes.ahead[there]))
    its_end = _end_after(direction, rival, direction.end[behind], passes.option_length[its_option])
    new = _end_after(direction, operation, direction.end[its_behind], length) + onward
    new = _soft_max(new, its_end + _soft_max(its_rest, passes.ahead[here]))
    if not _accepts(passes, old, new, temperature * _EXPONENTIAL[index(bits >> 10 & 1023)]):
        return none
    passes.last[here], passes.last[there] = behind, its_behind
    _assign(shop, passes, direction, operation, option)
    _assign(shop, passes, direction, rival, index(its_option))
    return index(rival)


@helper
def _may_yield(direction: Direction, back: Direction, operation: int, none: int) -> bool:
    """Whether its job has not gone on, so that its end can still change."""
    following = back.job_behind[operation]
    return bool((operation < none) & ((direction.end[following] == _AHEAD) | (following >= none)))


@helper
def _accepts(passes: Passes, old: int, new: int, threshold: float) -> bool:
    """The Metropolis test, for a move that changes some paths from one soft length to another."""
    reference = passes.reference[0]
    lost = _weight_of(min(old - reference, WIDTH))
    # Rounding may have left the sum below this part of it.
    total, change = max(passes.weight[0], lost), _weight_of(new - reference) - lost
    if change >= total * threshold:
        return False
    total = max(total + change, total / 8)
    while total < 0.5:
        total, reference = total * 2, reference - _DOUBLING
    while total > 2:
        total, reference = total / 2, reference + _DOUBLING
    passes.weight[0], passes.reference[0] = total, reference
    return True


@helper
def _assign(
    shop: ProblemData, passes: Passes, direction: Direction, operation: int, option: int
) -> None:
    passes.option[operation], passes.length[operation] = option, passes.option_length[option]
    _append(passes, direction, operation, shop.option_machine[option])


@helper
def _append(passes: Passes, direction: Direction, operation: int, machine: int) -> None:
    direction.machine_behind[operation] = behind = passes.last[machine]
    direction.end[operation] = _end_after(
        direction, operation, direction.end[behind], passes.length[operation]
    )
    passes.last[machine] = operation


@helper
def _end_after(direction: Direction, operation: int, free: int, length: int) -> int:
    return _soft_max(direction.end[direction.job_behind[operation]], free) + length


@helper
def _job_rest(back: Direction, operation: int) -> int:
    return signed(back.end[back.job_behind[operation]])


@helper
def _soft_max(one: int, other: int) -> int:
    return signed(max(one, other) + _EXCESS[index(min(abs(one - other) >> _ROW_BITS, 1023))])


@helper
def _weight_of(length: int) -> float:
    return float(_WEIGHT[index(min(max(_HEAVIEST - length >> _ROW_BITS, 0), 1023))])


@helper
def _sum_paths(passes: Passes, direction: Direction, back: Direction) -> None:
    """Afresh, from where they all end. The reference becomes the longest."""
    latest, total, jobs, border = 0, 0.0, len(direction.job_ends), len(passes.order) + 1
    for is_summing in range(2):
        for number in range(jobs + len(passes.last)):
            operation = direction.job_ends[number] if number < jobs else passes.last[number - jobs]
            length = direction.end[operation] + back.end[border + number]
            latest, total = max(latest, length), total + is_summing * _weight_of(length - latest)
    while total > 2:
        total, latest = total / 2, latest + _DOUBLING
    passes.weight[0], passes.reference[0] = total, latest


@helper
def _turn_round(passes: Passes, direction: Direction, placed: int) -> None:
    """Order by falling ends, which brings neighbours on a long path together.

    The counting sort is stable, so the order is topological however coarse its buckets are.
    """
    buckets, size = passes.buckets, len(passes.order)
    scale, filled = (len(buckets) - 1) / passes.reference[0], 0
    for bucket in range(len(buckets)):
        buckets[bucket] = 0
    for operation in range(size):
        buckets[index(direction.end[operation] * scale)] += 1
    for bucket in range(len(buckets)):
        filled += buckets[bucket]
        buckets[bucket] = size - filled + buckets[bucket]
    for place in range(placed):
        operation = passes.placed[place]
        if passes.place[operation] == place:
            bucket = index(direction.end[operation] * scale)
            buckets[bucket] -= 1
            passes.order[buckets[bucket]] = operation
