"""The scalar decoder: an order of operations and a machine for each become a schedule."""

from typing import NamedTuple

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices, Integers, Times
from htga_ray.search.batches import batch_end, has_joined, spared_setup
from htga_ray.search.constraints import (
    ConstraintData,
    hold_resources,
    holders,
    job_ready,
    latest_start,
    machine_ready,
    resources_ready,
    respect_precedences,
    setup_after,
    total_missed,
    with_breach,
)
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import ObjectiveData, cost_from
from htga_ray.search.own_measures import OwnMeasures
from htga_ray.search.problem_data import ProblemData, workload_of
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST, EVALUATIONS, SearchState

# Work is counted in rough nanoseconds, so that where a step ends never depends on the clock.
STEP_WORK = 50_000_000
_WORK_PER_OPERATION = 25
_WORK_PER_GAP = 2
# Going back along a machine for every operation would take quadratic time. So a schedule's
# operations share this many looks: at gaps in the textbook problem, and otherwise at other
# operations. Only large shops run out.
_LOOKS_AT_GAPS, _LOOKS_BY_RULES = 2**28, 2**22

DECODERS = ("insertion", "append")

_OPENS, _CLOSES = 0, 1
_ONE = np.uint32(1)


class Decoding(NamedTuple):
    """The schedule being decoded. Nothing in it outlives one evaluation."""

    reach: int  # the most places on its machine that an operation tries, besides the end
    order: Indices  # input: the operations, each after its job's earlier ones
    option: Indices  # input, but for the stretch of one that joins a batch
    start: Times
    next_operation: Indices  # by job
    job_end: Times
    machine_end: Times  # and then when each resource is free
    gaps: Times  # each machine's idle intervals in time order, above one that fits nothing
    gap_floor: Indices
    last_gap: Indices
    end: Times  # this and the next four serve an objective or rules
    load: Times
    previous: Indices  # on its machine, for each operation; after a blank, each machine's last
    missing: Indices
    filled: Integers
    work: Integers  # one counter, which a step resets


def new_decoding(shop: ProblemData, decoder: str) -> Decoding:
    # An operation adds at most one gap to its machine.
    room = np.bincount(shop.option_machine, minlength=shop.num_machines) + 2
    looks = _LOOKS_AT_GAPS if shop.rules is None else _LOOKS_BY_RULES
    return Decoding(
        reach=looks // shop.num_operations if decoder == "insertion" else 0,
        order=np.zeros(shop.num_operations, np.uint32),
        option=np.zeros(shop.num_operations, np.uint32),
        start=np.zeros(shop.num_operations, np.int64),
        next_operation=np.zeros(shop.num_jobs, np.uint32),
        job_end=np.zeros(shop.num_jobs, np.int64),
        machine_end=np.zeros(holders(shop.rules, shop.num_machines), np.int64),
        gaps=np.zeros((room.sum(), 2), np.int64),
        gap_floor=(room.cumsum() - room).astype(np.uint32),
        last_gap=np.zeros(shop.num_machines, np.uint32),
        end=np.zeros(shop.num_operations, np.int64),
        load=np.zeros(shop.num_machines + 1, np.int64),
        previous=np.zeros(shop.num_operations + 1 + shop.num_machines, np.uint32),
        missing=np.zeros(shop.num_operations, np.uint32),
        filled=np.zeros(shop.num_operations, np.int64),
        work=np.zeros(1, np.int64),
    )


def decoded(shop: ProblemData, decoding: Decoding) -> Solution:
    """Decode without counting an evaluation."""
    return Solution(decode(shop, decoding), decoding.option.copy(), decoding.start.copy())


@helper
def jobs_to_operations(shop: ProblemData, decoding: Decoding) -> None:
    """Read `decoding.order` as job numbers: a job's k-th appearance is its k-th operation."""
    for job in range(shop.num_jobs):
        decoding.next_operation[job] = shop.first_operation[job]
    for place in range(shop.num_operations):
        job = decoding.order[place]
        decoding.order[place] = decoding.next_operation[job]
        decoding.next_operation[job] += _ONE


