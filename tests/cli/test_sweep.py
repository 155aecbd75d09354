"""Sweeps, studies and tuning, with real searches, files and MLflow."""

import base64
import csv

import pytest
import requests
import yaml

from tests.cli.commands import result_in, ring_with
from tests.tracking.mlflow_server import MlflowServer

STUDY = """\
# @package _global_
stop: {generations: 2}
study:
  seeds: 2
  variants:
    "on": [algorithm=htga]
    "off": [algorithm=tga]
"""


def statuses(folder):
    with (folder / "summary.csv").open() as file:
        return [row["status"] for row in csv.DictReader(file)]


def family(experiment):
    """The one parent, and its children."""
    records = experiment.runs()
    (parent,) = (record for record in records if record.is_sweep)
    children = [record for record in records if not record.is_sweep]
    assert {child.parent for child in children} == {parent.id}
    return parent, children


def test_a_sweep_is_a_parent_with_children_equal_to_single_runs(run, folder, experiment):
    status, out, err = run(
        "-m", "algorithm.taguchi=true,false", "seed=range(2)", "hydra.sweep.dir=s"
    )
    parent, children = family(experiment)

    assert (status, err) == (0, "")
    assert {record.status for record in [parent, *children]} == {"FINISHED"}
    assert {(child.params["algorithm.taguchi"], child.params["seed"]) for child in children} == {
        (taguchi, seed) for taguchi in ("true", "false") for seed in "01"
    }
    assert {child.id for child in children} == {
        result_in(f"s/{n}")["mlflow_run_id"] for n in range(4)
    }
    assert statuses(folder / "s") == ["finished"] * 4
    assert "algorithm.taguchi=false" in out
    assert "4 finished" in out

    run("algorithm.taguchi=false", "seed=1", "hydra.run.dir=alone")
    assert (folder / "alone/schedule.csv").read_bytes() == (
        folder / "s/3/schedule.csv"
    ).read_bytes()


def test_a_failed_run_is_listed_while_the_rest_go_on_and_resume_retries_it(
    run, htga, folder, experiment
):
    (folder / "broken").touch()
    status, out, _ = run("-m", *ring_with(fault="none,broken,nothing"), "hydra.sweep.dir=s")
    parent, children = family(experiment)
    assert (status, parent.status) == (1, "FAILED")
    assert statuses(folder / "s") == ["finished", "failed", "finished"]
    assert sorted(child.status for child in children) == ["FAILED", "FINISHED", "FINISHED"]
    assert "a planted [red]fault" in out

    (folder / "broken").unlink()
    untouched = (folder / "s/0/schedule.csv").stat().st_mtime_ns
    assert htga("resume", "s/1").status == 0
    parent, children = family(experiment)
    assert [record.status for record in [parent, *children]] == ["FINISHED"] * 4
    assert (folder / "s/0/schedule.csv").stat().st_mtime_ns == untouched


def test_an_interrupted_sweep_resumes_without_duplicates(run, htga, folder, experiment):
    (folder / "signal").touch()
    # Four runs are in line at a time, in any order, so the sixth starts after two have finished.
    stopping = ring_with(interrupt="a,b,c,d,e,signal,f,g,h,i,j,k,l,m")
    assert run("-m", *stopping, "hydra.sweep.dir=s", "output.charts=false").status == 130
    parent, children = family(experiment)
    assert parent.status == "KILLED"
    assert "RUNNING" not in {child.status for child in children}
    assert {"finished", "interrupted", "waiting"} <= set(statuses(folder / "s"))

    assert htga("resume", "s").status == 0
    parent, children = family(experiment)
    assert [record.status for record in [parent, *children]] == ["FINISHED"] * 15
    assert len({path.read_bytes() for path in folder.glob("s/*/schedule.csv")}) == 1


