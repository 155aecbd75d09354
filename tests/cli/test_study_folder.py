"""A study's folder stands alone: it is counted, widened, archived, reported and run again."""

import json
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

import htga_ray
from htga_ray.studies.folders import holding
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from tests.cli.commands import finished, result_in, ring_with
from tests.release.working_folder import OPENS_THE_STORE, unpack

QUICK = ["islands.count=1", "algorithm.population=8", "output.charts=false"]
SHOP = "3 3\n" + "3 2 1 4 2 5 2 2 3 3 7 2 1 6 3 2\n3 1 2 5 2 1 3 3 4 1 2 6\n2 2 1 9 3 8 1 1 3\n"

# Each import leaves a mark, where the test has asked for one.
OPERATOR = """
import os
from helpers.mixing import blend

if marker := os.environ.get("IMPORT_MARKER"):
    open(marker, "w").close()

def midway(keys, makespans, rng):
    return blend(keys[:2], keys[rng.permutation(len(keys))[:2]])
"""

STUDY = """\
# @package _global_
algorithm: {population: 8}
stop: {generations: 2}
output: {charts: false}
tracking: {experiment: rings}
defaults: [{override /algorithm: htga}]
study:
  instances: [shop.fjs]
  seeds: 2
  variants:
    ring: [islands.topology=ring]
    alone: [islands.topology=none]
"""


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def sweep(run, folder):
    (folder / "shop.fjs").write_text(SHOP)

    def call(*arguments):
        answer = run("-m", "instance=shop.fjs", "hydra.sweep.dir=sweep", *QUICK, *arguments)
        assert answer.status == 0, answer.err
        return folder / "sweep"

    return call


def summary(folder):
    return pd.read_csv(folder / "summary.csv")


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/schedule.csv")}


def assert_same_rows(*tables, atol=0):
    """Ids differ between stores, and with them the order of runs that began together."""
    bare = [table.drop(columns=["run_id", "sweep"], errors="ignore") for table in tables]
    ordered = (table.sort_values([*table.columns], ignore_index=True) for table in bare)
    pd.testing.assert_frame_equal(*ordered, atol=atol)


def texts_in(archive):
    with zipfile.ZipFile(archive) as opened:
        return {name: opened.read(name).decode(errors="replace") for name in opened.namelist()}


def test_a_private_sweep_is_widened_handed_on_reported_and_run_again(tmp_path):
    mine, theirs = tmp_path / "my lab", tmp_path / "theirs"
    (mine / "helpers").mkdir(parents=True)
    (mine / "helpers/mixing.py").write_text("def blend(a, b):\n    return (a + b) / 2\n")
    (mine / "mine.py").write_text(OPERATOR)
    finished("generate", "--jobs", "8", "--machines", "4", "--out", "secret.fjs", cwd=mine)
    overrides = ["algorithm=htga", "algorithm.operator=null,mine.midway", "stop.generations=8"]
    overrides += [f"instance={mine}/secret.fjs", "algorithm.population=10", "output.charts=false"]
    finished("run", "-m", *overrides, "seed=0,1", f"hydra.sweep.dir={mine}/sweep", cwd=mine)
    first = stamps(mine / "sweep")
    finished("extend", "sweep", "seed=range(3)", cwd=mine)
    assert first.items() < stamps(mine / "sweep").items()
    schedules = {path.parent.name: path.read_text() for path in stamps(mine / "sweep")}
    assert len(schedules) == 6 <= len(set(schedules.values())) + 1

    finished("archive", "sweep", "--out", theirs / "study.zip", cwd=mine)
    shutil.rmtree(mine)
    content = texts_in(theirs / "study.zip")
    assert {".htga/code/mine.py", ".htga/code/helpers/mixing.py"} < content.keys()
    assert not [name for name, text in content.items() if tmp_path.name in text or "lab" in name]

    marker = tmp_path / "imported"
    fresh = {"IMPORT_MARKER": str(marker), "HOME": str(theirs)}
    finished("report", "study.zip", "--out", "report", cwd=theirs, environment=fresh)
    finished("status", "study.zip", cwd=theirs, environment=fresh)
    assert set(pd.read_csv(theirs / "report/runs.csv")["use"]) == {"used"}
    assert len(pd.read_csv(theirs / "report/runs.csv")) == 6
    assert not marker.exists()
    assert not (theirs / "mlflow.db").exists()

    (theirs / "mine.py").write_text("raise RuntimeError('a namesake')")
    again = finished("rerun", "study.zip", "--out", "again", cwd=theirs, environment=fresh)
    assert "This runs any code that study.zip holds or names: helpers/mixing.py" in again.out
    assert "6 of 6 runs gave the same schedules" in again.out
    assert marker.exists()
    assert {path.parent.name: path.read_text() for path in stamps(theirs / "again")} == schedules


