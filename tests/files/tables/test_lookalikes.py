"""Columns, rows, sheets and labels that could pass for something else."""

import json
import tracemalloc
from itertools import islice

import pytest

from htga_ray.errors import InputError, InputWarning
from htga_ray.problem.limits import MAX_COUNT
from tests.files.advice import outcomes
from tests.files.layouts import parsed, routes, workbook_bytes

pytestmark = pytest.mark.filterwarnings("error")

LONG = "job,operation,machine,duration\n"
SHEET = [["Job", "Step", "Saw", "Mill"], ["A", 1, 1, 2], ["A", 2, None, 3], ["B", 1, 4]]
JOBS = {"A": [{"Saw": 1, "Mill": 2}, {"Mill": 3}], "B": [{"Saw": 4}]}


def with_column(name, cells):
    rows = ["Job,Op,Saw,Mill", "A,1,3,4", "A,2,-,5", "B,1,2,-", "B,2,6,3"]
    return "\n".join(map(",".join, zip(rows, [name, *cells.split()], strict=True)))


@pytest.mark.parametrize(
    "cells", ["200 850 300 420", "40 - 55 -", "- 40 - 55", "7 5 2 9", "2 8 3 4", "90 70 - -"]
)
def test_a_column_unlike_any_machine_is_refused(cells):
    with pytest.raises(InputError, match="'Zeta' may change the plan"):
        parsed(with_column("Zeta", cells))


def test_a_named_last_station_beside_numbered_machines_is_a_machine():
    content = "job,op,M1,M2,Packing\nA,1,1,2,\nA,2,,,3\nB,1,2,1,\nB,2,,,3\n"
    assert parsed(content).machine_labels == ("M1", "M2", "Packing")


def test_a_slow_machine_that_an_operation_needs_raises_no_doubt():
    assert parsed(with_column("Oven", "- - - -") + "\nA,3,-,-,90\nB,3,-,-,80").num_machines == 3


@pytest.mark.parametrize("name", ["Weight (lb)", "Priorities", "Totals", "Unnamed: 0"])
def test_names_of_attributes_may_be_plural_or_carry_a_unit(name):
    with pytest.warns(InputWarning, match="columns not used"):
        assert parsed(with_column(name, "1 3 2 5")).num_machines == 2


@pytest.mark.parametrize(
    "content",
    [
        "Job,Saw,Mill\nA,1,2\nA,,3\nB,4,\nTotal hours,5,5\nAverage,2.5,2.5\n",
        "Job,Op,Saw,Mill\nA,Cut,1,2\nA,Bore,,3\nA,Total,1,5\nB,Cut,4,\n,Total,4,\n",
        "Job,Op,Saw,Mill\nA,1,1,2\nA,2,,3\nA Total,,1,5\nB,1,4,\nGrand Total,,5,5\n",
    ],
)
def test_summary_rows_are_no_operations(content):
    with pytest.warns(InputWarning, match="rows not used"):
        assert routes(parsed(content)) == JOBS


def test_a_job_may_be_named_like_a_summary():
    content = "Job,Saw,Mill\nTotal Oil,1,2\n,,3\nMax,4,\n,1,\n"
    assert parsed(content).job_labels == ("Total Oil", "Max")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + 'A,1,"Kiln, large",3\nA,2,"Kiln, small",3\n', "one machine or several"),
        (LONG + "A,1,Saw + Mill,3\nA,2,Saw,3\n", "one machine or several"),
        (LONG + "A,1,any,3\nA,2,Saw,3\n", "one machine or several"),
        ("job,op,M1,M2\nA,1,9999,2\nA,2,3,9999\n", "line 2.*9999 could be a duration"),
        ("job,op,M1,M2\nA,1,-1,2\nA,2,3,4\n", "line 2.*-1 could be a duration"),
        (LONG + "A,20 Cut,M,3\nA,10 Bore,M,3\n", "line 3.*order of the job"),
        (",,M1,M2\n0,O11,1,2\n1,O12,1,2\n", "which column holds the job"),
    ],
)
def test_what_has_two_readings_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Job,Op,Qx,Saw,Lathe / A,1,5,14,16 / A,2,9,8,12 / B,1,6,11,13", "'Qx' may change"),
        ("Job,Op,Saw,Lathe,Temp / A,1,4,,6 / A,2,,5,", "'Temp' may change"),
        ("Job,Op,M1,M2 / A,1,4.0,9999.0 / A,2,9999.0,7.0", "9999.0 could be a duration"),
        ("Job,Op,Machine,Time / A,1,410/1,4 / A,2,420/1,5", "one machine or several"),
        ("Job,Op,Machine,Time / A,1,M1 lub M3,4 / A,2,M1,5 / A,3,M3,5", "one machine or several"),
        ("Job,Op,Machine,Time,Setup ID / A,1,M1,4,101 / A,2,M2,5,102", "'Setup ID' may change"),
        ("Job,Op,Machine,Time,Total transport time / A,1,M1,4,7 / A,2,M2,5,3", "may change"),
        ("Job,Op,Machine,Time,Qx / A,Weld,M1,4,T2 / A,Cut,M2,5,T1", "'Qx' orders the steps"),
        ("Job,Op,Machine,Time,Qx / A,1,M1,4,B-1 / B,1,M2,5,", "'Qx' holds the predecessors"),
        ("Job,Op,Machine,Time,Qx / A,1,M1,4,M3 / B,1,M2,5,", "'Qx' names further machines"),
        ("Job,Op,Machine,Time / A,305,M1,4 / A,120,M2,5 / B,120,M2,3", "not in the order"),
        (
            "Customer,Job,Op,Machine,Time / X,A,1,M1,4 / X,A,2,M2,5 / Y,A,1,M2,3 / Y,A,2,M1,7",
            "'Customer' is a part of the job's name",
        ),
    ],
)
def test_what_looks_harmless_is_asked_about(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content.replace(" / ", "\n"))


