"""Sheets for each job, jobs across the top, linked sheets, and rows that hold no values."""

import csv
import io

import pytest

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import AmbiguityError
from htga_ray.files.formats.detect import parse
from htga_ray.files.sheets.workbook import workbook_sheets
from htga_ray.files.tables.reading import text_sheet
from htga_ray.files.tables.shaping import evident_reshaping, reshapings, shaped
from tests.files.layouts import routes
from tests.files.sheets.books import written

LONG = ["Job,Step,Machine,Time", "A,1,Saw,4", "A,2,Mill,5", "B,1,Mill,3"]
OPERATIONS = "op_id,job_id,sequence / 1,A,1 / 2,A,2 / 3,B,1"
TIMES = "op_id,machine_id,time / 3,Mill,3 / 1,Saw,4 / 2,Mill,5"


def text(rows):
    return rows.replace(" / ", "\n") + "\n"


def sheets(**rows):
    return [text_sheet(text(own), {}, title * (len(rows) > 1)) for title, own in rows.items()]


def book(**rows):
    return written({title: [*csv.reader(io.StringIO(text(own)))] for title, own in rows.items()})


def shown(table):
    return [",".join(row) for row in zip(*([c.name, *c.cells] for c in table.columns), strict=True)]


def offer(own, key):
    """The first that has that key."""
    return next(c.entries for c in reshapings(shaped(own, {}), {}) if key in c.entries)


def reshaped(own, key):
    return shaped(own, offer(own, key))


@pytest.mark.parametrize(
    "rows",
    [
        "A,,B, / Machine,Time,Machine,Time / Saw,4,Mill,3 / Mill,5,,",
        "A,A,B,B / Machine,Time,Machine,Time / Saw,4,Mill,3 / Mill,5,-,-",
        "Week 9 / Step,A,,B, / ,Machine,Time,Machine,Time / 1,Saw,4,Mill,3 / 2,Mill,5,,",
        "Job,A,,B, / ,Machine,Time,Machine,Time / 1,Saw,4,Mill,3 / 2,Mill,5,,",
        ",,A,,B / Step,Machine,Time,Machine,Time / 1,Saw,4,Mill,3 / 2,Mill,5,, / Total,,9,,3",
        "A,,,,B,, / Step,Machine,Time,,Step,Machine,Time / 1,Saw,4,,1,Mill,3 / 2,Mill,5,,,,",
        "A Machine,A Time,B Machine,B Time / Saw,4,Mill,3 / Mill,5,,",
        "Step,Machine_A,Time_A,Machine_B,Time_B / 1,Saw,4,Mill,3 / 2,Mill,5,,",
    ],
)
def test_jobs_across_the_top_become_a_column(rows):
    (table,) = reshaped(sheets(only=rows), "job_in")
    assert shown(table) == LONG


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "A,B / Saw (4),Mill (3) / Mill (5),",
            "Job,Step,Options A,1,Saw_(4) A,2,Mill_(5) B,1,Mill_(3)",
        ),
        ("A,,B, / Saw,4,Mill,3 / Mill,5,,", "Job,Step,, A,1,Saw,4 A,2,Mill,5 B,1,Mill,3"),
        ("Step,Machine,A,B / 1,Saw,4, / 2,Mill,5,3", " ".join([*LONG[:3], "B,2,Mill,3"])),
    ],
)
def test_a_jobs_columns_need_no_names_of_their_own(rows, expected):
    (table,) = reshaped(sheets(only=rows), "job_in")
    assert [row.replace(" ", "_") for row in shown(table)] == expected.split()