def test_a_second_sweep_in_a_folder_keeps_the_first_whole(run, htga, folder):
    place = ["hydra.sweep.dir=s", "hydra.sweep.subdir=seed/${seed}", "output.charts=false"]
    run("-m", "seed=1,2", *place)
    first = result_in("s/seed/2")
    assert "earlier/1" in run("-m", "seed=2,3", *place).err
    assert result_in("s/earlier/1/seed/2") == first
    assert sorted(path.name for path in folder.glob("s/seed/*")) == ["2", "3"]
    assert htga("resume", "s/earlier/1").status == 0


def test_a_study_labels_its_runs_and_ends_with_its_report(htga, folder, experiment):
    (folder / "conf/experiment").mkdir(parents=True)
    (folder / "conf/experiment/mine.yaml").write_text(STUDY)
    status, out, err = htga(
        "run", "-cd", "conf", "experiment=mine", "hydra.sweep.dir=s", *experiment.overrides
    )
    assert status == 0, err
    parent, children = family(experiment)
    assert sorted(child.params["variant"] for child in children) == ["off", "off", "on", "on"]
    assert parent.params["study"] == "mine"
    assert "s/report/report.html" in out
    logged = experiment.store().read_file(parent.id, "report.html")
    assert logged == (folder / "s/report/report.html").read_bytes()


def test_optuna_tunes_against_the_makespan_and_resumes(run, htga, folder, experiment):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    (folder / "signal").touch()
    # Past the sampler's random start, so that its model is used too.
    trials = ["hydra.sweeper.n_trials=6", "hydra.sweeper.sampler.n_startup_trials=2"]
    tuning = [
        "experiment=tuning",
        "instance=example",
        "stop.seconds=null",
        "islands.count=2",
        *trials,
    ]
    assert run(*tuning, *ring_with(interrupt="signal"), "hydra.sweep.dir=s").status == 130

    status, out, err = htga("resume", "s")
    assert (status, err) == (0, "")
    parent, children = family(experiment)
    assert [record.status for record in [parent, *children]] == ["FINISHED"] * 7
    assert len({child.params["algorithm.mutation_rate"] for child in children}) == 6
    best = yaml.safe_load((folder / "s/optimization_results.yaml").read_text())
    assert best["best_value"] == min(child.metrics["makespan"] for child in children)
    assert f"algorithm.mutation_rate={best['best_params']['algorithm.mutation_rate']}" in out


def test_a_runs_duration_in_mlflow_covers_its_search(run, experiment):
    assert (
        run(
            "-m", "seed=0,1", "stop.generations=null", "stop.seconds=0.5", "output.charts=false"
        ).status
        == 0
    )
    runs = [run for run in experiment.store().search() if run.data.metrics]
    assert len(runs) == 2
    for child in runs:
        searched = child.data.metrics["search_seconds"]
        assert child.info.end_time - child.info.start_time >= int(1000 * searched)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with MlflowServer(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.mark.parametrize(
    "given",
    [
        "tracking.uri=http://ada:hunter2@{}",
        "tracking={{uri:'http://ada:hunter2@{}'}}",
        "tracking.uri=http://ada:${{oc.env:SECRET}}@{}",
    ],
)
def test_a_password_reaches_the_server_and_nothing_else(htga, folder, server, given, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    logins, place = set(), server.uri.removeprefix("http://")
    send = requests.Session.send

    def spy(session, request, **options):
        logins.add(request.headers.get("Authorization"))
        return send(session, request, **options)

    monkeypatch.setattr(requests.Session, "send", spy)
    status, out, err = htga(
        *("run", "-m", "algorithm=htga", "stop.generations=2", "seed=0,1", "output.charts=false"),
        given.format(place),
        "+hydra.job.env_set.PGPASSWORD=hunter2",
        "hydra.sweep.dir=s/${tracking.uri}",
        "hydra.sweep.subdir=${hydra.job.override_dirname}",
    )
    assert status == 0, err
    assert f"Basic {base64.b64encode(b'ada:hunter2').decode()}" in logins
    assert len(list(folder.rglob("schedule.csv"))) == 2
    assert "hunter2" not in out + err
    for path in [*folder.rglob("*"), *server.folder.rglob("*")]:
        assert "hunter2" not in str(path)
        assert path.is_dir() or b"hunter2" not in path.read_bytes(), path
