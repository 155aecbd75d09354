"""One run from the command line, with real searches, files and MLflow."""

import csv
import io
import json
import sqlite3
import sys
from contextlib import closing

import openpyxl
import pytest
import yaml

from htga_ray.cli.status_line import StatusLine
from htga_ray.cli.terminal import say
from htga_ray.studies import runner
from htga_ray.studies.folders import holding
from htga_ray.studies.plan import PLAN_FILE
from tests.cli.commands import result_in, ring_with

SHOP = """\
job,operation,machine,duration
[red]Gear,1,Lathe,1.5
[red]Gear,1,Mill,2.25
[red]Gear,2,Mill,1
Axle,1,Lathe,2
Axle,2,Mill,0.5
"""


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_users_shop_comes_back_in_their_names_and_units(run, folder, experiment):
    name = "[b]été, a=${b}.csv"
    (folder / name).write_text(SHOP)
    status, out, _ = run(f"instance={name}", "output.xlsx=true", "hydra.run.dir=out [1]")
    out_folder = folder / "out [1]"
    result = result_in(out_folder)
    (record,) = experiment.runs()

    assert status == 0
    assert list(result) == [
        *("format_version", "instance", "makespan", "lower_bound", "best_known", "generations"),
        *("evaluations", "search_seconds", "stop_reason", "mlflow_run_id", "chosen"),
        *("objective", "objective_value", "measures", "late_jobs"),
        *(
            "start_date",
            "end_date",
            "unit",
            "front",
            "front_points",
            "hypervolume",
            "reference_point",
        ),
    ]
    assert (result["makespan"], result["best_known"]) == (3.75, None)
    assert (result["mlflow_run_id"], record.metrics["makespan"]) == (record.id, 3.75)
    assert {row["job"] for row in rows(out_folder / "schedule.csv")} == {"[red]Gear", "Axle"}
    assert float(rows(out_folder / "convergence.csv")[-1]["best"]) == 3.75
    assert openpyxl.load_workbook(out_folder / "schedule.xlsx").active.max_row == 5
    assert "[b]été, a=${b}" in out
    assert "'out [1]'" in out
    assert "\x1b" not in out


def test_charts_come_in_the_formats_asked_for(run, folder, experiment):
    assert run("output.formats=[svg,pdf]", "hydra.run.dir=out").status == 0
    assert {path.suffix for path in folder.glob("out/gantt.*")} == {".svg", ".pdf", ".html"}
    assert experiment.store().read_file(experiment.runs()[0].id, "convergence.pdf")[:4] == b"%PDF"
    assert "output.formats.0 must be png, svg or pdf" in run("output.formats=[jpg]").err


def test_the_saved_config_repeats_the_run(run, htga, folder):
    run("seed=3", "algorithm.population=12", "hydra.run.dir=first")
    assert htga("run", "--config-path", "first", "hydra.run.dir=second").status == 0
    for name in ("schedule.csv", "config.yaml"):
        assert (folder / "first" / name).read_bytes() == (folder / "second" / name).read_bytes()
    assert "seed=3" in yaml.safe_load((folder / "first/.hydra/overrides.yaml").read_text())


def test_folders_named_by_the_clock_never_collide(run, folder):
    for _ in range(2):
        assert run("hydra.run.dir=out/${now:fixed}", "output.charts=false").status == 0
    assert sorted(path.parent.name for path in folder.glob("out/*/result.json")) == [
        "fixed",
        "fixed-2",
    ]
    assert not list(folder.glob("out/*/*.png"))


def test_an_earlier_result_is_set_aside_and_can_seed_the_next_run(run, folder, experiment):
    run("stop.generations=40", "hydra.run.dir=out")
    (folder / "out/notes.txt").write_text("mine")
    first, schedule = result_in("out"), (folder / "out/schedule.csv").read_bytes()
    weak = ["algorithm.population=2", "stop.generations=1"]
    status, _, err = run(*weak, "initial_schedule=out/schedule.csv", "hydra.run.dir=out")

    assert status == 0
    assert "earlier/1" in err
    assert (folder / "out/earlier/1/schedule.csv").read_bytes() == schedule
    assert (folder / "out/notes.txt").exists()
    assert result_in("out")["makespan"] <= first["makespan"]
    assert len(experiment.runs()) == 2
    run(*weak, "hydra.run.dir=unseeded")
    assert result_in("unseeded")["makespan"] > first["makespan"]


def test_a_users_operator_is_called(run, folder):
    assert run("algorithm.operator={_target_:plug_ins.no_offspring,_partial_:true}").status == 0
    assert (folder / "operator was called").exists()


