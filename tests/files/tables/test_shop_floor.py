"""Operators, tools, loads, outside work, assemblies, priorities and progress in a workbook."""

import random
import re
import warnings
from datetime import datetime
from itertools import combinations

import openpyxl
import pytest

import htga_ray
from htga_ray.errors import InputError, InputWarning
from htga_ray.files.ambiguity import UnansweredError
from htga_ray.files.sheets.sheet import Row, Sheet
from htga_ray.files.shop_writer import shop_document
from htga_ray.files.tables.advice import read_or_advise
from htga_ray.files.tables.entries import entries_of
from htga_ray.files.tables.reading import read_sheets

pytestmark = [
    pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning"),
    pytest.mark.usefixtures("untried_choices"),
]

HOUR, DAY = 60, 1440
ROUTING = "Part|Op|Work centre|Setup min|Run min/pc"
SHOP = {
    "Orders": "Order|Part|Qty|Due; W1|Hub|10|2027-03-05; W2|Hub|20|2027-03-09",
    "Routings": f"{ROUTING}; Hub|10|SAW|10|1; Hub|20|MILL|60|2; Hub|30|SAW|0|3",
    "Machines": "Work centre|Machine; SAW|S1; MILL|M1; MILL|M2",
    "Shifts": "Shift|Days|Start|End; Early|Mon-Fri|06:00|14:00; Late|Mon-Fri|14:00|22:00",
}
CREW = "Name|Shift|Skills; Al|Early|MILL; Bea|Late|MILL; Cy|Early|SAW"


def reading(columns=None, **changes):
    """Semicolons part the rows, and bars the cells. The plan starts on Monday at midnight."""
    sheets = [
        Sheet(title, [Row(n, row.split("|")) for n, row in enumerate(text.split("; "), 1)], "xlsx")
        for title, text in (SHOP | changes).items()
        if text
    ]
    given = entries_of({"start": "2027-03-01"} | (columns or {}))
    return read_or_advise(lambda entries: read_sheets(sheets, entries, None, "shop"), given, 1)


def read(columns=None, **changes):
    """The whole mapping, as it would be saved, gives the same shop."""
    shop, mapping = reading(columns, **changes)
    with warnings.catch_warnings(action="ignore"):
        again = reading(mapping.entries(), **changes).instance
    assert shop_document(again) == shop_document(shop)
    return shop


def asked(columns=None, **changes):
    with pytest.raises(UnansweredError) as question:
        reading(columns, **changes)
    return [
        {key: values for key, values in choice.entries.items() if key != "start"}
        for choice in question.value.choices
    ]


def steps(shop, job="W1"):
    (found,) = (each for each in shop_document(shop)["jobs"] if each["name"] == job)
    return found["operations"]


def hours(away, day):
    """Those of that day in which it works."""
    return [hour for hour in range(24) if not away.is_down(day * DAY + hour * HOUR)]


def people(shop, day=0):
    return {
        shop.resource_labels[post]: {name: hours(away, day) for name, away in own.items()}
        for post, own in shop.details.people.items()
    }


def told(text):
    return pytest.warns(InputWarning, match=re.escape(text))


def refused(text):
    return pytest.raises(InputError, match=re.escape(text))


EARLY, LATE = [*range(6, 14)], [*range(14, 22)]


