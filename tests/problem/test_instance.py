import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from htga_ray.errors import HtgaError, InputError
from htga_ray.files.instance_file import instance_to_dict, load_instance, save_instance
from htga_ray.files.source import read
from htga_ray.problem.instance import Instance
from tests.files.layouts import routes
from tests.shops import instances


def test_names_and_decimals_are_kept_exactly():
    instance = Instance.from_lists(
        {"Axle": [{"Saw": 0.1 + 0.2, "Mill": Decimal("1.250")}], "Hub": [{"Mill": np.int32(2)}]}
    )
    assert (instance.job_labels, instance.machine_labels) == (("Axle", "Hub"), ("Saw", "Mill"))
    assert (instance.time_scale, instance.option_duration.tolist()) == (100, [30, 125, 200])
    assert [repr(instance.to_units(ticks)) for ticks in (30, 200)] == ["0.3", "2"]
    assert [instance.format_time(ticks) for ticks in (5, 200, -130)] == ["0.05", "2", "-1.3"]
    assert [instance.to_ticks(time) for time in (0.29, 1.259, 3)] == [29, 125, 300]


def test_numbered_machines_sort_by_number():
    instance = Instance.from_lists([[{"M10": 1, "M2": 2}]])
    assert instance.machine_labels == ("M2", "M10")
    assert instance.options(0) == {0: 2, 1: 1}


def test_the_fingerprint_follows_the_numbers_and_not_the_names():
    def fingerprint(jobs):
        return Instance.from_lists(jobs).fingerprint

    plain = fingerprint([[{1: 5}, {2: 1}]])
    assert plain == fingerprint({"A": [{"Saw": 5}, {"Mill": 1}]})
    assert plain != fingerprint([[{1: 5}], [{2: 1}]])
    assert plain != fingerprint([[{1: 0.5}, {2: 0.1}]])


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([], "at least one job"),
        ([[]], "job 1 needs"),
        ([[{}]], "job 1 operation 1 needs"),
        ([[[(1, 2)]]], "needs a dict"),
        ([[{1: 1}, {1: -1}]], "job 1 operation 2.*negative"),
        ([[{1: float("nan")}]], "finite"),
        ([[{1: None}]], "not a number"),
        ([[{1: 1, "1": 2}]], "twice"),
        ([[{1: 2**53}, {1: 1}]], "limit"),
    ],
)
def test_bad_lists_are_refused(jobs, message):
    with pytest.raises(InputError, match=message):
        Instance.from_lists(jobs)


@given(instance=instances())
def test_a_saved_instance_loads_unchanged(instance, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "saved.json"
    save_instance(instance, path)
    assert instance_to_dict(load_instance(path)) == instance_to_dict(instance)


def test_a_saved_instance_is_an_input_file_too(tmp_path):
    jobs = {"Axle": [{"Säge": 1.5}]}
    save_instance(Instance.from_lists(jobs), tmp_path / "saved.json")
    assert routes(read(tmp_path / "saved.json")) == jobs


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 4}, "upgrade"), ({"jobs": [[[[0, 6]]]]}, "damaged"), ({"jobs": 3}, "dam")],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, message):
    path = tmp_path / "saved.json"
    path.write_text(json.dumps(instance_to_dict(Instance.from_lists([[{1: 5}]])) | change))
    with pytest.raises(InputError, match=f"saved.json.*{message}"):
        load_instance(path)


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "saved.json"
    path.write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(HtgaError, match="No space"):
        save_instance(Instance.from_lists([[{1: 5}]]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_the_public_class_reads_a_dataframe_with_no_other_import():
    program = (
        "import pandas as pd; from htga_ray import Instance; "
        "frame = pd.DataFrame({'job': ['a'], 'operation': [1], 'machine': ['m'], 'time': [2]}); "
        "assert type(Instance.from_dataframe(frame)) is Instance"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])