def test_a_run_resumes_without_its_instance_file_and_only_once(
    run, htga, folder, experiment, clusters_opened
):
    assert htga("generate", "--jobs", "12", "--machines", "5", "--out", "shop.txt").status == 0
    (folder / "signal").touch()
    status, out, _ = run("instance=shop.txt", *ring_with(interrupt="signal"), "hydra.run.dir=out")
    assert status == 130
    assert "htga resume out" in out
    (folder / "shop.txt").unlink()

    checkpoint = folder / "out/checkpoint.htga"
    whole, schedule = checkpoint.read_bytes(), (folder / "out/schedule.csv").read_bytes()
    checkpoint.write_bytes(whole[: len(whole) // 2])
    status, _, err = htga("resume", "out")
    assert status != 0
    assert "checkpoint" in err
    assert (folder / "out/schedule.csv").read_bytes() == schedule

    checkpoint.write_bytes(whole)
    assert htga("resume", "out").status == 0
    clusters_opened.clear()
    assert "already finished" in htga("resume", "out").out
    assert not clusters_opened
    assert [run.status for run in experiment.runs()] == ["FINISHED"]


def test_a_run_records_what_it_has_chosen(run, experiment):
    status, out, _ = run("hydra.run.dir=out", "islands.migrants=3")
    chosen = result_in("out")["chosen"]
    assert (status, chosen["algorithm.population"], chosen["islands.topology"]) == (0, 60, "random")
    assert "islands.migrants" not in chosen
    assert "population 60, topology random" in out
    assert (
        "algorithm.population=60 islands.topology=random"
        in experiment.runs()[0].tags["htga.chosen"]
    )


def test_a_run_that_leaves_cpus_idle_says_how_to_use_them(run):
    assert "islands.count=auto" in run("ray.num_cpus=3").out
    assert "islands.count=auto" not in run("ray.num_cpus=2").out
    assert "islands.count=auto" not in run("-m", "seed=0,1", "ray.num_cpus=3").out


def test_a_chart_that_cannot_be_drawn_does_not_fail_the_run(run, folder, monkeypatch):
    monkeypatch.setattr("htga_ray.studies.run_files.chart_files", lambda *_: 1 / 0)
    status, _, err = run("hydra.run.dir=out")
    assert (status, result_in("out")["generations"]) == (0, 3)
    assert "lacks some of its files" in err
    assert "ZeroDivisionError" in (folder / "out/error.txt").read_text()


def test_a_full_disk_is_named_and_the_run_can_be_finished_later(run, htga, folder, monkeypatch):
    def fill_up(path, content):
        if path.suffix == ".png":
            raise OSError(28, "No space left on device")
        path.write_bytes(content)

    with monkeypatch.context() as patch:
        patch.setattr("htga_ray.studies.run_files.write_atomically", fill_up)
        status, _, err = run("hydra.run.dir=out")
    assert status == 1
    assert "No space left on device" in err
    assert (folder / "out/schedule.csv").exists()
    assert not (folder / "out/result.json").exists()
    assert htga("resume", "out").status == 0
    assert result_in("out")["generations"] == 3


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda text: text[:50], "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 9}), "newer htga-ray"),
    ],
)
def test_resume_refuses_a_plan_that_it_cannot_read(run, htga, folder, damage, expected):
    run("hydra.run.dir=out")
    path = folder / "out" / PLAN_FILE
    path.write_text(damage(path.read_text()))
    status, _, err = htga("resume", "out")
    assert status == 2
    assert expected in err


def test_a_terminal_gets_a_live_line_in_which_names_stay_text(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with StatusLine() as line:
        for fraction in (None, 0.5):
            line.show("[bold]shop\x1b]0;title", fraction)
        say("a notice")
    assert "[bold]shop?]0;title" in terminal.getvalue()
    assert "a notice" in terminal.getvalue()
    assert "\x1b[2K" in terminal.getvalue(), "the line is redrawn in place"


def test_a_store_that_cannot_open_stops_the_command_before_any_search(run, folder):
    (folder / "broken.db").write_text("not a database" * 100)
    for arguments in (["hydra.run.dir=one"], ["-m", "seed=1,2", "hydra.sweep.dir=many"]):
        status, _, err = run("tracking.uri=broken.db", *arguments)
        assert (status, len(err.splitlines())) == (1, 1)
        assert "broken.db" in err
    assert not list(folder.rglob("schedule.csv"))


def test_resume_refuses_what_it_cannot_continue(run, htga, folder):
    run("hydra.run.dir=runs/out")
    assert "Did you mean runs/out?" in htga("resume", "runs").err
    assert "cannot change" in htga("resume", "runs/out", "seed=1").err
    with holding(folder / "runs/out"):
        assert "still running" in htga("resume", "runs/out").err
        assert "still running" in run("hydra.run.dir=runs/out").err


def test_a_wide_tables_machines_are_named(run, folder):
    (folder / "shop.csv").write_text("job,operation,Saw,Mill\nA,1,2,3\nA,2,-,1\nB,1,4,-\n")
    assert "columns read as machines: Saw, Mill" in run("instance=shop.csv").out


@pytest.mark.parametrize("cpus", [1, 8])
def test_an_unusable_store_ends_a_run_whether_or_not_it_waits(run, folder, monkeypatch, cpus):
    monkeypatch.setattr(runner, "usable_cpus", lambda: cpus)
    with closing(sqlite3.connect("other.db")) as database:
        database.execute("CREATE TABLE customers (name)")
    endless = ["stop.generations=1000000000", "hydra.run.dir=out"]
    answer = run(*endless, "tracking.uri=other.db")
    assert (answer.status, "is not an MLflow store" in answer.err) == (2, True)
    assert not (folder / "out/result.json").exists()
