"""An ERP's export is planned as it is, and the plan is checked against the workbook's own sheets.

The check reads both files by itself, and goes through the plan tick by tick.
"""

import csv
from collections import Counter, defaultdict
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import htga_ray
from htga_ray.cli.main import main
from htga_ray.files.ambiguity import UnansweredError
from htga_ray.files.tables.entries import entries_of, option_text

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[2] / "samples" / "planner"
ERP, MAPPING = SAMPLES / "erp.xlsx", SAMPLES / "erp.yaml"
START = datetime(2027, 3, 1, 6)
TICK = timedelta(seconds=30)  # Every time in the workbook is a multiple of it.
SET_UP = {"GRIND", "MILL", "TURN"}
SHIFT_HOURS = {1: (time(6), time(14)), 2: (time(14), time(22))}


@cache
def sheet(title):
    header, *rows = openpyxl.load_workbook(ERP)[title].values
    return [dict(zip(header, row, strict=True)) for row in rows]


@cache
def by(title, key):
    return {row[key]: row for row in sheet(title)}


@cache
def is_workday(at):
    return at.weekday() < 5 and all(row["Date"].date() != at.date() for row in sheet("Holidays"))


@cache
def overtime(at):
    rows = (row for row in sheet("Overtime") if row["Date"].date() == at.date())
    return {row["Work Center"] for row in rows if row["Start"] <= at.time() < row["End"]}


def runs(machine, at):
    if any(r["Machine"] == machine and r["From"] <= at < r["To"] for r in sheet("Maintenance")):
        return False
    own = by("Work Centers", "Machine")[machine]
    shifts = (row for row in sheet("Shifts") if row["Shift Pattern"] == own["Shift Pattern"])
    is_usual = is_workday(at) and any(row["Start"] <= at.time() < row["End"] for row in shifts)
    return is_usual or own["Work Center"] in overtime(at)


@cache
def skills(person):
    return set(by("Operators", "Name")[person]["Skills"].split(", "))


def on_duty(post, at):
    """Who of a post's people is at work then, if anyone."""
    for person in (name.removesuffix(" (2)") for name in post.split(" / ")):
        since, until = SHIFT_HOURS[by("Operators", "Name")[person]["Shift"]]
        if since <= at.time() < until and (is_workday(at) or overtime(at) & skills(person)):
            return person
    return None


