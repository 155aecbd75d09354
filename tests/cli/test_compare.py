"""What a new plan changes, and `htga compare`."""

import csv
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

from htga_ray import Model, Schedule, write_shop
from htga_ray.answers import plan as answers
from htga_ray.files.schedule_file import write_schedule
from tests.cli.commands import result_in

QUIET = "output.charts=false"


def save(folder, name, day, unit, rows):
    """Each row has a job, its step, its machine, and its start and end in hours."""
    model, factor = (
        Model(name, start=datetime(2027, 3, day), unit=unit),
        60 if unit == "minutes" else 1,
    )
    machines = [model.add_machine("Saw"), model.add_machine("Mill")]
    for job in dict.fromkeys(row[0] for row in rows):
        model.add_job(job, due=(72 - 24 * day) * factor)  # at the end of 2 March
    for job, step, _, start, end in rows:
        model.add_operation(job, dict.fromkeys(machines, (end - start) * factor), step=step)
    machine, start, end = np.array([row[2:] for row in rows]).T
    write_shop(instance := model.instance(), folder / f"{name}.json")
    write_schedule(
        Schedule(instance, machine, start * factor, end * factor), folder / f"{name}.csv"
    )


@pytest.fixture
def plans(folder):
    """The second has another start and unit, has lost a step and a job, and has a new job."""
    first = [("A", 10, 0, 0, 5), ("A", 20, 0, 30, 32), ("=B", 10, 1, 50, 52), ("C", 10, 1, 60, 61)]
    save(folder, "one", 1, "hours", first)
    second = [("New", 10, 0, 0, 1), ("=B", 10, 1, 2, 4), ("A", 20, 1, 40, 42)]
    save(folder, "two", 2, "minutes", second)


def test_plans_of_different_shops_are_compared_by_names_steps_and_dates(htga, folder, plans):
    arguments = "compare", "one.csv", "two.csv", "--shop", "one.json", "--shop", "two.json", "--out"
    answer = htga(*arguments, "out.csv")
    assert (answer.status, answer.err) == (0, "")
    lines = [" ".join(line.split()) for line in answer.out.splitlines()]
    assert lines[2:4] == ["ends 2027-03-03 13:00 2027-03-03 18:00", "late orders 2 1"]
    assert lines[-7:-1] == [
        "now late A (18 h late)",
        "now on time =B",
        "move most A (1 d 10 h later) and =B (1 d sooner)",
        "new orders New",
        "gone C",
        "changes of 3 open operations, 1 on another machine, 2 moved (1 by over a day), 1 new; "
        "orders: 1 later, 1 sooner",
    ]
    with open("out.csv") as file:
        rows = [*csv.DictReader(file)]
    assert [(row["job"], row["step"], row["change"], row["hours later"]) for row in rows] == [
        *(("New", "10", "new", ""), ("'=B", "10", "moved", "-24.0")),
        *(("A", "20", "other machine, moved", "34.0"), ("C", "10", "gone", "")),
        *(("A", "", "now late", "34.0"), ("'=B", "", "now on time", "-24.0")),
    ]
    assert (rows[2]["machine before"], rows[2]["start before"]) == ("Saw", "2027-03-02 06:00")
    assert htga(*arguments, "out.xlsx").status == 0
    book = load_workbook("out.xlsx")
    assert book.sheetnames == ["Summary", "Orders", "Changes"]
    assert [cell.value for cell in book["Orders"]["A"]] == ["job", "A", "=B", "New", "C"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("one.csv three.csv", "there is no file or folder three.csv"),
        ("one.csv two.csv", "name their shop with --shop"),
        ("one.csv part.csv --shop one.json", "part.csv is not a plan of one"),
        (". .", "holds no run"),
        (". . --shop one.json", "a run's folder has its own"),
        ("one.csv two.csv --out one.csv", "one.csv exists"),
        ("one.csv two.csv --out one.pdf", "ends in .xlsx or .csv"),
    ],
)
def test_bad_arguments_are_named(htga, plans, arguments, message):
    Path("part.csv").write_text("".join(Path("one.csv").read_text().splitlines(True)[:-1]))
    answer = htga("compare", *arguments.split())
    assert answer.status == 2
    assert message in answer.err


def test_a_new_plan_says_what_changed_and_compare_agrees(run, htga, folder, plans):
    again = "instance=one.json", "initial_schedule=one.csv", "now=2027-03-01 12:00", QUIET
    out = run(*again, "hydra.run.dir=new").out
    counts = result_in("new")["changes"]
    assert (counts["open_operations"], counts["new"]) == (3, 0)
    with open("new/changes.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "operation"]
    assert sum("moved" in row["change"] for row in rows) == counts["moved"]
    assert sum("machine" in row["change"] for row in rows) == counts["changed_machine"]
    assert "Changes" in load_workbook("new/schedule.xlsx").sheetnames
    (line,) = (line for line in out.splitlines() if line.startswith("changes"))
    assert line in htga("compare", "one.csv", "new").out
    assert not {"gap", "lower"} & {line.partition(" ")[0] for line in out.splitlines()}

    assert run("-m", "instance=one.json,two.json", QUIET, "hydra.sweep.dir=both").status == 0
    assert "new orders   New" in htga("compare", "both/0", "both/1/schedule.xlsx").out
    assert "such as both/0" in htga("compare", "both", "new").err
    assert "changes" not in result_in("both/0")


def test_a_failure_in_the_answers_costs_neither_the_search_nor_the_charts(
    run, folder, plans, monkeypatch
):
    monkeypatch.setattr(answers, "why_late", replace)
    answer = run("instance=one.json", "hydra.run.dir=out")
    assert (answer.status, result_in("out")["stop_reason"]) == (0, "optimal")
    assert "lacks some of its files" in answer.err
    assert {"schedule.csv", "gantt.html", "error.txt"} <= {p.name for p in folder.glob("out/*")}
