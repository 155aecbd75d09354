import csv
import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from openpyxl import load_workbook

from htga_ray import Model, read
from htga_ray.errors import InputError, InputWarning
from htga_ray.files.schedule_columns import schedule_columns
from htga_ray.files.schedule_file import read_schedule, write_schedule
from htga_ray.files.schedule_reader import read_begun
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


PIECES = [*"=+-@'\",;| \t\r\n\0\x01\x1a\x1f\x7f\x85\xa0\u200b\u2028\u3000\ufeff\uffff#.<&aA7é😀"]
PIECES += ["e\u0301", "\r\n", "\x1b[0m", "```", "_x000D_", "_x0041_", "007", "1e3", "1,5", "#N/A"]
PIECES += ["job", "Total", "nan", "TRUE", "2027-03-01", "\n,,,,,,,,,"]


def awkward_names(rng, count):
    """Most differ from the first only in a piece at either end."""
    stem, names = rng.choice(PIECES) + rng.choice(PIECES), {}
    while len(names) < count:
        name = "".join(rng.choice(["", *each]) for each in (PIECES, [stem] * 3, PIECES[:24]))
        names |= dict.fromkeys([name] * bool(name.strip()))
    return [*names]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_our_own_schedule_is_read_back_whatever_the_names(tmp_path, suffix):
    for seed in range(100 if suffix == "csv" else 20):
        rng, model, path = random.Random(seed), Model(), tmp_path / f"s.{suffix}"
        machines = [*map(model.add_machine, awkward_names(rng, 8))]
        for job in map(model.add_job, awkward_names(rng, 8)):
            for step, name in zip(awkward_names(rng, 3), awkward_names(rng, 3), strict=True):
                on = {machine: rng.randint(1, 9) for machine in machines}
                model.add_operation(job, on, name=name, step=step if seed % 2 else None)
        write_schedule(schedule := random_schedule(instance := model.instance()), path)
        assert schedule_rows(read_schedule(instance, path)) == schedule_rows(schedule), seed
        assert schedule_rows(read_begun(instance, path, 999).kept) == schedule_rows(schedule), seed


def test_a_formula_after_a_space_is_read_back_also_once_it_is_saved_again(tmp_path):
    instance = read(Path(__file__).parents[1] / "samples/replans/name_space_formula.json")
    plan = "job,operation,machine,start\n' =1+1,1,' =1+1,1\n' =1+1,2,b,13\nb,1,b,1\nb,2,' =1+1,13\n"
    for encoding in ("utf-8", "utf-8-sig"):
        (tmp_path / "s.csv").write_text(plan, encoding)
        assert read_schedule(instance, tmp_path / "s.csv").end.tolist() == [11, 20, 11, 20]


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
