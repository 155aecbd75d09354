"""What the builder makes of a mapping, which is written out here so that nothing is guessed."""

import re

import pytest

from htga_ray.errors import InputError, InputWarning
from htga_ray.files.ambiguity import AmbiguityError
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.shop_writer import shop_document
from htga_ray.files.tables.building import shop
from htga_ray.files.tables.building.shop import build
from htga_ray.files.tables.column import Column
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.files.tables.table import Table
from tests.files.layouts import routes

pytestmark = pytest.mark.filterwarnings("error")

LONG = "job,operation,machine,duration"
ONE = f"{LONG} / A,1,Saw,60"
WEEK = "day,from,to / Mon-Fri,06:00,14:00"
MONDAY = {"start": "2027-03-01", "unit": "minutes"}
HOUR, DAY = 60, 1440


def built(routing, settings=None, *, merged=(), is_stated=False, **sheets):
    """Each table is named for its kind, and each column for its role. Slashes part the rows."""
    settings = {
        key: [own] if isinstance(own, str) else own for key, own in (settings or {}).items()
    }
    mapping = Mapping([], {}, settings, start=settings.get("start", [None])[0])
    for kind, text in (({"routing": routing} if routing else {}) | sheets).items():
        header, *body = (line.split(",") for line in text.split(" / "))
        sheet = Sheet(kind, [Row(*each) for each in enumerate(body, 2)], "xlsx", merged={*merged})
        table = Table(sheet, 1, [], source=sheet)
        mapped = MappedTable(kind, table)
        for at, heading in enumerate(header):
            role, name = heading.split()[0], heading.split()[-1]
            cells, lines = [row.cell(at) for row in sheet.rows], [row.line for row in sheet.rows]
            given = {role} if is_stated else set()
            table.columns.append(Column(sheet, at, name, cells, lines, given=given))
            if role != "stray":
                mapped.roles.setdefault(role, []).append(table.columns[-1])
        mapping.tables.append(table)
        mapping.mapped.append(mapped)
    return build(mapping, "shop")


def answers(*arguments, **keywords):
    with pytest.raises(AmbiguityError) as question:
        built(*arguments, **keywords)
    return [choice.entries for choice in question.value.choices]


def jobs(instance):
    return {job["name"]: job for job in shop_document(instance)["jobs"]}


def working(instance, machine, day):
    """The spans in which it works on that day from 0, in hours."""
    down = instance.constraints.downtime(instance.machine_labels.index(machine))
    marks = "".join("-" if down.is_down(day * DAY + h * HOUR) else "w" for h in range(24))
    return [found.span() for found in re.finditer("w+", marks)]


def test_a_builder_that_drops_a_cell_is_stopped(monkeypatch):
    routing = f"{LONG},wait / A,1,Saw,1,5 / A,2,Saw,1,7 / A,3,Saw,1,"
    assert built(routing).constraints.wait == {0: 5, 1: 7}
    value = shop.Step.value
    monkeypatch.setattr(
        shop.Step, "value", lambda step, *rest: None if step.rows == [1] else value(step, *rest)
    )
    with pytest.raises(InputError, match="row 3: under 'wait', '7' is not used"):
        built(routing)


def test_a_mapping_that_forgets_a_column_is_stopped():
    with pytest.raises(InputError, match=r"row 3: under 'stray', '9' is not used.*no role"):
        built(f"{LONG},stray / A,1,Saw,1, / A,2,Saw,1,9")
    assert built(f"{LONG},ignore / A,1,Saw,1, / A,2,Saw,1,9").num_operations == 2


def test_a_time_under_a_machine_that_its_job_never_visits_is_not_dropped():
    def read(cell):
        times = f"job,machines Saw,machines Mill / A,4,5 / B,6,{cell}"
        routes = "job,machine,machine / A,Mill,Saw / B,Saw,"
        return built("", {"steps": "columns"}, routes=routes, times=times)

    assert routes(read("0")) == {"A": [{"Mill": 5}, {"Saw": 4}], "B": [{"Saw": 6}]}
    with pytest.warns(InputWarning, match="row 3: under 'Mill', '7' is not used"):
        read("7")


