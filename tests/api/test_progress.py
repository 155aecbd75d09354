"""Planning again with progress, from the shop's own reports or typed into the earlier plan."""

import csv
import os
import random
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from htga_ray import Model, solve
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files.progress_columns import TYPED_COLUMNS
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.problem.needs import downtime_with, free_resources
from htga_ray.problem.pins import with_pins
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.studies.inputs import InputFiles, RunInput, load_inputs, save_inputs

START = datetime(2027, 3, 1, 6)
HEADER = ["job", "operation", "machine", "start", "end", "step"]
PLAN = [
    ["A", 1, "Lathe", 0, 120, 10],
    ["A", 2, "Mill", 120, 240, 20],
    ["B", 1, "Lathe", 120, 240, 10],
    ["B", 2, "Mill", 240, 360, 20],
]


def at(minutes):
    return f"{START + timedelta(minutes=minutes):%Y-%m-%d %H:%M}"


def shop(reports=None, down=(), wait=0, jobs="AB"):
    """Each step takes 20 minutes, and 10 for each of 10 pieces."""
    model = Model(start=START, unit="minutes")
    for machine in ("Lathe", "Mill", "Spare"):
        model.add_machine(machine, down=down if machine == "Lathe" else ())
    for job in jobs:
        model.add_job(job, quantity=10)
        first = model.add_operation(job, {"Lathe": 120, "Spare": 120}, step=10, setup=20, wait=wait)
        second = model.add_operation(job, {"Mill": 120}, step=20, setup=20)
        for key, step in ((first, 10), (second, 20)) if reports is not None else ():
            model.add_progress(key, **reports.get(f"{job}{step}", {}))
    with forwarding_warnings(lambda _: None):
        return model.instance()


def typed_into(path, rows, **typed):
    """Keys are such as A10, and each has cells by their headers."""
    names = [*dict.fromkeys([*rows[0], *(name for own in typed.values() for name in own)])]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        writer.writerows(row | typed.get(f"{row['job']}{row['step']}", {}) for row in rows)
    return path


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def replan(tmp_path):
    def begun_with(instance, now, rows=None, **typed):
        rows = rows or [dict(zip(HEADER, row, strict=True)) for row in PLAN]
        heard = []
        with forwarding_warnings(heard.append):
            begun = read_begun(instance, typed_into(tmp_path / "plan.csv", rows, **typed), at(now))
        return begun, heard

    return begun_with


def kept(begun):
    plan, instance = begun.kept, begun.earlier.instance
    return {
        instance.job_labels[instance.job_of[n]] + step: (plan.start[n], plan.end[n])
        for n, step in enumerate(instance.operation_steps)
        if plan.machine[n] >= 0
    }


def carried(begun, tmp_path):
    write_schedule(begun.earlier, tmp_path / "carried.csv")
    return rows_in(tmp_path / "carried.csv")


def test_steps_that_the_shop_reports_done_leave_without_a_word(replan):
    done = {"done": True}
    begun, heard = replan(shop({"A10": done, "A20": done, "B10": done}), 130)
    assert (begun.earlier.instance.job_labels, kept(begun), heard) == (("B",), {}, [])


def test_a_plan_without_steps_is_matched_to_the_whole_route(replan):
    rows = [dict(zip(HEADER, [*row[:-1], ""], strict=True)) for row in PLAN]
    begun, heard = replan(shop({"A10": {"done": True}}), 130, rows)
    assert (kept(begun), heard) == ({"A20": (120, 240), "B10": (120, 240)}, [])


@pytest.mark.parametrize("is_typed", [False, True])
def test_work_that_is_not_done_is_planned_again_with_what_follows(replan, is_typed):
    typed = {"A10": {"done": "no"}} if is_typed else {}
    begun, [line] = replan(shop(None if is_typed else {}), 130, **typed)
    assert kept(begun) == {"B10": (120, 240)}
    assert "not done, so it is planned again: order A step 10" in line


