"""Dates for new orders, which leave every other order's end as it is."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from htga_ray import InfeasibleError, InputError, Model, NoScheduleError, promise, write_shop
from htga_ray.cli.main import main
from htga_ray.errors import InputWarning
from htga_ray.problem.fitting import in_the_gaps
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.measures import job_ends
from htga_ray.problem.schedule import durations
from htga_ray.problem.verify import violations
from tests.problem.test_insertion import shaken_plans

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

# A can be sawn an hour later and still be milled in time. B ends the plan.
PLAN = """job,operation,machine,start,end
A,1,Saw,0,60
A,2,Mill,120,180
B,1,Mill,0,120
B,2,Saw,120,300
"""


def at(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


def shop(*new, mill_down=(), **rules):
    """Each new order is a name, and its minutes on the saw."""
    model = Model("shop", start=at(6), unit="minutes")
    saw, mill = model.add_machine("Saw"), model.add_machine("Mill", down=mill_down)
    model.add_job("A", due=600, product="Pin", quantity=10)
    model.add_operation("A", {saw: 60}, setup=20)
    model.add_operation("A", {mill: 60})
    model.add_job("B", due=600)
    model.add_operation("B", {mill: 120})
    model.add_operation("B", {saw: 180})
    for name, minutes in new:
        model.add_operation(model.add_job(name, due=100, **rules), {saw: minutes})
    return model


@pytest.fixture
def plan(tmp_path):
    (path := tmp_path / "plan.csv").write_text(PLAN)
    return path


def test_an_order_goes_into_a_gap_and_the_search_brings_it_forward(plan):
    instance = shop(("Rush", 50)).instance()
    answer = promise(instance, plan, seconds=0)
    assert (answer.ends, answer.late, answer.moved) == ({"Rush": at(7, 50)}, {"Rush": 10}, 0)
    assert not answer.is_earliest
    assert "misses its due date, 2027-03-01 07:40, by 10 min" in str(answer)
    assert "there may be an earlier one" in str(answer)

    answer = promise(instance, plan, evaluations=5000)
    assert answer.ends == answer.ends_alone == {"Rush": at(6, 50)}
    assert (answer.ends_in_gaps, answer.late) == ({"Rush": at(7, 50)}, {})
    assert (answer.is_earliest, answer.moved) == (True, 1)
    assert job_ends(answer.schedule) == [180, 300, 50]


def test_early_orders_give_up_their_slack_only_if_asked(plan):
    instance = shop(("Rush", 70)).instance()
    answer = promise(instance, plan, seconds=600)
    assert (answer.ends, answer.is_earliest, answer.moved) == ({"Rush": at(12, 10)}, True, 0)
    assert "the earliest possible without making another order later" in str(answer)
    assert "could not end before 2027-03-01 07:10" in str(answer)
    answer = promise(instance, plan, use_slack=True, seconds=600)
    assert answer.ends == {"Rush": at(7, 10)}
    assert 180 < max(job_ends(answer.schedule)[:2]) <= 600
    assert "These would end later, but by their due dates: A" in str(answer)


def test_what_has_begun_stays(plan):
    answer = promise(shop(("Rush", 50)).instance(), plan, now="2027-03-01 06:10", seconds=600)
    assert (answer.ends, answer.is_earliest) == ({"Rush": at(7, 50)}, True)


def test_several_new_orders_are_promised_together_or_one_goes_first(plan):
    instance = shop(("X", 50), ("Y", 40)).instance()
    assert promise(instance, plan, seconds=0).ends == {"X": at(7, 50), "Y": at(11, 40)}
    answer = promise(instance, plan, order="Y", seconds=0)
    assert answer.ends == {"Y": at(7, 40)}
    assert "planned with no promise: X" in str(answer)
    assert not violations(answer.schedule)
    again = promise(instance, answer.schedule, order="X", seconds=600)
    assert again.ends == {"X": at(11, 50)}
    again = promise(instance, answer.schedule, order="Y", seconds=600)
    assert again.ends == {"Y": at(6, 40)}


def test_an_order_with_a_deadline_that_no_gap_meets_needs_the_search(plan):
    instance = shop(("Rush", 50), deadline=60).instance()
    with pytest.raises(NoScheduleError, match="allow a search"):
        promise(instance, plan, seconds=0)
    answer = promise(instance, plan, seconds=600)
    assert (answer.ends, answer.ends_in_gaps) == ({"Rush": at(6, 50)}, {})
    with pytest.raises(InfeasibleError, match="other orders' planned ends as deadlines"):
        promise(shop(("Rush", 70), deadline=80).instance(), plan, seconds=600)


def test_a_date_past_the_end_of_the_shifts_is_in_doubt(plan):
    instance = shop(mill_down=[(400 + 100 * n, 450 + 100 * n) for n in range(4)]).instance()
    with pytest.warns(InputWarning, match="the calendar of Mill ends at 2027-03-01 18:30"):
        promise(instance, plan, like="A", quantity=100, seconds=0)


@pytest.mark.parametrize(
    ("down", "fault"),
    [((30, 40), "job B operation 2 starts at .* 08:00"), ((150, 160), "until .* 09:10")],
)
def test_a_plan_from_before_a_breakdown_is_refused(plan, down, fault):
    with pytest.raises(InputError, match=f"no longer fits the shop: .*{fault}.*\n.*plan again"):
        promise(shop(("Rush", 50), mill_down=[down]).instance(), plan, seconds=0)


def test_a_plan_that_lacks_a_step_of_an_order_is_refused(plan):
    (model := shop(("Rush", 50))).add_operation("A", {"Saw": 5})
    with pytest.raises(InputError, match="job A operation 3 has no place in it"):
        promise(model.instance(), plan, seconds=0)


def test_a_similar_order_has_the_setup_once_and_the_rest_for_each_piece(plan):
    answer = promise(shop().instance(), plan, like="Pin", quantity=5, seconds=0)
    assert durations(answer.schedule)[4:].tolist() == [20 + 20, 30]
    assert answer.ends == {"New order": at(9, 30)}
    assert "the 2 steps of A, for a quantity of 5" in str(answer)
    answer = promise(shop().instance(), plan, like="A", release=at(12), seconds=0)
    assert (answer.ends, answer.is_earliest) == ({"New order": at(14)}, True)


def test_a_similar_order_has_its_own_stay_at_a_supplier_and_no_date_of_its_model(tmp_path):
    model = Model()
    saw, oven = model.add_machine("Saw"), model.add_machine("Oven", batch=2)
    plater = model.add_machine("Plater", outside=True)
    model.add_transport(saw, plater, 3)
    model.add_job("A", quantity=4, release=50, deadline=500)
    model.add_operation("A", {saw: {model.add_resource("Ann"): 4}}, start=50)
    model.add_operation("A", {plater: 100}, release=57)
    model.add_operation("A", {oven: 9}, after=[("A", 2)])
    rows = "A,1,Saw,50,54,Ann", "A,2,Plater,57,157,", "A,3,Oven,157,166,"
    (tmp_path / "plan.csv").write_text(
        "\n".join(["job,operation,machine,start,end,resources", *rows])
    )
    answer = promise(model.instance(), tmp_path / "plan.csv", like="A", quantity=8, seconds=0)
    assert answer.schedule.end[3:].tolist() == [8, 111, 120]


def begun_order(model):
    model.add_progress(("C", 1), done=True)


def assembly(model):
    model.add_precedence(("A", 1), ("C", 2))


@pytest.mark.parametrize(
    ("steps", "change", "cause"),
    [
        ((10, 20), begun_order, "has begun"),
        ((10, 20), assembly, "needs the work of A first"),
        ((20, 30), None, "begins with step 20"),
        ((10,), None, "has fewer steps than A"),
    ],
)
def test_an_order_whose_routing_may_be_incomplete_is_no_model(plan, steps, change, cause):
    model = Model()
    saw = model.add_machine("Saw")
    for job, own in ("A", (10, 20)), ("B", (10,)), ("C", steps):
        model.add_job(job, product="Pin" if job != "B" else None)
        for step in own:
            model.add_operation(job, {saw: 5}, step=step)
    if change:
        change(model)
    with pytest.raises(InputError, match=f"cannot be modelled on C, which {cause}"):
        promise(model.instance(), plan, like="C")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "the plan has every order"),
        ({"order": "AA"}, "no order 'AA'. Did you mean A"),
        ({"like": "Pins"}, "Did you mean Pin"),
        ({"like": "B", "quantity": 3}, "B, which has no quantity"),
        ({"like": "A", "quantity": 0}, "above 0"),
        ({"like": "A", "quantity": float("nan")}, "nan"),
        ({"like": "A", "release": "soon"}, "^release: "),
        ({"like": "A", "order": "B"}, "give order for"),
        ({"quantity": 3}, "go with like"),
        ({"like": "A", "seconds": -1}, "^seconds must be"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(plan, arguments, message):
    with pytest.raises(InputError, match=message):
        promise(shop().instance(), plan, **arguments)


@pytest.mark.parametrize("out", ["new.xlsx", "new.csv"])
def test_the_command_writes_a_plan_that_passes_verify(plan, out, monkeypatch, capsys):
    monkeypatch.chdir(plan.parent)
    write_shop(shop(("Rush", 49.5)).instance(), "shop.json")
    assert main(["promise", "shop.json", "plan.csv", "--out", out]) == 0
    assert capsys.readouterr().out.startswith("Rush can be promised for 2027-03-01 06:50.\n")
    assert main(["verify", "shop.json", out]) == 0
    assert main(["promise", "shop.json", "plan.csv", "--out", out]) == 2
    assert main(["promise", "shop.json", "plan.csv", "--like", "A", "--out", "other.csv"]) == 2


def test_any_job_of_a_random_shop_goes_back_into_the_gaps():
    placed = 0
    for seed, _, whole in shaken_plans():
        whole = replace(whole, now=whole.now or 0)
        for job in range(whole.instance.num_jobs):
            stays = (whole.instance.job_of != job) | (whole.start < whole.now)
            rest = whole.only(stays)
            if all(line.startswith("missing") for line in violations(rest)):
                found = in_the_gaps(FrozenPrefix(whole.now, rest), np.flatnonzero(~stays).tolist())
                if found:
                    assert not violations(found), seed
                    assert (found.start == whole.start)[stays].all(), seed
                    placed += 1
    assert placed > 5