@pytest.mark.parametrize(
    ("role", "cells"),
    [("wait", "5 7"), ("wait", "5 0"), ("quantity", "2 3"), ("after", "1 2"), ("family", "a b")],
)
def test_the_rows_of_one_operation_must_agree(role, cells):
    def read(first, second):
        rows = f"A,1,Saw,1,,1 / A,2,Saw,1,,1 / A,3,Saw,1,{first},1 / A,3,Mill,1,{second},1"
        sheets = {"changeovers": "machine,from,to,duration / Saw,a,a,1"} if role == "family" else {}
        others = "weight" if role == "quantity" else "quantity"
        return built(f"{LONG},{role},{others} / {rows}", {"time_per": "piece"}, **sheets)

    first, second = cells.split()
    assert read(first, first.upper()).fingerprint == read("", first).fingerprint
    with pytest.raises(InputError, match=f"row 5: under '{role}'.*both '{first}' and '{second}'"):
        read(first, second)


@pytest.mark.parametrize(
    ("routing", "sheets", "message"),
    [
        (f"{LONG},release / A,1,Saw,1,2 / A,2,Saw,1,3", {}, "job 'A' has both '2' and '3'"),
        (f"{LONG},product / A,1,Saw,1,P / A,2,Saw,1,Q", {}, "one job has both 'P' and 'Q'"),
        (ONE, {"products": "product,family / A,red / A,blue"}, "'A' has both 'red' and 'blue'"),
        (f"{LONG} / A,1,MIL,1", {"groups": "group,machine / MILL,M1"}, "row 2.*mean MILL"),
        (f"{LONG} / A,1,Lathe1,1", {"groups": "machine / Lathe 1"}, "mean Lathe 1"),
        (f"{LONG} / Shaft,1,Saw,1", {"products": "product,family / Shatf,red"}, "mean Shatf"),
        (
            f"{LONG},family / A,1,Saw,1,white / B,1,Saw,1,yelow",
            {"changeovers": "machine,from,to,duration / Saw,white,yellow,5"},
            "row 3.*mean yellow",
        ),
        (f"{LONG} / Shaft,10,S,1 / Shaft,30,S,1 / Shatf,20,S,1", {}, "row 4.*mean Shaft"),
        (f"{LONG} / Shaft,1,S,1 / Hub,1,S,1 / Shafft,2,S,1", {}, "row 4.*mean Shaft"),
        (f"{LONG} / Shaf,1,S,1 / Shaft,2,S,1 / Shaft,3,S,1 / Hub,1,S,1", {}, "row 2.*mean Shaft"),
        (f"{LONG} / WO-101,1,S,1 / WO101,2,S,1 / WO-101,3,S,1", {}, "row 3.*mean WO-101"),
        (f"{LONG} / Gear,Cut,S,1 / Gaer,Bore,S,1 / Gear,Hone,S,1", {}, "row 3.*mean Gear"),
        (ONE, {"orders": "job,before / A,AA"}, "no order 'AA'. Did you mean A"),
    ],
)
def test_what_disagrees_or_is_mistyped_is_refused(routing, sheets, message):
    with pytest.raises(InputError, match=message):
        built(routing, **sheets)


@pytest.mark.parametrize(
    ("a", "b"), [("J1", "J2"), ("WO-101", "WO-102"), ("Part A", "Part B"), ("GearA", "GearB")]
)
def test_names_of_one_series_are_no_typos(a, b):
    assert built(f"{LONG} / {a},10,S,1 / {b},20,S,1 / {a},30,S,1").job_labels == (a, b)


def test_jobs_with_like_names_and_routes_of_their_own_are_no_typos():
    assert built(f"{LONG} / Bolt,1,S,1 / Bolt,2,S,1 / Belt,1,S,1").num_jobs == 2