@pytest.mark.parametrize("is_typed", [False, True])
def test_work_under_way_ends_once_the_pieces_left_are_made(replan, is_typed):
    report = {"start": 10, "quantity_done": 4, "scrapped": 1}
    typed = {"actual start": at(10), "quantity done": 4, "scrapped": 1}
    instance = shop(None if is_typed else {"A10": report})
    begun, _ = replan(instance, 130, **({"A10": typed} if is_typed else {}))
    assert kept(begun) == {"A10": (10, 130 + 5 * 10)}
    assert begun.earlier.instance.options(1) == {1: 20 + 9 * 10}


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"A10": {"actual end": at(150)}}, {"A10": (0, 150), "A20": (150, 270), "B10": (150, 270)}),
        ({"A10": {"actual end": at(200)}}, {"A10": (0, 200)}),
        (
            {"B10": {"actual start": at(100)}},
            {"A10": (0, 100), "A20": (120, 240), "B10": (100, 220)},
        ),
        (
            {"B10": {"actual start": at(0), "actual end": at(110)}},
            {"B10": (0, 110), "A10": (110, 230)},
        ),
        (
            {"B20": {"done": "x"}},
            {"A10": (0, 120), "A20": (120, 240), "B10": (120, 200), "B20": (120, 120)},
        ),
    ],
    ids=["late", "until now", "early", "out of turn", "with no times"],
)
def test_actual_times_displace_forecasts(replan, typed, expected):
    assert kept(replan(shop(), 200, **typed)[0]) == expected


@pytest.mark.parametrize("report", [{}, {"start": 0}])
def test_a_supplier_that_is_late_does_not_begin_again(replan, report):
    day, model = 1440, Model(start=START, unit="minutes")
    stay = {model.add_machine("Plater", outside=True): 3 * day}
    model.add_progress(model.add_operation(model.add_job("A"), stay, step=10), **report)
    rows = [dict(zip(HEADER, ["A", 1, "Plater", 0, 3 * day, 10], strict=True))]
    begun, [line] = replan(model.instance(), 3 * day + 60, rows)
    assert kept(begun) == {"A10": (0, 4 * day + 60)}
    assert "expected back in one working day: order A step 10" in line


@pytest.mark.parametrize(
    ("posts", "expected"),
    [
        (["Al / Bea / Ed", "Cy / Di"], {"A10": "Al / Bea / Ed", "B10": "Cy / Di"}),
        (["Cy / Bea", "Al / Di"], {"A10": "Al / Di", "B10": "Cy / Bea"}),
        (["Cy / Bea", "Ed"], {"A10": "Ed", "B10": "Cy / Bea"}),
        (["Cy / Bea"], {"B10": "Cy / Bea"}),
    ],
)
def test_begun_work_passes_to_another_post_when_the_crew_changes(replan, tmp_path, posts, expected):
    model = Model(start=START, unit="minutes")
    for post in posts:
        model.add_resource(post, people=dict.fromkeys(post.split(" / "), ()))
    for job in "AB":
        on = {model.add_machine(f"Mill {job}"): dict.fromkeys(posts, 120)}
        model.add_operation(model.add_job(job), on, step=10)
    rows = [dict(zip(HEADER, [job, 1, f"Mill {job}", 0, 120, 10], strict=True)) for job in "AB"]
    held = {"A10": {"resources": "Al / Bea"}, "B10": {"resources": "Cy / Di"}}
    begun, heard = replan(model.instance(), 60, rows, **held)
    now = {row["job"] + row["step"]: row["resources"] for row in carried(begun, tmp_path)}
    assert {step: now[step] for step in kept(begun)} == expected
    assert ["nobody is free" in line for line in heard] == [True] * (len(posts) == 1)


def test_the_wait_after_a_step_that_has_left_counts_from_the_plans_end(replan):
    rows = [
        dict(zip(HEADER, row, strict=True)) for row in (PLAN[0], ["A", 2, "Mill", 180, 300, 20])
    ]
    begun, _ = replan(shop({"A10": {"done": True}}, wait=60), 130, rows)
    assert begun.earlier.instance.constraints.operation_release == {0: 180}


