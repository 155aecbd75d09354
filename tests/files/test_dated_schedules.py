from dataclasses import replace
from datetime import datetime, time, timedelta
from io import BytesIO

import pytest
from openpyxl import load_workbook

from htga_ray import Instance, read_schedule
from htga_ray.files.schedule_file import schedule_csv, write_schedule
from htga_ray.files.schedule_workbook import schedule_workbook
from tests.dated_shop import dated_schedule
from tests.shops import random_schedule


def march(day, hour=0):
    return datetime(2027, 3, day, hour)


def sheets(schedule):
    workbook = load_workbook(BytesIO(schedule_workbook(schedule)))
    return {sheet.title: [*sheet.values] for sheet in workbook}


@pytest.mark.parametrize(
    ("paint", "dates"),
    [
        (63, "2027-03-01 12:00,2027-03-04 03:00"),
        (0.01, "2027-03-01 12:00:00,2027-03-01 12:00:36"),
        (10**9, "2027-03-01 12:00,"),
    ],
)
def test_dates_come_last_and_the_files_are_read_back(tmp_path, paint, dates):
    schedule = dated_schedule(paint=paint)
    header, *_, last = schedule_csv(schedule).decode().splitlines()
    assert header == "job,operation,machine,start,end,label,setup,setup_from,start_date,end_date"
    assert last == f"Table,2,Booth: 1/2,6,{6 + paint},Paint,2,4,{dates}"
    assert ",".join(sheets(schedule)["By job"][0]) == (
        f"{header},actual start,actual end,done,quantity done,scrapped,pinned"
    )
    for path in (tmp_path / "s.csv", tmp_path / "s.xlsx"):
        write_schedule(schedule, path)
        assert read_schedule(schedule.instance, path).end.tolist() == schedule.end.tolist()


def test_the_workbook_has_orders_and_work_lists():
    found = sheets(dated_schedule())
    assert [*found] == ["By job", "By machine", "Late orders", "Orders", "Load", "Saw", "Booth 1 2"]
    assert found["By job"][1][-8:] == (march(1, 9), march(1, 11), *[None] * 6)
    assert found["Late orders"][0][5:] == ("main reason", "why", "all its waits")
    assert [row[:5] for row in found["Late orders"]] == [
        ("job", "due", "end", "late by", "hours late"),
        ("Table", march(1), march(4, 3), "2 d 3 h", 51),  # due at the end of that day
        ("=Stool", march(1, 10), march(1, 11), "1 h", 1),
    ]
    assert found["Orders"][2][:4] == ("Table", march(1, 6), march(4, 3), march(1))
    assert found["Saw"] == [
        ("day", "from", "until", "job", "operation", "name", "due", "start", "end"),
        (march(1), time(6), time(9), "Table", 1, "Cut", march(1), march(1, 6), march(1, 9)),
        (march(1), time(9), time(11), "=Stool", 1, "Cut", march(1, 10), march(1, 9), march(1, 11)),
    ]
    booth = dict(zip(found["Booth 1 2"][0], zip(*found["Booth 1 2"][1:], strict=True), strict=True))
    whole = "job", "operation", "name", "setup (hours)", "setup from", "start", "end"
    assert {*zip(*map(booth.get, whole), strict=True)} == {
        ("Table", 2, "Paint", 2, march(1, 10), march(1, 12), march(4, 3))
    }
    assert booth["day"] == tuple(map(march, range(1, 5)))
    assert booth["from"] == (time(10), *[time(0)] * 3)
    assert booth["until"] == (*[timedelta(1)] * 3, time(3))


def test_without_a_clock_the_further_sheets_have_numbers():
    found = sheets(dated_schedule(start=None))
    late = [row[:4] for row in found["Late orders"]]
    assert late[:2] == [("job", "due", "end", "late by"), ("Table", 18, 69, 51)]
    assert found["Saw"][1] == ("Table", 1, "Cut", 0, 3, 18)


def test_the_workbook_says_that_no_order_is_late():
    schedule = dated_schedule()
    constraints = replace(schedule.instance.constraints, due={1: 10**12})
    found = sheets(replace(schedule, instance=replace(schedule.instance, constraints=constraints)))
    assert [row[0] for row in found["Late orders"]] == ["job", "No order is late."]
    assert [row[3] for row in found["Orders"]] == ["due", None, 10**12]


def test_too_many_machines_get_no_sheets_of_their_own():
    instance = Instance.from_lists([[{machine: 1} for machine in range(61)]])
    assert [*sheets(random_schedule(instance))] == ["By job", "By machine"]
