"""First schedules for a local search: by random dispatching rules, or near an earlier plan."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Reals, Times, index
from htga_ray.search.constraints import END, ConstraintData, Deadlines, respect_precedences
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import FLOW_TIME, FORMER_START, MOST_STEPS, TARDINESS, ObjectiveData
from htga_ray.search.population.dispatch import dispatch
from htga_ray.search.problem_data import ProblemData, option_owners
from htga_ray.search.solution import Solution, start_order

_BALANCING_ROUNDS = 8
# Beyond this, a random order of operations would spend its time waiting for memory.
_MOST_OPERATIONS_SHUFFLED = 100_000
# Tabu search soon mends a poor start in a shop of up to this size.
_MOST_OPERATIONS_FOR_ONE_RULE = 600
# A larger shop takes the best of many rules, but of no more operations in all than the second.
_MOST_RULES, _MOST_DISPATCHED = 32, 400_000

# In a repair of an earlier plan: the time that new work is first given, over its durations.
_FLOW_FACTORS = 1, 4, 16, 64
# What an operation's former start counts for, beside the time when it can start, and its reluctance
# to leave its mode. The first keep the order, and the last let whatever is ready go ahead.
_DISPATCHES = (1000, 0.001), (1000, 0.03), (1, 0.03), (1 / 8, 0.25), (1 / 64, 0.25)
_MOST_OPERATIONS_REPAIRED = 400_000  # in all schedules together


def first_schedules(
    shop: ProblemData, random: np.random.Generator
) -> Iterator[tuple[Indices, Indices]]:
    """Orders and options: machines chosen for low and even loads, then jobs dispatched by rules."""
    for balanced, head_start in dispatching_rules(shop, random):
        yield dispatch(shop, option := balanced.copy(), head_start), option


def dispatching_rules(
    shop: ProblemData, random: np.random.Generator, fewest: int = 1
) -> Iterator[tuple[Indices, Reals]]:
    """Options, the same for all, and head starts.

    In a large shop the rule makes more difference than a search can, so several are drawn.
    """
    size, objective = shop.num_operations, shop.objective
    is_small = size <= _MOST_OPERATIONS_FOR_ONE_RULE
    balanced = balanced_options(shop, random)
    duration = shop.option_duration[balanced]
    work_left = work_ahead(shop, balanced, np.zeros(size))
    for rule in range(fewest if is_small else min(1 + _MOST_DISPATCHED // size, _MOST_RULES)):
        if objective is not None and objective.coefficients[0, TARDINESS : FLOW_TIME + 1].any():
            head_start = _by_due_dates(shop, objective, balanced, random)
        elif is_small:  # Long, random head starts make the individuals differ.
            head_start = random.uniform(0.0, 0.2, shop.num_jobs)[shop.job_of] * work_left
        else:
            head_start = _by_work_left(shop, work_left, duration, rule, random)
        yield balanced, head_start
        if shop.rules and shop.rules.deadlines:
            yield balanced, _urgent_first(shop, shop.rules.deadlines, balanced, head_start, random)


def balanced_options(shop: ProblemData, random: np.random.Generator) -> Indices:
    option, load = shop.first_option[:-1].copy(), np.zeros(shop.num_machines)
    np.add.at(load, shop.option_machine[option], shop.option_duration[option])
    size = len(option)
    for _ in range(_BALANCING_ROUNDS):
        turns = random.permutation(size) if size <= _MOST_OPERATIONS_SHUFFLED else np.arange(size)
        _balance_loads(shop, turns.astype(np.uint32), option, load)
    return option


def _by_work_left(
    shop: ProblemData, work_left: Reals, duration: Times, rule: int, random: np.random.Generator
) -> Reals:
    """Short operations first, and jobs that lag. The higher the rule, the wider it is drawn.

    A job lags by its work left, or by the share that is left, as if all jobs were to end together.
    """
    work = np.maximum(work_left[shop.first_operation[:-1]], 1)
    spread = min(rule, 2) / 2 * random.uniform(-1, 1, 3)
    stretch = (work.max() / work) ** (spread[0] > -0.3)
    urgency = 0.06 * 12 ** spread[1]
    lag = (work_left - duration / 2) * stretch[shop.job_of]
    return np.asarray(urgency * lag - 0.25 * (1 + spread[2] / 2) * duration)


def _by_due_dates(
    shop: ProblemData, objective: ObjectiveData, option: Indices, random: np.random.Generator
) -> Reals:
    date, after = _priority_dates(objective, random), np.zeros(shop.num_operations)
    is_sink = objective.sinks.other != END
    after[objective.sinks.other[is_sink]] = date.max() - date[np.cumsum(~is_sink)[is_sink]]
    remaining = work_ahead(shop, option, after)
    head_start = 2 ** random.uniform(-3, 2) * shop.option_duration[option].mean()
    return np.asarray(head_start / max(remaining.std(), 1) * remaining)


def _urgent_first(
    shop: ProblemData,
    deadlines: Deadlines,
    option: Indices,
    others: Reals,
    random: np.random.Generator,
) -> Reals:
    """All that lead to a deadline or a fixed start go first, by their latest starts.

    The head starts stay short, or machines would stand idle long before a fixed start.
    """
    duration, far = shop.option_duration[option], 2.0 * shop.horizon + 1
    latest_end = np.minimum(deadlines.end, deadlines.start + duration)
    urgency = work_ahead(shop, option, np.where(latest_end < NEVER, 2 * far - latest_end, 0))
    is_urgent = urgency > far
    turns = np.where(is_urgent, far + urgency, 0).argsort(kind="stable").argsort()
    share = (turns - (~is_urgent).sum() + 1) / max(is_urgent.sum(), 1)
    others = (others - others.max()) / max(np.ptp(others), 1)
    return np.asarray(
        2 ** random.uniform(-3, 1) * duration.mean() * np.where(is_urgent, 1 + share, others)
    )


def _priority_dates(objective: ObjectiveData, random: np.random.Generator) -> Reals:
    """A random blend of two rules: earliest due date, and least work for its weight."""
    due = np.where(objective.due < NEVER, objective.due, 0).astype(float)
    due[objective.due == NEVER] = due.max() + objective.work.max()
    due *= objective.coefficients[0, TARDINESS:FLOW_TIME].any()
    light = max(objective.weight.mean(), 1) / np.maximum(
        objective.weight, 0.1 * max(objective.weight.mean(), 1)
    )
    work = objective.work * light * random.uniform(0.7, 1.3, len(due))
    return np.asarray(due + 2 ** random.uniform(-4, 4) * work)


def work_ahead(shop: ProblemData, option: Indices, after: Reals) -> Reals:
    """The longest chain of work from each operation's start, with `after` added to its end."""
    order = np.arange(shop.num_operations, dtype=np.uint32)
    _add_work_ahead(shop, option, order, np.zeros_like(order), after)
    return after