@pytest.mark.parametrize(
    "rows",
    [
        " / ".join(LONG),
        "Job,Machine 1,Time 1,Machine 2,Time 2 / A,Saw,4,Mill,5 / B,Mill,3,Saw,1",
        ",1,,2, / Job,Machine,Time,Machine,Time / A,Saw,4,Mill,5 / B,Mill,3,Saw,1",
        "A,,A, / Machine,Time,Machine,Time / Saw,4,Mill,3",
        "A,,B,,, / Machine,Time,Machine,Time,Machine,Time / Saw,4,Mill,3,Saw,2",
    ],
)
def test_steps_across_the_top_and_blocks_without_a_job_of_their_own_are_not_jobs(rows):
    own = sheets(only=rows)
    assert reshapings(shaped(own, {}), {}) == []
    with pytest.raises(InputError, match="no row names jobs"):
        shaped(own, {"job_in": ["header"]})


def test_each_sheet_is_a_job_beside_other_sheets():
    own = sheets(
        Orders="Job,Due / A,9 / B,8",
        A="Step,Machine,Time / 1,Saw,4 / 2,Mill,5 / Total,,9",
        Shifts="Days,From,To / Mon-Fri,6:00,14:00",
        B="Machine,Step,Time,Note / Mill,1,3,rush",
    )
    orders, routing, shifts = reshaped(own, "job_in")
    assert (orders.title, shifts.title, routing.skipped) == ("Orders", "Shifts", ["A: Total"])
    assert shown(routing) == [f"{LONG[0]},Note", f"{LONG[1]},", f"{LONG[2]},", f"{LONG[3]},rush"]
    assert str(routing.columns[3].error(2, "why")) == "sheet 'B', line 2: why"
    only_b = shaped(own, {"job_in": ["title"], "routing": ["B"]})[-1]
    assert only_b.columns[0].cells == ["B"]


@pytest.mark.parametrize(
    ("rows", "titles"),
    [
        ("Times / Job,1,2 / A,4,5 /  / Machines / Job,1,2 / A,1,2", ["Times", "Machines"]),
        ("Job,Saw,Mill / A,4,5 /  / Order,Qty,Due / A,1,9", ["from row 1", "from row 4"]),
        ("Job,Saw,Mill / A,4,5 /  / Job,Saw,Mill / B,1,2", [""]),
        ("Job,Saw,Mill / A,4,5 /  / B,x,x / C,1,2", [""]),
    ],
)
def test_tables_one_below_the_other_count_as_sheets(rows, titles):
    assert [table.title for table in shaped(sheets(only=rows), {})] == titles


def test_a_first_row_whose_names_recur_below_is_no_header():
    (table,) = shaped(sheets(only="M0,M1,M0 / M1,M1,M0"), {})
    assert shown(table) == [",,", "M0,M1,M0", "M1,M1,M0"]


def test_the_jobs_sheets_need_no_header():
    (table,) = reshaped(sheets(A="Saw,4 / Mill,5", B="Mill,3 / Saw,1"), "job_in")
    assert shown(table) == ["Job,,", "A,Saw,4", "A,Mill,5", "B,Mill,3", "B,Saw,1"]


def test_what_stands_above_a_jobs_table_holds_for_the_job():
    above = "Route card / Quantity:,{} / Due,{} / Weight,1 / Step,Machine,Time / 1,Saw,4"
    own = sheets(A=above.format(5, 20), B="Drawing,7 / " + above.format(6, 30))
    (table,) = reshaped(own, "job_in")
    assert shown(table)[1:] == ["A,1,Saw,4,5,20,1", "B,1,Saw,4,6,30,1"]
    assert (shown(table)[0], table.skipped) == (LONG[0] + ",Quantity,Due,Weight", ["B: Drawing"])