class TestOperators:
    @pytest.mark.parametrize(
        "sheets",
        [
            {"Operators": CREW},
            {"Staff": "Employee|Shift|Can run; Al|1|M1/M2; Bea|2nd|M1, M2; Cy|Shift 1|S1"},
            {"Skills": "Name|Shift|Skill; Al|Early|M1; ||M2; Bea|Late|MILL; Cy|Early|saw"},
            {"Crew": "Worker|Shift|SAW|MILL; Al|Early||x; Bea|Late|0|3; Cy|Early|yes|no"},
            {
                "Employees": "Employee no|Name|Shift; E1|Al|Early; E2|Bea|Late; E3|Cy|Early",
                "Skill matrix": "Name|SAW|MILL; Al||x; Bea||x; Cy|x|",
            },
            {
                "Skills": "Emp ID|Work centre; 1|MILL; 2|MILL; 3|SAW; 4|SAW",
                "Employees": "Emp ID|Name|Shift; 1|Al|Morning; 2|Bea|Evening; 3|Cy|Morning",
            },
            {
                "People": "Name|Days|From|To|Skills; Al|Mon-Fri|06:00|14:00|MILL; "
                "Bea|Mon-Fri|14:00|22:00|MILL; Cy|Mon-Fri|06:00|14:00|SAW"
            },
        ],
    )
    def test_people_on_different_shifts_fill_one_post(self, sheets):
        shop = read(**sheets)
        assert people(shop) == {"Al / Bea": {"Al": EARLY, "Bea": LATE}, "Cy": {"Cy": EARLY}}
        assert steps(shop)[1]["on"] == {"M1": {"Al / Bea": 80}, "M2": {"Al / Bea": 80}}

    def test_one_who_tends_two_machines_has_two_places(self):
        crew = "Name|Shift|Skills|Max machines; Al|Early|MILL|2; Bea|Late|MILL|; Cy|Early|SAW|1"
        assert read(Operators=crew).resource_labels == ("Al / Bea", "Al (2)", "Cy")

    def test_a_machine_that_only_one_of_a_post_can_run_waits_for_that_one(self):
        shop = read(Operators="Name|Shift|Skills; Al|Early|MILL, SAW; Bea|Late|MILL")
        assert steps(shop)[0]["on"] == {"S1": {"Al / Bea": 20}}
        assert hours(shop.constraints.downtime(shop.machine_labels.index("S1")), 0) == EARLY

    def test_no_machine_loses_a_shift_to_a_post(self):
        crew = "Name|Shift|Skills; Al|Early|MILL, SAW; Bea|Late|MILL; Cy|Late|SAW"
        with told("work at 'MILL', 'SAW' may wait for the one who began it"):
            assert read(Operators=crew).resource_labels == ("Al", "Bea", "Cy")

    def test_posts_can_be_declined(self):
        assert read({"posts": False}, Operators=CREW).resource_labels == ("Al", "Bea", "Cy")

    def test_a_skill_that_a_post_cannot_use_is_named(self):
        with told("Bea takes turns in the post Al / Bea") as found:
            read(Operators=CREW.replace("Late|MILL", "Late|MILL, SAW") + "; Di|Late|SAW")
        assert any(str(each.message).endswith("not planned for 'SAW'") for each in found)

    def test_a_work_centre_that_nobody_can_run_needs_nobody(self):
        with told("nobody has the skill for 'SAW'"):
            assert steps(read(Operators=CREW.removesuffix("; Cy|Early|SAW")))[0]["on"] == {"S1": 20}

    def test_a_step_may_need_a_skill_of_its_own(self):
        routing = f"{ROUTING}|Skill; Hub|10|SAW|10|1|; Hub|20|SAW|0|2|Inspector"
        shop = read(Routings=routing, Operators=f"{CREW}; Di|Early|Inspector")
        assert [step["on"] for step in steps(shop)] == [{"S1": {"Cy": 20}}, {"S1": {"Di": 20}}]

    def test_a_column_of_shifts_with_an_unknown_name_is_asked_for(self):
        assert asked(Operators=CREW.replace("Shift", "Works"))[0] == {"shift": ["Works"]}

    def test_an_unknown_skill_is_asked_about(self):
        crew = CREW.replace("SAW", "Sawing")
        assert asked(Operators=crew)[0] == {"skill_at": ["Sawing=SAW"]}
        assert steps(read({"skill_at": "Sawing=SAW"}, Operators=crew))[0]["on"] == {
            "S1": {"Cy": 20}
        }

    @pytest.mark.parametrize(
        "sheets",
        [
            {"Downtime": "Resource|From|To; Al|2027-03-01 06:00|2027-03-01 12:00"},
            {"Absences": "Name|From|To; Al|2027-03-01 06:00|2027-03-01 12:00"},
            {
                "Downtime": "Machine|Operator|From|To; S1||2027-03-02|2027-03-02; "
                "|Al|2027-03-01 06:00|2027-03-01 12:00"
            },
        ],
    )
    def test_an_absence_stops_no_machine(self, sheets):
        shop = read(Operators=CREW, **sheets)
        assert people(shop)["Al / Bea"] == {"Al": [12, 13], "Bea": LATE}
        assert all(hours(away, 0) == EARLY + LATE for away in shop.constraints.down.values())

    def test_overtime_brings_in_those_whose_shift_lies_at_that_time_of_day(self):
        shop = read(Operators=CREW, Overtime="Date|Machine|Start|End; 2027-03-06|MILL|10:00|16:00")
        assert people(shop, 5) == {"Al / Bea": {"Al": EARLY[4:], "Bea": LATE[:2]}, "Cy": {"Cy": []}}

    def test_for_overtime_one_who_has_the_skill_keeps_the_post(self):
        with told("Al takes the place of Bea"):
            shop = read(
                Machines="Work centre|Machine|Shift; SAW|S1|Early; MILL|M1|Early, Late",
                Operators="Name|Shift|Skills; Al|Early|MILL, SAW; Bea|Late|MILL",
                Overtime="Date|Machine|Start|End; 2027-03-01|SAW|14:00|16:00",
            )
        assert people(shop) == {"Al / Bea": {"Al": [*EARLY, 14, 15], "Bea": LATE[2:]}}

    def test_a_setter_is_held_for_the_setup_where_the_mapping_says(self):
        crew = f"{CREW}; Di|Early|Setter"
        ways = [["all"], ["MILL"], ["-"]]
        assert asked(Operators=crew) == [{"setter_at": way} for way in ways]
        needs = [step.get("needs") for step in steps(read({"setter_at": "MILL"}, Operators=crew))]
        assert needs == [None, [{"any": ["Di"], "for": 60}], None]

    def test_one_who_never_meets_the_setter_gets_no_step_with_a_setup(self):
        crew = f"{CREW}; Di|Early|Setter; Ed|Late|MILL"
        with told("no setter works in the hours of 'Ed'"):
            shop = read({"setter_at": "MILL"}, Operators=crew)
        assert steps(shop)[1]["on"]["M1"] == {"Al / Bea": 80}
        with refused("setups at 'MILL' need an operator and a setter ('Di') at once"):
            read({"setter_at": "MILL"}, Operators=crew.replace("Al|Early", "Al|Late"))

    def test_one_with_no_skills_is_named(self):
        with told("operators with no skills get no work: 'Di'"):
            read(Operators=f"{CREW}; Di|Early|")

    def test_hours_that_two_rows_share_count_once(self):
        shifts = f"{SHOP['Shifts']}; Short|Fri|06:00|12:00"
        with told("1 is 06:00-14:00") as found:
            read(Shifts=shifts, Operators=CREW.replace("Early", "1"))
        assert not [each for each in found if "over 12 hours" in str(each.message)]

    def test_a_setter_who_runs_the_machine_needs_no_other(self):
        crew = CREW.replace("SAW", "SAW, Setter")
        needs = [step.get("needs") for step in steps(read({"setter_at": "all"}, Operators=crew))]
        assert needs == [None, [{"any": ["Cy"], "for": 60}], None]

    @pytest.mark.parametrize(
        ("sheets", "message"),
        [
            ({"Staff": "Badge|Name|Skill; 1|Al|SAW; 2|Al|MILL"}, "'Al' has both '1' and '2'"),
            ({"Operators": CREW.replace("Late", "3")}, "row 3: no sheet of shifts has '3'"),
            (
                {"Operators": CREW, "Leave": "Name|Date; Al|2027-03-02; Bae|2027-03-03"},
                "mean Bea?",
            ),
            (
                {"Operators": CREW, "Machines": "Machine|Shift; SAW|Late; MILL|Early"},
                "SAW needs one of 'Cy', but never works in their hours",
            ),
        ],
    )
    def test_what_cannot_be_meant_is_refused(self, sheets, message):
        with refused(message):
            read(**sheets)

    @pytest.mark.parametrize("seed", range(25))
    def test_whoever_fills_a_post_has_the_skill_and_no_hour_of_a_machine_is_lost(self, seed):
        draw, names = random.Random(seed), ["A1", "B1", "C1"]
        starts = {"Early": 6, "Late": 14, "Night": 22, "Day": 9}
        shifts = "; ".join(f"{n}|Mon-Fri|{h}:00|{(h + 8) % 24}:00" for n, h in starts.items())
        crew = {
            f"P{n}": (
                draw.choice([*starts]),
                draw.sample(names, draw.randint(1, 3)),
                draw.randint(1, 2),
            )
            for n in range(draw.randint(1, 7))
        }
        rows = "; ".join(f"{n}|{s}|{', '.join(own)}|{most}" for n, (s, own, most) in crew.items())
        extra = draw.choice([1, 5]), draw.choice(names), draw.randrange(20)
        shop = reading(
            Routings=f"{ROUTING}; " + "; ".join(f"Hub|{n}|{m}|0|1" for n, m in enumerate(names, 1)),
            Machines="",
            Shifts=f"Shift|Days|Start|End; {shifts}",
            Operators=f"Name|Shift|Skills|Max machines; {rows}",
            Overtime="Date|Machine|Start|End; "
            f"2027-03-0{extra[0] + 1}|{extra[1]}|{extra[2]}:00|{extra[2] + 4}:00",
        ).instance
        for day in (1, 2, 5):
            posts = people(shop, day)
            assert not any(
                {*a} & {*b} for own in posts.values() for a, b in combinations(own.values(), 2)
            )
            for name, step in zip(names, steps(shop), strict=True):
                running = set(
                    hours(shop.constraints.downtime(shop.machine_labels.index(name)), day)
                )
                able = [person for person, (_, own, _) in crew.items() if name in own]
                filled = [
                    pair
                    for post in (step["on"][name] if able else ())
                    for pair in posts[post].items()
                ]
                assert all(person in able or running.isdisjoint(own) for person, own in filled)
                if day == 2:
                    usual = {(starts[crew[p][0]] + n) % 24 for p in able for n in range(8)}
                    assert {hour for _, own in filled for hour in own} & running == usual
        places = [name for own in posts.values() for name in own]
        assert all(places.count(name) == most for name, (*_, most) in crew.items())