@pytest.mark.parametrize(
    "content",
    [
        "Qx,Operation,Machine,Duration / A,10,M1,4 / A,20,M2,5 / B,10,M2,3 / B,20,M1,7",
        "Job,Seq,Op,Machine,Time / A,0,Cut,M1,4 / A,0,Bore,M2,5 / B,0,Cut,M2,3 / B,0,Bore,M1,7",
        "Job,Op,Machine,Time,Released / A,1,M1,4,yes / A,2,M2,5,yes / B,1,M2,3,yes / B,2,M1,7,yes",
    ],
    ids=["tens are no fused labels", "a constant sequence", "a flag is no release"],
)
def test_an_erp_export_keeps_its_steps(content, recwarn):
    jobs = {"A": [{"M1": 4}, {"M2": 5}], "B": [{"M2": 3}, {"M1": 7}]}
    assert routes(parsed(content.replace(" / ", "\n"))) == jobs


@pytest.mark.parametrize(
    ("content", "question"),
    [
        ("Job,Op,Machine,Power (kW) / A,1,M1,4 / A,2,M2,2", "which column holds the duration"),
        ("Job,Op,Tool,Time / A,1,T1,4 / A,2,T2,2", "which column holds the machine"),
        ("Job,Op,Machine age,Qx,Qy / A,1,new,4, / A,2,old,,2", "which column holds the machine"),
        ("Job,Number of operations,Machine,Time / A,2,M1,4 / A,2,M2,5", "What are a job's steps"),
        ("Job,Op,Machine,Time,Number of parts / A,1,M1,4,50 / B,1,M2,5,9", "for one piece"),
        ("Job,M1,M2 / J11,4,5 / J12,3,5 / J21,6,7 / J22,3,1", "holds both the job and its step"),
        (
            "Job,Stage,Machine,Time / A,1,1,4 / A,1,2,5 / A,2,1,6 / B,1,1,7 / B,1,2,8 / B,2,1,9",
            "apart",
        ),
        ("Job,Stage,Machines,Time / A,1,2,4 / A,2,2,5 / B,1,2,7 / B,2,2,8", "name them apart"),
        ("Qa,,Qb, / Qm,Qt,Qm,Qt / 1,8,5,3 / 1,2,, / 3,2,,", "across the top are jobs"),
        ("Order ID,Product,Quantity,Unit Price / 100,Pen,4,1.5 / 100,Ink,2,3", "it has no times"),
    ],
)
def test_what_only_looks_like_a_routing_is_not_read_unasked(content, question):
    with pytest.raises(InputError, match=question):
        parsed(content.replace(" / ", "\n"))


def test_a_log_of_a_sensor_holds_no_durations():
    with pytest.raises(InputError, match="which column holds the duration"):
        parsed("Machine,Vibration\nM1,0.4\nM2,1.2\n", columns={"none": "job"})


ROUTES = {"A": [{"1": 4}, {"2": 5}], "B": [{"2": 3}, {"1": 7}]}
PARALLEL = {"A": [{"1": 4, "2": 5}], "B": [{"2": 3, "1": 7}]}


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ('Job,Machines,Times / A,"1, 2","4, 5" / B,"2, 1","3, 7"', [ROUTES, PARALLEL]),
        ('Job,Op1,Op2 / A,"(1, 4)","(2, 5)" / B,"(2, 3)","(1, 7)"', [ROUTES, PARALLEL]),
        (
            "Job,Process,Minutes / A,Cut,4 / A,Weld,5 / B,Cut,3",
            [{"A": [{"Cut": 4}, {"Weld": 5}], "B": [{"Cut": 3}]}],
        ),
        (
            "Job,Op,Machine1,Machine2,Time / A,1,1,2,5 / A,2,2,3,6",
            [{"A": [{"1": 5, "2": 5}, {"2": 6, "3": 6}]}],
        ),
    ],
    ids=["a route in a cell", "tuples", "steps are machines", "one time for numbered machines"],
)
def test_the_first_options_lead_to_the_likely_readings(content, readings):
    shops = outcomes(lambda columns: parsed(content.replace(" / ", "\n"), columns=columns))
    assert [routes(shop) for shop in islice(shops, len(readings))] == readings


