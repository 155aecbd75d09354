"""Plans of shops with resources and batches, as we, spreadsheets and other solvers write them."""

import csv
import io
import json
import random

import pytest
from openpyxl import load_workbook

from htga_ray import InputError, Model, read, read_schedule
from htga_ray.errors import InputWarning
from htga_ray.files.schedule_file import carried_over, schedule_csv, write_schedule
from htga_ray.files.schedule_reader import audit_schedule, read_begun
from htga_ray.files.shop_writer import shop_text
from tests.files.test_schedule_file import awkward_names, schedule_rows
from tests.real_shops import PLANT_PLAN, plant, random_model, random_plan

ROWS = [*csv.DictReader(io.StringIO(PLANT_PLAN))]


@pytest.fixture
def read_plan(tmp_path):
    def read_text(text, instance=None):
        (tmp_path / "plan.csv").write_text(text)
        return read_schedule(instance or plant(), tmp_path / "plan.csv")

    return read_text


def as_stated(schedule):
    return [[*map(str, row[:6])] for row in schedule_rows(schedule)] == [
        [*row.values()] for row in ROWS
    ]


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def without(name, rows):
    return [{key: cell for key, cell in row.items() if key != name} for row in rows]


@pytest.mark.filterwarnings("ignore:families in no machine's table")
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_random_plans_come_back_whole(tmp_path, suffix):
    for seed in range(100 if suffix == "csv" else 25):
        instance = random_model(seed, jobs=4, unit=(1, 0.25)[seed % 2], rich=True).instance()
        write_schedule(schedule := random_plan(instance, seed), path := tmp_path / f"s.{suffix}")
        assert schedule_rows(read_schedule(instance, path)) == schedule_rows(schedule), seed


@pytest.mark.filterwarnings("ignore:families in no machine's table")
def test_ends_follow_from_starts_resources_and_batches(read_plan):
    checked = 0
    for seed in range(150):
        schedule = random_plan(instance := random_model(seed, jobs=4, rich=True).instance(), seed)
        options = zip(instance.option_machine, instance.option_duration, strict=True)
        # Only its end tells whether an operation of no duration is in a batch.
        if all(time or machine not in instance.constraints.batch for machine, time in options):
            rows = without("end", csv.DictReader(io.StringIO(schedule_csv(schedule).decode())))
            assert read_plan(table(rows), instance).end.tolist() == schedule.end.tolist(), seed
            checked += 1
    assert checked > 80


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_semicolons_in_a_cell_survive_any_delimiter(read_plan, delimiter, mark):
    assert as_stated(read_plan(mark + table(ROWS, delimiter=delimiter)))


def test_a_worker_may_have_a_column_of_its_own(read_plan):
    split = [row["resources"].partition(";") for row in ROWS]
    named = [row | {"Worker ID": own[0] or "-"} for row, own in zip(ROWS, split, strict=True)]
    assert as_stated(read_plan(table(named)))
    apart = [row | {"resources": own[2]} for row, own in zip(named, split, strict=True)]
    assert as_stated(read_plan(table(apart)))


def test_a_column_resource_may_be_that_of_the_machines(read_plan):
    assert as_stated(read_plan(PLANT_PLAN.replace("machine", "Resource")))


def test_workers_may_count_from_zero_in_a_single_column(read_plan):
    model = Model()
    workers = {model.add_resource(f"W{n}"): n for n in (1, 2, 3)}
    model.add_operation(model.add_job("J"), {model.add_machine("M"): {"W2": 2}})
    model.add_operation("J", {"M": workers})
    plan = "job,operation,machine,worker,start\nJ,1,M,1,0\nJ,2,M,2,2\n"
    with pytest.warns(InputWarning, match="resources are matched by position, counting from 0"):
        schedule = read_plan(plan, model.instance())
    assert (schedule.resources.tolist(), schedule.end.tolist()) == ([[1], [2]], [2, 5])


def test_resources_in_another_order_are_put_in_ours_with_a_warning(read_plan):
    with pytest.warns(InputWarning, match="in the order in which they fit.*job A operation 1"):
        assert as_stated(read_plan(PLANT_PLAN.replace("Ann;Jig;Sam", "Sam; Ann ;jig;")))


