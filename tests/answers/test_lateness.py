"""What is said of late orders, against the plan itself, tick by tick."""

import os
from dataclasses import replace

import numpy as np
import pytest

from htga_ray import Model, Schedule
from htga_ray.answers import lateness
from htga_ray.answers.alone import earliest_ends
from htga_ray.answers.delays import Delays, Kind
from htga_ray.answers.plan import Answers
from htga_ray.problem.handovers import leaving_times
from htga_ray.problem.measures import job_ends, late_jobs, setup_starts, setups
from htga_ray.problem.schedule import batch_leaders
from htga_ray.problem.verify import violations
from tests.answers.plans import MONDAY, away, holds_at, random_plans, week

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SHOPS = int(os.environ.get("HTGA_ANSWER_SHOPS", "40"))


def test_no_plan_ends_a_job_sooner_than_it_is_said_to_end_alone():
    tight = 0
    for plan in random_plans(SHOPS):
        for now in plan.now, *np.unique(plan.start[plan.start > (plan.now or 0)]).tolist():
            spare = np.subtract(job_ends(plan), earliest_ends(replace(plan, now=now)))
            assert (spare >= 0).all(), (plan.instance.name, now)
            tight += now is None and (spare == 0).any()
    assert tight > SHOPS / 10


def occupants(plan, holder, tick):
    operations, resource = range(len(plan.start)), holder - plan.instance.num_machines
    if resource >= 0:
        return {n for n in operations if resource in holds_at(plan, n, tick)}
    since, until = setup_starts(plan, setups(plan)), leaving_times(plan)
    return {n for n in operations if plan.machine[n] == holder and since[n] <= tick < until[n]}


def test_every_wait_is_accounted_for_by_what_happens_in_it():
    seen = set()
    for plan in random_plans(SHOPS):
        delays, instance, has = Delays(plan), plan.instance, plan.instance.constraints
        leaders = batch_leaders(plan)
        for own, since, until, parts, behind in (
            d for n in range(len(leaders)) for d in delays.of(n)
        ):
            ticks, holders = range(since, until), delays.holders(own)
            assert sum(parts.values()) == len(ticks) > 0
            assert (plan.now or 0) <= since < until <= plan.start[own]
            is_open = [t for t in ticks if not any(delays.downtime(h).is_down(t) for h in holders)]
            for holder, jobs in behind.items():
                others = {n for t in ticks for n in occupants(plan, holder, t)}
                assert {*jobs} == {instance.job_of[n] for n in others if leaders[n] != leaders[own]}
            for kind, holder in parts:
                seen.add(kind)
                if kind == Kind.MATERIAL:
                    dates = has.release.get(instance.job_of[own]), has.operation_release.get(own)
                    assert until in dates
                elif kind == Kind.FIXED_START:
                    assert until == has.fixed_start[own]
                elif kind == Kind.BUSY:
                    assert any(occupants(plan, holder, t) for t in is_open)
                elif kind == Kind.OFF:
                    assert any(map(delays.downtime(holder).is_down, ticks))
                else:
                    assert any(not any(occupants(plan, h, t) for h in holders) for t in is_open)
                    is_batched = (leaders == leaders[own]).sum() > 1
                    assert kind != Kind.BATCH or is_batched
                    assert kind != Kind.WINDOW or is_batched or own in has.unpausable
    assert seen >= {Kind.MATERIAL, Kind.BUSY, Kind.OFF, Kind.CHOICE}


def test_each_late_job_gets_sentences_and_only_a_hopeless_one_is_called_so():
    for plan in random_plans(SHOPS):
        found = lateness.why_late(plan)
        assert [*found] == [*late_jobs(plan)]
        for job, own in found.items():
            is_hopeless = own.earliest_end > plan.instance.constraints.due[job]
            has_ended = job_ends(plan)[job] <= (plan.now or 0)
            assert ("alone in the shop" in own.why) == (is_hopeless and not has_ended)
            assert is_hopeless or "alone" not in own.reason
            assert own.why.endswith(".")
            assert sum(own.waiting.values()) == sum(d.until - d.since for d in own.delays)


def test_a_person_and_material_are_named_with_dates():
    found = Answers(week()).why_late
    assert found["B"] == {
        "reason": "waits 1 d 4 h for Turner",
        "why": "Step 10 (Turn) waits 1 d 10 h, until 2027-03-02 10:00, mostly for Turner behind A.",
        "earliest_end": 18,
        "waits": [
            {"job": "B", "operation": 1, "from": 0, "until": 34}
            | {"cause": "busy", "of": "Turner", "behind": ["A"]}
        ],
    }
    assert (found["C"]["reason"], found["C"]["why"]) == (
        "waits 2 d 6 h for its material or release",
        "It waits for its material or release until 2027-03-03 06:00, and even alone in the shop "
        "it could not end before 2027-03-03 16:00.",
    )


def planned(model, machine, start, end, held=(), now=None):
    arrays = map(np.array, (machine, start, end))
    plan = Schedule(model.instance(), *arrays, now, np.array(held, np.int64))
    assert not violations(plan)
    return plan


def test_the_chain_leads_into_a_component_order():
    model = Model("kit")
    saw, bench = model.add_machine("Saw"), model.add_machine("Bench")
    model.add_operation(model.add_job("Other"), {saw: 9})
    part = model.add_operation(model.add_job("Part"), {saw: 2})
    model.add_precedence(part, model.add_operation(model.add_job("Kit", due=5), {bench: 1}))
    plan = planned(model, [0, 0, 1], [0, 9, 11], [9, 11, 12])
    assert Answers(plan).why_late["Kit"]["why"] == (
        "It needs Part, which ends at time 11. Step 1 of Part waits 9, until time 9, for Saw "
        "behind Other."
    )


def test_even_alone_a_job_waits_for_the_setter():
    model = Model("setter", start=MONDAY, unit="hours")
    lathe, setter = model.add_machine("Lathe"), model.add_resource("Sam", down=away(6, 14))
    job = model.add_job("A", release=15, due=20)
    model.add_operation(job, {lathe: 10}, needs=[{"any": [setter], "for": 1}])
    assert earliest_ends(planned(model, [0], [30], [40], [[0]])) == [40]


@pytest.mark.parametrize("is_holiday", [False, True])
def test_a_breakdown_is_named_but_not_a_holiday(is_holiday):
    model, day_off = Model("mill", start=MONDAY, unit="hours"), [(0, 30), *away(6, 14)[2:]]
    mill = model.add_machine("Mill", down=day_off)
    model.add_machine("Saw", down=[(0, 30), *away(6, 22)[2:]] if is_holiday else away(6, 22))
    model.add_operation(model.add_job("A", due=24), {mill: 2})
    breakdown = "Mill does not work from 2027-03-01 00:00 to 2027-03-02 06:00"
    reason = Answers(planned(model, [0], [30], [32])).why_late["A"]["reason"]
    assert reason == ("too little time, even alone" if is_holiday else breakdown)


def test_of_a_very_large_shop_only_the_latest_are_explained(monkeypatch):
    monkeypatch.setattr(lateness, "_MOST_LINKS", 3)
    assert [*Answers(week()).why_late] == ["B"]