@pytest.mark.parametrize(
    ("content", "meaning"),
    [
        (text("A,,B, / Machine,Time,Machine,Time / Saw,4,Mill,3 / Mill,5,,"), "across the top"),
        (book(A="Op,Saw,Mill / 1,4, / 2,,5", B="Op,Mill / 1,3"), "is a job"),
        (text("A / Op,Saw,Mill / 1,4, / 2,,5 /  / B / Op,Saw,Mill / 1,,3"), "is a job"),
        (book(Steps=OPERATIONS, Times=TIMES), None),
        (
            book(R="Job,Step,Kind / A,1,c / A,2,d / B,1,e", K="Kind,Saw,Mill / c,4, / d,,5 / e,,3"),
            "linked",
        ),
    ],
    ids=["across", "sheets", "blocks", "linked", "types"],
)
@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_the_first_answer_reads_the_shop_and_its_mapping_reads_it_again(content, meaning):
    content, given = content.encode() if isinstance(content, str) else content, {}
    if meaning:
        with pytest.raises(AmbiguityError) as question:
            parse(content, "shop")
        assert meaning in question.value.choices[0].meaning
        given = question.value.choices[0].entries
    shop, mapping = parse(content, "shop", None, given)
    assert routes(shop) == {"A": [{"Saw": 4}, {"Mill": 5}], "B": [{"Mill": 3}]}
    assert parse(content, "shop", None, mapping.entries()).instance.fingerprint == shop.fingerprint


def test_a_saved_mapping_takes_next_weeks_sheets():
    steps, orders = "Nr,Who,How long / 1,Saw,{}", "Job,Due / {},9 / {},8"
    given = {"job_in": ["title"], "operation": ["Nr"], "machine": ["Who"], "duration": ["How long"]}
    first = book(A=steps.format(1), B=steps.format(2), Orders=orders.format("A", "B"))
    saved = parse(first, "shop", None, given).mapping.entries()
    later = book(Orders=orders.format("C", "D"), C=steps.format(3), D=steps.format(4))
    assert routes(parse(later, "shop", None, saved).instance) == {
        "C": [{"Saw": 3}],
        "D": [{"Saw": 4}],
    }


def test_a_fault_stays_with_its_own_job():
    content = book(A="Step,Machine,Time / 1,Saw,4", B="Step,Machine,Time / 1,Saw,=FOO(1)")
    (table,) = shaped(workbook_sheets(content), {"job_in": ["title"]})
    time = table.columns[-1]
    assert [(line, time.index) in time.sheet.faults for line in time.lines] == [False, True]


LINKED = {
    "times by operation": {"times": TIMES, "operations": OPERATIONS},
    "eligible machines": {
        "Steps": "Job,Step,Time / A,1,4 / A,2,5 / B,1,3",
        "Eligible": "Job,Step,Machine / A,1,Saw / B,1,Mill / A,2,Mill",
    },
    "header and lines": {
        "Header": "Plan,Job / R1,A / R2,B",
        "Lines": "Plan,Step,Machine,Time / R1,1,Saw,4 / R1,2,Mill,5 / R2,1,Mill,3",
    },
    "types": {
        "Routing": "Job,Step,Kind / A,1,cut / A,2,long / B,1,short",
        "Types": "Type,Machine,Time / cut,Saw,4 / short,Mill,3 / long,Mill,5",
    },
    "ids": {
        "operations": "id,job,sequence / 1,A,1 / 2,A,2 / 3,B,1",
        "times": "id,op_id,machine,time / 1,3,Mill,3 / 2,1,Saw,4 / 3,2,Mill,5",
    },
    "a chain": {
        "Header": "Plan,Job / R1,A / R2,B",
        "Lines": "Plan,Step,Kind / R1,1,cut / R1,2,long / R2,1,short",
        "Kinds": "Kind,Machine,Time / cut,Saw,4 / short,Mill,3 / long,Mill,5",
    },
}


@pytest.mark.parametrize("name", LINKED)
def test_linked_sheets_become_one_table(name):
    own = sheets(**LINKED[name])
    (table,) = reshaped(own, "join")
    cells = [column.cells for column in table.columns]
    assert [c for c in (["A", "A", "B"], ["Saw", "Mill", "Mill"], [*"453"]) if c not in cells] == []
    is_evident = name in ("times by operation", "eligible machines")
    assert evident_reshaping(shaped(own, {}), {}) == (offer(own, "join") if is_evident else {})
    by_sheets = {"join": [*table.parts[1:]], "routing": [table.title]}
    assert shown(shaped(own, by_sheets)[0]) == shown(table)


