"""Several sheets: orders, routings by product, groups, changeovers, transport and calendars."""

import tracemalloc
import zipfile
from datetime import date, datetime, time

import numpy as np
import pytest

from htga_ray import InputError, read
from htga_ray.errors import InputWarning
from htga_ray.files.shop_writer import shop_document
from htga_ray.files.source import read_with_mapping
from htga_ray.files.template import template_workbook
from htga_ray.problem.timing import NONE, setup_times
from tests.files.advice import offered
from tests.files.layouts import csv_text, parsed, routes, workbook_bytes

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*products that nobody ordered")

ROUTING = [
    ["Product", "Step", "Machine", "Setup (min)", "Time per piece (min)"],
    ["Axle", 10, "Saw", 5, 2],
    ["Axle", 20, "Booth", 0, 1],
    ["Hub", 10, "Booth", 10, 0.5],
    ["Spare", 10, "Saw", 1, 1],
]
ORDERS = [
    ["Order", "Product", "Qty", "Colour"],
    ["A1", "Axle", 10, "red"],
    ["A2", "Hub", 4, "blue"],
]
JOBS = {"A1": [{"Saw": 25}, {"Booth": 10}], "A2": [{"Booth": 12}]}
MONDAY = {"start": "2027-03-01"}
DAY = 1440


def setups_on_booth(instance, *pairs):
    return setup_times(instance, np.ones(len(pairs), int), *np.transpose(pairs)).tolist()


def shop(columns=None, **sheets):
    plain = {"Routing": ROUTING, "Orders": [row[:3] for row in ORDERS]}
    return parsed(workbook_bytes(**plain | sheets), columns=columns)


def choices(columns=None, **sheets):
    with pytest.raises(InputError) as refusal:
        shop(columns, **sheets)
    return offered(refusal.value)


def with_column(rows, *cells):
    return [[*row[:3], cell] for row, cell in zip(rows, cells, strict=True)]


def down(instance, machine, count=3):
    spans = list(instance.constraints.downtime(instance.machine_labels.index(machine)))[:count]
    return [tuple(map(instance.to_units, span)) for span in spans]


def test_orders_take_the_routes_of_their_products():
    assert routes(shop()) == JOBS


def test_a_quantity_multiplies_only_a_time_known_to_be_per_piece():
    routing = [[*ROUTING[0][:4], "Time (min)"], *ROUTING[1:]]
    per_piece, per_job = choices(Routing=routing)
    assert routes(shop(per_piece, Routing=routing)) == JOBS
    assert routes(shop(per_job, Routing=routing))["A1"] == [{"Saw": 7}, {"Booth": 1}]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Run (s/pc)", [120, 60, 30, 1]),
        ("Minutes per 100", [200, 100, 50, 1]),
        ("Minutes per 1,000 pcs", [2000, 1000, 500, 1]),
        ("Pieces per hour", [30, 60, 120, 1]),
        ("Time each", [time(0, 2), time(0, 1), time(0, 0, 30), time(1)]),
        ("Piece time", ["2 min", "1min", "30 s", "1 h 30 min"]),
    ],
)
def test_times_per_piece_come_in_any_unit(header, times):
    routing = [[*row[:4], cell] for row, cell in zip(ROUTING, [header, *times], strict=True)]
    instance = shop(MONDAY, Routing=routing)
    per_minute = {"seconds": 60, "minutes": 1}[instance.clock.unit]
    assert routes(instance)["A1"] == [{"Saw": 25 * per_minute}, {"Booth": 10 * per_minute}]


def test_the_lines_of_one_order_are_jobs_of_their_own():
    orders = [["Order", "Product", "Qty"], [7, "Axle", 1], [7, "Hub", 2], [8, "Hub", 2]]
    assert shop(Orders=orders).job_labels == ("7 Axle", "7 Hub", "8")


def test_a_list_of_jobs_adds_to_their_routing():
    routing = [["Job", "Step", "Saw", "Mill"], ["A", 1, 1, 2], ["B", 1, 4]]
    jobs = [["Job", "Release", "Due", "Weight", "After"], ["B", 3, 9, 2, "A"], ["A", 0, 5, 1]]
    instance = parsed(workbook_bytes(Times=routing, Jobs=jobs))
    first, second = shop_document(instance)["jobs"]
    assert (first["name"], first["release"], first["due"], first["weight"]) == ("B", 3, 9, 2)
    assert (first["operations"][0]["after"], second["due"]) == ([["A", 1]], 5)