def test_extending_makes_only_what_is_missing_under_the_same_parent(htga, sweep, experiment):
    folder = sweep("seed=0,1", "algorithm.taguchi=true,false")
    before = stamps(folder)
    assert "Adding 2 runs to the 4" in htga("extend", "sweep", "seed=range(3)").out
    assert "Adding 0 runs to the 6" in htga("extend", "sweep", "study.seeds=3").out
    # The default that the first runs left unsaid, and their shop by another path.
    same = ["islands.migrate=true", "instance=./shop.fjs", "stop.generations=3.0"]
    assert "Adding 0 runs" in htga("extend", "sweep", *same).out
    assert "Adding 6 runs" in htga("extend", "sweep", "algorithm.population=8,12").out
    assert before.items() < stamps(folder).items()
    assert summary(folder).groupby("variant")["seed"].apply(sorted).to_dict() == {
        "algorithm.population=8 algorithm.taguchi=true": [0, 1, 2],
        "algorithm.population=8 algorithm.taguchi=false": [0, 1, 2],
        "algorithm.population=12 algorithm.taguchi=true": [0, 1, 2],
        "algorithm.population=12 algorithm.taguchi=false": [0, 1, 2],
    }
    parent, *children = experiment.runs()
    assert {child.parent for child in children} == {parent.id}
    assert sorted(parent.planned) == sorted(child.name for child in children)
    assert len(children) == 12


def test_an_extension_gives_the_schedules_of_one_whole_sweep(htga, sweep, folder):
    whole = sweep("seed=0,1", "algorithm=htga,tga").rename(folder / "whole")
    parts = sweep("seed=0")
    assert htga("extend", "sweep", "algorithm=htga,tga", "seed=0,1").status == 0

    def schedules(root):
        configs = (json.loads(path.read_text()) for path in root.glob("*/tracking.json"))
        runs = zip(configs, root.glob("*/tracking.json"), strict=True)
        return {own["name"]: path.with_name("schedule.csv").read_text() for own, path in runs}

    assert schedules(parts) == schedules(whole)
    assert len(schedules(whole)) == 4


def test_a_copy_is_widened_apart_from_its_original(htga, sweep, folder):
    shutil.copytree(sweep("study.seeds=1"), "copy")
    for name, override in (("copy", "seed=7,8"), ("sweep", "algorithm=tga"), ("sweep", "seed=1")):
        assert htga("extend", name, override).status == 0
    assert sorted(pd.read_csv("sweep/report/runs.csv")["seed"]) == [0, 0, 1, 1]
    variants = summary(folder / "sweep")["variant"].value_counts().to_dict()
    assert variants == {"algorithm=htga": 2, "algorithm=tga": 2}


def test_an_edited_file_is_not_taken_for_its_copy(htga, run, sweep, folder):
    (folder / "shop.csv").write_text("Job,Machine,A,B,Step\nJ1,M1,3,4,1\nJ1,M2,2,5,2\nJ2,M1,1,2,1")
    (folder / "map.yaml").write_text("{duration: A, ignore: B}")
    (folder / "conf/algorithm").mkdir(parents=True)
    (folder / "conf/algorithm/small.yaml").write_text("defaults: [htga, _self_]\nspacing: 0.1")
    named = ["instance=shop.csv", "columns=map.yaml"]
    assert run(*named, "hydra.run.dir=first").status == 0
    named += ["initial_schedule=first/schedule.csv", "algorithm=small"]
    sweep(*named, "now=1,2", "--config-dir", "conf")
    assert "Adding 0 runs" in htga("extend", "sweep", *named).out
    edits = {
        "algorithm=small": ("conf/algorithm/small.yaml", "0.1", "0.2"),
        "columns=map.yaml": ("map.yaml", "{duration: A, ignore: B}", "{duration: B, ignore: A}"),
        "instance=shop.csv": ("shop.csv", "J2,M1,1,2,1", "J2,M1,1,2,1\nJ3,M2,1,1,1"),
    }
    for override, (name, old, new) in edits.items():
        (folder / name).write_text((folder / name).read_text().replace(old, new))
        assert f"{name} has changed" in htga("extend", "sweep", override).err