@pytest.mark.parametrize(
    ("routing", "sheets", "message"),
    [
        (ONE, {"groups": "machine / Mill"}, "machines that are listed but not used: 'Mill'"),
        (f"{ONE} / A,2,Mill,1 / A,3,Mil,1", {"groups": "machine / Mill"}, "'Mil'.*than 'Mill'"),
        (f"{LONG},family / A,1,Saw,1,red", {}, "no effect on this shop: 'family'"),
        (
            "product,operation,machine,duration,wait / P,1,Saw,1,2 / Q,1,Saw,1,3",
            {"orders": "job,product / A,P"},
            "nobody ordered.*'Q'",
        ),
        (
            f"{LONG},family / A,1,Saw,1,red / B,1,Saw,1,red",
            {"changeovers": "machine,from,to,duration / Saw,red,blue,5 / Saw,red,red,1"},
            "families that are listed but not used: 'blue'",
        ),
        (
            ONE,
            {
                "groups": "machine,shift / Saw,Early",
                "shifts": "shift,day,hours / Early,Mon,6-14 / Late,Mon,14-22",
            },
            "no machine works these shifts: 'Late'",
        ),
        (
            f"{LONG},quantity,base_quantity / A,1,Saw,1,2,1",
            {"orders": "job,quantity Ordered / A,5"},
            "no effect on this shop: 'Ordered'",
        ),
        (f"{LONG} / J1,10,S,1 / J7,20,S,1 / J1,30,S,1 / J2,10,S,1", {}, "job around it: 'J7'"),
        (ONE, {"overtime": "day,hours / 2027-03-06,6-12"}, "overtime changes nothing"),
    ],
)
def test_what_is_ordinary_to_leave_over_is_named(routing, sheets, message):
    with pytest.warns(InputWarning, match=message):
        built(routing, MONDAY, **sheets)


def test_a_wildcard_is_every_family():
    routing = f"{LONG},family / A,1,Saw,1,red / B,1,Saw,1,blue"
    rows = "machine,from,to,duration / Saw,red,blue,20 / Saw,{},red,30"
    shops = {built(routing, changeovers=rows.format(s)).fingerprint for s in ("*", ".*", "blue")}
    assert len(shops) == 1


@pytest.mark.parametrize(
    ("role", "cells", "expected"),
    [
        ("batch_size", ["5", "1", ""], [40, 160, 160]),
        ("base_quantity", ["100", "1", ""], [1.6, 160, 160]),
        ("fixed_time", ["Yes", "No", ""], [10, 160, 160]),
        ("fixed_time", ["per lot", "piece", "x"], [10, 160, 10]),
    ],
)
def test_each_row_says_what_its_time_is_for(role, cells, expected):
    rows = " / ".join(f"A,{n},Oven,10,16,{cell}" for n, cell in enumerate(cells, 1))
    instance = built(f"{LONG},quantity,{role} / {rows}", {"time_per": "piece"})
    assert [step["Oven"] for step in routes(instance)["A"]] == expected


def test_alternatives_may_have_their_own_batches():
    routing = f"{LONG},quantity,batch_size / A,1,Small,10,12,5 / A,1,Large,15,12,20"
    assert routes(built(routing)) == {"A": [{"Small": 30, "Large": 15}]}


@pytest.mark.parametrize(
    "times",
    [
        ["6,15", "0,6"],
        ["08:06,08:15", "08:00,08:06"],
        ["23:56,00:05", "23:50,23:56"],
        ["2027-03-02 00:00,2027-03-02 00:09", "2027-03-01 23:54,2027-03-02 00:00"],
    ],
)
def test_an_earlier_plan_gives_durations_and_their_order(times):
    instance = built("job,machine,from,to / A,Mill,{} / A,Saw,{}".format(*times))
    assert routes(instance) == {"A": [{"Saw": 6}, {"Mill": 9}]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,Saw,6,5", "row 2.*before the start"),
        ("A,Saw,1,2 / A,Saw,6,", "row 3.*missing"),
        ("A,Saw,22:00,23:00 / A,Mill,01:00,02:00", "row 3.*same day or the next"),
    ],
)
def test_an_unclear_plan_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        built(f"job,machine,from,to / {rows}")


def test_plain_times_beside_a_dated_plan_need_a_unit():
    routing = "job,machine,from,to,setup / A,Saw,2027-03-01 08:00,2027-03-01 09:00,2"
    found = [routes(built(routing, each))["A"] for each in answers(routing)]
    assert found == [[{"Saw": 62}], [{"Saw": 3}]]


def test_with_no_column_of_machines_there_is_one():
    assert routes(built("job,duration / A,4 / B,5")) == {
        "A": [{"Machine": 4}],
        "B": [{"Machine": 5}],
    }


def test_a_component_comes_before_its_parent():
    routing = "product,operation,machine,duration / P,1,Saw,1 / P,2,Saw,1"
    found = jobs(built(routing, orders="job,product,before / Part,P,Whole / Whole,P,Whole"))
    assert found["Whole"]["operations"][0]["after"] == [["Part", 2]]
    assert "after" not in found["Part"]["operations"][0]


