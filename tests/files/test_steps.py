"""An operation's own number, from a table to every output and back."""

import csv
import json
import runpy
from fractions import Fraction

import numpy as np
import pytest
from openpyxl import load_workbook

import htga_ray
from htga_ray import InputError, Model
from htga_ray.errors import InputWarning
from htga_ray.files.instance_file import instance_from_dict, instance_to_dict
from htga_ray.files.schedule_columns import schedule_columns
from htga_ray.files.schedule_file import carried_over, read_schedule, write_schedule
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.files.shop_writer import shop_text
from htga_ray.problem.instance import with_time_scale
from htga_ray.problem.schedule import Schedule
from tests.shops import random_schedule

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def table(tmp_path, steps):
    """The rows are in reverse."""
    rows = [f'A,"{step}",Saw,{n}\n' for n, step in enumerate(steps, 1)][::-1]
    (path := tmp_path / "shop.csv").write_text("job,step,machine,duration\n" + "".join(rows))
    return htga_ray.read(path, columns={"operation": "step"})


def shop(route):
    """Of words such as 10:Cut, :Cut or 10:, each an hour on the one machine."""
    model = Model()
    job, machine = model.add_job("A"), model.add_machine("M")
    for step, name in (word.split(":") for word in route.split()):
        model.add_operation(job, {machine: 1}, step=step, name=name)
    return model.instance()


def in_a_row(instance):
    schedule = random_schedule(instance)
    assert schedule.start.tolist() == [*range(instance.num_operations)]
    return schedule


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        (["10", "20", "30"], None),
        (["0010", "0020", "0100"], None),
        (["10", "10.5", "20"], None),
        (["10", "20", "20A", "100"], None),
        (["Op 10", "Op 20"], ["10", "20"]),
        (["0", "1"], None),
    ],
)
def test_steps_reach_every_file(tmp_path, cells, steps):
    instance, steps = table(tmp_path, cells), steps or cells
    durations = [*range(1, len(cells) + 1)]
    assert instance.option_duration.tolist() == durations
    assert (
        instance.fingerprint
        == htga_ray.Instance.from_lists([[{1: n} for n in durations]]).fingerprint
    )
    htga_ray.write_shop(instance, tmp_path / "shop.json")
    saved = json.loads(json.dumps(instance_to_dict(instance)))
    for copy in (instance, htga_ray.read(tmp_path / "shop.json"), instance_from_dict(saved)):
        assert list(copy.operation_steps) == steps
    assert instance.describe(1) == f"job A operation 2 (step {steps[1]})"

    for name in ("s.csv", "s.xlsx"):
        write_schedule(schedule := random_schedule(instance), tmp_path / name)
        assert read_schedule(instance, tmp_path / name).end.tolist() == schedule.end.tolist()
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    assert header == ["job", "operation", "machine", "start", "end", "step"]
    assert [(row[1], row[-1]) for row in rows] == [(str(n), s) for n, s in enumerate(steps, 1)]
    for sheet in load_workbook(tmp_path / "s.xlsx"):
        assert [row[-1] for row in sheet.values] == ["step", *steps]


def test_steps_that_only_count_add_nothing_to_a_schedule_or_a_shop_file(tmp_path):
    instance = table(tmp_path, "123")
    assert "step" not in schedule_columns(random_schedule(instance))
    assert "step" not in shop_text(instance)


def test_the_independent_checker_accepts_the_further_column(shared_dir, tmp_path):
    instance, checker = shop("10:Cut 20A:Weld"), runpy.run_path(str(shared_dir / "bin/check-shop"))
    write_schedule(in_a_row(instance), tmp_path / "s.csv")
    document = json.loads(shop_text(instance), parse_float=Fraction)
    assert checker["measure"](document, checker["read_rows"](tmp_path / "s.csv"))["makespan"] == 2


def test_steps_whose_order_is_unclear_or_that_repeat_are_refused(tmp_path):
    with pytest.raises(InputError, match="its place in the job is unclear"):
        table(tmp_path, ["10", "10.5", "10.10"])
    with pytest.raises(InputError, match="job A operation 2: two steps are named '10'"):
        shop("10: 10:")


def test_text_that_is_repeated_under_step_is_still_a_note(tmp_path):
    job = {"name": "A", "operations": [{"on": {"M": 1}, "step": "by hand"}] * 2}
    (tmp_path / "s.json").write_text(json.dumps({"machines": [{"name": "M"}], "jobs": [job]}))
    with pytest.warns(InputWarning, match="keys not used: 'step'"):
        assert htga_ray.read(tmp_path / "s.json").operation_steps == ()