@pytest.mark.parametrize(
    ("sheets", "role"),
    [
        ({"Operators": "Name|Shift|Skills|Max; Al|Early|MILL|2; Cy|Early|SAW|1"}, "max_machines"),
        ({"Machines": "Work centre|Machine|Batch; SAW|S1|; MILL|M1|4"}, "capacity"),
    ],
)
def test_a_bare_header_over_a_capacity_is_asked_about(sheets, role):
    assert [*asked(**{"Operators": CREW} | sheets)[0]] == [role]


@pytest.mark.parametrize("status", ["Cancelled", "Void"])
def test_a_status_that_the_saved_mapping_has_not_met_is_named(status):
    orders = f"Order|Part|Qty|Status; W1|Hub|10|Open; W2|Hub|20|{status}; W3|Hub|5|On Hold"
    with told(f"rows with '{status}' under 'Status' are planned like the rest"):
        shop = read({"skip": "Status=On Hold", "ignore": "Status"}, Orders=orders)
    assert shop.job_labels == ("W1", "W2")


def test_a_parent_may_be_missing_only_where_orders_are_left_out():
    orders = (
        "Order|Part|Qty|Status|Parent WO; W1|Hub|10|Open|W2; W2|Hub|20|On Hold|; W3|Hub|5|Open|"
    )
    mapping = {"before": "Parent WO", "ignore": "Status"}
    with told("not in the plan are left out: 'W1 before W2'"):
        shop = read(mapping | {"skip": "Status=On Hold"}, Orders=orders)
    assert shop.job_labels == ("W1", "W3")
    with refused("there is no order 'W2'"):
        read(mapping, Orders=orders.replace("; W2|", "; W4|"))