@kernel
def _balance_loads(shop: ProblemData, operations: Indices, option: Indices, load: Reals) -> None:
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
def _add_work_ahead(
    shop: ProblemData, option: Indices, order: Indices, scratch: Indices, remaining: Reals
) -> None:
    respect_precedences(shop.rules, order, scratch)
    for position in range(len(order) - 1, -1, -1):
        operation = order[position]
        ahead = _most_ahead(shop.rules, shop, remaining, operation)
        remaining[operation] = max(remaining[operation], ahead)
        remaining[operation] += shop.option_duration[option[operation]]


@helper
def _most_ahead(
    rules: ConstraintData | None, shop: ProblemData, remaining: Reals, operation: int
) -> float:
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


def repairs(shop: ProblemData, random: np.random.Generator) -> Iterator[tuple[Indices, Indices]]:
    """Orders and options, if there is such a plan."""
    return islice(_repairs(shop, random), 2 + _MOST_OPERATIONS_REPAIRED // shop.num_operations)


def _repairs(shop: ProblemData, random: np.random.Generator) -> Iterator[tuple[Indices, Indices]]:
    """In its own modes, all would wait behind a failed machine. Dispatching chooses them anew."""
    if not (shop.rules and shop.objective and (baseline := shop.objective.baseline).price):
        return
    owner = option_owners(shop)
    is_other = np.arange(len(owner)) != balanced_options(shop, random)[owner]
    former = np.lexsort((is_other, baseline.of_option, owner))[shop.first_option[:-1]]
    duration = shop.option_duration[former] + shop.rules.wait
    before = duration.cumsum() - duration
    before -= before[shop.first_operation[shop.job_of]]
    is_new = baseline.operations[MOST_STEPS] == 0
    for factor in _FLOW_FACTORS[: None if is_new.any() else 1]:
        planned = shop.rules.release[former] + before * factor * random.uniform(1, 2)
        start = np.where(is_new, planned.clip(max=shop.horizon), baseline.operations[FORMER_START])
        outline = Solution(NEVER, former.astype(np.uint32), start.astype(np.int64))
        yield start_order(shop, outline), outline.option
        for loyalty, reluctance in _DISPATCHES:
            option, head_start = former.astype(np.uint32), -loyalty * random.uniform(0.5, 2) * start
            yield dispatch(shop, option, head_start, None, reluctance, is_repair=True), option