def ticks(row):
    return (row["start"] + n * TICK for n in range((row["end"] - row["start"]) // TICK))


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """Each row with its order and its step, as the workbook has them."""
    path = tmp_path_factory.mktemp("erp") / "schedule.csv"
    shop = htga_ray.read(ERP, columns=MAPPING)
    # The setter is away on Saturday, so few plans use its overtime. This one does.
    result = htga_ray.solve(shop, objective="weighted_tardiness", evaluations=300_000)
    result.to_csv(path)
    steps = {(row["Part No"], row["Op No"]): row for row in sheet("Routings")}
    rows = []
    for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()):
        order = by("Open Work Orders", "Work Order")[row["job"]]
        times = {key: datetime.fromisoformat(row[f"{key}_date"]) for key in ("start", "end")}
        held = [name for name in row["resources"].split(";") if name]
        rows.append(
            row | order | steps[order["Part No"], int(row["step"])] | times | {"held": held}
        )
    return rows


def test_three_questions_give_the_mapping(tmp_path, untried_choices):
    answers, asked = {}, 0
    for _ in range(4):
        try:
            htga_ray.read(ERP, columns=answers)
        except UnansweredError as question:
            asked += 1
            true = ("'1' is the most urgent", "the long ones")
            chosen = [c.entries for c in question.choices if c.meaning.startswith(true)]
            answers = chosen[0] if chosen else answers | {question.key: ["2027-03-01 06:00"]}
    saved = tmp_path / "saved.yaml"
    assert main(["inspect", str(ERP), f"columns={option_text(answers)}", "--save", str(saved)]) == 0
    assert asked == 3
    assert entries_of(saved) == entries_of(MAPPING)
    assert len(saved.read_text().splitlines()) <= 15


def test_answers_from_before_operators_were_read_keep_their_meaning():
    ignored = [
        "Operators",
        "BOM",
        "Outside Days",
        "Last Op Complete",
        "Parent WO",
        "Batch Capacity",
    ]
    shop = htga_ray.read(ERP, columns={"ignore": ignored, "start": "2027-03-01 06:00"})
    assert (shop.num_operations, shop.resource_labels, shop.constraints.weight) == (581, (), {})


def test_just_the_open_steps_are_planned_in_order_after_their_material_and_parts(plan):
    rows = defaultdict(list)
    for row in plan:
        rows[row["job"]].append(row)
    for order in sheet("Open Work Orders"):
        own = sorted(rows[order["Work Order"]], key=lambda row: row["Op No"])
        steps = [row["Op No"] for row in sheet("Routings") if row["Part No"] == order["Part No"]]
        done = order["Last Op Complete"] or 0
        assert [row["Op No"] for row in own] == [step for step in steps if step > done]
        moments = [START, *(row[key] for row in own for key in ("start", "end"))]
        assert moments == sorted(moments)
        assert own[0]["start"] >= (order["Material Ready"] or START)
        if order["Parent WO"]:
            assert own[-1]["end"] <= min(row["start"] for row in rows[order["Parent WO"]])


def test_outside_work_takes_exactly_its_working_days(plan):
    away = [row for row in plan if row["Outside Days"]]
    assert len(away) == 26
    for row in away:
        assert sum(map(is_workday, ticks(row))) == row["Outside Days"] * timedelta(days=1) / TICK
        assert (row["machine"], row["held"]) == (f"OSP-HT ({row['job']})", [])


def test_the_furnace_takes_up_to_four_orders_which_go_in_and_out_together(plan):
    rows = [row for row in plan if row["Work Center"] == "FURN"]
    loads = Counter((row["start"], row["end"]) for row in rows)
    assert len(rows) == 16
    assert max(loads.values()) <= by("Work Centers", "Machine")["FURNACE"]["Batch Capacity"]
    moments = [moment for load in sorted(loads) for moment in load]
    assert moments == sorted(moments)
    for row in rows:
        assert sum(runs("FURNACE", at) for at in ticks(row)) == 2 * row["Setup Min"]


def test_skilled_people_do_the_work_in_their_hours_and_nothing_is_booked_twice(plan):
    booked, busy, handed_over = defaultdict(list), Counter(), 0
    for row in (row for row in plan if row["Work Center"] not in ("FURN", "OSP-HT")):
        centre, (post, *others) = row["Work Center"], row["held"]
        assert by("Work Centers", "Machine")[row["machine"]]["Work Center"] == centre
        needs_setter = centre in SET_UP and row["Setup Min"] > 0
        assert sorted(others) == sorted(filter(None, [row["Fixture"], "Fay" * needs_setter]))
        worked, people = 0, set()
        for at in ticks(row):
            person, is_setup = on_duty(post, at), needs_setter and worked < 2 * row["Setup Min"]
            if person and runs(row["machine"], at) and (not is_setup or on_duty("Fay", at)):
                assert centre in skills(person), row
                worked += 1
                people.add(person)
                busy.update((name, at) for name in [person, *["Fay"] * is_setup])
        minutes = row["Setup Min"] + Fraction(str(row["Run Min/Pc"])) * row["Order Qty"]
        assert worked == 2 * minutes, row
        handed_over += len(people) > 1
        for name in filter(None, [row["machine"], row["Fixture"]]):
            booked[name].append((row["start"], row["end"]))
    assert all(row["Qty"] == 1 for row in sheet("Fixtures"))
    for name, spans in booked.items():
        moments = [moment for span in sorted(spans) for moment in span]
        assert moments == sorted(moments), name
    most = {name: row["Max Machines"] for name, row in by("Operators", "Name").items()}
    assert all(count <= most[name] for (name, _), count in busy.items())
    assert handed_over > 20
    assert any(count == 2 for count in busy.values())
    assert any(at.weekday() == 5 for _, at in busy)


def test_priorities_become_weights_and_unused_columns_are_carried():
    shop = htga_ray.read(ERP, columns=MAPPING)
    for job, name in enumerate(shop.job_labels):
        order, details = by("Open Work Orders", "Work Order")[name], shop.details
        assert shop.constraints.weight.get(job, 1) == 4 - order["Priority"]
        assert (details.product[job], details.quantity[job]) == (
            order["Part No"],
            order["Order Qty"],
        )
        assert details.job_columns[job]["Customer"] == order["Customer"]
        assert details.job_columns[job]["Order Date"] == f"{order['Order Date']:%Y-%m-%d}"
