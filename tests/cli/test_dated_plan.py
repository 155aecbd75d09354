"""A planner's workbook, as LibreOffice saved it, becomes a dated plan, and then another."""

import csv
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from openpyxl import load_workbook

import htga_ray
from htga_ray.files.schedule_reader import audit_schedule
from tests.cli.commands import ring_with
from tests.files.layouts import csv_text, routes
from tests.planner_book import CENTRES, HOLIDAY, ORDERS, PARTS, START

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAVED = Path(__file__).parents[1] / "files/sheets/saved"
SAMPLES = Path(__file__).parents[1] / "samples/replans"
TARDINESS = "objective=weighted_tardiness"
BREAKDOWN = datetime(2027, 3, 3, 10), datetime(2027, 3, 5, 12)


def rows(path):
    with path.open() as file:
        return {(row["job"], row["operation"]): row for row in csv.DictReader(file)}


def at(row, column):
    return datetime.fromisoformat(row[f"{column}_date"])


def is_worked(moment):
    last_hour = (22, 22, 22, 22, 14, 0, 0)[moment.weekday()]
    return 6 <= moment.hour < last_hour and moment.date() != HOLIDAY


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_each_kind_of_workbook_gives_the_shop(suffix):
    shop = htga_ray.read(SAVED / f"orders.{suffix}")
    assert routes(shop) == {
        order: [
            {f"{centre} {n + 1}": setup + quantity * each for n in range(CENTRES[centre])}
            for centre, setup, each in PARTS[part]
        ]
        for order, (part, quantity, _, _) in ORDERS.items()
    }
    assert shop.machine_labels[:3] == ("Cutting 1", "Cutting 2", "Turning 1")
    dues = (shop.clock.moment_of(due, shop.time_scale) for due in shop.constraints.due.values())
    assert [due.date() - timedelta(1) for due in dues] == [order[3] for order in ORDERS.values()]
    assert [shop.machine_labels[n] for n in shop.constraints.setups] == ["Coating 1", "Coating 2"]


def test_one_command_plans_and_one_more_plans_again(run, htga, folder):
    shutil.copy(SAVED / "orders.xlsx", "shop.xlsx")
    assert (
        run("instance=shop.xlsx", TARDINESS, "hydra.run.dir=plan", "output.charts=false").status
        == 0
    )
    first = rows(folder / "plan/schedule.csv")
    assert all(is_worked(at(row, "start")) for row in first.values())
    assert all(is_worked(at(row, "end") - timedelta(seconds=1)) for row in first.values())
    assert {"Late orders", "Milling 2"} <= set(load_workbook("plan/schedule.xlsx").sheetnames)

    book = load_workbook("shop.xlsx")
    book["Downtime"].append(["Milling 2", *BREAKDOWN])
    book.save("shop.xlsx")
    again = ["initial_schedule=plan/schedule.xlsx", "now=2027-03-03 10:00", "output.charts=false"]
    assert (
        "planning from 2027-03-03 10:00"
        in run("instance=shop.xlsx", TARDINESS, *again, "hydra.run.dir=new").out
    )
    second = rows(folder / "new/schedule.csv")
    begun = {key for key, row in first.items() if at(row, "start") < BREAKDOWN[0]}
    assert 0 < len(begun) < len(first) == len(second)
    for key, row in second.items():
        if key in begun:
            assert (row["machine"], row["start"]) == (first[key]["machine"], first[key]["start"])
        else:
            assert at(row, "start") >= BREAKDOWN[row["machine"] == "Milling 2"]
    assert htga("verify", "shop.xlsx", "new/schedule.xlsx").status == 0
    assert htga("verify", "shop.xlsx", "plan/schedule.xlsx").status == 1


def test_a_plan_with_facts_resumes_and_is_verified_as_of_its_now(run, htga, folder):
    shutil.copytree(SAMPLES / "start_moved_on", folder, dirs_exist_ok=True)
    plan = (folder / "plan.csv").read_text().replace("2027-03-02 07:00\n", "2027-03-02 06:50\n")
    (folder / "plan.csv").write_text(plan)
    now = "now=2027-03-02 06:00:30"
    again = ["instance=shop.xlsx", "initial_schedule=plan.csv", now, "output.charts=false"]
    again += ["algorithm=htga_ts", "algorithm.proof=false", "algorithm.generation_iterations=40"]
    again += ["stop.generations=12", *ring_with(interrupt=folder / "interrupt")]
    (folder / "interrupt").touch()
    assert run(*again, "hydra.run.dir=cut").status == 130
    (folder / "plan.csv").unlink()
    assert htga("resume", "cut").status == 0

    found = rows(folder / "cut/schedule.csv")
    times = [[found["WO1", n][name] for name in ("step", "start", "end")] for n in "12"]
    assert times == [["10", "-1440", "-1200"], ["20", "-1200", "50"]]
    checked = htga("verify", "shop.xlsx", "cut/schedule.xlsx", now)
    assert (checked.status, checked.out.splitlines()[0]) == (
        0,
        "Valid: makespan 230 minutes, ending 2027-03-02 09:50",
    )
    refused = htga("verify", "shop.xlsx", "cut/schedule.csv")
    assert "before the plan's start at 2027-03-02 06:00" in refused.out
    assert "add --now" in refused.err


