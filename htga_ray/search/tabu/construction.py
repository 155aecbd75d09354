"""Random first schedules that are good enough to start a tabu search from."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Reals, Times, index, signed
from htga_ray.search.goal import FLOW_TIME, TARDINESS, Goal
from htga_ray.search.jit import helper, kernel
from htga_ray.search.rules import (
    END,
    Rules,
    earliest_end,
    job_ready,
    machine_ready,
    respect_precedences,
    setup_after,
)
from htga_ray.search.shop import Shop

_BALANCING_ROUNDS = 8
_MOST_OPERATIONS_OF_A_SMALL_SHOP = 600
_MOST_RULES, _MOST_DISPATCH_STEPS = 32, 30_000_000


class _Dispatch(NamedTuple):
    """A schedule in the making. The last three serve a shop with rules."""

    order: Indices
    option: Indices
    next_operation: Indices  # by job
    job_ready: Times
    machine_end: Times
    end: Times
    last_operation: Indices  # by machine
    missing: Indices  # predecessors not yet placed


def construct(shop: Shop, random: np.random.Generator) -> tuple[Indices, Indices]:
    """An order and options: machines chosen for low and even loads, then jobs dispatched."""
    size = shop.num_operations
    option = shop.first_option[:-1].copy()
    load = np.zeros(shop.num_machines)
    np.add.at(load, shop.option_machine[option], shop.option_duration[option])
    for _ in range(_BALANCING_ROUNDS):
        _balance_loads(shop, random.permutation(size).astype(np.uint32), option, load)
    made = _Dispatch(
        order=np.arange(size, dtype=np.uint32),
        option=option,
        next_operation=shop.first_operation[:-1].copy(),
        job_ready=np.zeros(shop.num_jobs, np.int64),
        machine_end=np.zeros(shop.num_machines, np.int64),
        end=np.zeros(size, np.int64),
        last_operation=np.full(shop.num_machines, size, np.uint32),
        missing=np.zeros(size, np.uint32),
    )
    goal, remaining = shop.goal, np.zeros(size)
    if goal is not None and _is_by_jobs(goal):
        deadline = _deadlines(goal, random)
        is_sink = goal.sinks.other != END
        owner = np.cumsum(~is_sink)[is_sink]
        remaining[goal.sinks.other[is_sink]] = deadline.max() - deadline[owner]
        _add_work_ahead(shop, made, remaining)
        head_start = 2 ** random.uniform(-3, 2) * shop.option_duration[option].mean()
        urgency = np.full(shop.num_jobs, head_start / max(remaining.std(), 1))
    else:
        _add_work_ahead(shop, made, remaining)
        urgency = _urgency(shop, random)
    _dispatch(shop, made, urgency, remaining)
    return made.order, option


def rules_to_try(shop: Shop) -> int:
    """For due dates, the rule makes more difference than a search can in a large shop."""
    size = shop.num_operations
    if shop.goal is None or not _is_by_jobs(shop.goal) or size <= _MOST_OPERATIONS_OF_A_SMALL_SHOP:
        return 1
    return min(max(_MOST_DISPATCH_STEPS // (size * shop.num_jobs), 1), _MOST_RULES)


def _is_by_jobs(goal: Goal) -> bool:
    return bool(goal.coefficients[0, TARDINESS : FLOW_TIME + 1].any())


def _deadlines(goal: Goal, random: np.random.Generator) -> Reals:
    """A random blend of two rules: earliest due date, and least work for its weight."""
    due = np.where(goal.due < NEVER, goal.due, 0).astype(float)
    due[goal.due == NEVER] = due.max() + goal.work.max()
    due *= goal.coefficients[0, TARDINESS:FLOW_TIME].any()
    light = max(goal.weight.mean(), 1) / np.maximum(goal.weight, 0.1 * max(goal.weight.mean(), 1))
    work = goal.work * light * random.uniform(0.7, 1.3, len(due))
    return np.asarray(due + 2 ** random.uniform(-4, 4) * work)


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
def _add_work_ahead(shop: Shop, made: _Dispatch, remaining: Reals) -> None:
    """Extend each entry to the longest chain of work from that operation's start."""
    respect_precedences(shop.rules, made.order, made.missing)
    for operation in made.order[::-1]:
        ahead = _most_ahead(shop.rules, shop, remaining, operation)
        remaining[operation] = max(remaining[operation], ahead)
        remaining[operation] += shop.option_duration[made.option[operation]]