def test_an_archive_goes_back_into_the_store_that_it_came_from(htga, sweep, folder, experiment):
    (data := folder / "Smith, Jane").mkdir()
    (data / "a.fjs").write_text(SHOP)
    sweep(f"instance='{data}/*.fjs'", "seed=0,1")
    assert htga("upload", "sweep", *experiment.overrides).status == 0
    htga("archive", "sweep")
    assert not [name for name, text in texts_in("study.zip").items() if "Jane" in text]
    shutil.unpack_archive("study.zip", "unpacked")
    answer = htga("extend", "unpacked", "seed=2", f"tracking.uri={experiment.uri}")
    assert (answer.status, answer.err) == (0, "")
    assert [run.status for run in experiment.runs()] == ["FINISHED"] * 4


def test_each_rerun_in_a_process_has_its_own_archives_code(sweep, folder):
    for sign in "+-":
        (folder / "own.py").write_text(f"def cost(schedule): return {sign}schedule.end.sum()")
        sys.modules.pop("own", None)
        htga_ray.archive(sweep("objective=own.cost", "seed=0"), f"{sign}.zip")
    mine = sys.modules["own"]
    for sign in "+-":
        assert htga_ray.rerun(f"{sign}.zip", f"again{sign}")["schedule"].tolist() == ["same"]
    assert sys.modules.pop("own") is mine


def test_a_moved_study_is_widened_without_its_files_or_its_store(htga, folder, monkeypatch):
    (home := folder / "home/conf/experiment").mkdir(parents=True)
    (home / "rings.yaml").write_text(STUDY)
    (folder / "home/shop.fjs").write_text(SHOP)
    monkeypatch.chdir(folder / "home")
    assert htga("run", "-cd", "conf", "experiment=rings", "hydra.sweep.dir=../study").status == 0
    monkeypatch.chdir(folder)
    shutil.rmtree("home")

    added = 'study.variants.three=["islands.count=3"]'
    assert htga("extend", "study", "study.seeds=3", added).status == 0
    assert not (folder / "home").exists()
    seeds = pd.read_csv("study/report/runs.csv").groupby("variant")["seed"].apply(sorted)
    assert seeds.to_dict() == {label: [0, 1, 2] for label in ["ring", "alone", "three"]}
    assert "Adding 1 runs" in htga("extend", "study", "seed=3", "study.only=[ring]").out
    refusal = htga("extend", "study", "islands.topology=torus")
    assert refusal.status == 2
    assert "the variants differ in islands.topology" in refusal.err


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sed=3", "Did you mean 'seed'"),
        ("seed=0,-1", "seed must be at least 0"),
        ("instance=missing.fjs", "missing.fjs"),
        ("tracking.experiment=other", "cannot change when a sweep is extended"),
        ("seed=interval(0,3)", "needs a sweeper"),
        ("instance=shop.fjs", "shop.fjs has changed since"),
    ],
)
def test_a_refused_extension_changes_nothing(htga, sweep, override, message):
    folder = sweep("seed=0")
    (folder.parent / "shop.fjs").write_text(SHOP.replace("9", "10"))
    plan = (folder / ".htga/plan.json").read_bytes()
    answer = htga("extend", "sweep", override)
    assert (answer.status, (folder / ".htga/plan.json").read_bytes()) == (2, plan)
    assert message in answer.err


def test_edited_code_is_not_mixed_into_a_sweep(htga, sweep, folder):
    sweep("seed=0", *ring_with(), "islands.count=2")
    with (folder / "plug_ins.py").open("a") as module:
        module.write("\nring = None\n")
    answer = htga("extend", "sweep", "seed=1")
    assert answer.status == 2
    assert "has changed" in answer.err
    assert "sweep/.htga/code" in answer.err


def test_status_tells_running_runs_from_those_of_a_dead_driver(htga, run, folder):
    (folder / "fault").touch()
    faulty = "+islands.topology.fault=fault,none"
    run("-m", "hydra.sweep.dir=sweep", "seed=0,1", *ring_with(), faulty, "output.charts=false")

    def counts():
        return json.loads(htga("status", "sweep", "--json").out)

    assert counts() == {"total": 4, "finished": 2, "failed": 2, "running": 0}
    journal = folder / "sweep/0/tracking.json"
    journal.write_text(running := journal.read_text().replace('"FAILED"', '"RUNNING"'))
    assert counts() == {"total": 4, "finished": 2, "failed": 1, "running": 0}
    assert "waiting   1" in htga("status", "sweep").out
    with holding(folder / "sweep"):
        journal.write_text(running)
        assert counts()["running"] == 1
        assert "in use" in htga("archive", "sweep").err
    assert htga("status", "nowhere").status == 2