def test_an_export_as_old_as_the_plan_leaves_its_times_standing(replan):
    rows = [
        dict(zip(HEADER, [job, 1, "Lathe", 120 * n, 120 * (n + 1), 10], strict=True))
        for n, job in enumerate("ABCDE")
    ]
    last = dict(zip(HEADER, ["F", 1, "Spare", 490, 590, 10], strict=True))
    begun, [line] = replan(shop({}, jobs="ABCDE"), 700, rows)
    assert len(kept(begun)) == 5
    assert "reports no progress since the plan was made" in line
    counted = {"quantity done": 1, "counted": f"1 by {at(500)}"}
    typed = replan(shop({}, jobs="ABCDEF"), 800, [*rows, last], F10=counted)[
        0
    ].kept.instance.details.typed
    assert [report.as_of for report in typed.values()] == [500]
    assert not kept(replan(shop({"A10": {"done": True}}, jobs="ABCDE"), 700, rows)[0])


def test_typed_progress_is_remembered_and_not_applied_twice(replan, tmp_path):
    tuesday, _ = replan(shop(), 130, A10={"quantity done": 4, "scrapped": 1})
    write_schedule(plan_for(tuesday), tmp_path / "tuesday.csv")
    rows = rows_in(tmp_path / "tuesday.csv")
    assert (rows[0]["quantity done"], rows[0]["counted"]) == ("4", f"4 by {at(130)}")
    wednesday, _ = replan(shop(), 150, rows)
    assert kept(wednesday)["A10"] == kept(tuesday)["A10"] == (0, 180)
    assert wednesday.earlier.instance.fingerprint == tuesday.earlier.instance.fingerprint
    assert kept(replan(shop(down=[(140, 170)]), 150, rows)[0])["A10"] == (0, 210)
    assert kept(replan(shop(), 150, rows, A10={"quantity done": 5})[0])["A10"] == (0, 190)
    assert kept(replan(shop(), 150, rows, A10={"done": "no"})[0])["A10"] == (0, 200)


def test_typed_scrap_outlasts_its_step(replan, tmp_path):
    instance = shop({"A10": {"done": True}})
    begun, _ = replan(instance, 100, A10={"scrapped": 3})
    again, _ = replan(instance, 110, carried(begun, tmp_path))
    assert begun.earlier.instance.options(0) == again.earlier.instance.options(0) == {1: 90}


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"actual start": at(50), "actual end": at(40)}, f"step 10.* ended at {at(40)}, before"),
        ({"actual end": at(140)}, f"step 10.* ended at {at(140)}, but .* from {at(130)}"),
        ({"quantity done": 11}, "order B step 10.* has 11 done .* only 10"),
        ({"step": 15, "done": "yes", "operation": 3}, "order B step 15.* no such step"),
        ({"done": "half"}, "under 'done', type yes or no, not 'half'"),
        ({"actual end": "08:30"}, "give a date and a time"),
        ({"actual end": "2027-03-01"}, "has no time of day"),
        ({"scrapped": -1}, "under 'scrapped', .* negative"),
    ],
)
def test_contradictions_are_refused_with_their_line(replan, typed, message):
    with pytest.raises(InputError, match=f"plan.csv, line 4: .*{message}"):
        replan(shop(), 130, B10=typed)


def test_the_shops_own_reports_must_agree_with_now_and_with_what_is_typed(replan):
    instance = shop({"A10": {"end": 140}})
    with pytest.raises(InputError, match=f"order A step 10 .* at {at(140)}, but .* from {at(130)}"):
        replan(instance, 130)
    with pytest.raises(InputError, match="line 2: order A step 10 is typed as not done"):
        replan(instance, 150, A10={"done": "no"})


def test_an_order_that_has_left_an_export_with_progress_is_closed(replan):
    begun, [line] = replan(shop({}, jobs="B"), 130)
    assert kept(begun) == {"B10": (120, 240)}
    assert line.startswith("left out, since the shop no longer has it: order A step 10")


def test_a_pin_keeps_machine_and_start_and_is_carried_forward(replan, tmp_path):
    begun, _ = replan(shop(), 30, B10={"pinned": "x"})
    instance = begun.earlier.instance
    assert (instance.options(2), instance.constraints.fixed_start) == ({0: 120}, {2: 120})
    frozen = with_pins(begun, range(4))
    assert frozen.earlier.instance.constraints.fixed_start == {1: 120, 2: 120, 3: 240}
    twice = with_pins(frozen, range(4)).earlier.instance
    assert twice.fingerprint == frozen.earlier.instance.fingerprint
    assert [row["pinned"] for row in carried(frozen, tmp_path)] == ["", "", "yes", ""]