@kernel
def decode(shop: ProblemData, decoding: Decoding) -> int:
    """Start each operation in turn as early as it can, and return the cost.

    Without setups, insertion never starts an operation later than appending would. Operations of
    no duration are always appended, so that decoding a schedule again, in its order of starts,
    changes nothing, unless that brings an earlier gap within reach. Only machines' gaps are filled:
    each resource serves its operations in the order given.
    """
    makespan = _place_all(shop.rules, shop, decoding)
    return _cost(shop.objective, shop, decoding, makespan)


@helper
def _cost(
    objective: ObjectiveData | None, shop: ProblemData, decoding: Decoding, makespan: int
) -> int:
    if objective is None:
        return makespan
    for machine in range(shop.num_machines + 1):
        decoding.load[machine] = objective.begun_load[machine]
    for operation in range(shop.num_operations):
        option = decoding.option[operation]
        decoding.load[shop.option_machine[option]] += workload_of(shop.rules, shop, option)
        decoding.load[shop.num_machines] += _setup(shop.rules, decoding, operation)
    _count_own(objective.own, decoding)
    cost = cost_from(objective, decoding.option, decoding.end, decoding.load)
    return with_breach(cost, total_missed(shop.rules, decoding.option, decoding.end))


@helper
def _count_own(own: OwnMeasures | None, decoding: Decoding) -> None:
    if own is not None:
        decoding.work[0] += own.work


@helper
def _setup(rules: ConstraintData | None, decoding: Decoding, operation: int) -> int:
    if rules is None:
        return 0
    chosen = decoding.option
    spared = spared_setup(rules.batches, rules, chosen, decoding.filled, operation)
    return setup_after(rules, chosen, decoding.previous[operation], chosen[operation]) - spared


@helper
def _place_all(rules: ConstraintData | None, shop: ProblemData, decoding: Decoding) -> int:
    """Returns the makespan."""
    if rules is None:
        return _place_in_gaps(shop, decoding)
    respect_precedences(rules, decoding.order, decoding.missing)
    none, makespan = shop.num_operations, 0
    for machine in range(shop.num_machines):
        decoding.previous[none + 1 + machine] = none
    for holder in range(len(decoding.machine_end)):
        decoding.machine_end[holder] = 0
    for operation in decoding.order:
        _place_by_rules(rules, decoding, operation)
        machine, end = rules.machine[decoding.option[operation]], decoding.end[operation]
        decoding.machine_end[machine] = max(decoding.machine_end[machine], end)
        makespan = max(makespan, end)
    return makespan


@helper
def _place_by_rules(rules: ConstraintData, decoding: Decoding, operation: int) -> None:
    """Go back along the machine. A gap must also hold the setups on both sides."""
    chosen, end, previous = decoding.option, decoding.end, decoding.previous
    none, option = len(chosen), chosen[operation]
    ready, duration = job_ready(rules, end, chosen, operation, option), rules.duration[option]
    ready, filled = resources_ready(rules, decoding.machine_end, option, ready), decoding.filled
    later = best_later = none + 1 + rules.machine[option]
    best, found = NEVER, (option, filled[operation])
    for _ in range(1 + decoding.reach * (rules.workload[option] > 0)):
        decoding.work[0] += _WORK_PER_OPERATION
        end[operation] = batch_end(
            rules.batches, rules, end, chosen, filled, previous[later], operation, option, ready
        )
        if end[operation] <= best and (
            later > none or _leaves_time(rules, decoding, operation, later)
        ):
            best, best_later, found = end[operation], later, (chosen[operation], filled[operation])
        later = np.int64(previous[later])
        if later == none or decoding.start[later] < ready + duration:
            break
    (chosen[operation], filled[operation]), option = found, found[0]
    start = latest_start(rules, option, best, rules.duration[option])
    decoding.start[operation], end[operation] = start, best
    hold_resources(rules, decoding.machine_end, option, best)
    previous[operation], previous[best_later] = previous[best_later], operation


