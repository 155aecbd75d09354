"""Places for operations, against the verifier's opinion of every mode at every tick."""

import os
from collections import Counter
from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest

from htga_ray.files.schedule_reader import read_begun
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.insertion import PartialSchedule, still_possible
from htga_ray.problem.left_shift import left_shifted
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import rows_of
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import batch_leaders, durations, working_times
from htga_ray.problem.timing import NONE
from htga_ray.problem.verify import violations
from tests.problem.test_waits import random_schedule
from tests.real_shops import PLANT_PLAN, objective_for, plant
from tests.timed_shops import TimedShop
from tests.tiny_shops import tiny_problems

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SHOPS = int(os.environ.get("HTGA_GAP_SHOPS", "12"))
FIRST = int(os.environ.get("HTGA_FIRST_GAP_SHOP", "0"))


def shaken_plans():
    for seed in range(FIRST, FIRST + SHOPS):
        plan = random_schedule(seed)
        begun = None if plan.now is None else FrozenPrefix(plan.now, plan)
        if not violations(plan):
            objective = Objective.of(objective_for(seed, timed=True))
            yield seed, Problem(plan.instance, objective, begun), plan


def tiny_plans():
    """These have stated facts, full batches, and rules that are only just kept."""
    for seed, shop, problem in islice(
        tiny_problems(True, TimedShop), 3 * FIRST, 3 * (FIRST + SHOPS)
    ):
        if shop._bits <= 3 and (plans := shop.plans(with_idle_time=False)):
            plan = shop.schedule(problem.instance, plans[seed % len(plans)])
            width = problem.instance.constraints.most_held - plan.resources.shape[1]
            held = np.pad(plan.resources, ((0, 0), (0, width)), constant_values=NONE)
            if plan.makespan < 60:
                yield seed, problem, replace(plan, resources=held)


def groups(plan):
    """Each operation that has yet to begin, and each batch of several."""
    leaders, planned = batch_leaders(plan), np.flatnonzero(plan.start >= (plan.now or 0)).tolist()
    batches = {tuple(np.flatnonzero(leaders == leaders[n]).tolist()) for n in planned}
    return [[*each] for each in sorted({*batches, *zip(planned)})]


def modes(instance, group):
    for machine in instance.options(group[0]):
        may_share = len(group) == 1 or machine in instance.constraints.batch
        if may_share and all(machine in instance.options(each) for each in group):
            for held in product(*instance.constraints.candidates(group[0], machine)):
                yield machine, held


def is_set_up_in_time(problem, plan):
    """The verifier would let a setup lie in the past."""
    if not (begun := problem.begun):
        return True
    family, lengths = plan.instance.constraints.family.get, setups(plan)
    opens = {(machine, family(n)): at for machine, n, at in begun.setups_under_way()}
    starts = setup_starts(plan, lengths)
    return all(
        starts[n] >= opens.get((plan.machine[n], family(n)), begun.now)
        for n in np.flatnonzero((lengths > 0) & (plan.start >= begun.now))
    )


def valid_moves(problem, plan, group, machine, held, before):
    """In the order of their starts. All other operations keep their times."""
    instance, moved = plan.instance, replace(plan, machine=plan.machine.copy())
    moved = replace(moved, resources=plan.resources.copy())
    moved.machine[group], moved.resources[group] = machine, NONE
    moved.resources[group, : len(held)] = held
    is_moved, work = np.isin(np.arange(len(plan.start)), group), durations(moved).clip(0)
    work[group] = work[group].max()
    earlier = [n for each in group for n in instance.predecessors[each] if n not in group]
    is_beside = (plan.machine == machine) & ~is_moved
    for time in range(max([plan.now or 0, *plan.start[earlier]]), before):
        if (is_beside & (plan.start < time) & (time < plan.end)).any():
            continue
        tried = replace(moved, start=np.where(is_moved, time, plan.start))
        joined = plan.end[is_beside & (plan.start == time)]
        for end in sorted({moments(tried, work)[group[0]], *joined}):
            tried = replace(tried, end=np.where(is_moved, end, plan.end))
            if not violations(tried) and is_set_up_in_time(problem, tried):
                yield tried