def test_shifts_that_machines_name_under_an_unknown_header_are_asked_about():
    sheets = {
        "Machines": "Machine|Rota; SAW|Early; MILL|Late",
        "Shifts": SHOP["Shifts"].replace("Shift", "Rota"),
    }
    down = read(asked(**sheets)[0], **sheets).constraints.down
    assert [hours(down[machine], 0) for machine in (0, 1)] == [EARLY, LATE]


class TestTools:
    ROUTING = f"{ROUTING}|Jig; Hub|10|SAW|10|1|; Hub|20|MILL|60|2|J1, J2; Hub|30|SAW|0|3|J1 or J2"

    def test_each_copy_is_a_resource(self):
        shop = read(Routings=self.ROUTING, Tooling="Jig|Qty; J1|2; J2|1; J3|1")
        needs = [[need["any"] for need in step.get("needs", [])] for step in steps(shop)]
        assert needs == [[], [["J1", "J1 (2)"], ["J2"]], [["J1", "J1 (2)", "J2"]]]

    def test_a_list_of_other_things_raises_no_question(self):
        routing = f"{ROUTING}|Plant; Hub|10|SAW|10|1|North"
        assert not read(Routings=routing, Sites="Plant|Town; North|Oslo").resource_labels

    def test_a_whole_mapping_that_leaves_them_out_keeps_its_meaning(self):
        whole = reading().mapping.entries()
        assert not reading(
            whole, Routings=self.ROUTING, Tools="Jig; J1; J2"
        ).instance.resource_labels

    @pytest.mark.parametrize(
        ("tools", "message"),
        [("J1|1", "'J2' is not among the tools"), ("J1|1; J2|0", "needs 'J2', but there are 0")],
    )
    def test_a_tool_that_is_not_there_is_refused(self, tools, message):
        with refused(message):
            read(Routings=self.ROUTING, Tools=f"Tool|Qty; {tools}")