@helper
def _most_ahead(rules: Rules | None, shop: Shop, remaining: Reals, operation: int) -> float:
    most = 0.0
    if rules is not None:
        arcs = rules.successors
        arc = arcs.first[operation]
        while arcs.other[arc] != END:
            most = max(most, rules.wait[operation] + remaining[arcs.other[arc]])
            arc = index(arc + 1)
    elif operation + 1 < shop.first_operation[shop.job_of[operation] + 1]:
        most = remaining[operation + 1]
    return most


@kernel
def _dispatch(shop: Shop, made: _Dispatch, urgency: Reals, remaining: Reals) -> None:
    """Take the job that can start first, with a head start for those with much work left."""
    _open(shop.rules, shop, made)
    for rank in range(shop.num_operations):
        earliest, chosen = np.inf, signed(0)
        for job in range(shop.num_jobs):
            operation = made.next_operation[job]
            if operation < shop.first_operation[job + 1]:
                free = _set_up(shop.rules, shop, made, operation)
                key = max(made.job_ready[job], free) - urgency[job] * remaining[operation]
                if key < earliest:
                    earliest, chosen = key, job
        made.order[rank] = made.next_operation[chosen]
        made.next_operation[chosen] += 1
        _place(shop.rules, shop, made, made.order[rank])


@helper
def _open(rules: Rules | None, shop: Shop, made: _Dispatch) -> None:
    if rules is not None:
        first = rules.predecessors.first
        for operation in range(shop.num_operations):
            made.missing[operation] = signed(first[operation + 1]) - first[operation] - 1
        for job in range(shop.num_jobs):
            own = shop.first_operation[job]
            made.job_ready[job] = NEVER if made.missing[own] else rules.release[made.option[own]]


@helper
def _set_up(rules: Rules | None, shop: Shop, made: _Dispatch, operation: int) -> int:
    """About when the operation's machine could be ready for it."""
    option = made.option[operation]
    free: int = made.machine_end[shop.option_machine[option]]
    if rules is None:
        return free
    return free + setup_after(
        rules, made.option, made.last_operation[rules.machine[option]], option
    )


@helper
def _place(rules: Rules | None, shop: Shop, made: _Dispatch, operation: int) -> None:
    job, option = shop.job_of[operation], made.option[operation]
    if rules is None:
        machine = shop.option_machine[option]
        end = max(made.job_ready[job], made.machine_end[machine]) + shop.option_duration[option]
        made.job_ready[job] = made.machine_end[machine] = end
        return
    # Loads say nothing of shifts, setups or transport, so the machine is chosen again.
    least = NEVER
    for candidate in range(shop.first_option[operation], shop.first_option[operation + 1]):
        made.option[operation], previous = candidate, made.last_operation[rules.machine[candidate]]
        ready = job_ready(rules, made.end, made.option, operation, candidate)
        free = machine_ready(rules, made.end, made.option, previous, operation)
        end = earliest_end(rules, operation, candidate, max(ready, free), rules.duration[candidate])
        work = rules.duration[candidate] + setup_after(rules, made.option, previous, candidate)
        if end + 2 * work < least:
            least, option, made.end[operation] = end + 2 * work, np.uint32(candidate), end
    made.option[operation], made.job_ready[job], machine = option, NEVER, rules.machine[option]
    made.machine_end[machine], made.last_operation[machine] = made.end[operation], operation
    arc = rules.successors.first[operation]
    while rules.successors.other[arc] != END:
        other = rules.successors.other[arc]
        made.missing[other] -= 1
        if made.missing[other] == 0:
            ready = job_ready(rules, made.end, made.option, other, made.option[other])
            made.job_ready[shop.job_of[other]] = ready
        arc = index(arc + 1)
