"""Each kept record is a valid schedule that beats the upper bound listed in August 2026."""

import subprocess
import sys

import pytest

from experiments.record_book import RECORDS, records
from htga_ray.files.catalogue import entries
from htga_ray.files.schedule_file import read_schedule
from htga_ray.files.source import read


def test_every_kept_schedule_is_in_the_index():
    assert {path.stem for path in RECORDS.glob("*.csv")} == set(records()) != set()


@pytest.mark.parametrize("name", records())
def test_a_record_is_valid_and_beats_the_listed_bound(name, data_dir):
    record, entry = records()[name], entries()[name]
    schedule = read_schedule(read(name), RECORDS / f"{name}.csv")
    assert entry.lower_bound <= schedule.makespan == record["makespan"] < entry.upper_bound
    assert record["listed_upper_bound"] == entry.upper_bound


@pytest.mark.parametrize("name", records())
def test_an_outside_checker_agrees(name, data_dir, shared_dir):
    checker = shared_dir / "bin" / "check-schedule"
    command = [sys.executable, checker, data_dir / f"{name}.txt", RECORDS / f"{name}.csv"]
    assert int(subprocess.check_output(command)) == records()[name]["makespan"]