@pytest.fixture(params=["s.csv", "s.xlsx", "object"])
def starts(request, tmp_path):
    """In the earlier plan of each of the shop's operations, or None. The first two have begun."""

    def matched(before, after):
        plan = in_a_row(shop(before))
        if request.param != "object":
            write_schedule(plan, tmp_path / request.param)
            plan = tmp_path / request.param
        earlier = read_begun(shop(after), plan, 2).earlier
        return [None if m < 0 else s for m, s in zip(earlier.machine, earlier.start, strict=True)]

    return matched


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("10: 20: 30:", "20: 30:", [1, 2]),
        ("10: 20: 30:", "30: 40: 50:", [2, None, None]),
        ("10: 20: 30:", "10: 20: 25: 30:", [0, 1, None, 2]),
        ("0010: 0020: 20a:", "20: 20A:", [1, 2]),
        ("10.50: \uff12\uff10: 30:", "10,5: 20: 30.:", [0, 1, 2]),
        ("1.1: 1.10: 1.11:", "1.10: 1.11:", [1, 2]),
        ("1: 2: 3:", "2: 3:", [1, 2]),
        ("0: 1: 2:", "1: 2:", [1, 2]),
        ("10:Cut 20:Weld", "10:Saw 20:Weld", [0, 1]),
        (":Cut :Weld :Paint", "20:Weld 25:Grind 30:Paint", [1, None, 2]),
        (":Cut :Cut :Paint", ":Cut :Cut", [0, 1]),
        (": : :", "10: 20: 30:", [0, 1, 2]),
        ("10: : 30:", "10: : 30:", [0, 1, 2]),
        ("10:Cut 20:Cut 30:Weld", "20:Cut 35:Weld", [1, None]),
        ("1: 2: 3:", "1: 2: 2A: 3:", [0, 1, None, 2]),
    ],
)
def test_a_changed_route_is_matched(starts, before, after, expected):
    assert starts(before, after) == expected


@pytest.mark.parametrize(
    ("before", "after", "complaint"),
    [
        (":Cut :Weld", "10:Saw 20:Weld", "step 10.* is 'Saw' in the shop, but 'Cut' in the plan"),
        (":Cut :Weld :Cut", ":Weld :Cut", "is 'Weld' in the shop, but 'Cut' in the plan"),
        ("10:Cut 20:Weld", "10:Weld", "is 'Weld' in the shop, but 'Cut' in the plan"),
        (":Cut :Cut :Cut", ":Cut :Cut", "3 operations of job A and the shop 2"),
        (": : :", "20: 30:", "nothing tells which has gone"),
        ("10:Cut 20:Weld", "100:Cut 200:Weld", r"\(step 100, Cut\) is step '10' in the plan"),
        ("10: 20: 30:", "20: : 30:", r"\(step 20\) is step '10' in the plan"),
        ("10: : 30:", ": 30: 40:", r"\(step 40\) is step '30' in the plan"),
        ("1: 2: 3:", "1: 1A: 2: 3:", r"\(step 2\) has begun, but not .*\(step 1A\)"),
    ],
)
def test_a_route_that_cannot_be_matched_is_refused(starts, before, after, complaint):
    with pytest.raises(InputError, match=complaint):
        starts(before, after)


def test_a_match_that_nothing_confirms_has_a_warning(starts):
    with pytest.warns(InputWarning, match="by position, though the route may have changed: 'A'"):
        assert starts(": : :", "10: 20: 25: 30:") == [0, 1, 2, None]


def test_without_now_a_schedule_is_matched_by_step_too(tmp_path):
    write_schedule(plan := in_a_row(shop("10: 20:")), path := tmp_path / "s.csv")
    assert audit_schedule(shop("20: 30:"), path)[1] == [
        "unknown: the instance has no job 'A' step '10' (line 2)",
        "missing: job A operation 2 (step 30) is not scheduled",
    ]
    with pytest.raises(InputError, match="no job 'A' step '10'"):
        htga_ray.solve(shop("20: 30:"), initial=plan)
    write_schedule(in_a_row(shop(":Cut :Weld")), path)
    (broken,) = audit_schedule(shop(":Saw :Weld"), path)[1]
    assert broken.startswith("label: job A operation 1 is 'Saw' in the shop, but 'Cut' in the plan")


def test_a_schedule_carries_over_to_other_ticks_and_another_order_of_jobs():
    before = htga_ray.Instance.from_lists({"A": [{1: 2}], "B": [{1: 3}]})
    after = htga_ray.Instance.from_lists({"B": [{1: 3}], "A": [{1: 2}]})
    plan = Schedule(with_time_scale(before, 10), *np.array([[0, 0], [5, 25], [25, 55]]))
    assert carried_over(after, plan).start.tolist() == [2, 0]


def test_the_column_of_operations_may_hold_their_own_numbers(tmp_path):
    (tmp_path / "s.csv").write_text("job,operation,machine,start\nA,20A,M,1\nA,10,M,0\n")
    assert read_schedule(shop("0010: 20A:"), tmp_path / "s.csv").start.tolist() == [0, 1]