def test_two_matrices_may_call_their_jobs_orders():
    header = ["order", "O1", "O2"]
    sheets = {
        "Processing Time": [header, ["A", 4, 5], ["B", 3, 7]],
        "Machines Sequence": [header, ["A", 1, 2], ["B", 2, 1]],
    }
    assert routes(parsed(workbook_bytes(**sheets))) == ROUTES


def test_the_key_of_a_join_is_not_called_unused():
    steps = [["Key", "Job", "Step"], ["K1", "A", 1], ["K2", "A", 2]]
    times = [["Key", "Machine", "Minutes"], ["K1", "Saw", 4], ["K2", "Mill", 5]]
    content = workbook_bytes(Steps=steps, Times=times)
    shop = parsed(content, columns={"join": "Steps!Key=Times!Key"})
    assert routes(shop) == {"A": [{"Saw": 4}, {"Mill": 5}]}


def test_a_number_saved_as_a_float_names_the_same_machine():
    with pytest.warns(InputWarning, match="spellings"):
        assert parsed(LONG + "A,1,1,3\nA,2,1.0,3\n").num_machines == 1


def test_the_job_and_the_operation_may_have_blank_headers():
    assert routes(parsed(",,Saw,Mill\nA,O11,1,2\n,O12,-,3\nB,O21,4,-\n")) == JOBS


def test_fused_steps_may_pass_nine():
    labels = [f"O1{step}" for step in range(1, 12)] + ["O21", "O22"]
    instance = parsed(",M1,M2\n" + "".join(f"{label},1,2\n" for label in labels))
    assert instance.first_operation.tolist() == [0, 11, 13]


def test_a_merged_header_may_be_followed_by_other_columns():
    header = [["Job", "Step", "Machines", None, "Due"], [None, None, "Saw", "Mill"]]
    with pytest.warns(InputWarning, match="Due"):
        assert routes(parsed(workbook_bytes(Shop=header + SHEET[1:]))) == JOBS


def test_taillard_captions_say_which_matrix_is_which():
    assert routes(parsed("1 2\nMachines\n1 2\nTimes\n2 1\n")) == {"1": [{"1": 2}, {"2": 1}]}


@pytest.mark.parametrize("end", ["EOF", "+++++ EOF +++++", "-----"])
def test_a_closing_mark_is_no_data(end):
    assert parsed(f"2 2\n1 1 1 3\n1 1 2 4\n{end}\n").num_operations == 2


def test_json_takes_pairs_as_precedences_and_checks_its_count_of_jobs():
    operations = [{"operation": index, "machine": 0, "duration": 3} for index in range(2)]
    document = {"jobs": 1, "operations": operations, "precedences": [[0, 1]]}
    assert parsed(json.dumps(document)).num_jobs == 1
    with pytest.raises(InputError, match="declares 1 jobs"):
        parsed(json.dumps(document | {"precedences": []}))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("1000 20\n", "2 1 11 25 1 12 35\n"),
        ("1000 2\n", "0 25 1 35\n"),
        ("job,op,M1,M2\n", "J{},1,25,35\n"),
        (LONG, "J{},1,M1,35\n"),
    ],
    ids=["standard", "orlib", "wide", "long"],
)
def test_too_many_operations_are_refused_before_the_file_is_split(header, line, monkeypatch):
    content = (header + "".join(map(line.format, range(30_000)))).encode()
    monkeypatch.setitem(MAX_COUNT, "operations", 1000)
    monkeypatch.setitem(MAX_COUNT, "jobs", 1000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more operations than the limit"):
            parsed(content)
        assert tracemalloc.get_traced_memory()[1] < 5 * len(content)
    finally:
        tracemalloc.stop()


def test_positions_that_count_along_each_machine_are_not_taken_for_steps():
    content = (
        "Job,Machine,Position,Time\nA,Saw,1,4\nA,Mill,2,3\nB,Mill,1,5\nB,Drill,1,2\nC,Saw,2,6\n"
    )
    with pytest.raises(InputError, match="'Position' count along each machine"):
        parsed(content)


def test_short_sheets_of_shifts_and_downtime_are_not_two_matrices():
    content = workbook_bytes(
        Routing=[["Job", "Step", "Machine", "Minutes"], ["A", 1, "Saw", 30]],
        Shifts=[["Day", "From", "To"], ["Mon-Fri", "06:00", "14:00"]],
        Downtime=[["Machine", "From", "To"], ["Saw", 60, 90]],
    )
    shop = parsed(content, columns={"start": "2027-03-01 06:00"})
    assert [*shop.constraints.downtime(0)][:2] == [(60, 90), (480, 1440)]


def test_a_roster_may_give_each_shift_as_two_moments():
    content = workbook_bytes(
        Routing=[["Job", "Step", "Machine", "Minutes"], ["A", 1, "Saw", 30]],
        Shifts=[["From", "To"], ["2027-03-01 08:00", "2027-03-01 12:00"]],
    )
    with pytest.warns(InputWarning, match="all shifts have dates"):
        shop = parsed(content, columns={"start": "2027-03-01 06:00"})
    assert shop.constraints.downtime(0).earliest(0, 240, False) == (120, 360)