@helper
def _leaves_time(rules: ConstraintData, decoding: Decoding, operation: int, later: int) -> bool:
    if has_joined(rules.batches, decoding.filled, later):
        return False
    free = machine_ready(rules, decoding.end, decoding.option, operation, later)
    return bool(free <= decoding.start[later])


@helper
def _place_in_gaps(shop: ProblemData, decoding: Decoding) -> int:
    """Without rules a gap is known by its times alone, so only those that are open are kept."""
    gaps, last_gap = decoding.gaps, decoding.last_gap
    for job in range(shop.num_jobs):
        decoding.job_end[job] = 0
    for machine in range(shop.num_machines):
        decoding.machine_end[machine] = 0
        last_gap[machine] = decoding.gap_floor[machine]

    makespan = gaps_seen = 0
    for place in range(shop.num_operations):
        operation = decoding.order[place]
        job, option = shop.job_of[operation], decoding.option[operation]
        machine, duration = shop.option_machine[option], shop.option_duration[option]
        ready = decoding.job_end[job]

        fit = np.uint32(0)
        if decoding.reach and duration > 0:
            gap, enough = last_gap[machine], gaps_seen + decoding.reach
            while gaps[gap, _CLOSES] >= ready + duration and gaps_seen < enough:
                if gaps[gap, _CLOSES] - gaps[gap, _OPENS] >= duration:
                    fit = gap
                gap = np.uint32(gap - _ONE)
                gaps_seen += 1
        if fit:
            start = max(ready, gaps[fit, _OPENS])
            last_gap[machine] = _occupy(gaps, fit, last_gap[machine], start, start + duration)
        else:
            free = decoding.machine_end[machine]
            start = max(ready, free)
            # Written always and kept only if not empty, which spares an unpredictable branch.
            gap = np.uint32(last_gap[machine] + _ONE)
            gaps[gap, _OPENS], gaps[gap, _CLOSES] = free, start
            last_gap[machine] += np.uint32(start > free)
            decoding.machine_end[machine] = start + duration

        decoding.start[operation] = start
        decoding.job_end[job] = decoding.end[operation] = start + duration
        makespan = max(makespan, start + duration)
    size = shop.num_operations + shop.num_machines
    decoding.work[0] += _WORK_PER_OPERATION * size + _WORK_PER_GAP * gaps_seen
    return makespan


@helper
def _occupy(gaps: Times, gap: np.uint32, last: int, start: int, end: int) -> int:
    """Take `start` to `end` out of a gap, and return the new place of the machine's last gap."""
    opens, closes = gaps[gap, _OPENS], gaps[gap, _CLOSES]
    if opens == start and end == closes:
        for later in range(gap, last):
            gaps[later, _OPENS] = gaps[later + 1, _OPENS]
            gaps[later, _CLOSES] = gaps[later + 1, _CLOSES]
        return last - 1
    if opens == start:
        gaps[gap, _OPENS] = end
        return last
    gaps[gap, _CLOSES] = start
    if end == closes:
        return last
    for later in range(last, gap, -1):
        gaps[later + 1, _OPENS] = gaps[later, _OPENS]
        gaps[later + 1, _CLOSES] = gaps[later, _CLOSES]
    gaps[gap + 1, _OPENS], gaps[gap + 1, _CLOSES] = end, closes
    return last + 1


@helper
def record(search: SearchState, decoding: Decoding, cost: int) -> None:
    """Count the decoded schedule as an evaluation, and keep it if it is the best so far."""
    search.counters[EVALUATIONS] += 1
    if cost < search.counters[BEST_COST]:
        search.counters[BEST_COST] = cost
        for operation in range(len(decoding.start)):
            search.best_option[operation] = decoding.option[operation]
            search.best_start[operation] = decoding.start[operation]


@helper
def limit_reached(search: SearchState, limits: StepLimits) -> bool:
    """Whether a step must end. It may not before there is a schedule."""
    best, spent = search.counters[BEST_COST], search.counters[EVALUATIONS]
    return bool(best < NEVER and (best <= limits.target or spent >= limits.evaluations))
