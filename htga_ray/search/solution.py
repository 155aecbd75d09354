"""The form in which schedules pass between algorithms and islands."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers, Times
from htga_ray.search.constraints import END, ConstraintData, earliest_end, job_ready, latest_start
from htga_ray.search.jit import kernel
from htga_ray.search.problem_data import ProblemData


class Solution(NamedTuple):
    """`Problem.cost`, and each operation's option (its index in the shop) and start time.

    Those in one batch have the options of its duration, so each end follows from its own start.
    """

    cost: int
    option: Indices
    start: Times

    @property
    def makespan(self) -> int:
        """What algorithms written for version 0.1 call the cost."""
        return self.cost


def start_order(shop: ProblemData, solution: Solution) -> Indices:
    """The operations in an order that respects chains and machines, zero durations included."""
    rules, keys = shop.rules, [shop.option_duration[solution.option]]
    if rules and rules.phases:  # A resource that is held for no time passes on at once.
        keys = [rules.phases.work[solution.option, 0], np.sign(keys[0])]
    if rules and rules.batches:  # The last to be ready leads its batch.
        alone = np.empty_like(solution.start)
        _end_alone(rules, solution.option.copy(), ends_of(shop, solution), alone)
        keys.insert(0, -alone * (rules.batches.kind[solution.option] > 0))
    return np.lexsort((*keys, solution.start)).astype(np.uint32)


def ends_of(shop: ProblemData, solution: Solution) -> Times:
    if shop.rules is None:
        return np.asarray(solution.start + shop.option_duration[solution.option])
    times = solution.start.copy()
    _to_ends(shop.rules, solution.option.copy(), times)
    return times


def unstretched(shop: ProblemData, solution: Solution) -> Solution:
    """With plain options. A batch that is longer than all in it starts later instead."""
    if not (shop.rules and shop.rules.batches):
        return solution
    end, option = ends_of(shop, solution), shop.rules.batches.plain[solution.option]
    work = _longest_in_batch(shop, option, solution.start, end)
    _to_starts(shop.rules, solution.option.copy(), work, end)
    return Solution(solution.cost, option, end)


def stretched(shop: ProblemData, option: Indices, start: Times, end: Times) -> Indices:
    """From plain options to those of their batches' durations, as far as the shop has them."""
    if not (shop.rules and shop.rules.batches):
        return option
    work, option = _longest_in_batch(shop, option, start, end), option.copy()
    longer = shop.rules.batches.longer
    while (is_short := (shop.option_duration[option] < work) & (longer[option] != END)).any():
        option[is_short] = longer[option[is_short]]
    return option


def _longest_in_batch(shop: ProblemData, option: Indices, start: Times, end: Times) -> Integers:
    keys = np.column_stack([shop.option_machine[option], start, end])
    batch = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    longest = np.zeros(len(option), np.int64)
    np.maximum.at(longest, batch, shop.option_duration[option])
    return longest[batch]


@kernel
def _to_ends(rules: ConstraintData, chosen: Indices, times: Times) -> None:
    for operation, option in enumerate(chosen):
        work = rules.duration[option]
        times[operation] = earliest_end(rules, operation, option, times[operation], work)


@kernel
def _to_starts(rules: ConstraintData, chosen: Indices, work: Integers, times: Times) -> None:
    for operation, option in enumerate(chosen):
        times[operation] = latest_start(rules, option, times[operation], work[operation])


@kernel
def _end_alone(rules: ConstraintData, chosen: Indices, end: Times, alone: Times) -> None:
    """When each could end if its machine were free."""
    for operation, option in enumerate(chosen):
        ready = job_ready(rules, end, chosen, operation, option)
        alone[operation] = earliest_end(rules, operation, option, ready, rules.duration[option])
