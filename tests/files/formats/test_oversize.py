"""Files past the limits are refused before they fill the memory."""

import io
import json
import subprocess
import sys
import tracemalloc

import pytest
from openpyxl import Workbook

from htga_ray.errors import InputError
from htga_ray.files.formats import detect, json_file, numbers
from htga_ray.files.formats.json_size import check_size_of_json
from htga_ray.files.sheets.delimited import Delimited
from htga_ray.problem.limits import MAX_COUNT
from tests.files.layouts import parsed

PROGRAM = """
import resource
from htga_ray.errors import InputError
from htga_ray.files.formats.json_file import read_json

with open("/proc/self/statm") as file:
    limit = int(file.read().split()[0]) * resource.getpagesize() + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
for entry in ("[],", "0,", '{"a":0},'):
    try:
        read_json("[" + entry * (60 * 2**20 // len(entry)) + "0]", "shop")
    except InputError as error:
        print(error)
"""


@pytest.fixture
def low_limits(monkeypatch):
    lower = {"jobs": 100, "machines": 10, "operations": 1000, "options": 5000, "cells": 20_000}
    for kind, count in lower.items():
        monkeypatch.setitem(MAX_COUNT, kind, count)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")
def test_huge_json_is_refused_before_it_is_loaded():
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False
    )
    assert done.stdout.count("within the limits") == 3, done.stderr


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(
    "operation",
    [
        [[machine, 20] for machine in range(5)],
        {"options": [{"m": machine, "d": 20} for machine in range(5)]},
        {"options": {"[{" * 9 + '\\"': 20}},
    ],
)
def test_json_at_the_limits_is_read(operation):
    text = json.dumps({"jobs": [{"operations": [operation] * 10}] * 100})
    assert parsed(text).num_operations == 1000
    with pytest.raises(InputError, match="within the limits"):
        check_size_of_json(f"[{','.join([text] * 4)}]")


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("100 9\n", "0 25 1 35 0 45 -1 -1\n"),
        ("100 9\n", "25 35 45\n12 14\n"),
        ("100 9 1\n", "0 25 1 35 0 45\n"),
        ("100 2 1 1 1\nprocessing times\n", "25 35 45 55\n"),
        ("2\n4\n20000 20000\n", "25 0 35 45\n"),
        ("2\n4\n2 2\n", "25 0 35 45\n"),
    ],
    ids=["uneven", "ragged", "damaged standard", "flow shop", "naderi", "naderi with more rows"],
)
def test_too_many_numbers_are_refused_before_the_file_is_split(header, line):
    content = (header + line * 40_000).encode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="than the limit"):
            parsed(content)
        assert tracemalloc.get_traced_memory()[1] < 5 * len(content)
    finally:
        tracemalloc.stop()


def layouts_of(jobs, length):
    """Chains of that length, with the same machine and duration for every operation."""
    steps = [(job, step) for job in range(1, jobs + 1) for step in range(1, length + 1)]
    arcs = [(at - 1, at) for at, (_, step) in enumerate(steps) if step > 1]
    option, names = {"machine": 1, "duration": 7}, [f"J{job + 1}" for job in range(jobs)]
    route, on = [[option]] * length, [{"on": {"A": 7}}] * length
    documents = {
        "shop file": {
            "format": "shop",
            "machines": [{"name": "A"}],
            "jobs": [{"name": name, "operations": on} for name in names],
        },
        "nested": {"jobs": [route] * jobs},
        "bare list": [{"tasks": route}] * jobs,
        "keyed by job": dict.fromkeys(names, route),
        "two matrices": {"machines": [[1] * length] * jobs, "durations": [[7] * length] * jobs},
        "records": [{"job": job, "operation": step, **option} for job, step in steps],
        "fjsplib": {
            "operations": [{"operation": at, **option} for at in range(len(steps))],
            "precedences": arcs,
        },
    }
    return {name: json.dumps(document) for name, document in documents.items()} | {
        "arcs": f"{len(steps)} {len(arcs)} 1\n"
        + "".join(f"{before} {after}\n" for before, after in arcs)
        + "1 0 7\n" * len(steps),
        "naderi": f"{jobs}\n3\n{f'{length} ' * jobs}\n" + "7 0 8\n" * len(steps),
        "long": "job,operation,machine,duration\n" + "".join(f"{j},{s},A,7\n" for j, s in steps),
        "wide": "job,operation,Saw,Mill\n" + "".join(f"{j},{s},7,8\n" for j, s in steps),
    }


def forbid_parsing(monkeypatch):
    """The step of each reader that holds the whole file."""
    for owner, name in ((json_file, "_load"), (numbers, "Numbers"), (Delimited, "sheet")):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("all of it was parsed"))


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize("layout", layouts_of(1, 1))
def test_jobs_and_operations_are_counted_before_the_file_is_parsed(layout, monkeypatch):
    largest = parsed(layouts_of(100, 10)[layout])
    assert (largest.num_jobs, largest.num_operations) == (100, 1000)
    forbid_parsing(monkeypatch)
    for size, limit in (
        ((101, 9), "jobs than the limit"),
        ((91, 11), "operations (are more )?than"),
    ):
        with pytest.raises(InputError, match=limit):
            parsed(layouts_of(*size)[layout])


@pytest.mark.usefixtures("low_limits")
def test_a_job_shops_operations_are_counted_before_it_is_parsed(monkeypatch):
    def job_shop(jobs, length):
        return f"{jobs} 10\n" + ("0 25 " * length + "-1 -1\n") * jobs

    assert parsed(job_shop(100, 10)).num_operations == 1000
    forbid_parsing(monkeypatch)
    with pytest.raises(InputError, match="more operations than the limit"):
        parsed(job_shop(91, 11))


@pytest.mark.usefixtures("low_limits")
def test_a_workbooks_jobs_are_counted_before_its_layout_is_guessed(monkeypatch):
    book, file = Workbook(), io.BytesIO()
    for line in layouts_of(101, 2)["long"].splitlines():
        book.active.append(line.split(","))
    book.save(file)
    monkeypatch.setattr(detect, "read_sheets", lambda *_: pytest.fail("it was guessed"))
    with pytest.raises(InputError, match="more jobs than the limit of 100"):
        parsed(file.getvalue())


@pytest.mark.usefixtures("low_limits")
@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
@pytest.mark.parametrize(
    ("columns", "jobs"),
    [
        ({"job": "Order", "skip": "Status=Done", "ignore": "Lot"}, 75),
        ({"job": "Lot", "ignore": ["Order", "Status"]}, 50),
        ({"ignore": ["Order", "Status"]}, 50),
    ],
)
def test_labels_that_the_mapping_leaves_out_are_no_jobs(columns, jobs):
    rows = (f"{n},L{n // 3},{n % 3 + 1},A,7,{('Open', 'Done')[n % 2]}\n" for n in range(150))
    table = "Order,Lot,Operation,Machine,Duration,Status\n" + "".join(rows)
    assert parsed(table, columns=columns).num_jobs == jobs