def test_a_pin_that_cannot_be_kept_is_refused_in_dates(replan):
    with pytest.raises(InputError, match=f"pin cannot be kept.* from {at(120)} .*Lathe is down"):
        replan(shop(down=[(120, 150)]), 30, B10={"pinned": 1})
    with pytest.raises(InputError, match=f"pinned at {at(120)}, but it had not begun by {at(250)}"):
        replan(shop(), 250, B10={"pinned": 1, "done": "no"})


def test_progress_typed_into_the_workbook_gives_a_plan_that_verifies(replan, tmp_path):
    write_schedule(replan(shop(), 0)[0].earlier, path := tmp_path / "monday.xlsx")
    book = openpyxl.load_workbook(path)
    header = [cell.value for cell in book.active[1]]
    assert tuple(header[-6:]) == TYPED_COLUMNS
    for row, name, value in (
        (2, "actual end", START + timedelta(minutes=100)),
        (2, "scrapped", 2),
        (5, "pinned", True),
    ):
        book.active.cell(row, header.index(name) + 1, value)
    book.save(path)
    stale = audit_schedule(shop(), path, at(110))[1]
    assert f"ended at {at(100)}, but the plan has {at(120)}" in stale[0]
    plan = solve(shop(), initial=path, now=at(110), evaluations=200).schedule
    assert (plan.end[0], plan.end[1] - plan.start[1], plan.start[3]) == (100, 100, 240)
    for name in ("tuesday.xlsx", "tuesday.csv"):
        write_schedule(plan, tmp_path / name)
        assert audit_schedule(shop(), tmp_path / name, at(110))[1] == []


def random_shop(seed, reports=None):
    draw, model = random.Random(seed), Model(start=START, unit="minutes")
    nights = [(day * 200 + 150, day * 200 + 200) for day in range(3)]
    machines = [model.add_machine(f"M{n}", down=nights * draw.randrange(2)) for n in range(3)]
    furnace = model.add_machine("Furnace", batch=2)
    people = [model.add_resource(f"P{n}") for n in range(3)]
    for job in "ABCD":
        model.add_job(job, quantity=10)
        for step in (10, 20, 30):
            on = {machine: draw.randint(20, 70) for machine in draw.sample(machines, 2)}
            needs = [people[:2], {"any": people[2:], "for": 10}][: draw.randrange(3)]
            if draw.random() < 0.25:
                on, needs = {furnace: 60}, []
            rules = {"wait": draw.choice([0, 0, 15]), "pauses": draw.random() < 0.8}
            key = model.add_operation(job, on, step=step, setup=10, needs=needs, **rules)
            if reports and job in reports:
                model.add_progress(key, **reports[job].get(step, {}))
    model.add_precedence(("A", 3), ("B", 3))
    return model.instance()


def plan_for(begun):
    """Each operation that is left, one after the other."""
    plan, instance = begun.kept, begun.earlier.instance
    machine, start, end = plan.machine.copy(), plan.start.copy(), plan.end.copy()
    held, time, fixed = plan.resources.copy(), begun.over, instance.constraints.fixed_start
    for n in sorted(np.flatnonzero(machine < 0).tolist(), key=lambda n: n not in fixed):
        machine[n], duration = next(iter(instance.options(n).items()))
        own = free_resources(instance, n, machine[n], 0)
        down = downtime_with(instance, n, machine[n], own, 0, duration)
        pauses = n not in instance.constraints.unpausable
        start[n], end[n] = down.earliest(fixed.get(n, time + 15), duration, pauses)
        held[n, : len(own)], time = own, max(time, end[n])
    return Schedule(instance, machine, start, end, begun.now, held)


