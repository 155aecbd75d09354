"""What operations are said to wait for, against the verifier's opinion of every sooner start."""

import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from htga_ray import Model, Schedule
from htga_ray.files.witness import witness
from htga_ray.problem.handovers import passing_times
from htga_ray.problem.holdups import Cause
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.resources import bookings, held_until, moments
from htga_ray.problem.schedule import batch_leaders, neighbours, working_times
from htga_ray.problem.timing import NONE
from htga_ray.problem.verify import violations
from htga_ray.problem.waits import Gap, waits
from tests.real_shops import random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SHOPS = int(os.environ.get("HTGA_WAIT_SHOPS", "60"))


def moved(schedule, members, time):
    schedule = replace(schedule, start=np.where(members, time, schedule.start))
    work = working_times(replace(schedule, end=np.where(members, -1, schedule.end)))
    return replace(schedule, end=moments(schedule, work))


def turns(schedule):
    holders = bookings(schedule, held_until(schedule))[1]
    return [each.tolist() for each in (neighbours(schedule)[1], holders, batch_leaders(schedule))]


def random_schedule(seed):
    """A dispatched one, shaken, with those of the shop's time rules that it can be made to keep."""
    rng = np.random.default_rng(seed)
    instance = random_model(seed, jobs=3, rich=seed % 4 > 0, timed=seed % 3 > 0).instance()
    has, size = instance.constraints, instance.num_operations
    free = replace(has, max_wait={}, blocking=frozenset(), fixed_start={}, deadline={})
    plan = witness(replace(instance, constraints=free))
    for operation in np.argsort(plan.start).tolist() * 3:  # This also mends most of its faults.
        times = [*plan.start, *plan.end, *(plan.start[operation] + rng.integers(-9, 5, 6))]
        for time in rng.choice(times, 2):
            tried = moved(plan, np.arange(size) == operation, max(time, 0))
            if len(violations(tried)) <= len(violations(plan)):
                plan = tried
    for n in range(size):
        rules, rule = plan.instance.constraints, rng.integers(6)
        waited = [plan.start[m] - plan.end[n] for m in range(size) if n in instance.predecessors[m]]
        if rule == 0 and waited:
            longest = max(0, *map(int, waited)) + int(rng.integers(2))
            rules = replace(rules, max_wait={**rules.max_wait, n: longest})
        elif rule == 1 and n in has.fixed_start:
            rules = replace(rules, fixed_start={**rules.fixed_start, n: int(plan.start[n])})
        elif rule > 1:
            rules = replace(rules, blocking=rules.blocking | {n})
        if not violations(tried := replace(plan, instance=replace(instance, constraints=rules))):
            plan = tried
    return replace(plan, now=int(rng.integers(15)) if seed % 5 == 0 else None)


def can_start_sooner(plan, operation):
    """None if it would meet work of no length, as it is itself: those go by their numbers."""
    members, now = batch_leaders(plan) == batch_leaders(plan)[operation], plan.now or 0
    is_ahead = setup_starts(plan, setups(plan)) >= now
    for time in range(plan.start[operation] - 1, now - 1, -1):
        tried = moved(plan, members, time)
        if turns(tried) != turns(plan):
            is_instant = (plan.start == time) & (plan.end == time) & ~members
            return None if is_instant.any() and tried.end[operation] == time else False
        if not violations(tried) and (setup_starts(tried, setups(tried)) >= now)[is_ahead].all():
            return True
    return False


def is_as_named(plan, cause, waiter, until, other, resource):
    instance, has, machine = plan.instance, plan.instance.constraints, plan.machine
    earlier, leader = instance.predecessors, batch_leaders(plan)
    setup, down = setups(plan)[leader[waiter]], has.downtime(machine[waiter])
    lag = has.wait.get(other, 0) + has.transport.get((machine[other], machine[waiter]), 0)
    match cause:
        case Cause.BEGUN:
            return plan.start[waiter] < plan.now
        case Cause.PLAN_START:
            return until == (plan.now or 0)
        case Cause.FIXED_START:
            return until == has.fixed_start[waiter]
        case Cause.RELEASE:
            return until == has.release[instance.job_of[waiter]]
        case Cause.MATERIAL:
            return until == has.operation_release[waiter]
        case Cause.PREDECESSOR | Cause.LAG:
            is_named = other in earlier[waiter] and (lag > 0) == (cause == Cause.LAG)
            return is_named and until == passing_times(plan)[other] + lag
        case Cause.MACHINE:
            return machine[other] == machine[waiter] and until == plan.end[other] and not setup
        case Cause.SETUP:
            frees = 0 if other == NONE else plan.end[other], plan.now or 0
            is_named = setup and (other == NONE or machine[other] == machine[waiter])
            return is_named and until in [down.end_of_work(free, setup) for free in frees]
        case Cause.BLOCKED:
            own = [n for n in earlier[other] if n in has.blocking and machine[n] == machine[waiter]]
            is_named = any(plan.end[n] < plan.start[other] for n in own)
            return is_named and until in [
                down.end_of_work(free, setup) for free in (plan.start[other], plan.now or 0)
            ]
        case Cause.RESOURCE:
            held = held_until(plan)[other][plan.resources[other] == resource]
            return resource in plan.resources[waiter] and held.tolist() == [until]
        case Cause.OVERLAP:
            return other in earlier[waiter] and other in has.overlap
    return waiter in earlier[other] and waiter in has.max_wait


def test_what_operations_wait_for_is_true_of_random_shops():
    seen = Counter()
    for seed in range(SHOPS):
        if violations(plan := random_schedule(seed)):
            continue
        (last, gaps, away), has = waits(plan), plan.instance.constraints
        for operation, (cause, *named) in enumerate(np.array(last).T.tolist()):
            gap, start, where = Gap(gaps[operation]), plan.start[operation], (seed, operation)
            assert is_as_named(plan, cause, *named), where
            assert batch_leaders(plan)[named[0]] == batch_leaders(plan)[operation], where
            assert (gap == Gap.NOTHING) == (named[1] == start), where
            assert can_start_sooner(plan, operation) in (gap == Gap.IDLE, None), where
            if gap == Gap.DOWNTIME:
                own = has.downtime(plan.machine[operation])
                assert has.resource_down.get(away[operation], own).is_down(start - 1), where
            seen.update([Cause(cause).name, gap.name])
    assert {*seen} == {*Cause.__members__, *Gap.__members__}


def test_work_that_may_not_wait_points_to_the_one_with_another_reason():
    model = Model()
    machines = [model.add_machine(name) for name in "ABCD"]
    model.add_job("Hot")
    for machine in machines:
        model.add_operation("Hot", {machine: 2}, max_wait=0)
    model.add_operation(model.add_job("Cold"), {machines[2]: 9})
    start = np.array([5, 7, 9, 11, 0])
    end = start + np.array([2, 2, 2, 2, 9])
    last = waits(Schedule(model.instance(), np.array([0, 1, 2, 3, 2]), start, end)).last
    assert last.other.tolist() == [1, 2, 4, 2, NONE]
    assert last.cause[:4].tolist() == [*[Cause.LONGEST_WAIT] * 2, Cause.MACHINE, Cause.PREDECESSOR]