@pytest.mark.parametrize(
    "machines",
    [
        [["Machine", "Group"], ["Saw 1", "Saw"], ["Saw 2", "Saw"], ["Booth"]],
        [["Work centre", "Machines"], ["Saw", "Saw 1, Saw 2"], ["Booth", "Booth"]],
        [["Machine", "Count"], ["Saw", 2], ["Booth", 1]],
        [["Qa", "Qb"], ["Saw", "Saw 1"], ["Saw", "Saw 2"]],
    ],
)
def test_a_group_stands_for_each_of_its_machines(machines):
    for title in "Machines", "Sheet3":
        found = routes(shop(**{title: machines}))
        assert found["A1"] == [{"Saw 1": 25, "Saw 2": 25}, {"Booth": 10}]


def test_an_unknown_title_needs_known_headers_or_an_answer():
    by_name = [["Machine", "Group"], ["Saw 1", "Saw"], ["Saw 2", "Saw"]]
    counts = [["Machine", "Count"], ["Saw", 2]]
    as_machines, ignored = choices(Qwer=counts)
    assert routes(shop(as_machines, Qwer=counts)) == routes(shop(Qwer=by_name)) != JOBS
    assert routes(shop(ignored, Qwer=counts)) == JOBS


@pytest.mark.parametrize(
    "sheets",
    [
        {"Changeovers": [["Machine", "From", "To", "Time"], ["Booth", "red", "blue", 30]]},
        {"Setups Booth": [[None, "red", "blue"], ["red", 0, 30], ["blue", 0, 0]]},
        {"Setups (h)": [["Booth", "Red", "Blue"], ["Red", "-", 0.5], ["Blue", None, "-"]]},
        {"Setups": [["Machine", "From", "red", "blue"], ["Booth", "red", 0, 30], [None, "blue"]]},
    ],
)
def test_changeovers_find_their_machines_and_their_families(sheets):
    instance = shop(Orders=ORDERS, **sheets)
    assert list(instance.constraints.setups) == [1]
    assert setups_on_booth(instance, (1, 2), (2, 1)) == [30, 0]


def test_changeovers_by_product_with_no_machine_hold_for_all():
    matrix = [[None, "Axle", "Hub"], ["Start", 3, 4], ["Axle", 0, 30], ["Hub", 20, 0]]
    with pytest.warns(InputWarning, match="hold for all"):
        instance = shop(Changeovers=matrix)
    assert len(instance.constraints.setups) == 2
    assert setups_on_booth(instance, (NONE, 2), (2, 1)) == [4, 20]


def test_transport_may_be_a_list():
    moves = [["From", "To", "Hours"], ["Saw", "Booth", 0.25]]
    assert shop(Transport=moves).constraints.transport == {(0, 1): 15}


@pytest.mark.parametrize(
    "shifts",
    [
        [["Days", "From", "To"], ["Mon-Fri", time(6), time(14)]],
        [["Shift", "Tage", "Zeit"], ["Früh", "Mo, Di, Mi", "06:00 - 14:00"]],
        [["Machine", "Mon", "Tue", "Sun"], ["Saw, Booth", "6am-2pm", "6-14", "closed"]],
        [["Mo", "Di", "Do"], ["6-14", "6-14", "6-14"]],
        [["Start", "End", "Mon", "Tue", "Sun"], ["6:00", "14:00", "x", "x"]],
    ],
)
def test_shifts_leave_the_rest_of_the_week_down(shifts, recwarn):
    assert down(shop(MONDAY, Shifts=shifts), "Saw", 2) == [(0, 360), (840, DAY + 360)]


def test_night_shifts_breaks_and_a_machines_own_shifts():
    shifts = [
        ["Machine", "Days", "Hours", "Break"],
        ["All", "Sun-Thu", "22:00-06:00", "02:00-02:30"],
        ["Booth", "Daily", "00:00-24:00"],
    ]
    instance = shop(MONDAY, Shifts=shifts)
    assert down(instance, "Saw") == [(120, 150), (360, 1320), (DAY + 120, DAY + 150)]
    assert not down(instance, "Booth")


