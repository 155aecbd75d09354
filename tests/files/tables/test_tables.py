"""Long and wide tables, in text, workbooks and DataFrames."""

import io

import numpy as np
import pandas as pd
import pytest

from htga_ray import Instance
from htga_ray.errors import InputError, InputWarning
from tests.files.layouts import parsed, routes, workbook_bytes

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "job,operation,machine,duration\n"
LONG = HEADER + "Axle,1,Säge,1.5\nAxle,1,Mill,2\nAxle,2,Mill,3\nHub,1,Säge,4\n"
WIDE = "Job,Operation,Säge,Mill\nAxle,1,1.5,2\nAxle,2,-,3\nHub,1,4,-\n"
JOBS = {"Axle": [{"Säge": 1.5, "Mill": 2}, {"Mill": 3}], "Hub": [{"Säge": 4}]}
SHEET = [["Job", "Step", "Säge", "Mill"], ["Axle", 1, 1.5, 2], [None, 2, 0, 3], ["Hub", 1, 4]]


@pytest.mark.parametrize("clean", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("1.5", '"1,5"'),
        lambda text: text.replace(",", "\u00a0, "),
        lambda text: text.replace(",", "  "),
        lambda text: text.replace(",", " | "),
        lambda text: text.replace("\n", ",\r\n,,,\r\n"),
        lambda text: text.replace("ä", "a\u0308"),
        lambda text: text.replace("ob,", "OB ID,"),
        lambda text: f"```csv\n{text}```\n",
        lambda text: text.replace("\n", "\n,,,min\n", 1),
        lambda text: "Plan for week 12,,,\nOrder,4711,,\n\n" + text,
        lambda text: text.replace("Axle,2", "Axle,20").replace(",1,", ",10,"),
        lambda text: text.replace("Axle,2", "Axle,Bore").replace(",1,", ",Cut,"),
    ],
)
def test_spellings_give_the_same_instance(clean, respell):
    assert routes(parsed(respell(clean))) == JOBS


@pytest.mark.parametrize(
    "content",
    [
        "Dauer (min);Maschine;Vorgang;Auftrag\n3;Mill;2;Axle\n4;Säge;1;Hub\n2;Mill;1;Axle\n"
        "1,5;Säge;1;Axle\n",
        HEADER + "Axle,1,Säge,1.5\n,,Mill,2\n,2,Mill,3\nHub,1,Säge,4\n",
        "Job,Operation,Machines,\n,,Säge,Mill\nAxle,1,1.5,2\nAxle,2,,3\nHub,1,4,\n",
        "Job,Säge,Mill\nAxle,1.5,2\nAxle,,3\nHub,4\n",
        ",Säge,Mill\nAxle-1,1.5,2\nAxle-2,0,3\nHub-1,4,0\n",
        workbook_bytes(Shop=[["Plan"], [], *([None, *row] for row in SHEET)]),
    ],
    ids=["shuffled", "merged cells", "two header rows", "no steps", "fused", "workbook"],
)
def test_arrangements_give_the_same_instance(content):
    assert routes(parsed(content)) == JOBS


@pytest.mark.parametrize(
    ("labels", "jobs"),
    [
        ("j0101 j0102 j0201", ("j01", "j02")),
        ("O11 O12 O21", ("1", "2")),
        ("J1O1 J1O2 J2O1", ("J1", "J2")),
        ("O(9;0) O(9;1) O(10;0)", ("9", "10")),
    ],
)
def test_fused_labels_split_into_job_and_step(labels, jobs):
    instance = parsed("\tM1\tM2\n" + "".join(f"{label}\t1\t2\n" for label in labels.split()))
    assert instance.job_labels == jobs
    assert instance.first_operation.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Qty", "1 2 3"),
        ("Batch size", "5 5 9"),
        ("Finish by", "2027-01-02 2027-01-02 2027-01-05"),
        ("Alloy", "steel steel brass"),
    ],
)
@pytest.mark.parametrize("position", [2, 4])
def test_other_columns_are_named_and_never_machines(name, cells, position):
    rows = [line.split(",") for line in WIDE.splitlines()]
    for row, cell in zip(rows, [name, *cells.split()], strict=True):
        row.insert(position, cell)
    with pytest.warns(InputWarning, match=name):
        instance = parsed("\n".join(map(",".join, rows)))
    assert routes(instance) == JOBS
    assert instance.machine_labels == ("Säge", "Mill")


@pytest.mark.parametrize("name", ["Batch oven", "Finish", "Part washer", "Line 2", "5-axis", "M"])
def test_machines_may_have_ordinary_words_for_names(name):
    assert parsed(WIDE.replace("Mill", name)).machine_labels == ("Säge", name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.encode("cp1252"), "Windows-1252"),
        (LONG.replace("2,Mill", "2,MILL"), "spellings.*MILL"),
        (LONG.encode().replace("ä".encode(), b"\xe4", 1), "Windows-1252"),
        (LONG + "Hub,1,Mill,n/a\n", "cannot run': '6'"),
        (WIDE + "Total,4,5.5,5\n", "rows not used: 'Total'"),
        (LONG.replace("Axle,2", "Axle,3"), "gaps.*Axle"),
        (WIDE + "Total,,5.5,5\n", "rows not used: 'Total'"),
        (workbook_bytes(Cover=[["Plan"], ["Week 12"]], Shop=SHEET), "sheets not used: 'Cover'"),
    ],
    ids=["code page", "case", "mixed encodings", "no duration", "sums", "gap", "total", "sheets"],
)
def test_what_is_adjusted_is_named_in_a_warning(content, message):
    with pytest.warns(InputWarning, match=message):
        assert routes(parsed(content)) == JOBS