def some_plan(instance, draw):
    """A valid one without needless waits, by dispatching in a random order."""
    size, constraints = instance.num_operations, instance.constraints
    machine, start, end = (np.full(size, -1) for _ in range(3))
    held, free = np.full((size, constraints.most_held), -1), {}
    while (machine < 0).any():
        left = (n for n in range(size) if machine[n] < 0)
        n = draw.choice([n for n in left if all(end[m] >= 0 for m in instance.predecessors[n])])
        on, duration = draw.choice([*instance.options(n).items()])
        own = free_resources(instance, n, on, 0, preferred=[draw.randrange(2)])
        keys = [on, *(f"P{each}" for each in own)]
        ready = max([0, *(end[m] + constraints.wait.get(m, 0) for m in instance.predecessors[n])])
        span = constraints.downtime(on).earliest(
            max(ready, *(free.get(key, 0) for key in keys)),
            duration,
            n not in constraints.unpausable,
        )
        mates = [m for m in np.flatnonzero(machine == on) if end[m] == free[on]]
        if on in constraints.batch and len(mates) == 1 and start[mates[0]] >= ready:
            span = start[mates[0]], end[mates[0]]
        machine[n], (start[n], end[n]), held[n, : len(own)] = on, span, own
        free |= dict.fromkeys(keys, span[1])
    return Schedule(instance, machine, start, end, None, held)


def random_reports(truth, now, draw):
    """Of what happened by another plan, each part told or not: for the export, and to type."""
    instance, exported, typed = truth.instance, {}, {}
    tracked = draw.choice(["", "ABCD", "CD"])
    for n, step in enumerate(instance.operation_steps):
        job, start, end = instance.job_labels[n // 3], int(truth.start[n]), int(truth.end[n])
        facts = {"start": start, "scrapped": draw.randint(0, 1)} if start < now else {}
        facts |= (
            {"end": end} if end <= now else {"quantity_done": draw.randint(0, 5)} if facts else {}
        )
        told = {name: value for name, value in facts.items() if draw.random() < 0.5}
        on = instance.machine_labels[truth.machine[n]]
        if job in tracked:
            where = {"machine": on} if facts and draw.random() < 0.5 else {}
            exported.setdefault(job, {})[int(step)] = told | where | {"done": end <= now}
        elif draw.random() < 0.4:
            times = {f"actual {name}": at(told[name]) for name in told.keys() & {"start", "end"}}
            counts = {name.replace("_", " "): told[name] for name in told.keys() - {"start", "end"}}
            typed[job + step] = times | counts | {"done": "yes" if end <= now else "no"}
    return exported, typed


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("HTGA_PROGRESS_SEEDS", "40"))))
def test_true_reports_always_give_a_plan_that_verifies_resumes_and_keeps_them(seed, tmp_path):
    draw, whole, path = random.Random(seed), random_shop(seed), tmp_path / "plan.csv"
    planned, truth = some_plan(whole, draw), some_plan(whole, draw)
    now = draw.randrange(min(truth.makespan, 400))
    exported, typed = random_reports(truth, now, draw)
    write_schedule(planned, path)
    rows = rows_in(path)
    for n, row in enumerate(rows):  # Actual times come with the machine that ran it.
        if any("actual" in name for name in typed.get(row["job"] + row["step"], ())):
            row["machine"] = whole.machine_labels[truth.machine[n]]
    instance = random_shop(seed, exported)
    begun = read_begun(instance, typed_into(path, rows, **typed), at(now))
    facts = kept(begun)
    for name, cells in typed.items():
        assert (cells["done"] == "yes") == (name in facts and facts[name][1] <= now)
        if "actual end" in cells:
            assert at(int(facts[name][1])) == cells["actual end"]
        if "actual start" in cells and name in facts:
            assert at(int(facts[name][0])) == cells["actual start"]

    source = InputFiles("shop", None, "plan.csv", at(now))
    save_inputs({source: RunInput(begun.earlier.instance, begun=begun)}, tmp_path)
    resumed = load_inputs([source], tmp_path)[source].begun
    for own, other in zip(carried(resumed, tmp_path), carried(begun, tmp_path), strict=True):
        assert {name for name in own | other if own[name] != other[name]} <= {"end", "end_date"}
    identities = [
        Problem(each.earlier.instance, begun=each).identity() for each in (begun, resumed)
    ]
    assert identities[0] == identities[1]

    if not begun.earlier.instance.constraints.fixed_start:
        write_schedule(plan_for(begun), path)
        assert audit_schedule(instance, path, at(now))[1] == []
        assert kept(read_begun(instance, path, at(now))).items() >= facts.items()