def test_a_resource_makes_way_for_one_that_fits_nowhere_else(read_plan):
    model = Model()
    a, b, c = map(model.add_resource, "abc")
    needs = [[a, b], [b, c], [a]]
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 1}, needs=needs)
    with pytest.warns(InputWarning, match="in the order"):
        schedule = read_plan(
            "job,operation,machine,start,resources\nJ,1,M,0,a;b;c", model.instance()
        )
    assert schedule.resources.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("Ann;Jig;Sam", "Ann;Jug;Sam", "unknown: the instance has no resource 'Jug', for job A"),
        ("Ann;Jig;Sam", "Ann;Sam", "job A operation 1"),
        ("Ann;Jig;Sam", "Ann;Jig;Sam;Bob;Bob", "job A operation 1"),
        ("Ann;Jig;Sam", "Ann;Jig;Jig", "job A operation 1"),
        ("A,2,Oven,7,12,", "A,2,Oven,7,12,Jig", "job A operation 2"),
        ("B,1,Mill,1,7,Bob", "B,1,Mill,1,5,Ann", "Ann"),
        ("B,1,Mill,1,7", "B,1,Mill,0,6", "Sam"),
        (",resources", ",remarks", "job A operation 1"),
        ("B,2,Oven,7,12", "B,2,Oven,7,10", "job [AB] operation 2"),
    ],
)
def test_a_plan_that_misuses_a_resource_or_a_batch_is_refused(read_plan, old, new, complaint):
    with pytest.raises(InputError, match=f"not a valid schedule.*{complaint}"):
        read_plan(PLANT_PLAN.replace(old, new))


def test_starts_between_ticks_are_rounded_down_with_their_batches(read_plan):
    later = [row | {key: f"{row[key]}.5" for key in ("start", "end")} for row in ROWS]
    assert as_stated(read_plan(table(later)))


def test_rounding_may_not_make_one_batch_of_two(read_plan):
    model = Model()
    oven = model.add_machine("Oven", batch=1)
    for job in "AB":
        model.add_operation(model.add_job(job), {oven: 0})
    with pytest.raises(InputError, match="once its times are rounded down"):
        read_plan("job,operation,machine,start\nA,1,Oven,0.2\nB,1,Oven,0.7\n", model.instance())


def test_a_shop_without_resources_takes_no_notice_of_the_column(tmp_path):
    model = Model()
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 1})
    (tmp_path / "s.csv").write_text("job,operation,machine,start,worker\nJ,1,M,0,Ann\n")
    assert audit_schedule(model.instance(), tmp_path / "s.csv")[1] == []


def test_a_schedule_is_carried_over_by_its_resources_names_or_else_by_position(read_plan, tmp_path):
    schedule, shop = read_plan(PLANT_PLAN), json.loads(shop_text(plant()))
    shop["resources"] = [{"name": "New"}, *reversed(shop["resources"])]
    (tmp_path / "shop.json").write_text(json.dumps(shop))
    assert as_stated(carried_over(read(tmp_path / "shop.json"), schedule))
    text = shop_text(plant())
    for name in plant().resource_labels:
        text = text.replace(name, f"{name} II")
    (tmp_path / "shop.json").write_text(text)
    renamed = carried_over(read(tmp_path / "shop.json"), schedule)
    assert renamed.resources.tolist() == schedule.resources.tolist()


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_resources_come_back_whatever_their_names(tmp_path, suffix):
    for seed in range(60 if suffix == "csv" else 15):
        model, path = Model(), tmp_path / f"s.{suffix}"
        names = {
            name.replace(";", ":").strip(): None for name in awkward_names(random.Random(seed), 9)
        }
        names, machine = [*map(model.add_resource, names)], model.add_machine("M")
        for number, name in enumerate(names):
            needs = [name, names[number - 1]][: 1 + number % 2]
            model.add_operation(model.add_job(f"J{number}"), {machine: 1}, needs=needs)
        write_schedule(schedule := random_plan(instance := model.instance()), path)
        assert schedule_rows(read_schedule(instance, path)) == schedule_rows(schedule), seed
        assert schedule_rows(read_begun(instance, path, 99).kept) == schedule_rows(schedule), seed


def test_the_workbook_says_when_each_resource_is_held(read_plan, tmp_path):
    instance = plant(workers=("=Ann", "Bob"))
    write_schedule(read_plan(PLANT_PLAN.replace("Ann", "=Ann"), instance), tmp_path / "s.xlsx")
    book = load_workbook(tmp_path / "s.xlsx")
    header, *rows = book["By resource"].values
    assert header == ("resource", "job", "operation", "machine", "from", "until")
    assert [row[:2] for row in rows[:3]] == [("=Ann", job) for job in "ACD"]
    assert [row[4:] for row in rows if row[0] == "Sam"] == [(0, 1), (1, 2), (4, 5), (8, 9)]
    for sheet, cell in ("By job", "F2"), ("By machine", "F2"), ("Lathe", "C2"):
        assert (book[sheet][cell].value, book[sheet][cell].data_type) == ("=Ann;Jig;Sam", "s")