@pytest.mark.parametrize(
    ("delimiter", "cells", "durations"),
    [
        (",", ["1.250", "2"], [1.25, 2]),
        (";", ["1,250", "2"], [1.25, 2]),
        (";", ["1.250", "2,5"], [1250, 2.5]),
        ("\t", ["1,250", "2.5"], [1250, 2.5]),
        (";", ["1 250,5", "1e2"], [1250.5, 100]),
    ],
)
def test_the_file_settles_its_decimal_mark(delimiter, cells, durations):
    rows = [f"A,{step},M,".replace(",", delimiter) + cell for step, cell in enumerate(cells)]
    instance = parsed(HEADER.replace(",", delimiter) + "\n".join(rows))
    assert [options["M"] for options in routes(instance)["A"]] == durations


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "line 1.*no rows"),
        ("operation,machine,time\n1,1,4\n2,1,5\n", "line 1.*no job column"),
        ("job,machine,time\nA,1,4\nA,2,5\n", "line 1.*What are a job's steps"),
        ("job,M1,M2\nA,1,4\nB,2,5\n", "line 1.*What are a job's steps"),
        ("job,op,M1,M2,Rang\nA,1,1,2,7\nA,2,3,4,7\n", "'Rang' may change the plan"),
        ("job,op,Saw,Mill,Rang\nA,1,1,2,7\nA,2,3,4,7\nB,1,1,,8\nB,2,,4,8\n", "'Rang' may change"),
        ("job,op,Saw,saw\nA,1,1,2\n", "2 columns are named"),
        ("job,op,Saw,Mill,\nA,1,1,2,3\n", "#5 may change the plan"),
        (
            "order,part,op,machine,time\n7,A,1,M1,1\n7,B,1,M2,1\n",
            "'order' and 'part' together name a job",
        ),
        ("job,op,machine,time,alt machine\nA,1,M,4,N\n", "'alt machine' may change the plan"),
        ("job;op;machine;time\nA;1;M;1.250\n", "line 2.*thousands"),
        (HEADER + "A,1,M,1,5\n", "line 2.*5 cells"),
        (HEADER + "A,1,M,\n", "line 2.*duration is missing"),
        (HEADER + "A,1,M,1\nA,1,M,2\n", "line 3.*twice"),
        (HEADER + "A,1,M,1\nA,x,M,2\n", "line 3.*not a whole number"),
        (HEADER + "A,Cut,M,1\nA,Bore,M,1\nA,Cut,N,1\n", "line 4.*second visit"),
        (HEADER + "A,1,M,1\nA,2,M,1\n,1,N,1\n", "line 4.*job is missing"),
        (HEADER + 'A,1,M,1\n"B,1,M,1\nC,1,M,1\n', "line 3.*quotation mark"),
        (WIDE + "Hub,2,0,-\n", "line 5.*no machine can run"),
        (WIDE + "Hub,1,1,1\n", "line 5.*twice"),
        (WIDE + "Hub,2,4\n", "line 5.*3 cells"),
        (WIDE + "Hub,2,4,l2\n", "line 5.*'Mill'.*'l2'"),
        (",M1,M2\nJ01,1,2\nJ02,1,2\n", "What are a job's steps"),
        ("O11,3,4\nO21,1,2\nO31,1,2\nO41,1,2\nO42,1,2\n", "which column holds"),
    ],
)
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content)


def test_naming_the_layout_settles_what_is_ambiguous():
    assert parsed("job,M1,M2\nA,1,4\nB,2,5\n", "wide").num_operations == 2
    expected = {"1": [{"2": 5}, {"1": 6}]}
    assert routes(parsed("1,1,2,5\n1,2,1,6\n", "long")) == expected
    assert routes(parsed("a,b,c,d\n1,1,2,5\n1,2,1,6\n", "long")) == expected


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=SUM(C2:C3)", "D5 has no stored result"), ("#REF!", "#REF!")],
)
def test_a_bad_cell_is_no_blank(cell, message):
    content = workbook_bytes(Shop=[*SHEET, [None, 2, 1, cell]])
    with pytest.raises(InputError, match=f"sheet 'Shop', row 5.*{message}"):
        parsed(content)


def test_dataframes_follow_the_rules_of_files():
    long = pd.read_csv(io.StringIO(LONG))
    pivoted = long.pivot(index=["job", "operation"], columns="machine", values="duration")
    assert routes(Instance.from_dataframe(long)) == JOBS
    assert routes(Instance.from_dataframe(pivoted)) == JOBS
    narrow = long.assign(duration=np.float32(0.1))
    assert Instance.from_dataframe(narrow).time_scale == 10
    with pytest.raises(InputError, match=r"DataFrame, row 2.*negative"):
        Instance.from_dataframe(long.assign(duration=[1, 1, -1, 1]))