CHAIR = f"{LONG},label / A,1,Saw,3,Cut / A,1,Needle,4,Sew / A,2,Bench,1,Join / B,1,Saw,2,Cut"


def test_one_step_with_several_labels_is_asked_about():
    parallel, sequence, alternatives = (built(CHAIR, each) for each in answers(CHAIR))
    assert routes(alternatives)["A"] == [{"Saw": 3, "Needle": 4}, {"Bench": 1}]
    assert (
        routes(sequence)["A"] == routes(parallel)["A"] == [{"Saw": 3}, {"Needle": 4}, {"Bench": 1}]
    )
    assert (sequence.constraints.after, parallel.constraints.after) == ({}, {1: (), 2: (0, 1)})


def test_an_order_waits_with_all_its_parallel_steps():
    after = built(CHAIR, {"same_step": "parallel"}, orders="job,after / A,B / B,").constraints.after
    assert after == {0: (3,), 1: (3,), 2: (0, 1)}


def test_labels_that_only_follow_the_machines_raise_no_question():
    assert built(f"{LONG},label / A,1,L1,3,Turn on L1 / A,1,L2,4,Turn on L2").num_operations == 1
    rows = "A,1,P,1,Old / A,1,Q,1,New / A,2,Q,1,New / A,2,R,1,Big / A,3,R,1,Big / A,3,P,1,Old"
    with pytest.warns(InputWarning, match="taken as one operation"):
        assert built(f"{LONG},label / {rows}").num_operations == 3
    with pytest.warns(InputWarning, match="taken as one operation.*'Cut', 'Sew'"):
        assert built(CHAIR, is_stated=True).num_operations == 3


@pytest.mark.parametrize(("name", "merged"), [("Winder operator", ()), ("Ana", [(3, 3)])])
def test_a_person_beside_a_machine_is_asked_about(name, merged):
    routing = f"{LONG} / A,1,Winder,50 / A,1,{name},50 / A,2,Oven,30"
    at_once, alternatives = answers(routing, merged=merged)
    assert at_once == {"skip": [f"machine={name}"]}
    assert routes(built(routing, alternatives, merged=merged))["A"][0] == {"Winder": 50, name: 50}


def test_what_also_works_alone_is_never_left_out_by_its_name():
    routing = f"{LONG} / A,1,Mill,5 / A,1,Operator,5 / B,1,Operator,3"
    assert answers(routing) == [{"same_step": ["alternatives"]}]


def test_machines_under_one_merged_time_are_alternatives_if_each_works_alone_too():
    assert built(f"{LONG} / A,1,P,5 / A,1,Q,5 / A,2,Q,3", merged=[(3, 3)]).num_operations == 2


@pytest.mark.parametrize("mark", ["none", "N/A", "-", ""])
def test_a_step_on_no_machine_is_a_wait(mark):
    routing = f"{LONG} / A,1,{mark},7 / A,2,Wheel,10 / A,3,{mark},200 / A,4,Kiln,20"
    wait, *named = answers(routing)
    instance = built(routing, wait)
    assert routes(instance) == {"A": [{"Wheel": 10}, {"Kiln": 20}]}
    assert (instance.constraints.release, instance.constraints.wait) == ({0: 7}, {0: 200})
    assert [built(routing, each).num_machines for each in named] == [3] * (len(mark) > 1)


def test_a_wait_at_the_end_counts_and_holds_up_no_other_job():
    routing = f"{LONG} / A,1,Kiln,1 / A,2,Air,9 / B,1,Kiln,1 / B,2,Air,8"
    with pytest.warns(InputWarning, match="one of their own"):
        found = routes(built(routing, {"no_machine": "air"}))
    assert (found["A"][1], found["B"][1]) == ({"No machine (A, 2)": 9}, {"No machine (B, 2)": 8})


def test_a_job_with_two_rows_of_steps_is_made_twice():
    routing = "job,machine,duration / Cam,Saw,1 / Cam 2,Saw,2 / Cam,Saw,3"
    with pytest.warns(InputWarning, match="adds 'Cam 3'"):
        assert built(routing, {"steps": "columns"}).job_labels == ("Cam", "Cam 2", "Cam 3")


