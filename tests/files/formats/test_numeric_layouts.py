"""The standard layout, job shops, arc lists and JSON."""

import json
import tracemalloc

import pytest

from htga_ray.errors import InputError, InputWarning
from tests.files.layouts import parsed, routes

CLEAN = "2 3\n2 2 1 3 2 5 1 3 4\n1 1 2 6\n"
JOBS = {"1": [{"1": 3, "2": 5}, {"3": 4}], "2": [{"2": 6}]}
JOB_SHOP = {"1": [{"1": 3}, {"2": 4}], "2": [{"2": 5}, {"1": 6}]}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("2 3\n", "2\t3\t1,33\n", 1),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \r\n\r\n") + "\x1a\r\n",
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", ", "),
        CLEAN.replace(" ", ";"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        "Flexible job shop: operation times\n" + CLEAN,
        "jobs machines\n" + CLEAN,
        "# job, operation, machine, duration\n" + CLEAN + "// the end\n",
        "2 3 # sizes\n2\n2 1 3 2 5\n1 3 4\n1\n1 2 6\n",
        "2 3\n2 2 1 3 2 5 1 3 4 1 1 2 6\n",
        "2.0 3.0\n2.000e+00 2 1 3.0 2 5 1 3.0 4\n1 1 2 6\n",
    ],
)
def test_the_standard_layout_survives_its_spellings(content):
    assert routes(parsed(content)) == JOBS


@pytest.mark.parametrize(
    ("machine", "labels"), [(0, ("0", "1", "2")), (1, ("1", "2", "3")), (3, ("1", "2", "3"))]
)
def test_machines_keep_the_numbers_of_the_file(machine, labels):
    instance = parsed(f"1 3\n1 1 {machine} 7\n")
    assert instance.machine_labels == labels
    assert routes(instance) == {"1": [{str(machine): 7}]}


def test_an_option_listed_twice_alike_counts_once():
    with pytest.warns(InputWarning, match="line 2"):
        assert parsed("1 2\n1 2 1 5 1 5\n").num_options == 1


@pytest.mark.parametrize(
    "content",
    [
        "+++++\n instance tiny\n+++++\n 2x2 instance\n 2 2\n 1 3 2 4\n 2 5 1 6\n+++++\n",
        "2 2\n1 3 2 4 -1 -1\n2 5 1 6 -1 -1\n",
        "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
        "2 2 840612802 398197754 11 10\nTimes\n3 4\n5 6\nMachines\n1 2\n2 1\n",
    ],
)
def test_job_shops_as_published(content):
    assert routes(parsed(content)) == JOB_SHOP


def test_numbers_that_fit_two_layouts_are_refused():
    content = "1 2\n1 1 2 9\n"
    with pytest.raises(InputError, match="set the format to standard or orlib"):
        parsed(content)
    assert parsed(content, "standard").num_operations == 1
    assert parsed(content, "orlib").num_operations == 2


def test_arcs_decide_the_order_and_name_the_jobs():
    instance = parsed("4 2 2\n3 0 A\n1 2 B\n1 0 10\n1 1 11\n1 0 12\n1 1 13\n")
    assert routes(instance) == {"B": [{"1": 11}, {"0": 12}], "A": [{"1": 13}, {"0": 10}]}


def test_json_records_are_a_long_table():
    rows = [{"Job": "A", "Operation": step, "Machine": 0, "Duration": step / 2} for step in (2, 1)]
    instance = parsed(json.dumps({"jobs": 1, "data": rows}))
    assert routes(instance) == {"A": [{"0": 0.5}, {"0": 1}]}


def fjsplib(arcs, **more):
    return json.dumps(
        {
            "operations": [{"operation": at, "machine": 0, "duration": 1} for at in range(3)],
            "precedences": [{"before": before, "after": after} for before, after in arcs],
            **more,
        }
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("just words\n", "line 1.*neither a header"),
        (b"\x7fELF\x02\x01", "binary"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        ("2 3\n", "line 1.*no jobs"),
        ("0 3\n1 1 1 1\n", "line 1.*at least 1"),
        ("3 3\n1 1 1 5\n1 1 2 6\n", "line 3.*run out in job 3"),
        ("2 3\n1 1 1 5\n2 1 2 6\n", "line 3.*run out in job 2 operation 2"),
        ("2 3\n1 1 1 5 1 1 2\n6\n", "line 2.*job 1 declares 1"),
        ("1 3\n1 1 1 5\n\n0 4\n4 0\n", "line 4.*setup"),
        ("1 3\n1 1 4 5\n", "line 2.*machine 4"),
        ("1 3\n1 2 0 5 3 5\n2\n", "line 2.*machines 0 and 3"),
        ("1 2 1\n1 2 1 5 1 6\n", "line 2.*two durations"),
        ("1 3\n1 0\n", "line 2.*at least 1"),
        ("1 3\n1 1 1 -5\n", "line 2.*negative"),
        ("1 3\n1 1 1 5x\n", "line 2.*'5x' is not a number"),
        ("1 3\n1 1 1 1,250\n", "line 2.*decimal or have a thousands"),
        (f"1 3\n1 1 1 {2**53 + 1}\n", "line 2.*limit"),
        (f"1 3\n2 1 1 {2**53} 1 1 1\n", "add up.*limit"),
        ("3 6 2 4\n5 - 5 3\n- 2 5 5\n1 2 3 4\n", "line 1.*bare matrix"),
        ("2 2 1\n0 1\n1 0\n1 0 1\n1 0 1\n", "line 2.*cycle"),
        ("3 1 1\n1 2\n1 1 4\n1 1 5\n1 1 6\n", "from 0 or from 1"),
        (fjsplib([(0, 1), (1, 2), (2, 1)]), "entry 2.*cycle"),
        (fjsplib([(0, 7)]), "no operation 7"),
        (fjsplib([], setups=[[1]]), "'setups'.*another problem"),
        ('{"operations": [\n{"operation": }', "line 2.*damaged"),
        pytest.param("[" * 100_000, "nested", id="deep"),
    ],
)
def test_refusals_name_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content)


@pytest.mark.parametrize(
    "content", ["1000000000 5\n1 1 1 5\n", "1 1000000000\n1 1 1 5\n", "1 5\n1000000000 1 1 5\n"]
)
def test_a_huge_count_is_refused_without_allocating_for_it(content):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit|run out"):
            parsed(content)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()
