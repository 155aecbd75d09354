"""The load and the dispatch lists against a count of every tick, and how they reach paper."""

import json
import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from io import BytesIO

import numpy as np
import pytest
from openpyxl import load_workbook

from htga_ray import Model, Schedule, read_schedule
from htga_ray.answers.plan import Answers
from htga_ray.charts.gantt import GanttChart
from htga_ray.files.schedule_workbook import schedule_workbook
from htga_ray.problem.downtime import NO_DOWNTIME
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.measures import setup_starts, setups
from htga_ray.problem.schedule import batch_leaders
from tests.answers.plans import MONDAY, holds_at, random_plans, week, works_at

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def at_work(plan):
    """For each machine and then each resource, the pairs of a tick and an operation."""
    instance, has, since = (
        plan.instance,
        plan.instance.constraints,
        setup_starts(plan, setups(plan)),
    )
    found = [set() for _ in (*instance.machine_labels, *instance.resource_labels)]
    for n, machine in enumerate(plan.machine):
        for tick in range(max(since[n], plan.now or 0), plan.end[n]):
            if works_at(plan, n, tick):
                for resource in holds_at(plan, n, tick):
                    found[instance.num_machines + resource].add((tick, n))
            elif tick >= plan.start[n] or has.downtime(machine).is_down(tick):
                continue
            found[machine].add((tick, n))
    return found


def test_load_and_lists_have_every_tick_of_work_from_now_on_once():
    for plan in random_plans(40):
        answers, instance, has = Answers(plan), plan.instance, plan.instance.constraints
        work, now, start = at_work(plan), plan.now or 0, instance.clock.start
        down = [*map(has.downtime, range(instance.num_machines))]
        down += [
            has.resource_down.get(n, NO_DOWNTIME) for n in range(len(instance.resource_labels))
        ]
        assert len(answers.loads) == len(work) * (plan.makespan > now)
        for load, pairs, own in zip(answers.loads, work, down, strict=False):
            ticks = {tick for tick, _ in pairs}
            assert len(ticks) == len({(tick, batch_leaders(plan)[n]) for tick, n in pairs})
            assert sum(load.planned) == 24 * len(ticks)
            for monday, *hours in zip(load.weeks, load.planned, load.available, strict=True):
                first = (monday - start.date()).days
                days = {day for day in range(max(first, now), first + 7) if not own.is_down(day)}
                assert (monday.weekday(), *hours) == (0, 24 * len(days & ticks), 24 * len(days))

        lists = [answers.dispatch.machines.get(n, []) for n in range(instance.num_machines)]
        lists += [answers.dispatch.people.get(name, []) for name in instance.resource_labels]
        for stints, pairs in zip(lists, work, strict=True):
            own = [stint for stint in stints if stint.since < stint.until]
            assert sorted(pairs) == [((stint.since - start).days, stint.operation) for stint in own]
        listed = {stint.operation for stints in lists for stint in stints}
        assert listed == {*np.flatnonzero((plan.end > now) | (plan.start >= now))}


def test_a_component_is_due_with_its_parent_and_reveals_an_overload():
    model = Model("kit", start=MONDAY, unit="days")
    saw, bench = model.add_machine("Saw"), model.add_machine("Bench")
    part = model.add_operation(model.add_job("Part", due=30), {saw: 9})
    model.add_precedence(part, model.add_operation(model.add_job("Kit", due=7), {bench: 1}))
    plan = Schedule(model.instance(), *map(np.array, ([0, 1], [0, 9], [9, 10])))
    assert Answers(plan).summary()["load"] == {
        "busiest": [{"name": "Saw", "share": 0.9}, {"name": "Bench", "share": 0.1}],
        "overloads": [
            {"name": "Saw", "by": "2027-03-07", "hours_due": 216, "hours_available": 168}
        ],
    }


def book_of(plan):
    return load_workbook(BytesIO(schedule_workbook(plan)))


def rows_of(sheet, *names):
    header, *rows = sheet.values
    return [tuple(row[header.index(name)] for name in names) for row in rows]


def test_work_is_listed_on_each_day_and_for_the_person_who_is_there(tmp_path):
    book, tuesday = book_of(plan := week()), MONDAY + timedelta(1)
    assert book.sheetnames[5:] == ["Load", "Outside", "Lathe 1", "Lathe 2", "Ana", "Gus"]
    shown = "day", "from", "until", "job", "note"
    assert rows_of(book["Ana"], *shown, "machine")[:3] == [
        (MONDAY, time(6), time(14), "A", "goes on", "Lathe 1"),
        (tuesday, time(6), time(10), "A", "continued", "Lathe 1"),
        (tuesday, time(10), time(14), "B", None, "Lathe 2"),
    ]
    assert rows_of(book["Gus"], *shown) == [(MONDAY, time(14), time(22), "A", "continued, goes on")]
    sheet = book["Lathe 1"]
    header, first, *_ = sheet.values
    assert dict(zip(header, first, strict=True)) == {
        **{"day": MONDAY, "from": time(6), "until": time(22), "job": "A", "step": "10"},
        **{"name": "Turn", "part": "P-A", "quantity": 100, "due": datetime(2027, 3, 3)},
        **{"who": "Ana, Gus", "tools": "Jig", "note": "goes on"},
        **{"Customer": "=A Ltd", "Job (2)": "x", "operation": 1, "resources": "Turner;Jig"},
        **{"start": datetime(2027, 3, 1, 6), "end": datetime(2027, 3, 2, 10)},
    }
    assert (sheet["M2"].data_type, sheet.print_area) == ("s", "'Lathe 1'!$A$1:$N$4")
    assert [cell.border.top.style for cell in book["Ana"]["D"][1:4]] == ["medium", "medium", "thin"]
    book.save(tmp_path / "plan.xlsx")
    assert (
        read_schedule(plan.instance, tmp_path / "plan.xlsx").start.tolist() == plan.start.tolist()
    )


def test_a_new_plan_lists_only_what_is_left():
    book = book_of(replace(week(), now=43))
    assert rows_of(book["Lathe 1"], "job") == [("C",)]
    assert rows_of(book["Lathe 2"], "job") == []
    assert rows_of(book["Outside"], "job") == [("B",), ("C",)]


def test_an_order_is_compared_with_the_end_that_its_last_step_had():
    plan = week()
    broken_down = replace(plan, end=np.where(np.arange(6) == 2, 99, plan.end))
    changes = Answers(replace(plan, now=30), FrozenPrefix(30, broken_down)).changes
    assert (changes.ends_moved, changes.counts()["open_operations"]) == ({}, 5)


def test_stays_at_a_supplier_share_a_list_and_rows_and_have_no_load():
    book = book_of(plan := week())
    assert rows_of(book["Load"], "name", "kind", "hours planned", "hours available") == [
        *(("TURN", "work centre", 26, 160), ("Turner", "post", 26, 80), ("Jig", "tool", 20, 168))
    ]
    assert rows_of(book["Outside"], "where", "job", "step", "goes out", "comes back")[0] == (
        *("Hardening", "A", "20", datetime(2027, 3, 2, 10), datetime(2027, 3, 2, 18)),
    )
    chart = GanttChart(plan)
    assert chart.rows == ["Lathe 1", "Lathe 2", "Hardening", "Hardening", "Turner", "Jig"]
    page = json.loads(re.search(r'\{"timeScale.*\}', chart.file("html").decode())[0])
    assert page["machine"] == chart.row[:6].tolist() == [0, 2, 1, 3, 0, 2]
    assert page["holds"]["row"] == [4, 5, 4, 4]
