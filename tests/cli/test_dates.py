"""What the commands print and save for a shop with a clock."""

import json
from datetime import datetime

from openpyxl import load_workbook

from htga_ray import write_shop
from htga_ray.files.schedule_file import write_schedule
from htga_ray.studies.run_files import read_result
from tests.cli.commands import result_in
from tests.dated_shop import dated_schedule

DATE_KEYS = ("start_date", "end_date", "unit")
MAKESPAN = "69 hours, ending 2027-03-04 03:00"


def save_shop(folder):
    schedule = dated_schedule()
    write_shop(schedule.instance, folder / "shop.json")
    write_schedule(schedule, folder / "plan.xlsx")


def test_verify_names_the_end_and_exports_dates(htga, folder):
    save_shop(folder)
    assert MAKESPAN in htga("verify", "shop.json", "plan.xlsx", "--export", "out.xlsx").out
    late = [*load_workbook(folder / "out.xlsx")["Late orders"].values][1]
    assert late[2:6] == (datetime(2027, 3, 4, 3), "2 d 3 h", 51, "too little time, even alone")


def test_a_run_tells_of_dates_and_so_does_its_resumption(run, htga, folder):
    save_shop(folder)
    again = ("initial_schedule=plan.xlsx", "now=7", "output.charts=false")
    out = run("instance=shop.json", *again, "hydra.run.dir=out").out
    for text in ("planning from 2027-03-01 13:00", MAKESPAN, "Table by 2 d 3 h, =Stool by 1 h"):
        assert text in out
    result = result_in(folder / "out")
    assert [result.pop(key) for key in DATE_KEYS] == [
        "2027-03-01 06:00",
        "2027-03-04 03:00",
        "hours",
    ]

    (folder / "shop.json").unlink()
    (folder / "out/result.json").write_text(json.dumps(result))  # as an earlier release wrote it
    assert read_result(folder / "out").unit is None
    assert MAKESPAN in htga("resume", "out").out
