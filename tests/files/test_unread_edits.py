"""Edits to a plan's workbook are either read or named."""

import shutil
import subprocess
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from htga_ray import Model
from htga_ray.errors import forwarding_warnings
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.problem.schedule import Schedule

NAMES = ["=Wélle  1", "007", "a_x0041_\x01b", "軸 1.500"]


@pytest.fixture
def plan(tmp_path):
    model = Model(start=datetime(2027, 3, 1), unit="hours")
    model.add_setups(model.add_machine("Saw"), {("a", "a"): 0.125})
    for job in NAMES:
        model.add_job(job, due=2, quantity=2.5, columns={"Customer": f"{job}\n& Co"})
        model.add_operation(job, {"Saw": 1.001}, family="a", name="Cut")
    instance, start = model.instance(), np.arange(4) * 2000
    write_schedule(Schedule(instance, 0 * start, start, start + 1001), tmp_path / "plan.xlsx")
    return instance, tmp_path / "plan.xlsx"


def warnings_of(instance, path):
    heard, again = [], []
    with forwarding_warnings(heard.append):
        audit_schedule(instance, path)
    with forwarding_warnings(again.append):
        read_begun(instance, path, 0)
    assert [line for line in again if "is not read" in line] == heard
    return heard


def edited(path, title=None, cell="A1", value=None, *, as_older=False):
    book = openpyxl.load_workbook(path)
    if title:
        book[title][cell] = value
    if as_older:
        book.custom_doc_props.props.clear()
    book.save(path.with_name("edited.xlsx"))
    return path.with_name("edited.xlsx")


def test_saving_is_no_edit(plan):
    instance, path = plan
    for copy in (path, edited(path), edited(path, as_older=True)):
        assert warnings_of(instance, copy) == []


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_digests_survive_libreoffice(plan, tmp_path):
    instance, path = plan
    profile, out = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", tmp_path / "out"
    files = path, edited(path, "Orders", "B2", "soon")
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", out, *files]
    subprocess.run(command, check=True, capture_output=True)
    assert warnings_of(instance, out / "plan.xlsx") == []
    assert "'Orders'" in warnings_of(instance, out / "edited.xlsx")[0]


def test_an_edit_on_any_other_sheet_is_named(plan):
    instance, path = plan
    first, *titles = openpyxl.load_workbook(path).sheetnames
    assert len(titles) > 3
    for title in titles:
        [line] = warnings_of(instance, edited(path, title, "B2", 99))
        assert f"only the sheet '{first}' is read" in line
        assert line.endswith(f"is not read: '{title}'")


@pytest.mark.parametrize(("cell", "column"), [("G3", "'setup'"), ("Z3", "'#26'")])
def test_an_edit_to_a_column_that_is_not_read_is_named(plan, cell, column):
    instance, path = plan
    [line] = warnings_of(instance, edited(path, "By job", cell, 5))
    assert f"what is typed under {column} is not read" in line


def test_a_workbook_without_digests_is_compared_with_its_first_sheet(plan):
    instance, path = plan
    [line] = warnings_of(instance, edited(path, "By machine", "D3", 7, as_older=True))
    assert line.endswith("other machines or times, and is not read: 'By machine'")
