import csv

import pytest
from hypothesis import given, settings
from openpyxl import load_workbook

from htga_ray.errors import InputError, InputWarning
from htga_ray.files.schedule_columns import schedule_columns
from htga_ray.files.schedule_file import read_schedule, write_schedule
from htga_ray.problem.instance import Instance
from tests.shops import instances, random_schedule

HEADER = "job,operation,machine,start,end\n"
SHOP = Instance.from_lists([[{1: 4}, {2: 2}], [{1: 1, 2: 1}]])
ROWS = [("1", 1, "1", 0, 4), ("1", 2, "2", 4, 6), ("2", 1, "2", 0, 1)]
NAMES = ["=1+1", "'=1+1", "-x", "@a", "+", 'a,"b"', "a;=b", "two\nlines", "007", "7", "工件", "# 1"]


def schedule_rows(schedule):
    return list(zip(*schedule_columns(schedule).values(), strict=True))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@settings(max_examples=20)
@given(instance=instances())
def test_schedules_round_trip(suffix, instance, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / f"schedule.{suffix}"
    schedule = random_schedule(instance)
    write_schedule(schedule, path)
    assert schedule_rows(read_schedule(instance, path)) == schedule_rows(schedule)


def test_the_file_has_the_labels_and_units_of_the_user(tmp_path):
    instance = Instance.from_lists({"Axle": [{"Saw": 0.1}, {"Mill": 1.9}]})
    write_schedule(random_schedule(instance), tmp_path / "s.csv")
    expected = HEADER + "Axle,1,Saw,0,0.1\nAxle,2,Mill,0.1,2\n"
    assert (tmp_path / "s.csv").read_bytes() == expected.encode()


def test_names_stay_text_and_come_back(tmp_path):
    instance = Instance.from_lists({name: [{name: 1.5}] for name in NAMES})
    schedule = random_schedule(instance)
    for path in (tmp_path / "s.csv", tmp_path / "s.xlsx"):
        write_schedule(schedule, path)
        assert schedule_rows(read_schedule(instance, path)) == schedule_rows(schedule)
    with (tmp_path / "s.csv").open(newline="", encoding="utf-8") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@"]
    for sheet in load_workbook(tmp_path / "s.xlsx").worksheets[:2]:
        assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [
            (name, "s") for name in NAMES
        ]


@pytest.mark.parametrize(
    "content",
    [
        "Machine;Start time;Finish;Job ID;Task\n2;0;1;2;1\n2;4,0;6;1;2\n1;0;4;1;1\n",
        "job,operation,machine,start,duration\n1,1,1,0,4\n1,2,2,4,2\n2,1,2,0,1\n",
        "job,operation,machine,start\n1,1,1,0\n1,2,2,4\n2,1,2,0\n",
        HEADER + "1,1,1,-1e-9,3.99999999\n1,2,2,4.5,6.5\n2,1,2,0,1\n",
    ],
    ids=["respelled", "durations", "starts only", "floats"],
)
def test_other_solvers_files_are_read(tmp_path, content):
    (tmp_path / "s.csv").write_text(content)
    assert schedule_rows(read_schedule(SHOP, tmp_path / "s.csv")) == ROWS


def test_counting_from_zero_is_followed_with_a_warning(tmp_path):
    (tmp_path / "s.csv").write_text(HEADER + "0,0,M0,0,4\n0,1,M1,4,6\n1,0,M1,0,1\n")
    with pytest.warns(InputWarning, match="from 0") as warned:
        assert schedule_rows(read_schedule(SHOP, tmp_path / "s.csv")) == ROWS
    assert len(warned) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "1,1,1,0,4\n", "not a valid schedule.*missing"),
        (HEADER + "1,1,1,0.5,4.5\n1,2,2,4.25,6.25\n2,1,2,0,1\n", "precedence"),
        (HEADER + "1,1,1,soon,4\n", "line 2.*'soon'"),
        (HEADER + "1,1,1,1e30,4\n", "line 2.*limit"),
        ("job,operation,start,end\n1,1,0,4\n", "no machine column"),
        ("1 2\n1 1 1 5\n", "needs the header"),
    ],
)
def test_bad_schedules_are_refused(tmp_path, content, message):
    (tmp_path / "s.csv").write_text(content)
    with pytest.raises(InputError, match=f"s.csv.*{message}"):
        read_schedule(SHOP, tmp_path / "s.csv")
