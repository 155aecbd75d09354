"""A schedule by a priority rule, in time that grows with the logarithm of the number of jobs.

The next operation is the one whose earliest start, less its *head start*, is least. Jobs wait in
queues, one for each machine and family, so that all in a queue get the machine at the same moment.
Those that are ready by then go by their head starts alone, and the others by when they come.
One that would still have to wait for a resource comes again when it can have that.
"""

import math
from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers, Reals, Times, index, signed
from htga_ray.search.batches import batch_end, has_joined, is_batched, may_join
from htga_ray.search.calendars import end_of_work
from htga_ray.search.constraints import (
    END,
    ConstraintData,
    coupled_successors,
    hold_resources,
    holders,
    job_ready,
    latest_start,
    missed_by,
    resources_ready,
    setup_after,
    with_breach,
)
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import FORMER_END, ObjectiveData
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.traits import typical_duration

_NO_JOB = -1
# Times for each operation, on average, since all in a queue may wait for one person.
_MOST_PUT_OFF = 16


class _Queues(NamedTuple):
    """Each is two skew heaps of jobs. A tournament among the machines has the next job."""

    of_option: Integers
    first: Integers  # by machine
    # A job's left and right child, and then the roots of each queue's ready and coming jobs.
    links: Integers
    key: Reals  # by job
    # The tournament's tree, with its root at 1 and a leaf for each machine.
    winner: Integers
    winners_key: Reals


class _Dispatch(NamedTuple):
    """A schedule in the making. The last four serve a shop with rules."""

    order: Indices
    option: Indices
    head_start: Reals
    reluctance: float
    is_repair: bool
    next_operation: Indices  # by job
    job_ready: Times
    machine_end: Times  # and then when each resource is free
    end: Times
    last_operation: Indices  # by machine
    missing: Indices  # predecessors not yet placed
    filled: Integers


def queues_of(shop: ProblemData) -> tuple[Integers, Integers]:
    """Each option's queue, and each machine's first. They can serve many calls of `dispatch`."""
    of_option, first = shop.option_machine.astype(np.int64), np.arange(shop.num_machines + 1)
    if shop.rules is not None:
        batch = shop.rules.batches.kind if shop.rules.batches else 0
        kinds = of_option << 32 | np.where(batch, batch, shop.rules.setup_column)
        kinds, of_option = np.unique(kinds, return_inverse=True)
        first = np.searchsorted(kinds, first << 32)
    return of_option, first


def dispatch(
    shop: ProblemData,
    option: Indices,
    head_start: Reals,
    layout: tuple[Integers, Integers] | None = None,
    reluctance: float = 0.03,
    is_repair: bool = False,
) -> Indices:
    """The order of the operations. Under rules, `option` is revised in place.

    `reluctance` weighs the disruption of leaving a former mode against that of a delay. It is far
    below 1, since an operation that waits holds up others too. To a repair of an earlier plan, an
    end before the former one is no gain.
    """
    size, jobs, machines = shop.num_operations, shop.num_jobs, shop.num_machines
    of_option, first = layout or queues_of(shop)
    if shop.rules and shop.rules.couplings:  # One that waits in a queue holds up another machine.
        is_coupled = coupled_successors(shop.rules, shop.rules.couplings)
        head_start = np.where(is_coupled, head_start.max() + typical_duration(shop), head_start)
    queues = _Queues(
        of_option,
        first,
        links=np.full(2 * (jobs + first[-1]), _NO_JOB),
        key=np.zeros(jobs),
        winner=np.full(2 * machines, _NO_JOB),
        winners_key=np.full(2 * machines, np.inf),
    )
    made = _Dispatch(
        order=np.zeros(size, np.uint32),
        option=option,
        head_start=head_start,
        reluctance=float(reluctance),
        is_repair=is_repair,
        next_operation=shop.first_operation[:-1].copy(),
        job_ready=np.zeros(jobs, np.int64),
        machine_end=np.zeros(holders(shop.rules, machines), np.int64),
        end=np.zeros(size, np.int64),
        last_operation=np.full(machines, size, np.uint32),
        missing=np.zeros(size, np.uint32),
        filled=np.zeros(size, np.int64),
    )
    _dispatch(shop, made, queues)
    return made.order


