import json

import pytest

from htga_ray.cli import generate, inspect, instances, verify
from htga_ray.errors import InputError

HEADER = "job,operation,machine,start,end\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.csv").write_text(
        "job,operation,Saw,Mill\nAxle,1,1.5,2\nAxle,2,,3\nHub,1,4,\nHub,2,1,\nPin,1,1,1\n"
    )
    return tmp_path


def test_inspect_shows_how_a_file_was_read(capsys):
    assert inspect.main(["shop.csv", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    keys = "format", "jobs", "machines", "operations", "options", "lower_bound"
    assert [facts[key] for key in keys] == ["wide csv", 3, 2, 5, 7, 5.5]
    assert inspect.main(["shop.csv"]) == 0
    assert "Saw: 1.5, Mill: 2" in capsys.readouterr().out


def test_a_warning_is_one_line_apart_from_the_result(folder, capsys):
    (folder / "cost.csv").write_text("job,operation,Saw,Mill,Cost\nAxle,1,1,2,9\n")
    assert inspect.main(["cost.csv", "--json"]) == 0
    printed = capsys.readouterr()
    assert printed.err == "warning: cost.csv: columns not used: 'Cost'\n"
    assert json.loads(printed.out)["machines"] == 2


def test_verify_accepts_and_exports_a_valid_schedule(folder, capsys):
    (folder / "s.csv").write_text(
        HEADER + "Axle,1,Mill,0,2\nAxle,2,Mill,2,5\nHub,1,Saw,0,4\nHub,2,Saw,4,5\nPin,1,Saw,5.5,6.5"
    )
    assert verify.main(["shop.csv", "s.csv", "--export", "s.xlsx"]) == 0
    assert verify.main(["shop.csv", "s.xlsx"]) == 0
    assert capsys.readouterr().out.count("makespan 6.5\n") == 2
    with pytest.raises(InputError, match="overwrite"):
        verify.main(["shop.csv", "s.csv", "--export", "shop.csv"])


def test_verify_names_every_broken_rule(folder, capsys):
    (folder / "s.csv").write_text(
        HEADER + "Axle,1,Saw,-1,0.5\nAxle,2,Saw,0,3\nHub,1,Saw,9,10\nHub,1,Saw,9,13\nCog,1,Saw,0,1"
    )
    assert verify.main(["shop.csv", "s.csv", "--export", "s.xlsx"]) == 1
    rules = {line.split(":")[0].strip() for line in capsys.readouterr().out.splitlines()[1:]}
    assert rules == {
        *("unknown", "duplicate", "missing", "start"),
        *("machine", "duration", "precedence", "overlap"),
    }
    assert not (folder / "s.xlsx").exists()


def test_generate_writes_what_inspect_reads_and_keeps_existing_files(capsys):
    command = ["--jobs", "4", "--machines", "3", "--operations", "5", "--out", "random.txt"]
    assert generate.main(command) == 0
    capsys.readouterr()
    inspect.main(["random.txt", "--json"])
    assert json.loads(capsys.readouterr().out)["operations"] == 20
    with pytest.raises(InputError, match="--force"):
        generate.main(command)
    assert generate.main([*command, "--force"]) == 0


def test_generate_writes_workers_tools_and_batch_machines_to_a_shop_file(capsys):
    command = ["--workers=3", "--skills=2", "--tools=1", "--batch-machines=2", "--batch=5"]
    assert generate.main(command) == 0
    shop = json.loads(capsys.readouterr().out)
    assert [each["name"] for each in shop["resources"]][2:] == ["Worker 3", "Tool 1"]
    assert [each.get("batch") for each in shop["machines"]] == [None] * 4 + [5, 5]
    steps = [step for job in shop["jobs"] for step in job["operations"]]
    assert {len(step["on"]["1"]) for step in steps if "1" in step["on"]} == {2}
    with pytest.raises(InputError, match="only a shop file"):
        generate.main(["--tools=1", "--out=shop.fjs"])


def test_instances_lists_by_name_family_and_openness(capsys):
    assert instances.main(["brandimarte", "kacem1", "--open", "--json"]) == 0
    assert [entry["name"] for entry in json.loads(capsys.readouterr().out)] == ["mk10"]
    assert instances.main([]) == 0
    assert len(capsys.readouterr().out.partition("\n\n")[0].splitlines()) == 1117
    with pytest.raises(InputError, match="Did you mean dauzere"):
        instances.main(["dauzer"])


def test_instances_states_each_source_once_and_invents_no_figure(capsys):
    instances.main(["dafjs09", "mk10", "mk13", "naderi195"])
    out = capsys.readouterr().out
    assert out.splitlines()[1].split()[:7] == ["dafjs09", "birgin", *"-----"]
    assert [out.count(words) for words in ("12 November 2026", "(MIT)", "August")] == [1, 1, 0]
    instances.main(["dafjs09", "naderi195", "--json"])
    unlisted, listed = json.loads(capsys.readouterr().out)
    assert unlisted["lower_bound"] is unlisted["upper_bound"] is unlisted["bounds_source"] is None
    assert (listed["jobs"], listed["upper_bound"]) == (None, 1158)
    assert "elsewhere" in listed["bounds_caveat"]


def test_inspect_says_whose_bounds_it_shows(benchmark_file, capsys):
    inspect.main([str(benchmark_file("mk13"))])
    out = capsys.readouterr().out
    for words in ("best known       383", "12 November 2026", "Second-hand", "Brandimarte (1993)"):
        assert words in out