def test_machines_may_name_their_shifts():
    machines = [["Machine", "Shift"], ["Saw", "Early, Late"], ["Booth", "Late"]]
    shifts = [["Shift", "Days", "Hours"], ["Early", "Mon", "6-14"], ["Late", "Mon", "14-22"]]
    instance = shop(MONDAY, Shifts=shifts, Machines=machines)
    assert down(instance, "Saw", 2) == [(0, 360), (1320, 7 * DAY + 360)]
    assert down(instance, "Booth", 1) == [(0, 840)]


def test_shifts_outlast_the_work():
    orders = [["Order", "Product", "Qty"], ["A1", "Axle", 3000]]
    instance = shop(MONDAY, Orders=orders, Shifts=[["Days", "Hours"], ["Mon", "8:00-9:00"]])
    assert instance.constraints.downtime(0).until[-1] > 151 * 7 * DAY


def test_holidays_and_breakdowns():
    breakdowns = [
        ["Machine", "From", "To"],
        ["Saw", datetime(2027, 2, 27, 8), datetime(2027, 3, 1, 10)],
        ["Booth", date(2027, 3, 4), date(2027, 3, 5)],
    ]
    instance = shop(MONDAY, Holidays=[[date(2027, 3, 2)]], Downtime=breakdowns)
    assert down(instance, "Saw") == [(0, 600), (DAY, 2 * DAY)]
    assert down(instance, "Booth") == [(DAY, 2 * DAY), (3 * DAY, 5 * DAY)]


@pytest.mark.parametrize(
    "dates",
    [
        (date(2027, 3, 2), datetime(2027, 3, 13, 12)),
        ("02.03.2027", "13.03.2027 12:00"),
        ("3/2/2027", "3/13/2027 12:00 PM"),
        ("2 Mar 2027", "March 13, 2027 12:00"),
        ("Tue 2027-03-02", "Sat 2027-03-13 12:00"),
        (20270302, "2027-03-13T12:00"),
    ],
)
def test_a_due_date_is_the_end_of_its_day(dates):
    instance = shop(MONDAY, Orders=with_column(ORDERS, "Due", *dates))
    assert instance.constraints.due == {0: 2 * DAY, 1: 12.5 * DAY}


def test_day_and_month_are_never_guessed():
    orders = with_column(ORDERS, "Due", "04/03/2027", "05/03/2027")
    dues = [shop(each, Orders=orders).constraints.due[0] for each in choices(MONDAY, Orders=orders)]
    assert dues == [4 * DAY, 34 * DAY]


def test_the_start_is_stated_or_asked_for():
    orders = with_column(ORDERS, "Due", date(2027, 3, 2), date(2027, 3, 3))
    (option,) = choices(Orders=orders)
    assert shop(option, Orders=orders).clock.start.date() == date.today()
    assert shop(Orders=orders, Settings=[["Start", date(2027, 3, 1)]]).constraints.due[0] == 2 * DAY
    orders[0][3] = "Release"
    assert shop(Orders=orders).constraints.release == {1: DAY}