@kernel
def _dispatch(shop: ProblemData, made: _Dispatch, queues: _Queues) -> None:
    _open(shop.rules, shop, made, queues)
    position = put_off = 0
    while position < shop.num_operations:
        job = queues.winner[1]
        made.order[position] = operation = made.next_operation[job]
        queued_for = made.option[operation]
        heap = _ready_heap(queues, queues.of_option[queued_for])
        _pop(queues, heap + (queues.links[heap] != job))
        if put_off < _MOST_PUT_OFF * (position + shop.num_jobs):
            ready = _with_resources(shop.rules, shop, made, operation)
            if ready > max(made.job_ready[job], made.machine_end[shop.option_machine[queued_for]]):
                _enqueue(shop, made, queues, operation, ready)
                put_off += 1
                continue
        made.next_operation[job] += 1
        position += 1
        _place(shop.rules, shop, made, operation)
        _nominate(shop, made, queues, shop.option_machine[queued_for])
        if made.option[operation] != queued_for:
            _nominate(shop, made, queues, shop.option_machine[made.option[operation]])
        _release_successors(shop.rules, shop, made, queues, operation)


@helper
def _open(
    rules: ConstraintData | None, shop: ProblemData, made: _Dispatch, queues: _Queues
) -> None:
    if rules is not None:
        first = rules.predecessors.first
        for operation in range(shop.num_operations):
            made.missing[operation] = signed(first[operation + 1]) - first[operation] - 1
    for job in range(shop.num_jobs):
        own = shop.first_operation[job]
        if rules is None:
            _enqueue(shop, made, queues, own, signed(0))
        elif made.missing[own] == 0:
            _enqueue(shop, made, queues, own, rules.release[made.option[own]])


@helper
def _with_resources(
    rules: ConstraintData | None, shop: ProblemData, made: _Dispatch, operation: int
) -> int:
    """About when it could first work in any mode, or 0 in a shop without resources."""
    if rules is None or rules.resources.shape[1] == 0:
        return 0
    first, ready = NEVER, made.job_ready[shop.job_of[operation]]
    for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
        if is_batched(rules.batches, option):
            return 0
        free = max(ready, made.machine_end[rules.machine[option]])
        free = resources_ready(rules, made.machine_end, option, free)
        if free < first:
            first = min(first, end_of_work(rules.calendars, rules.calendar[option], free, 1) - 1)
    return first


@helper
def _place(
    rules: ConstraintData | None, shop: ProblemData, made: _Dispatch, operation: int
) -> None:
    option = made.option[operation]
    if rules is None:
        machine = shop.option_machine[option]
        start = max(made.job_ready[shop.job_of[operation]], made.machine_end[machine])
        made.end[operation] = made.machine_end[machine] = start + shop.option_duration[option]
        return
    # Loads say nothing of shifts, setups, resources or transport, so the mode is chosen again.
    chosen, filled, least, found = made.option, made.filled, NEVER, (option, made.filled[operation])
    for number in range(shop.first_option[operation], shop.first_option[operation + 1]):
        chosen[operation] = candidate = index(number)
        if rules.workload[candidate] < rules.duration[candidate]:
            break  # The rest are stretches, which it takes by itself if it joins a batch.
        previous = made.last_operation[rules.machine[candidate]]
        ready = job_ready(rules, made.end, chosen, operation, candidate)
        ready = resources_ready(rules, made.machine_end, candidate, ready)
        end = batch_end(
            rules.batches, rules, made.end, chosen, filled, previous, operation, candidate, ready
        )
        work = rules.duration[candidate] + setup_after(rules, chosen, previous, candidate)
        work *= not has_joined(rules.batches, filled, operation)
        missed = missed_by(rules.deadlines, rules, operation, chosen[operation], end)
        score = with_breach(
            _end_with_disruption(shop.objective, made, operation, candidate, end) + 2 * work, missed
        )
        if score < least:
            least, made.end[operation] = score, end
            found = chosen[operation], filled[operation]
    (chosen[operation], filled[operation]), machine = found, rules.machine[found[0]]
    hold_resources(rules, made.machine_end, found[0], made.end[operation])
    made.machine_end[machine], made.last_operation[machine] = made.end[operation], operation


@helper
def _end_with_disruption(
    objective: ObjectiveData | None, made: _Dispatch, operation: int, option: int, end: int
) -> int:
    """Near an earlier plan, another mode is as bad as a delay."""
    if objective is None or not objective.baseline.price:
        return end
    steps = objective.baseline.of_option[option] * made.reluctance
    former = objective.baseline.operations[FORMER_END, operation] * made.is_repair
    return signed(max(end, former) + math.ceil(steps * (1 << objective.baseline.step_bits)))


