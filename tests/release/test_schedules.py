"""A seed and a generation budget give the schedule.csv that version 0.1.0 gave."""

import json
from pathlib import Path

import pytest

from tests.release.schedules import ALGORITHMS, SHOP, schedule_hashes

RELEASED = json.loads(Path(__file__).with_name("schedules.json").read_text())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("name", "source"), [("example", "example"), ("shop", SHOP)])
def test_the_schedule_is_the_released_one(name, source, algorithm, tmp_path):
    assert schedule_hashes(source, algorithm, tmp_path) == RELEASED[name][algorithm]