@pytest.mark.parametrize(
    "sheets",
    [
        {"shifts": f"{WEEK} / 2027-03-06,06:00,12:00"},
        {"overtime": "day,hours / 2027-03-06,6-12"},
        {"overtime": "machine,from,to / Saw,2027-03-06 06:00,2027-03-06 12:00"},
        {"overtime": "day,from,to / 2027-03-06,6,12", "holidays": "down_from / 2027-03-06"},
    ],
)
def test_a_date_may_have_further_hours(sheets):
    instance = built(ONE, MONDAY, **{"shifts": WEEK} | sheets)
    assert [working(instance, "Saw", day) for day in (4, 5, 12)] == [[(6, 14)], [(6, 12)], []]


def test_overtime_is_for_its_machines_and_lifts_no_breakdown():
    instance = built(
        f"{ONE} / A,2,Mill,1",
        MONDAY,
        shifts=WEEK,
        overtime="machine,day,hours / Mill,2027-03-01,14-18",
        downtime="down_from,down_to / 2027-03-01 15:00,2027-03-01 16:00",
    )
    assert [working(instance, m, 0) for m in ("Saw", "Mill")] == [[(6, 14)], [(6, 15), (16, 18)]]


def test_shifts_that_all_have_dates_are_the_only_hours():
    with pytest.warns(InputWarning, match="all shifts have dates"):
        instance = built(ONE, MONDAY, shifts="day,hours / 2027-03-01,6-14 / 2027-03-03,8-12")
    assert [working(instance, "Saw", day) for day in (0, 1)] == [[(6, 14)], []]


def test_a_day_off_among_the_shifts_is_not_dropped():
    with pytest.raises(InputError, match=r"row 3.*list time off as downtime"):
        built(ONE, MONDAY, shifts=f"{WEEK} / 2027-03-02,closed,closed")


def test_an_extra_working_day_has_the_usual_hours():
    instance = built(
        ONE,
        MONDAY | {"working_days": "working=Working day"},
        shifts="day,hours,breaks / Mon,8-10 / Tue-Fri,22-6,2-3",
        holidays="down_from,working / 2027-03-08,Holiday / 2027-03-06,Working day",
    )
    found = [working(instance, "Saw", day) for day in (5, 6, 7)]
    assert found == [[(0, 2), (3, 6), (22, 24)], [(0, 2), (3, 6)], []]


def test_a_break_on_monday_cuts_the_night_shift_that_began_on_sunday():
    shifts = "label,day,hours / Night,Mon-Sun,22-6 / Break,Mon-Sun,2-3"
    instance = built(ONE, MONDAY, shifts=shifts)
    assert [working(instance, "Saw", day) for day in (6, 7)] == [[(0, 2), (3, 6), (22, 24)]] * 2


def test_hours_under_a_header_that_is_no_day_are_refused():
    with pytest.raises(InputError, match="row 2: 'Xy' is no day of the week"):
        built(ONE, MONDAY, shifts="day Mon,day Xy / 6-14,6-14")


def test_downtime_whose_end_and_duration_disagree_is_warned_of():
    header = "down_from,down_to,duration"
    assert [*built(ONE, downtime=f"{header} / 10,30,20").constraints.down[0]] == [(10, 30)]
    with pytest.warns(InputWarning, match="row 2: the end and the duration disagree"):
        assert [*built(ONE, downtime=f"{header} / 10,99,20").constraints.down[0]] == [(10, 30)]


def test_a_named_shift_keeps_its_break():
    shifts = "shift,label,day,hours / Early,Work,Mon,6-14 / Early,Break,Mon,10-11"
    instance = built(ONE, MONDAY, shifts=shifts, groups="machine,shift / Saw,Early")
    assert working(instance, "Saw", 0) == [(6, 10), (11, 14)]


@pytest.mark.parametrize(("days", "longest"), [(0.5, 2.5), (3, 5), (5, 7), (6, 10)])
def test_a_wait_in_working_days_is_the_longest_that_it_can_be(days, longest):
    routing = f"{LONG},wait / A,1,Saw,1,{days} days / A,2,Saw,1,"
    with pytest.warns(InputWarning, match="longest"):
        instance = built(routing, MONDAY | {"wait_days": "working"}, shifts=WEEK)
    assert instance.constraints.wait == {0: longest * DAY}