@pytest.mark.parametrize("sought", [[], ["front=[makespan,total_workload]", "algorithm=htga_ts"]])
def test_folder_archive_and_store_give_the_same_runs(htga, sweep, experiment, sought, database):
    sweep("seed=0,1", "islands.count=1,2", *sought)
    htga_ray.archive("sweep", "study.zip")
    for _ in range(2):
        assert htga_ray.upload("study.zip", name=f"{experiment.name} 2", tracking_uri=database) == 4
    stored = htga_ray.load_experiment(experiment.name, tracking_uri=database)
    copied = htga_ray.load_experiment(f"{experiment.name} 2", tracking_uri=database)
    for other in (htga_ray.load_experiment("sweep"), htga_ray.load_experiment("study.zip"), copied):
        for table in ("runs", "curves", "results", "comparisons"):
            assert_same_rows(getattr(other, table)(), getattr(stored, table)())
    store = Store(Tracking(database, f"{experiment.name} 2"))
    parent, child, *_ = records = read_runs(store)
    assert len(records) == 5
    assert child.parent == parent.id
    assert store.read_file(child.id, "schedule.csv").startswith(b"job,")
    assert store.client.get_metric_history(child.id, names.BEST)


def test_an_archive_holds_no_path_password_or_address(htga, folder):
    for place in ("a b", "c"):
        (folder / place).mkdir()
        (folder / place / "shöp.fjs").write_text(SHOP.replace("9", str(len(place))))
    (folder / "conf").mkdir()
    (folder / "conf/mine.yaml").write_text(
        "defaults: [config, _self_]\nray: {address: 'head.lab.example:6379'}\n"
        f"hydra: {{sweep: {{dir: '{folder}/sweep'}}}}\n"
        "# tracking: {uri: 'http://me:hunter2@store.lab.example'}\n"
    )
    (folder / "fault").touch()
    htga(
        *("run", "-m", "-cp", "conf", "-cn", "mine", "algorithm=htga", "stop.generations=2"),
        *(f"instance={folder}/a b/shöp.fjs,{folder}/c/shöp.fjs", f"tracking.uri={folder}/my.db"),
        *(*ring_with(), f"+islands.topology.fault={folder}/fault,none"),
    )
    assert "hunter2" not in (folder / "sweep/.htga/conf/mine.yaml").read_text()
    warnings = htga("archive", "sweep").err
    assert "2 of its 4 runs have not finished" in warnings
    assert "among your code's parameters" in warnings
    for name, text in texts_in("study.zip").items():
        for secret in (folder.name, "lab.example", "hunter2", "my.db", sys.prefix):
            assert secret not in text, name
    with zipfile.ZipFile("study.zip") as archive:
        archive.extractall("unpacked")
    (folder / "fault").unlink()
    assert htga("extend", "unpacked", "seed=0,1").status == 0
    assert summary(folder / "unpacked")["instance"].value_counts().tolist() == [4, 4]
    assert "exists" in htga("archive", "sweep").err


def test_a_rerun_names_what_differs(htga, sweep, folder):
    sweep("seed=0,1", "islands.count=auto", "ray.num_cpus=3")
    (folder / "sweep/1/schedule.csv").write_text("edited")
    answer = htga("rerun", "sweep", "--out", "again", "ray.num_cpus=1")
    assert answer.status == 1
    assert "1 of 2 runs gave the same" in answer.out
    assert "differs: shop htga seed=1" in answer.out
    assert pd.read_csv("again/rerun.csv")["schedule"].tolist() == ["same", "different"]
    assert "count: 3" in (folder / "again/0/config.yaml").read_text()
    assert "not empty" in htga("rerun", "sweep", "--out", "again").err


def test_a_calibration_is_run_again_from_its_archive(htga, sweep, folder):
    sweep("study.seeds=1", "study.factors.algorithm.spacing=0,0.1", "study.confirmation.seeds=2")
    assert "only a sweep or a study" in htga("extend", "sweep", "seed=4").err
    htga("archive", "sweep")
    (folder / "shop.fjs").unlink()
    assert htga("report", "study.zip").out.startswith(htga("report", "sweep").out[:200])
    assert htga("rerun", "study.zip", "--out", "again").status == 0
    assert set(pd.read_csv("again/rerun.csv")["schedule"]) == {"same"}
    assert len(pd.read_csv("again/rerun.csv")) == len(summary(folder / "sweep"))