@pytest.mark.parametrize("plans", [shaken_plans, tiny_plans])
def test_the_earliest_place_is_the_first_that_the_verifier_accepts(plans):
    seen = Counter()
    for seed, problem, plan in plans():
        partial, leaders = PartialSchedule(plan, problem.begun), batch_leaders(plan)
        for group in groups(plan):
            rest = [n for n in np.flatnonzero(leaders == leaders[group[0]]) if n not in group]
            if rest and durations(plan)[rest].max() < durations(plan)[group].max():
                continue
            old, last = {n: partial.mode[n] for n in group}, int(plan.start[group[0]]) + 4
            partial.take(old)
            for machine, held in modes(plan.instance, group):
                own = {
                    n: mode
                    for n in group
                    for mode in partial.modes(n)
                    if mode[::2] == (machine, held)
                }
                found = partial.earliest(own, last_start=last) if len(own) == len(group) else None
                true = next(valid_moves(problem, plan, group, machine, held, last + 1), None)
                assert found == (true and (true.start[group[0]], true.end[group[0]])), (seed, group)
                seen[bool(found)] += 1
            partial.put(old, int(plan.start[group[0]]), int(plan.end[group[0]]))
        assert [*rows_of(partial.schedule())] == [*rows_of(plan)], seed
        assert partial.setup_time == 0, seed
    assert min(seen[True], seen[False]) > 5


@pytest.mark.parametrize("plans", [shaken_plans, tiny_plans])
def test_after_the_shift_nothing_can_start_sooner_at_no_more_cost(plans):
    moved = 0
    for seed, problem, given in plans():
        plan = left_shifted(problem, given)
        assert not violations(plan), seed
        assert is_set_up_in_time(problem, plan), seed
        assert not problem.begun or problem.begun.is_kept_by(plan), seed
        assert (cost := problem.cost(plan)) <= problem.cost(given), seed
        assert (plan.start <= given.start).all(), seed
        assert (plan.end <= given.end).all(), seed
        moved += plan is not given
        for group in groups(plan):
            start, end = plan.start[group[0]], plan.end[group[0]]
            for mode in modes(plan.instance, group):
                for tried in valid_moves(problem, plan, group, *mode, start):
                    assert tried.end[group[0]] > end or problem.cost(tried) > cost, (seed, group)
                    if "weighted_earliness" in problem.objective.measures:
                        break  # It is a reason to wait, so only the first place must be dearer.
    assert moved


def test_what_can_stay_is_what_the_verifier_accepts_one_by_one():
    """After new downtime, and with some operations not asked for."""
    seen = Counter()
    for seed, _, plan in shaken_plans():
        rng, has = np.random.default_rng(seed), plan.instance.constraints
        stop = int(rng.choice(plan.start)) + int(rng.integers(3))
        down = {**has.down, 0: Downtime([*has.downtime(0), (stop, stop + 2)])}
        shop = replace(plan.instance, constraints=replace(has, down=down))
        begun = FrozenPrefix(plan.now or 0, replace(plan, instance=shop, now=plan.now or 0))
        asked = np.flatnonzero((rng.random(len(plan.start)) < 0.9) & (plan.start >= begun.now))
        kept = still_possible(begun, asked)
        assert {*kept} <= {*asked}, seed
        assert (np.diff(plan.start[kept]) >= 0).all(), seed
        stays = np.isin(np.arange(len(plan.start)), kept) | (plan.start < begun.now)
        assert can_all_stay(begun, stays), seed
        for operation in {*asked} - {*kept}:
            assert not can_all_stay(begun, stays | (np.arange(len(stays)) == operation)), seed
        seen.update(kept=len(kept), dropped=len(asked) - len(kept))
    assert min(seen["kept"], seen["dropped"]) > 3


def can_all_stay(begun, stays):
    plan = begun.earlier.only(stays)
    ends = moments(plan, working_times(plan).clip(0))
    plan = replace(plan, end=np.where(plan.start < begun.now, plan.end, ends))
    return (
        all(stays[[*plan.instance.predecessors[n]]].all() for n in np.flatnonzero(stays))
        and all(line.startswith("missing") for line in violations(plan))
        and is_set_up_in_time(Problem(plan.instance, begun=begun), plan)
    )


def test_work_cannot_stay_with_a_worker_who_has_left(tmp_path):
    (tmp_path / "plan.csv").write_text(PLANT_PLAN)
    everything = range(8)
    assert still_possible(read_begun(plant(), tmp_path / "plan.csv", 1), everything) == [
        *(2, 4, 1, 3, 6, 5, 7)
    ]
    without_bob = read_begun(plant(workers=("Ann", "Cy")), tmp_path / "plan.csv", 1)
    assert still_possible(without_bob, everything) == [4, 1, 6, 5, 7]
