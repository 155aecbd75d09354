"""What a routing may hold beyond a long or a wide table, and how a user says so."""

import io
import json

import pandas as pd
import pytest

from htga_ray import InputError, Instance, read
from htga_ray.cli.main import main
from htga_ray.files.shop_writer import shop_document
from tests.files.advice import offered, outcomes
from tests.files.layouts import parsed, routes, workbook_bytes

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

LONG = "job,operation,machine,duration\n"
JOBS = {"A": [{"Saw": 1, "Mill": 2}, {"Mill": 3}], "B": [{"Saw": 4}]}
ODD = "It's: {a},No,=1+1,${now}\nA,1,Saw,1\nA,1,Mill,2\nA,2,Mill,3\nB,1,Saw,4\n"
ROLES = {"job": "It's: {a}", "operation": "No", "machine": "=1+1", "duration": "${now}"}


@pytest.mark.parametrize(
    "content",
    [
        LONG + 'A,1,"Saw, Mill","1, 2"\nA,2,Mill,3\nB,1,Saw,4\n',
        LONG + "A,1,Saw/Mill,1/2\nA,2,Mill,=6/2\nB,1,Saw,4\n",
        LONG + "A,1,\"['Saw', 'Mill']\",\"[1, 2]\"\nA,2,['Mill'],[3]\nB,1,['Saw'],[4]\n",
        'Job,Step,Machines\nA,1,"Saw (1), Mill (2)"\nA,2,Mill: 3\nB,1,"(Saw, 4)"\n',
        "Job,Op,Machine 1,Time 1,Machine 2,Time 2\nA,1,Saw,1,Mill,2\nA,2,Mill,3,,\nB,1,Saw,4,,\n",
        "Job,Op,Machine,Time,Component\nA,1,Saw,1,7\nA,1,Saw,1,8\nA,1,Mill,2,7\nA,2,Mill,3,7\n"
        "B,1,Saw,4,9\n",
        "Job,Op,Machine,Time,Unit\nA,1,Saw,1,min\nA,1,Mill,2,min\nA,2,Mill,0.05,h\nB,1,Saw,4,min\n",
        "Qa,Qb,Qc,Qd\n" + "A,1,Saw,1\nA,1,Mill,2\nA,2,Mill,3\nB,1,Saw,4\n",
    ],
    ids=["lists", "slashes", "Python", "options", "pairs", "components", "units", "asked"],
)
def test_ways_to_write_one_shop(content):
    shops = outcomes(
        lambda columns: parsed(content, columns=columns), depth=2 * (content[0] == "Q")
    )
    assert routes(next(shops)) == JOBS


def test_machines_may_be_ticked_beside_one_duration():
    instance = parsed("Job,Op,Duration,Saw,Mill\nA,1,5,x,x\nA,2,3,,x\n")
    assert routes(instance) == {"A": [{"Saw": 5, "Mill": 5}, {"Mill": 3}]}


def test_a_table_with_a_row_per_machine_can_be_turned():
    content = "Machine,J1,J2\nSaw,3,4\nMill,5,6\n"
    shops = map(routes, outcomes(lambda columns: parsed(content, columns=columns)))
    assert {"J1": [{"Saw": 3}, {"Mill": 5}], "J2": [{"Saw": 4}, {"Mill": 6}]} in shops


def test_a_first_row_of_values_is_never_lost_as_a_header():
    content = "A,1,Saw,1\nA,1,Mill,2\nA,2,Mill,3\nB,1,Saw,4\n"
    assert routes(next(outcomes(lambda columns: parsed(content, columns=columns)))) == JOBS


def test_two_matrices_may_have_labels():
    header = ["Job", "O1", "O2"]
    machines, times = [header, ["A", "Saw", "Mill"], ["B", "Mill"]], [header, ["A", 1, 2], ["B", 3]]
    instance = parsed(workbook_bytes(**{"Processing Time": times, "Sequence": machines}))
    assert routes(instance) == {"A": [{"Saw": 1}, {"Mill": 2}], "B": [{"Mill": 3}]}


def test_times_may_stand_under_their_machines():
    machines, times = [["Job", 1, 2], ["A", "Mill", "Saw"]], [["Job", "Saw", "Mill"], ["A", 1, 2]]
    instance = parsed(workbook_bytes(Times=times, Routes=machines))
    assert routes(instance) == {"A": [{"Mill": 2}, {"Saw": 1}]}


def test_a_header_of_numbers_above_two_matrices_is_asked_about():
    content = workbook_bytes(Machines=[[1, 2], [2, 1]], Times=[[1, 2], [30, 40]])
    shops = outcomes(lambda columns: parsed(content, columns=columns))
    assert [shop.num_jobs for shop in shops] == [1, 2]