def test_a_mapping_reaches_a_run_and_is_kept_for_resuming(run, htga, folder):
    (folder / "odd.csv").write_text("Qa,Qb,Dauer ${x},Größe\nA,1,2,5\nA,2,1,6\n")
    columns = 'columns={job:Qa,operation:Qb,machine:"Dauer ${x}",duration:Größe}'
    assert "'columns={" in run("instance=odd.csv").err
    assert "makespan     11" in run("instance=odd.csv", columns, "hydra.run.dir=out").out
    (folder / "odd.csv").unlink()
    (folder / "out/result.json").unlink()
    assert htga("resume", "out").status == 0
    assert [row["machine"] for row in rows(folder / "out/schedule.csv").values()] == ["2", "1"]


def test_the_template_is_never_written_over_a_users_workbook(htga, folder):
    assert htga("template", "--start", "2027-03-01").status == 0
    assert htga_ray.read("shop.xlsx").clock.start == START
    assert "--force" in htga("template").err


class TestPlansWithDates:
    HEADER = ("job", "operation", "machine", "start", "end", "start_date", "end_date")

    @pytest.fixture
    def shop(self):
        model = htga_ray.Model(start=START, unit="minutes")
        model.add_operation(model.add_job("A"), {model.add_machine("Saw"): 30})
        return model.instance()

    def read(self, shop, folder, *cells, header=HEADER):
        (folder / "plan.csv").write_text(csv_text([header, ["A", 1, "Saw", *cells]]))
        return htga_ray.read_schedule(shop, "plan.csv").start.tolist()

    def test_dates_hold_where_the_shop_has_another_start(self, shop, folder):
        assert self.read(shop, folder, 0, 30, "2027-03-01 07:00", "2027-03-01 07:30") == [60]

    def test_dates_may_stand_alone(self, shop, folder):
        cells = "2027-03-01 07:00", "2027-03-01 07:30"
        assert self.read(shop, folder, *cells, header=self.HEADER[:5]) == [60]

    def test_a_date_counts_where_its_number_has_been_cleared(self, shop, folder):
        assert self.read(shop, folder, "", "", "2027-03-01 07:00", "2027-03-01 07:30") == [60]
        with pytest.raises(htga_ray.InputError, match="line 2: the start is missing"):
            self.read(shop, folder, "", 30, "", "2027-03-01 06:30")

    @pytest.mark.parametrize(("day", "moved"), [(1, 0), (2, 1440)])
    def test_a_spreadsheet_may_drop_the_seconds_of_dates(self, shop, folder, day, moved):
        cells = 10.5, 40.5, f"2027-03-0{day} 06:10", f"2027-03-0{day} 06:40"
        assert self.read(shop, folder, *cells) == [10 + moved]
        stated, _ = audit_schedule(shop, "plan.csv")
        assert stated.instance.to_units(stated.start[0]) == 10.5 + moved
        with pytest.raises(htga_ray.InputError, match="does not agree"):
            self.read(shop, folder, *cells[:3], f"2027-03-0{day} 06:41")

    def test_a_date_that_lost_its_format_is_not_taken_for_minutes(self, shop, folder):
        header = *self.HEADER[:3], "start_date"
        assert self.read(shop, folder, 46447.5, header=header) == [360]  # noon of the first day

    def test_a_date_that_was_edited_alone_is_refused(self, shop, folder):
        with pytest.raises(htga_ray.InputError, match=r"line 2.*does not agree"):
            self.read(shop, folder, 0, 30, "2027-03-01 06:00", "2027-03-01 07:30")

    @pytest.mark.parametrize(
        ("now", "message"),
        [("02/03/2027", "day or the month"), ("2027-02-01", "before the plan"), ("soon", "not a")],
    )
    def test_a_doubtful_now_is_refused(self, shop, now, message):
        with pytest.raises(htga_ray.InputError, match=f"now: .*{message}"):
            htga_ray.solve(shop, "htga", generations=1, now=now)
