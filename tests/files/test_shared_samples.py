"""Published files and a planner's workbooks have the values that a plain reading of each gives."""

import csv
from collections import defaultdict
from datetime import datetime, timedelta

import pytest
from openpyxl import load_workbook

from htga_ray import InputError, read
from tests.files.layouts import routes
from tests.files.oracle import Truth, answered, down_but, facts

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

HOUR, DAY = 60, 24 * 60


def standard(lines):
    numbers = iter(" ".join(lines[1:]).split())

    def counted(part):
        return [part() for _ in range(int(next(numbers)))]

    def options():
        return dict(counted(lambda: (next(numbers), int(next(numbers)))))

    return [counted(options) for _ in range(int(lines[0].split()[0]))]


def pairs(lines):
    rows = [line.split() for line in lines if not line.startswith("#")][1:]
    return [[{m: int(t)} for m, t in zip(row[::2], row[1::2], strict=True)] for row in rows]


def two_matrices(lines):
    rows = [line.split() for line in lines[1:]]
    jobs = zip(rows[len(rows) // 2 :], rows[: len(rows) // 2], strict=True)
    return [[{m: int(t)} for m, t in zip(*job, strict=True)] for job in jobs]


def fused_labels(lines):
    (_, *machines), *rows = csv.reader(lines)
    jobs = defaultdict(list)
    for label, *times in rows:
        jobs[label[:3]].append({m: int(t) for m, t in zip(machines, times, strict=True) if int(t)})
    return [*jobs.values()]


@pytest.mark.parametrize(
    ("name", "plainly"),
    [
        ("mk01_tabs_crlf.fjs", standard),
        ("kacem1_0based.txt", standard),
        ("mk06_unused_machines.fjs", standard),
        ("orb7_zero_duration.fjs", standard),
        ("wrapped_jobs.txt", standard),
        ("sdst_trailing_matrix.fjs", standard),
        ("orlib_orb07.txt", pairs),
        ("taillard_ft06.txt", two_matrices),
        ("wide_zero.csv", fused_labels),
    ],
)
def test_a_published_file_has_its_routes(shared_dir, name, plainly):
    path = shared_dir / "samples" / name
    lines = [line for line in path.read_text().splitlines() if line.strip()]
    assert [*routes(read(path)).values()] == plainly(lines)


@pytest.mark.parametrize(
    "names", [("kacem1.json", "kacem1_0based.txt"), ("mk01_dag_tabs.txt", "mk01_tabs_crlf.fjs")]
)
def test_one_instance_in_two_layouts_is_one_shop(shared_dir, names):
    assert len({read(shared_dir / "samples" / name).fingerprint for name in names}) == 1


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mk06_damaged.fjs", "job 10 declares 14 operations"),
        ("long_semicolon_latin1.csv", "no job column|which column holds the job"),
        ("matrix_dash.txt", "which rows form a job"),
    ],
)
def test_a_published_file_is_refused_for_its_true_cause(shared_dir, name, cause):
    with pytest.raises(InputError, match=cause):
        read(shared_dir / "samples" / name)


def records(path):
    """For each sheet, its rows by their headers. One that it lacks has none."""
    sheets = defaultdict(list)
    for sheet in load_workbook(path, read_only=True):
        header, *rows = sheet.values
        sheets[sheet.title] = [
            defaultdict(lambda: None, zip(header, r, strict=False)) for r in rows
        ]
    return sheets


def planned(sheets, start):
    """The facts of a planner's workbook, but for its waits."""

    def minutes(moment):
        return (moment - start) // timedelta(minutes=1)

    orders = {
        r["Work Order"] or r["Order"]: r for r in sheets["Open Work Orders"] + sheets["Orders"]
    }
    groups = defaultdict(list)
    for row in sheets["Work Centers"]:
        groups[row["Work Center"]].append(row["Machine"])
    jobs = {
        name: [
            dict.fromkeys(
                groups.get(step["Work Center"], [step["Work Center"]]),
                round(
                    step["Setup Min"] + step["Run Min/Pc"] * (order["Order Qty"] or order["Qty"]), 6
                ),
            )
            for step in sheets["Operations"]
            if name in (step["Work Order"], step["Order"])
        ]
        for name, order in orders.items()
    }
    patterns = {row["Machine"]: row["Shift Pattern"] for row in sheets["Work Centers"]}

    def down(machine):
        days = [start.date() + timedelta(n) for n in range(7)]
        working = {
            minute
            for row in sheets["Shifts"]
            for day in days
            if day.weekday() < 5 and row["Shift Pattern"] == patterns.get(machine)
            for minute in range(
                minutes(datetime.combine(day, row["Start"] or row["From"])),
                minutes(datetime.combine(day, row["End"] or row["To"])),
            )
        }
        for row in sheets["Maintenance"]:
            if row["Machine"] == machine:
                working -= set(range(minutes(row["From"]), minutes(row["To"])))
        return down_but(*((minute, minute + 1) for minute in working))

    found = {
        "routes": jobs,
        "start": f"{start:%F %R} in minutes",
        "release": {n: minutes(o["Release"]) for n, o in orders.items() if o["Release"]},
        "due": {n: minutes(o["Due Date"] or o["Due"]) + DAY for n, o in orders.items()},
        "weight": {n: o["Weight"] for n, o in orders.items() if o["Weight"] not in (None, 1)},
        "after": {
            (name, 1): {(other, len(jobs[other])) for other in order["After"].split(", ")}
            for name, order in orders.items()
            if order["After"]
        },
        "down": {m: down(m) for m in {m for route in jobs.values() for own in route for m in own}},
    }
    found["release"] = {name: time for name, time in found["release"].items() if time > 0}
    return {key: value for key, value in found.items() if value}


CASES = [
    "early_finish",
    "finished_step_removed",
    "late_finish",
    "rework_inserted",
    "start_moved_on",
]


@pytest.mark.parametrize("name", ["monday", "tuesday", *(f"{case}/shop" for case in CASES)])
def test_a_planners_workbook_has_its_values(shared_dir, name):
    path = shared_dir / f"samples/planner/{name}.xlsx"
    sheets = records(path)
    truth = Truth({"wait_days": "calendar"})  # samples/more/working_days.xlsx has the other answer.
    shop, _ = answered(lambda columns: read(path, columns=columns), truth, printed=True)
    found = facts(shop)
    waits = [DAY * days for row in sheets["Operations"] if (days := row["Wait (working days)"])]
    assert sorted(found.pop("wait", {}).values()) == sorted(waits)
    assert found == planned(sheets, sheets["Settings"][0]["Value"])