def test_a_thousand_or_a_decimal_is_asked_about():
    shops = outcomes(lambda columns: parsed(LONG + 'A,1,Saw,"1,250"\n', columns=columns))
    assert [routes(shop)["A"] for shop in shops] == [[{"Saw": 1250}], [{"Saw": 1.25}]]


def test_a_legend_may_stand_on_the_left():
    rows = "Key,Name,,Job,Step,Machine,Time\nK1,Kiln,,A,1,K1,6\nK2,Wheel,,A,2,K2,9\nK3,Dryer,,,,,\n"
    assert routes(parsed(rows)) == {"A": [{"K1": 6}, {"K2": 9}]}


def test_columns_state_a_jobs_rules():
    header = "Job,Op,Machine,Time,Due,Release,Weight,Wait,Predecessors\n"
    rows = "A,1,M,1,9,2,3,4,\nA,2,M,1,9,,,,1\nA,3,M,1,9,,,,1\nB,1,M,1,,,,,A\n"
    first, second = shop_document(parsed(header + rows))["jobs"]
    assert (first["due"], first["release"], first["weight"], second.get("due")) == (9, 2, 3, None)
    assert (first["operations"][0]["wait"], first["operations"][2]["after"]) == (4, [["A", 1]])
    assert second["operations"][0]["after"] == [["A", 3]]


def test_due_dates_wait_for_a_start():
    content = "Job,Op,Machine,Hours,Due date\nA,Cut,Saw,1.5,2027-03-02\n"
    with pytest.warns(UserWarning, match="count only if the plan has a start"):
        assert not parsed(content).constraints
    instance = parsed(content, columns={"start": "2027-03-02 22:00"})
    assert (instance.constraints.due, routes(instance)["A"]) == ({0: 120}, [{"Saw": 90}])
    assert instance.operation_labels == ("Cut",)


def test_a_mapping_is_a_dict_its_text_or_a_file(tmp_path):
    (path := tmp_path / "shop.csv").write_text(ODD)
    text = '{job:"It\'s: {a}",operation:No, machine: "=1+1",duration:"${now}"}'
    (tmp_path / "map.yaml").write_text(
        "format_version: 1\njob: '#1'\noperation: No\nmachine: =1+1\n"
    )
    for columns in (ROLES, json.dumps(ROLES), text, tmp_path / "map.yaml"):
        assert routes(read(path, columns=columns)) == JOBS
    assert routes(Instance.from_dataframe(pd.read_csv(io.StringIO(ODD)), columns=ROLES)) == JOBS


def test_the_tools_take_a_mapping_and_save_it(tmp_path, capsys):
    (path := tmp_path / "shop.csv").write_text(ODD)
    with pytest.raises(InputError) as refusal:
        read(path)
    assert json.loads(next(iter(offered(refusal.value)))) == {"job": ROLES["job"]}
    with pytest.raises(InputError) as refusal:
        read(path, columns={"job": ROLES["job"]})
    option = next(iter(offered(refusal.value)))
    assert json.loads(option) == {role: ROLES[role] for role in ("job", "operation")}
    saved, single = tmp_path / "map.yaml", [f"--column={r}={h}" for r, h in ROLES.items()]
    for arguments in ([f"columns={option}", "--save", saved], single, ["--columns", saved]):
        assert main(["inspect", str(path), "--json", *map(str, arguments)]) == 0
        facts = json.loads(capsys.readouterr().out)
        assert facts["mapping"] == {role: [header] for role, header in ROLES.items()}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"durration": "Time"}, "Did you mean 'duration'"),
        ({"duration": "Tme"}, "no such column. Did you mean Time"),
        ({"orders": "Jobs"}, "no such sheet"),
        ({"unit": "weeks"}, "must be one of"),
        ({"count": "Time"}, "no times|has no use"),
        ({"time_per": "piece"}, "no quantity"),
        ({"start": "01/02/2027", "unit": "hours"}, "start.*several ways"),
        ({"format_version": 2}, "newer"),
        ("{job:Job,job:Op}", "twice"),
        ("{job:[", "columns, line 1"),
        ("{job: &a x, operation: *a}", "no aliases"),
        ({"unit": ["hours", "days"]}, "takes one value"),
        ({"header": "Qwer!3"}, "names a sheet"),
        ("nowhere.yaml", "cannot read"),
    ],
)
def test_a_bad_mapping_is_named(columns, message):
    with pytest.raises(InputError, match=message):
        parsed("Job,Op,Machine,Time\nA,1,Saw,4\n", columns=columns)


def test_the_wide_format_does_not_make_machines_of_a_long_tables_columns():
    content = "Job,Operation,Machine Tool,Task Runtime\n1,1,2,14\n1,2,1,9\n"
    assert routes(parsed(content, "wide")) == {"1": [{"2": 14}, {"1": 9}]}