def test_a_joined_column_keeps_its_place_and_rows_without_a_match_are_named():
    own = sheets(operations=OPERATIONS, times=TIMES + " / 1,Mill,6 / 9,Saw,1")
    assert evident_reshaping(shaped(own, {}), {}) == {}
    (table,) = shaped(own, {"join": ["times"]})
    assert shown(table)[1:3] == ["1,A,1,Saw,4", "1,A,1,Mill,6"]
    assert str(table.columns[-1].error(1, "why")) == "sheet 'times', line 5: why"
    assert table.skipped == ["times: 9"]
    own = sheets(operations=OPERATIONS + " / 4,B,2", times=TIMES)
    with pytest.raises(
        InputError, match="'operations', line 5: no row of the sheet 'times' has '4'"
    ):
        shaped(own, {"join": ["operations", "times"]})


@pytest.mark.parametrize(
    ("join", "message"),
    [
        ("time", "no such sheet. Did you mean times"),
        ("operations!op=times!op_id", "'operations!op', but there is no such column"),
        ("job_id=sequence", "must name columns on two sheets"),
        ("Notes", "shares no key"),
    ],
)
def test_a_join_that_cannot_be_made_says_why(join, message):
    own = sheets(operations=OPERATIONS, times=TIMES, Notes="Who,What / me,nothing")
    with pytest.raises(InputError, match=message):
        shaped(own, {"join": [join]})