def test_plain_numbers_beside_dates_need_a_unit():
    routing = [[*ROUTING[0][:3], "Setup", "Time per piece"], *ROUTING[1:]]
    minutes, hours, _ = (shop(each, Routing=routing) for each in choices(MONDAY, Routing=routing))
    assert (routes(minutes), routes(hours)["A2"]) == (JOBS, [{"Booth": 720}])


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Orders": [*ORDERS, ["A3", "Axel", 1]]}, "'Orders', row 4: 'Axel' has no op.*Axle"),
        ({"Orders": [*ORDERS, ["A3", "Axle"]]}, "row 4.*no quantity"),
        ({"Orders": [*ORDERS, ORDERS[1]]}, "row 4.*listed twice"),
        ({"Orders": with_column(ORDERS, "Due", "2027-03-02", "soon")}, "row 3.*'soon' is not a"),
        ({"Orders": with_column(ORDERS, "Due", 46447, 56448)}, "row 2.*write a whole date"),
        ({"Orders": with_column(ORDERS, "Qx", 7, 9)}, "'Qx' may change the plan"),
        ({"Downtime": [["Machine", "From", "To"], ["Sav", 1, 2]]}, "row 2.*Did you mean Saw"),
        ({"Downtime": [["Machine", "From", "To"], ["Saw", 2, 1]]}, "row 2.*an end after it"),
        ({"Shifts": [["Days", "Hours"], ["Mon", "6-14"], ["Mon-Fry", "6-14"]]}, "row 3.*Mon-Fry"),
        ({"Shifts": [["From", "To"], ["6:00", "14:00"]]}, "name no days"),
        ({"Speeds": [["Machine", "Factor"], ["Saw", 1.5]]}, "'Factor'. may change the plan"),
        ({"Qwer": [[None, "Saw", "Booth"], ["Saw", 0, 4], ["Booth", 4, 0]]}, "may change"),
        ({"Qwer": [[1, 2], [3, 4]]}, "'Qwer'.*may change the plan"),
        ({"Qwer": [["Saw 1", "Saw"], ["Saw 2", "Saw"], ["Saw 3", "Saw"]]}, "not like a header"),
        ({"Setups": [[None, "x1", "x2"], ["x1", 0, 4], ["x2", 4, 0]]}, "holds its families"),
        ({"Settings": [["Start", "2027-03-01"], ["Overtime", 2]]}, "'Overtime' may change"),
        ({"Settings": [["Working hours", "Mon-Fri 06:00-14:00"]]}, "'Working hours' may change"),
        ({"Orders": [["Order", "Product"], ["A1", "Axle"]]}, "no order has a quantity"),
        ({"Shifts": [["Days", "From", "To"], ["Mon", 9, 5]]}, "row 2.*from 00:00 to 24:00"),
        ({"Downtime": [["Machine", "From", "To"], ["Saw", date(2027, 3, 2)]]}, "an end after it"),
        ({"Holidays": [["Date", "Employee"], [date(2027, 3, 2), "Qx"]]}, "'Employee' may change"),
        ({"Transport": [["From", "To", "Distance"], ["Saw", "Booth", 40]]}, "may change the plan"),
        ({"Qwer": [["Qa", "Qb"], ["A2", "A1"]]}, "'Qwer'.*may change the plan"),
        ({"Notes": [["Machine", "From", "To"], ["Saw", 1, 2]]}, "'Notes'.*may change the plan"),
        ({"Orders": ORDERS[:1]}, "no order to plan"),
        ({"Old routing": ROUTING}, "'Old routing'.*may change the plan"),
    ],
)
def test_what_may_change_the_plan_is_never_just_dropped(sheets, message):
    with pytest.raises(InputError, match=message):
        shop(MONDAY, **sheets)


def test_cancelled_orders_can_be_left_out():
    orders = with_column(ORDERS, "Status", "Cancelled", "Open")
    with pytest.warns(InputWarning, match="'Cancelled' under 'Status' are planned like the rest"):
        jobs = [shop(each, Orders=orders).job_labels for each in choices(Orders=orders)]
    assert jobs == [("A2",), ("A1", "A2")]


def test_a_blank_machine_is_the_one_above_or_all():
    downtime = [["Machine", "From", "To"], ["Saw", 1, 2], [None, 5, 6]]
    shops = (shop(each, Downtime=downtime) for each in choices(Downtime=downtime))
    assert [down(each, "Booth") for each in shops] == [[], [(5, 6)]]


@pytest.mark.parametrize(
    "rows",
    [
        [["Date", "From", "To"], [date(2027, 3, 2), time(8), time(10)]],
        [["Start", "Duration (h)"], [datetime(2027, 3, 2, 8), 2]],
    ],
)
def test_a_title_may_name_the_machine_that_is_down(rows):
    instance = shop(MONDAY, **{"Maintenance Saw": rows})
    assert (down(instance, "Saw"), down(instance, "Booth")) == ([(DAY + 480, DAY + 600)], [])


def test_a_row_may_be_a_break_or_add_a_day():
    shifts = [
        ["Name", "Machine", "Days", "Hours"],
        ["Day", "All", "Mon", "6-14"],
        ["Lunch", "All", "Mon", "10-11"],
        ["Extra", "Saw", "Sat", "6-14"],
    ]
    assert down(shop(MONDAY, Shifts=shifts), "Saw") == [(0, 360), (600, 660), (840, 5 * DAY + 360)]


