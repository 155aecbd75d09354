"""Longest waits, blocking, overlap, fixed starts, deadlines and earliness, in the model."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from htga_ray import InputError, Model, Schedule, read_schedule
from htga_ray.errors import InputWarning
from htga_ray.problem.bounds import lower_bound, measure_bounds
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.handovers import leaving_times, passing_times
from htga_ray.problem.hypervolume import reference_point
from htga_ray.problem.instance import with_time_scale
from htga_ray.problem.measures import job_ends, measure, measures_in_units
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import begun_by, rows_of
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import working_times
from htga_ray.problem.timing import arcs, lags
from htga_ray.problem.verify import violations
from tests.problem.test_resource_and_batch_rules import damaged, decoded
from tests.real_shops import judge

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

# For each operation: its machine, start and end.
VALID = {
    "cast": (0, 0, 4),
    "roll": (1, 6, 9),
    "cut": (0, 8, 18),
    "pack": (1, 15, 19),
    "audit": (2, 5, 7),
}


def foundry():
    model = Model("foundry")
    first, second = model.add_machine("First", down=[(9, 11)]), model.add_machine("Second")
    model.add_setups(first, {("ingot", "sheet"): 2})
    model.add_job("Ingot", deadline=12)
    model.add_operation("Ingot", {first: 4}, family="ingot", blocks=True, max_wait=3)
    model.add_operation("Ingot", {second: 3})
    model.add_job("Sheet", due=25, early_weight=0.5)
    model.add_operation("Sheet", {first: 8}, family="sheet", overlap=0.25, wait=1)
    model.add_operation("Sheet", {second: 4})
    model.add_operation(model.add_job("Audit"), {model.add_machine("Desk"): 2}, start=5)
    return model.instance()


def planned(now=None, instance=None, **changes):
    return Schedule(instance or foundry(), *np.array([*(VALID | changes).values()]).T, now)


def test_a_valid_schedule_has_its_earliness():
    assert violations(planned()) == []
    assert measures_in_units(planned())["weighted_earliness"] == 3
    assert passing_times(planned()).tolist() == [4, 9, 12, 19, 7]
    assert leaving_times(planned()).tolist() == [6, 9, 18, 19, 7]


LATER = {"cut": (0, 13, 21), "pack": (1, 18, 22)}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            LATER | {"roll": (1, 8, 11)},
            "max_wait: job Ingot operation 2 starts at 8, 4 after job Ingot operation 1 ends, "
            "which may wait at most 3",
        ),
        (
            {"cut": (0, 5, 15)},
            "blocking: job Sheet operation 1 starts at 5 on machine First, which job Ingot "
            "operation 1 blocks until 6",
        ),
        ({"cut": (0, 7, 17)}, "but has only 1, since the machine is blocked until 6"),
        (
            {"pack": (1, 14, 18)},
            "overlap end: job Sheet operation 2 ends at 18, before the last of job Sheet "
            "operation 1 arrives at 19",
        ),
        ({"audit": (2, 4, 6)}, "fixed start: job Audit operation 1 starts at 4, not at 5"),
        ({"audit": (2, 6, 8)}, "fixed start: job Audit operation 1 starts at 6, not at 5"),
        (
            {"cast": (0, 4, 8), "roll": (1, 10, 13), **LATER},
            "deadline: job Ingot operation 2 ends at 13, after its job's deadline of 12",
        ),
    ],
)
def test_each_broken_rule_is_named(changes, complaint):
    (broken,) = violations(planned(**changes))
    assert complaint in broken


def test_the_share_of_an_overlap_pauses_with_the_work():
    assert violations(planned(pack=(1, 12, 16)))[0] == (
        "overlap share: job Sheet operation 2 starts at 12, before the first 0.25 of job Sheet "
        "operation 1 arrives at 13"
    )


def test_facts_keep_none_of_these_rules_but_bind_what_has_not_begun():
    def rules(now, **changes):
        return [line.partition(":")[0] for line in violations(planned(now, **changes))]

    past = {"roll": (1, 10, 13), "cut": (0, 4, 12), "pack": (1, 4, 8), "audit": (2, 0, 2)}
    assert rules(11, **past) == []
    assert rules(10, **past) == ["max_wait", "deadline"]
    assert rules(11, **past | {"pack": (1, 3, 7)}) == ["precedence"]
    assert rules(1, cut=(0, 5, 15)) == ["blocking"]
    assert rules(9, pack=(1, 12, 16)) == ["overlap share", "overlap end"]
    assert rules(9, cut=(0, 8, 9), pack=(1, 10, 14)) == []  # It ended before its share was due.


def with_time_rules(schedule, rng):
    """Its shop in tenths, with rules that it keeps, most of them only just."""
    instance = with_time_scale(schedule.instance, 10)
    schedule = replace(
        schedule, instance=instance, start=schedule.start * 10, end=schedule.end * 10
    )
    size, due = instance.num_operations, instance.constraints.due

    def some(values, share):
        return {n: value for n, value in values if rng.random() < share}

    def ruled(**rules):
        constraints = replace(schedule.instance.constraints, **rules)
        return replace(schedule, instance=replace(instance, constraints=constraints))

    waits, (earlier, later) = np.zeros(size, np.int64), arcs(instance)
    np.maximum.at(waits, earlier, schedule.start[later] - schedule.end[earlier])
    schedule = ruled(
        max_wait=some(enumerate((waits + rng.choice([0, 0, 1, 20], size)).tolist()), 0.3),
        overlap=some(((n, Decimal(int(rng.integers(11))) / 10) for n in range(size)), 0.6),
        fixed_start=some(enumerate(schedule.start.tolist()), 0.1),
        deadline=some(enumerate(job_ends(schedule)), 0.3),
        early_weight=some(((job, int(rng.integers(3))) for job in due), 0.4),
    )
    for operation in some(enumerate(range(size)), 0.7):
        blocked = ruled(blocking=schedule.instance.constraints.blocking | {operation})
        if not violations(blocked) or rng.random() < 0.03:
            schedule = blocked
    return schedule


def moved(valid, rng):
    """One operation starts or ends within a tick of a moment that matters to some rule."""
    start, end, (earlier, later) = valid.start.copy(), valid.end.copy(), arcs(valid.instance)
    one, other = rng.integers(len(start), size=2)
    times = [start[one], start[other], end[other], leaving_times(valid)[other]]
    if len(later) and rng.random() < 0.7:
        arc = rng.integers(len(later))
        one, other = later[arc], earlier[arc]
        lag = lags(valid.instance, earlier, valid.machine[earlier], valid.machine[later])[arc]
        times = [passing_times(valid)[other] + lag, end[other] + lag - end[one] + start[one]]
    start[one] = rng.choice(times) + rng.integers(-1, 2)
    schedule = replace(valid, start=start, end=end)
    end[one] = moments(schedule, working_times(valid))[one]
    return schedule


def test_the_independent_checker_gives_the_same_verdicts_and_measures(shared_dir, tmp_path):
    sole_faults = Counter()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        schedule = valid = with_time_rules(decoded(seed), rng)
        for _ in range(16):
            rules = {line.split(":")[0] for line in violations(schedule)}
            verdict = judge(shared_dir, schedule, tmp_path)
            assert isinstance(verdict, str) if rules else verdict == measures_in_units(schedule), (
                seed
            )
            sole_faults[" ".join(sorted(rules))] += 1
            valid = valid if rules else schedule
            schedule = (moved if rng.random() < 0.8 else damaged)(valid, rng)
    for rule in (
        "",
        "max_wait",
        "blocking",
        "overlap share",
        "overlap end",
        "fixed start",
        "deadline",
    ):
        assert sole_faults[rule] > 3, sole_faults


def test_no_bound_is_above_a_valid_schedule_whatever_has_begun():
    objective, overlapping = Objective.of({"makespan": 1, "max_workload": 1}), 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        valid = with_time_rules(decoded(seed), rng)
        for _ in range(40):  # Sooner, as far as the overlaps allow.
            trial = moved(valid, rng)
            valid = trial if trial.end.sum() < valid.end.sum() and not violations(trial) else valid
        if violations(valid):
            continue
        now = Fraction(int(rng.integers(valid.makespan + 1)), valid.instance.time_scale)
        for begun in None, begun_by(valid.instance, rows_of(valid), now):
            problem = Problem(valid.instance, objective, begun)
            bounds, measures = measure_bounds(problem), measure(valid)
            assert all(bounds[name] <= measures[name] for name in measures), seed
            assert begun is None or begun.is_kept_by(valid), seed
        earlier, later = arcs(valid.instance)
        overlapping += (valid.start[later] < valid.end[earlier]).any()
    assert overlapping > 10


def line(*operations, down=(), **job):
    """One job, with a machine for each operation. The first machine has that downtime."""
    model = Model()
    model.add_job("J", **job)
    for number, (duration, rules) in enumerate(operations):
        machine = model.add_machine(f"M{number}", down=() if number else down)
        model.add_operation("J", {machine: duration}, **rules)
    return model.instance()


@pytest.mark.parametrize(
    ("operations", "bound"),
    [
        pytest.param([(10, {"overlap": 0.3}), (10, {})], 13, id="off the common divisor"),
        pytest.param([(10, {"overlap": 0.3, "wait": 1}), (2, {}), (4, {})], 15, id="by the ends"),
        pytest.param([(2, {}), (2, {"start": 7})], 9, id="fixed start"),
    ],
)
def test_the_bound_is_tight_for_one_job(operations, bound):
    assert lower_bound(line(*operations)) == bound


def test_earliness_fits_the_horizon_the_cost_and_the_reference_point():
    instance = line((2, {}), due=1000, early_weight=3, deadline=900)
    problem = Problem(instance, Objective.of(["makespan", "weighted_earliness"]))
    soonest, latest = (Schedule(instance, *np.array([(0, at, at + 2)]).T) for at in (0, 898))
    assert latest.makespan <= problem.horizon
    assert [*map(problem.fits, (soonest, latest))] == [True, True]
    assert measure_bounds(problem)["weighted_earliness"] == measure(latest)["weighted_earliness"]
    makespan, earliness = reference_point(
        Problem(instance, front=("makespan", "weighted_earliness"))
    )
    assert (makespan > 900, earliness > 3 * 998) == (True, True)


def test_earliness_without_any_weight_gets_a_warning():
    with pytest.warns(InputWarning, match="has an early_weight, so weighted_earliness is always 0"):
        Problem(line((2, {}), due=9), Objective.of("weighted_earliness")).check()


def test_the_critical_path_leads_through_overlap_blocking_and_longest_waits():
    shop = line((10, {"overlap": 0.3}), (10, {"overlap": 0.1}), (2, {}))
    schedule = Schedule(shop, *np.array([(0, 0, 10), (1, 3, 13), (2, 11, 13)]).T)
    assert critical_path(schedule) == [0, 1]
    assert critical_path(planned()) == [1, 2, 3]  # The roll's start frees the first machine.
    model = Model()
    first, second = model.add_machine("First"), model.add_machine("Second")
    model.add_operation(model.add_job("A"), {second: 5})
    model.add_operation(model.add_job("B"), {first: 2}, max_wait=1)
    model.add_operation("B", {second: 1})
    model.add_operation(model.add_job("C"), {first: 9})
    rows = np.array([(1, 0, 5), (0, 2, 4), (1, 5, 6), (0, 4, 13)])
    assert critical_path(Schedule(model.instance(), *rows.T)) == [0, 2, 1, 3]


def test_a_blank_end_does_not_give_way_to_a_successor_that_may_overlap():
    rows = [row._replace(end=None) for row in rows_of(planned())]
    assert begun_by(foundry(), rows, 16).kept.end.tolist() == planned().end.tolist()


def test_no_setup_is_under_way_while_its_machine_is_blocked():
    def under_way(roll):
        rows = rows_of(planned(roll=(1, roll, roll + 3)))
        return [*begun_by(foundry(), rows, 8).setups_under_way()]

    assert [*map(under_way, (6, 7, 8))] == [[(0, 2, 6)], [(0, 2, 7)], []]


def test_a_plan_is_refused_if_rounding_it_down_breaks_a_longest_wait(tmp_path):
    shop = line((2, {"max_wait": 0}), (1, {}), down=[(2, 5)])
    (path := tmp_path / "plan.csv").write_text(
        "job,operation,machine,start\nJ,1,M0,0.5\nJ,2,M1,5.5"
    )
    with pytest.raises(InputError, match="once its times are rounded down: max_wait"):
        read_schedule(shop, path)


@pytest.mark.parametrize(
    ("job", "operation", "complaint"),
    [
        ({}, {"overlap": 1.5}, "job J operation 1: overlap must be a share .* not '1.5'"),
        ({}, {"overlap": -0.1}, "job J operation 1: overlap must be a share"),
        ({}, {"overlap": True}, "job J operation 1: the overlap True is not a number"),
        ({}, {"overlap": 1 / 3}, "job J operation 1: the overlap .* limit of 9 decimals"),
        ({}, {"overlap": 0.123456789}, "job J operation 1: the overlap leaves a time of 0.3086"),
        ({}, {"blocks": 1}, "job J operation 1: blocks must be true or false"),
        ({}, {"max_wait": -1}, "job J operation 1: the longest wait '-1' is negative"),
        ({}, {"start": "soon"}, "job J operation 1: the fixed start 'soon' is not a number"),
        ({}, {"start": 2**53}, "the times add up to"),
        ({}, {"max_wait": 2**53}, "job J operation 1: its longest wait is above the limit"),
        ({"deadline": 2**53}, {}, "job J: its deadline is above the limit"),
        ({"deadline": [3]}, {}, "job J: the deadline .* is not a number"),
        ({"early_weight": 1}, {}, "job J: early_weight needs a due date"),
        ({"early_weight": -1, "due": 3}, {}, "job J: the weight of earliness '-1' is negative"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused_with_its_place(job, operation, complaint):
    def build():
        model = Model()
        model.add_operation(model.add_job("J", **job), {model.add_machine("M"): 2.5}, **operation)
        model.instance()

    with pytest.raises(InputError, match=complaint):
        build()


def test_rules_that_only_clash_are_accepted_and_ticks_suit_every_share():
    model = Model()
    on = {model.add_machine("M"): {model.add_resource("Ann"): 4, model.add_resource("Bob"): 5}}
    model.add_operation(model.add_job("J", deadline=1), on, wait=3, max_wait=2, overlap=0.25)
    instance = model.instance()
    assert (instance.time_scale, instance.constraints.work_before_overlap(0, 500)) == (100, 125)