class TestLoads:
    def shop(self, capacity, columns=None, call=read):
        return call(
            columns,
            Orders="Order|Part|Qty; W1|Hub|10; W2|Pin|50; W3|Cam|10",
            Routings=f"{ROUTING}; Hub|10|OVEN|60|0; Pin|10|OVEN|60|0; Cam|10|OVEN|90|0",
            Machines=f"Machine|Batch capacity; OVEN|{capacity}",
        )

    def test_orders_with_the_same_time_may_share_a_load(self):
        has = self.shop(2).constraints
        assert has.batch == {0: 2}
        assert has.family[0] == has.family[1] != has.family[2]

    def test_a_capacity_may_count_pieces(self):
        assert self.shop(20, call=asked) == [{"capacity_in": [key]} for key in ("orders", "pieces")]
        shop = self.shop(20, {"capacity_in": "pieces"})
        found = [(steps(shop, job)[0]["size"], steps(shop, job)[0]["on"]) for job in ("W1", "W2")]
        assert found == [(10, {"OVEN": 60}), (20, {"OVEN": 180})]


class TestOutsideWork:
    @pytest.mark.parametrize(
        ("header", "row", "name", "days"),
        [
            ("Outside days", "PLATER|0|0", "PLATER (W1)", [0, 1, 3, 4]),
            ("Subcontract (working days)", "||", "Outside (W1)", [0, 1, 3, 4]),
            ("Vendor lead time (calendar days)", "PLATER||", "PLATER (W1)", [*range(7)]),
        ],
    )
    def test_each_stay_has_a_machine_of_whole_days(self, header, row, name, days):
        shop = read(
            Routings=f"{ROUTING}|{header}; Hub|10|SAW|10|1|; Hub|20|{row}|3; Hub|30|MILL|0|3|",
            Holidays="Date; 2027-03-03",
        )
        assert steps(shop)[1]["on"] == {name: 3 * DAY}
        assert len(shop.details.outside) == 2 == shop.num_machines - 3
        away = shop.constraints.downtime(shop.machine_labels.index(name))
        assert [day for day in range(7) if len(hours(away, day)) == 24] == days

    def test_a_wait_in_working_days_keeps_its_meaning(self):
        routing = f"{ROUTING}|Wait (working days); Hub|10|SAW|0|0|3; Hub|20|MILL|0|3|"
        assert steps(read({"wait_days": "working"}, Routings=routing))[0]["wait"] == 5 * DAY
        exact = read(asked(Routings=routing)[-1], Routings=routing)
        assert steps(exact)[0]["on"] == {"SAW (W1)": 3 * DAY}


@pytest.mark.parametrize(
    "sheets",
    [
        {"Routings": f"{ROUTING}|Can pause; Hub|10|SAW|10|1|yes; Hub|20|MILL|60|2|no"},
        {"Routings": f"{ROUTING}|No pause; Hub|10|SAW|10|1|; Hub|20|MILL|60|2|x"},
        {"Machines": "Work centre|Machine|Uninterruptible; SAW|S1|; MILL|M1|Y; MILL|M2|Y"},
    ],
)
def test_work_that_may_not_pause(sheets):
    assert [step.get("pauses", True) for step in steps(read(**sheets))[:2]] == [True, False]