def test_a_list_of_machines_may_give_their_hours():
    machines = [["Machine", "Count", "Days", "From", "To"], ["Saw", 2, "Mon", time(6), time(14)]]
    with pytest.warns(InputWarning, match="day and night: 'Booth'"):
        assert down(shop(MONDAY, Machines=machines), "Saw 2", 1) == [(0, 360)]


def test_a_star_stands_for_every_other_family():
    changeovers = [["From", "To", "Minutes"], ["*", "blue", 30], ["blue", "red", 5]]
    instance = shop(Orders=ORDERS, **{"Changeovers Booth": changeovers})
    assert setups_on_booth(instance, (1, 2), (2, 1), (2, 2)) == [30, 5, 0]


def test_a_saved_mapping_reads_a_sheet_that_was_empty_last_week(tmp_path):
    def export(*rows):
        sheets = {"Routing": ROUTING, "Orders": [row[:3] for row in ORDERS]}
        (tmp_path / "s.xlsx").write_bytes(
            workbook_bytes(**sheets, Downtime=[["From", "To"], *rows])
        )
        return tmp_path / "s.xlsx"

    saved = read_with_mapping(export(), None, None).mapping.entries()
    assert down(read(export([1, 2]), columns=saved), "Saw") == [(1, 2)]
    saved = read_with_mapping(export([1, 2]), None, None).mapping.entries()
    assert not read(export(), columns=saved).constraints.down


MANY_SAWS = [["Machine", "Count"], ["Saw", 9000]]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Machines": MANY_SAWS, "Transport": [["From", "To", "Minutes"], ["Saw", "Saw", 5]]},
        {"Machines": MANY_SAWS, "Orders": [ORDERS[0][:3], *([n, "Axle", 1] for n in range(600))]},
    ],
    ids=["transport", "options"],
)
def test_a_small_file_that_stands_for_a_huge_shop_is_refused_in_little_memory(sheets, recwarn):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="than the limit"):
            shop(MONDAY, **sheets)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()


def test_a_mapping_reads_any_language():
    sheets = {
        "Postupy": [["Díl", "Krok", "Stroj", "Seřízení", "Kus"], *ROUTING[1:]],
        "Zakázky": [["Zakázka", "Díl", "Počet"], *(row[:3] for row in ORDERS[1:])],
        "Směny": [["Dny", "Od", "Do"], ["Po-Pá", time(6), time(14)]],
    }
    columns = {
        **{"routing": "Postupy", "orders": "Zakázky", "shifts": "Směny"},
        **{"product": "Díl", "job": "Zakázka", "quantity": "Počet", "operation": "Krok"},
        **{"machine": "Stroj", "setup": "Seřízení", "duration": "Kus", "time_per": "piece"},
        **{"unit": "minutes", "weekdays": ["Po", "Út", "St", "Čt", "Pá", "So", "Ne"], **MONDAY},
    }
    instance = parsed(workbook_bytes(**sheets), columns=columns)
    assert (routes(instance), down(instance, "Saw", 1)) == (JOBS, [(0, 360)])


def test_a_folder_and_an_archive_are_read_like_a_workbook(tmp_path):
    folder, sheets = tmp_path / "export", {"routing": ROUTING, "orders": [r[:3] for r in ORDERS]}
    folder.mkdir()
    (folder / "README.md").write_text("From the ERP")
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name, rows in sheets.items():
            (folder / f"{name}.csv").write_text(csv_text(rows, ";"))
            archive.writestr(f"export/{name}.csv", csv_text(rows))
    assert routes(read(folder)) == routes(read(tmp_path / "export.zip")) == JOBS


def test_the_template_has_every_feature_and_needs_no_warning():
    instance = parsed(template_workbook(date(2027, 3, 1)))
    rules = instance.constraints
    assert all((rules.release, rules.due, rules.wait, rules.setups, rules.transport))
    assert all(
        (rules.workers, rules.needs, rules.batch, rules.unpausable, rules.after, rules.weight)
    )
    assert instance.details.outside
    assert {"Bo / Cem", "Ada (2)", "Chuck"} <= set(instance.resource_labels)
    assert instance.clock.start == datetime(2027, 3, 1, 6)
    assert routes(instance)["A-101"][1] == {"Lathe 1": 510, "Lathe 2": 510}
    assert down(instance, "Lathe 2") == [(0, 60), (360, 390), (600, DAY + 300)]