@pytest.mark.parametrize(
    ("steps", "times"),
    [
        (
            "Job,Step,Time / A,1,4 / ,2,5 / B,1,3",
            "Job,Step,Machine / B,1,Mill / A,1,Saw / ,,Mill / ,2,Mill",
        ),
        (
            "op_id,job_id,sequence / 1,A,1 / 2,,2 / 3,B,1",
            "op_id,machine_id,time / 3,Mill,3 / 1,Saw,4 / ,Mill,4 / 2,Mill,5",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*columns not used")
def test_in_linked_sheets_a_blank_key_stands_for_the_one_above(steps, times):
    shop = parse(book(Steps=steps, Times=times), "shop").instance
    assert routes(shop) == {"A": [{"Saw": 4, "Mill": 4}, {"Mill": 5}], "B": [{"Mill": 3}]}


def test_with_jobs_across_the_top_a_blank_step_is_the_one_above_for_every_job():
    header = "Step,A,,B, / ,Machine,Time,Machine,Time"
    own = sheets(only=f"{header} / 1,Saw,4,Mill,3 / 2,Mill,5,, / ,Drill,6,Saw,2")
    assert shown(reshaped(own, "job_in")[0])[-2:] == ["B,1,Mill,3", "B,2,Saw,2"]


def test_a_blank_key_among_repeated_ones_is_refused():
    steps = "Job,Step / A,1 / A,2 / ,3"
    own = sheets(Steps=steps, Times="Job,Step,Machine,Time / A,1,Saw,4 / A,2,Saw,5 / A,3,Saw,6")
    with pytest.raises(InputError, match="'Steps', line 4: no row of the sheet 'Times'"):
        shaped(own, {"join": ["Steps", "Times"]})


@pytest.mark.parametrize(
    ("skip", "rest"), [("Job=B", []), ("Machine=Mill", ["B,2,Drill,7"])], ids=["job", "first row"]
)
def test_skipping_a_row_does_not_give_those_below_it_to_the_job_above(skip, rest):
    own = sheets(only=f"{LONG[0]} / A,1,Saw,4 / B,1,Mill,3 / ,2,Drill,7")
    assert shown(shaped(own, {"skip": [skip]})[0]) == [*LONG[:2], *rest]


def test_skipping_an_order_gives_no_other_its_product():
    own = sheets(only="Product,Quantity,Status / Cam,5,Done / ,7,Open")
    assert shown(shaped(own, {"skip": ["Status=Done"]})[0])[1:] == [",7,Open"]


def test_skipping_a_row_knows_the_job_that_only_the_mapping_names():
    content = "Qa,Step,Machine,Time\nA,1,Saw,4\nB,1,Mill,3\n,2,Drill,7\n"
    shop = parse(content.encode(), "shop", None, {"job": ["Qa"], "skip": ["Machine=Mill"]}).instance
    assert routes(shop) == {"A": [{"Saw": 4}], "B": [{"Drill": 7}]}


def test_a_table_below_needs_only_one_column_of_numbers_if_its_name_is_known():
    content = "Job,Step,Machine,Time\nA,1,Saw,4\nB,1,Mill,3\n\nJob,Due\nA,9\nB,7\n"
    shop = parse(content.encode(), "shop", None, {"orders": ["from row 5"]}).instance
    assert shop.constraints.due == {0: 9, 1: 7}


def test_a_whole_routing_is_never_joined_unasked():
    own = sheets(Routing=" / ".join(LONG), operations=OPERATIONS, times=TIMES)
    assert evident_reshaping(shaped(own, {}), {}) == {}


def test_a_transposed_table_keeps_its_titles_and_names_columns_in_errors():
    own = sheets(only="Times in hours / Machine,J1,J2 / Saw,4,2 / Mill,5,3")
    (table,) = reshaped(own, "transposed")
    assert (shown(table), table.caption) == ([",Saw,Mill", "J1,4,5", "J2,2,3"], "Times in hours")
    assert str(table.columns[1].error(1, "why")) == "column 3: why"


@pytest.mark.parametrize(
    ("rows", "skipped"),
    [
        ("A,1,Saw,4 / A,2,Mill,5 / B,1,Mill,3 / ,,,12", ["12"]),
        ("A,1,Saw,4 / A,2,Mill,5 / B,1,Mill,3 / ,,,11", ["11"]),
        ("A,1,Saw,4 / A,2,Mill,5 / B,1,Mill,3 / Toplam,,,12", ["Toplam, 12"]),
        ("A,1,Saw,4 / A,2,Mill,5 / A,,,9 / B,1,Mill,3 / B,,,3 / ,,,12", ["A, 9", "B, 3", "12"]),
        (
            "A,1,Saw,4 / A,2,Mill,5 / Job,Step,Machine,Time / B,1,Mill,3",
            ["Job, Step, Machine, Time"],
        ),
        (
            "A,1,Saw,4 / # as before / A,2,Mill,5 / B,1,Mill,3 / Checked by Jo / See the plan",
            ["# as before", "Checked by Jo", "See the plan"],
        ),
    ],
)
def test_each_row_that_is_left_out_is_named(rows, skipped):
    (table,) = shaped(sheets(only=f"{LONG[0]} / {rows}"), {})
    assert (shown(table), table.skipped) == (LONG, skipped)


@pytest.mark.parametrize(
    "rows",
    [
        "Job,Saw,Mill / A,1,2 / ,2,3 / ,3,5",
        "Job,Saw,Mill / A,1,2 / ,1,2 / B,4,3 / ,4,3",
        "Job,Saw,Mill / A,1, / B,2,2 / ,3,",
        "Job,Step,Machine,Time / A,1,Saw,2 / A,2,Mill,3 / A,3,,5",
        "Job,Step,Machine,Time / A,1,Saw,2 / ,,,7 / A,2,Mill,3",
        "Job,Step,Saw,Mill / A,1,2,3 / A,2,3,4 / ,,5,8",
    ],
)
def test_a_row_with_blank_keys_is_no_total_unless_the_rest_bears_that_out(rows):
    (table,) = shaped(sheets(only=rows), {})
    assert shown(table) == rows.split(" / ")