class TestAssemblies:
    SHEETS = {  # noqa: RUF012
        "Routings": f"{ROUTING}; Hub|10|MILL|0|1; Wheel|10|SAW|0|1",
        "BOM": "Parent|Component|Qty per; Wheel|Hub|2; Wheel|Bolt|8",
    }

    def feeders(self, orders, columns=None, call=read):
        shop = call(columns, Orders=f"Order|Part|Qty|Due{orders}", **self.SHEETS)
        return shop if call is asked else [shop.job_labels[n] for n in shop.predecessors[0]]

    def test_the_bill_alone_links_what_is_clear(self):
        wheel = "; W|Wheel|5|2027-03-09; H1|Hub|12|2027-03-05"
        assert self.feeders(wheel) == ["H1"]
        assert self.feeders(f"{wheel}; H2|Hub|10|2027-03-09") == ["H2"]

    def test_an_order_that_may_be_for_stock_is_asked_about(self):
        orders = "; W|Wheel|5|2027-03-09; H1|Hub|6|2027-03-05; H2|Hub|10|2027-03-04"
        assert self.feeders(orders, call=asked) == [{"feeds": ["earliest"]}, {"feeds": ["clear"]}]
        assert self.feeders(orders, {"feeds": "earliest"}) == ["H2"]
        assert self.feeders(orders, {"feeds": "clear"}) == []

    def test_parents_decide_and_the_bill_checks_them(self):
        with told("taken to be in stock: 'Hub for W'"):
            orders = "|Parent order; W|Wheel|5||; H1|Hub|6||W; H2|Hub|10||"
            assert self.feeders(orders) == ["H1"]


class TestPriorities:
    def weights(self, header, first, second, columns=None, call=read, **sheets):
        orders = f"W1|Hub|1|2027-03-05|{first}; W2|Hub|1|2027-03-05|{second}"
        shop = call(columns, Orders=f"Order|Part|Qty|Due|{header}; {orders}", **sheets)
        return shop if call is asked else [shop.constraints.weight.get(job, 1) for job in (0, 1)]

    def test_which_way_numbers_run_is_asked(self):
        assert self.weights("Priority", 1, 5, call=asked, Operators=CREW)[0] == {
            "urgent": ["lowest"]
        }
        assert self.weights("Priority", 1, 5, {"urgent": "lowest"}) == [2, 1]
        assert self.weights("Priority", 1, 5, {"urgent": "highest"}) == [1, 2]

    def test_words_and_a_telling_header_need_no_question(self):
        assert self.weights("Priority", "Normal", "Rush", Operators=CREW) == [1, 2]
        assert self.weights("Prio (1 = high)", 1, 2, Operators=CREW) == [2, 1]

    def test_a_plain_shop_is_planned_as_ever_and_told_the_option(self):
        with told("""add 'columns={"priority":"Priority"}'"""):
            assert self.weights("Priority", 1, 5) == [1, 1]


def test_an_order_waits_for_both_its_release_and_its_material():
    orders = "Order|Part|Qty|Release|Material ready; W1|Hub|1|2027-03-02|2027-03-03"
    orders += "; W2|Hub|1|2027-03-02|"
    assert read(Orders=orders).constraints.release == {0: 2 * DAY, 1: DAY}