def test_the_same_from_python(folder, clusters_opened):
    shop = htga_ray.read("example")
    small = {"small": htga_ray.Htga(population=8)}
    htga_ray.study(shop, small, 1, generations=2, folder="study", config=["output.charts=false"])
    wider = htga_ray.extend("study", variants={"plain": {"algorithm.taguchi": False}}, seeds=2)
    assert sorted(wider.runs()["variant"]) == ["plain", "plain", "small", "small"]
    assert set(wider.runs()["generations"]) == {2}
    assert htga_ray.status("study").finished == 4
    again = htga_ray.rerun(htga_ray.archive("study", "study.zip"), "again")
    assert again["schedule"].tolist() == ["same"] * 4
    assert again["reproducible"].all()


@pytest.mark.parametrize("command", [["report"], ["status"], ["upload"], ["rerun", "--out", "o"]])
def test_what_is_no_archive_is_refused(htga, folder, command):
    (folder / "text.zip").write_text("no zip")
    with zipfile.ZipFile("other.zip", "w") as other:
        other.writestr("notes.txt", "")
    with zipfile.ZipFile("newer.zip", "w") as newer:
        newer.writestr("archive.json", '{"format_version": 2}')
    causes = {"text": "is damaged", "other": "not written by", "newer": "newer", "no": "no.zip"}
    for name, cause in causes.items():
        answer = htga(command[0], f"{name}.zip", *command[1:])
        assert (answer.status, cause in answer.err) == (2, True), answer.err


def test_mlflow_gets_the_commit_the_code_and_the_versions(sweep, folder, experiment):
    def git(*arguments):
        command = ["git", "-c", "user.name=x", "-c", "user.email=x@example.org", *arguments]
        return subprocess.check_output(command, text=True).strip()

    git("init", "-q")
    git("commit", "-q", "--allow-empty", "-m", "Begin")
    sweep("seed=0", *ring_with(), "islands.count=2")
    git("add", "plug_ins.py")
    git("commit", "-qm", "Add a ring")
    sweep("seed=0", *ring_with(), "islands.count=2")
    records, store = experiment.runs(), experiment.store()
    assert [run.tags[names.GIT_DIRTY] for run in records] == ["true", "true", "false", "false"]
    assert records[-1].tags[names.GIT_COMMIT] == git("rev-parse", "HEAD")
    (environment,) = json.loads(store.read_file(records[2].id, "provenance.json"))["environments"]
    assert environment["packages"]["pandas"] == pd.__version__
    (code,) = store.client.list_artifacts(records[2].id, "code")
    assert code.path == "code/plug_ins.py"


def test_results_do_not_land_in_the_working_directory_of_a_ray_job(htga, folder, monkeypatch):
    (job := folder / "session/runtime_resources/working_dir_files/_ray_pkg_1").mkdir(parents=True)
    monkeypatch.chdir(job)
    short = ["run", "algorithm=htga", "stop.generations=1", "output.charts=false"]
    refused = htga(*short)
    assert (refused.status, list(job.iterdir())) == (2, [])
    assert "hydra.run.dir" in refused.err
    warned = htga(*short, f"hydra.run.dir={folder}/kept")
    assert warned.status == 0
    assert "temporary copy" in warned.err


def test_a_sweep_of_the_first_release_is_reported_and_widened(htga, folder):
    unpack("half-done-sweep.tar.xz", folder)
    assert json.loads(htga("status", "sweep", "--json").out)["finished"] == 5
    alone = htga_ray.load_experiment("sweep").runs()
    if OPENS_THE_STORE:
        stored = htga_ray.load_experiment().runs()
        assert_same_rows(alone, stored, atol=0.001)  # result.json has whole milliseconds
    first = result_in("sweep/0")
    assert "Adding 2 runs" in htga("extend", "sweep", "seed=range(7)", "tracking.uri=new.db").out
    assert result_in("sweep/0") | {"mlflow_run_id": ""} == first | {"mlflow_run_id": ""}
    runs = htga_ray.load_experiment(tracking_uri="new.db").runs()
    assert sorted(runs[runs["variant"] == "htga"]["seed"]) == [*range(7)]