@helper
def _release_successors(
    rules: ConstraintData | None,
    shop: ProblemData,
    made: _Dispatch,
    queues: _Queues,
    operation: int,
) -> None:
    if rules is None:
        if operation + 1 < shop.first_operation[shop.job_of[operation] + 1]:
            _enqueue(shop, made, queues, index(operation + 1), made.end[operation])
        return
    arc = rules.successors.first[operation]
    while rules.successors.other[arc] != END:
        other = rules.successors.other[arc]
        made.missing[other] -= 1
        if made.missing[other] == 0:
            ready = job_ready(rules, made.end, made.option, other, made.option[other])
            _enqueue(shop, made, queues, other, ready)
        arc = index(arc + 1)


@helper
def _enqueue(
    shop: ProblemData, made: _Dispatch, queues: _Queues, operation: int, ready: int
) -> None:
    job, option = signed(shop.job_of[operation]), made.option[operation]
    made.job_ready[job] = ready
    coming = _ready_heap(queues, queues.of_option[option]) + 1
    _push(queues, coming, job, ready - made.head_start[operation])
    _nominate(shop, made, queues, shop.option_machine[option])


@kernel
def _nominate(shop: ProblemData, made: _Dispatch, queues: _Queues, machine: int) -> None:
    """Enter the machine's first job into the tournament. Of equals, the lower number wins."""
    best, links = (np.inf, signed(_NO_JOB)), queues.links
    for queue in range(queues.first[machine], queues.first[machine + 1]):
        ready = _ready_heap(queues, queue)
        coming = ready + 1
        if links[ready] == links[coming] == _NO_JOB:
            continue
        free = _set_up(
            shop.rules, shop, made, made.next_operation[max(links[ready], links[coming])]
        )
        # A coming job's key is too low once the machine is busy past its arrival.
        while links[coming] != _NO_JOB and made.job_ready[links[coming]] <= free:
            job = links[coming]
            _pop(queues, coming)
            _push(queues, ready, job, -made.head_start[made.next_operation[job]])
        if links[coming] != _NO_JOB:
            best = _first_of(best, (queues.key[links[coming]], links[coming]))
        if links[ready] != _NO_JOB:
            best = _first_of(best, (free + queues.key[links[ready]], links[ready]))
    node = signed(machine) + shop.num_machines
    while node:
        queues.winners_key[node], queues.winner[node] = best
        best = _first_of(best, (queues.winners_key[node ^ 1], queues.winner[node ^ 1]))
        node >>= 1


@helper
def _first_of(one: tuple[float, int], other: tuple[float, int]) -> tuple[float, int]:
    return one if one < other else other


@helper
def _set_up(
    rules: ConstraintData | None, shop: ProblemData, made: _Dispatch, operation: int
) -> int:
    """About when the operation's machine could be ready for it."""
    option = made.option[operation]
    free: int = made.machine_end[shop.option_machine[option]]
    if rules is None:
        return free
    previous = made.last_operation[rules.machine[option]]
    if may_join(rules.batches, rules, made.option, made.filled, previous, operation):
        option = made.option[previous]
        return latest_start(rules, option, free, rules.duration[option])
    return free + setup_after(rules, made.option, previous, option)


@helper
def _ready_heap(queues: _Queues, queue: int) -> int:
    """Its place in `links`. The heap of coming jobs is at the next."""
    return 2 * (len(queues.key) + queue)


@helper
def _push(queues: _Queues, heap: int, job: int, key: float) -> None:
    queues.key[job], queues.links[2 * job], queues.links[2 * job + 1] = key, _NO_JOB, _NO_JOB
    _merge(queues, heap, queues.links[heap], job)


@helper
def _pop(queues: _Queues, heap: int) -> None:
    top = queues.links[heap]
    _merge(queues, heap, queues.links[2 * top], queues.links[2 * top + 1])


@helper
def _merge(queues: _Queues, link: int, one: int, other: int) -> None:
    """Hang two heaps from a link, as one."""
    links = queues.links
    while one != _NO_JOB and other != _NO_JOB:
        if (queues.key[other], other) < (queues.key[one], one):
            one, other = other, one
        links[link], link = one, 2 * one
        one, links[link + 1] = links[link + 1], links[link]
    links[link] = max(one, other)