class TestProgress:
    OWN = "Order|Op|Work centre|Setup min|Run min/pc"

    def left(self, shop):
        return [(str(step["step"]), step["on"]) for step in steps(shop)]

    @pytest.mark.parametrize(
        "sheets",
        [
            {"Orders": "Order|Part|Qty|Last op complete; W1|Hub|10|0010; W2|Hub|20|0"},
            {"Orders": "Order|Part|Qty|Current operation; W1|Hub|10|20; W2|Hub|20|"},
            {"Progress": "Order|Op|Status; W1|10|Complete; W1|20|Not started; W9|10|Complete"},
            {"Bookings": "Order|Op|Good qty; W1|10|4; W1|10|6"},
            {"Actuals": "Order|Step|Start|End; W1|10|2027-02-26 08:00|2027-02-26 09:00"},
            {
                "Orders": "Order|Qty; W1|10",
                "Routings": f"{OWN}|Status; W1|10|SAW|10|1|Done; W1|20|MILL|60|2|; "
                "W1|30|SAW|0|3|Open",
            },
        ],
    )
    def test_a_done_step_is_not_planned(self, sheets):
        left = self.left(read(**sheets))
        assert left == [("20", {"M1": 80, "M2": 80}), ("30", {"S1": 30})]

    def test_a_step_under_way_keeps_its_machine_and_takes_the_time_for_the_rest(self):
        header = "Order|Op|Machine|Qty done|Scrapped|Actual start"
        with told("the steps before the first one reported are taken as done: 'W1'"):
            shop = read(Progress=f"{header}; W1|20|M2|4|1|2027-02-26 20:00")
        assert self.left(shop) == [("20", {"M2": 10}), ("30", {"S1": 27})]

    def test_the_end_of_a_booking_is_not_the_end_of_its_step(self):
        with told("with pieces left to make, are taken as not done: 'W1 10'"):
            shop = read(Progress="Order|Op|Qty done|Actual end; W1|10|4|2027-02-26 20:00")
        assert self.left(shop)[0] == ("10", {"S1": 6})

    def test_pieces_on_an_order_are_for_its_step_or_for_all_of_it(self):
        orders = "Order|Part|Qty|Last op done|Qty done|Qty scrapped; W1|Hub|10|10|4|1"
        assert asked(Orders=orders) == [{"order_progress": [key]} for key in ("step", "order")]
        for meaning, mill, saw in ("step", 10, 27), ("order", 70, 15):
            left = self.left(read({"order_progress": meaning}, Orders=orders))
            assert left == [("20", {"M1": mill, "M2": mill}), ("30", {"S1": saw})]

    def test_an_unknown_status_is_asked_about(self):
        progress = "Order|Op|Status; W1|10|TECO"
        assert asked(Progress=progress) == [{"done": ["TECO"]}, {"not_done": ["TECO"]}]
        assert len(steps(read({"done": "TECO"}, Progress=progress))) == 2

    def test_a_step_that_the_order_lacks_is_refused(self):
        with refused("row 2: under 'Last op done', 'W1' has no step '25'"):
            read(Orders="Order|Part|Qty|Last op done; W1|Hub|10|25")

    def test_a_routing_that_is_all_done_is_a_record_of_past_work(self):
        routing = f"{self.OWN}|Status; W1|10|SAW|10|1|Done; W1|20|MILL|60|2|Done"
        assert len(steps(read(Orders="Order|Qty; W1|10", Routings=routing))) == 2


def test_unused_columns_are_carried_through_as_text():
    with told("columns not used: 'Customer'; the plan carries them through as text"):
        details = read(
            {"ignore": "Lot"},
            Orders="Order|Part|Qty|Customer|Lot; W1|Hub|10|=Acme|007",
            Routings=f"{ROUTING}|Notes; Hub|10|SAW|10|1|; Hub|20|MILL|60|2|Soft jaws",
        ).details
    assert details.job_columns == {0: {"Customer": "=Acme", "Lot": "007"}}
    assert details.operation_columns == {1: {"Notes": "Soft jaws"}}
    assert (details.product, details.quantity) == ({0: "Hub"}, {0: 10})
    assert details.setup == {0: 10, 1: 60}
    assert sorted(details.work_centre.values()) == ["MILL", "MILL", "SAW"]


def test_a_carried_cell_looks_as_it_does_in_the_workbook(tmp_path):
    cells = {
        "007": (7, "000"),
        "12.5%": (0.125, "0.0%"),
        "$1,234.50": (1234.5, '"$"#,##0.00'),
        "1.125": (1.125, "General"),
        "2027-03-01 06:30": (datetime(2027, 3, 1, 6, 30), "yyyy-mm-dd hh:mm"),
    }
    book, headers = openpyxl.Workbook(), [f"Remark {letter}" for letter in "abcde"]
    book.active.append(["Job", "Operation", "Machine", "Duration", *headers])
    book.active.append(["A", 1, "Saw", 5, *(value for value, _ in cells.values())])
    for cell, (_, format) in zip(book.active[2][4:], cells.values(), strict=True):
        cell.number_format = format
    book.save(tmp_path / "shop.xlsx")
    assert [*htga_ray.read(tmp_path / "shop.xlsx").details.job_columns[0].values()] == [*cells]
