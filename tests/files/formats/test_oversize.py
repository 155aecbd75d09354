"""Files past the limits are refused before they fill the memory."""

import json
import subprocess
import sys
import tracemalloc

import pytest

from htga_ray.errors import InputError
from htga_ray.files.formats.json_size import check_size_of_json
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
