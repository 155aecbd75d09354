"""What version 0.3.0 stored opens whole, and the runs that it left unfinished go on.

0.3/working-folder.tar.xz has generated shops, a user's code, the store as SQL, and a folder for
each run, whose .htga/plan.json has the command. SIGTERM stopped the unfinished runs, but SIGKILL
`bound` and `false_bound`. undisturbed/ has the schedules that three of them give if left alone.
"""

import json
import sqlite3
import sys
from contextlib import closing, nullcontext

import pandas as pd
import pytest

import htga_ray
from htga_ray.cli.main import main
from htga_ray.problem.measures import measures_in_units
from htga_ray.studies import runner
from tests.cli.commands import result_in
from tests.cli.conftest import ReadyThreads
from tests.release.working_folder import OPENS_THE_STORE, unpack

# Each interrupted run, and its shop.
INTERRUPTED = {
    **dict.fromkeys(["htga", "tga", "ega", "operator", "own", "pso", "pso_ts"], "shop.fjs"),
    **dict.fromkeys(["htga_ts", "tabu", "front"], "shop.fjs"),
    **dict.fromkeys(["windows", "soft_annealing"], "large.fjs"),
    **dict.fromkeys(["real_makespan", "real_tardiness", "ranked", "replan"], "real.json"),
    "ranked_in_steps": "long.json",
    "rule_design": "due.json",
    "dated_replan": "book.json",
}
MAPPINGS = {"book.xlsx": "book.yaml", "table.csv": "table.yaml"}

needs_the_store = pytest.mark.skipif(not OPENS_THE_STORE, reason="MLflow 3.18 wrote the store")


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return unpack("0.3/working-folder.tar.xz", tmp_path_factory.mktemp("before"))


@pytest.fixture(scope="module")
def after(tmp_path_factory):
    """The working folder, with threads in place of Ray."""
    folder = unpack("0.3/working-folder.tar.xz", tmp_path_factory.mktemp("after"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "path", list(sys.path))
        patch.setattr(runner, "open_cluster", lambda _: nullcontext(ReadyThreads(2)))
        yield folder
    for module in ("climb", "steps", "blending"):
        sys.modules.pop(module, None)


@pytest.fixture
def resumed(after):
    """Gives a run's folder once it has finished."""

    def resume(run):
        assert main(["resume", run]) == 0
        assert not (after / run / "checkpoint.htga").exists()
        return after / run

    return resume


def shop_in(folder, name):
    mapping = folder / MAPPINGS[name] if name in MAPPINGS else None
    return htga_ray.read(folder / name, columns=mapping)


def plan_in(path):
    return pd.read_csv(path, usecols=["job", "operation", "machine", "start", "end"])


@pytest.mark.parametrize("run", INTERRUPTED)
def test_an_interrupted_run_goes_on_from_its_schedules(before, resumed, run):
    folder = resumed(run)
    old, new = result_in(before / run), result_in(folder)
    schedule = htga_ray.read_schedule(shop_in(before, INTERRUPTED[run]), folder / "schedule.csv")
    assert new["measures"] == measures_in_units(schedule)
    assert new["stop_reason"] == "generations"
    assert new["objective_value"] <= old["objective_value"]
    assert new["evaluations"] > old["evaluations"]
    # A run that began afresh would have found its first schedule at another moment.
    first = [pd.read_csv(each / "convergence.csv").head(1) for each in (before / run, folder)]
    pd.testing.assert_frame_equal(first[1][first[0].columns], first[0])


@pytest.mark.parametrize("run", ["htga", "tga", "ega"])
def test_the_papers_algorithms_go_on_as_if_undisturbed(before, resumed, run):
    undisturbed = plan_in(before / "undisturbed" / run / "schedule.csv")
    assert plan_in(resumed(run) / "schedule.csv").equals(undisturbed)


def test_a_later_rank_is_no_worse(before, resumed):
    def ranks(folder):
        measures = result_in(folder)["measures"]
        return measures["tardy_jobs"], measures["makespan"] + measures["setup_time"] / 2

    assert ranks(resumed("ranked")) <= ranks(before / "ranked")


@pytest.mark.parametrize(
    ("run", "earlier", "now"), [("replan", "plan", 30), ("dated_replan", "book", 240)]
)
def test_a_replan_keeps_what_had_begun(before, resumed, run, earlier, now):
    old, new = plan_in(before / earlier / "schedule.csv"), plan_in(resumed(run) / "schedule.csv")
    begun = old[old["start"] < now]
    assert 0 < len(begun) < len(old)
    assert new[new["start"] < now].equals(begun)


def test_a_front_loses_no_point(before, resumed):
    folder = resumed("front")
    measures = result_in(folder)["front"]
    old, new = (pd.read_csv(each / "front.csv")[measures] for each in (before / "front", folder))
    assert all((new <= point).all(axis=1).any() for _, point in old.iterrows())
    for each in (before / "front", folder):
        assert main(["verify", "shop.fjs", str(each / "front.csv")]) == 0


def test_a_killed_run_with_a_proved_bound_goes_on(before, resumed):
    """Its checkpoint has a schedule of 382, and CP-SAT's bound of 344 in place of the plain 343."""
    result = result_in(folder := resumed("bound"))
    schedule = htga_ray.read_schedule(shop_in(before, "tight.fjs"), folder / "schedule.csv")
    assert 343 <= result["lower_bound"] <= schedule.makespan <= 382
    assert result["generations"] == 32


def test_a_false_bound_is_forgotten(resumed):
    """Its checkpoint has a schedule of 42051, and CP-SAT's word that none is better."""
    result = result_in(resumed("false_bound"))
    assert result["lower_bound"] <= 41783
    assert result["objective_value"] <= 42051


@needs_the_store
def test_a_resumed_run_keeps_its_mlflow_run(before, after, resumed):
    run_id = result_in(resumed("real_tardiness"))["mlflow_run_id"]
    assert run_id == result_in(before / "real_tardiness")["mlflow_run_id"]
    with closing(sqlite3.connect(after / "mlflow.db")) as store:
        found = store.execute("SELECT status FROM runs WHERE run_uuid = ?", [run_id])
        assert found.fetchall() == [("FINISHED",)]


@needs_the_store
@pytest.mark.parametrize("run", ["plan", "book", "table"])
def test_a_finished_run_is_left_as_it_is(before, resumed, run, capsys):
    assert result_in(resumed(run)) == result_in(before / run)
    assert "already finished" in "".join(capsys.readouterr())


def test_shop_files_and_mapped_tables_are_the_same_shops(before):
    released = json.loads((before / "fingerprints.json").read_text())
    assert {name: shop_in(before, name).fingerprint for name in released} == released


@pytest.mark.parametrize("file", ["schedule.csv", "schedule.xlsx"])
@pytest.mark.parametrize(("run", "shop"), [("book", "book.xlsx"), ("table", "table.csv")])
def test_a_saved_schedule_has_its_measures(before, run, shop, file):
    schedule = htga_ray.read_schedule(shop_in(before, shop), before / run / file)
    assert measures_in_units(schedule) == result_in(before / run)["measures"]


def test_a_calibration_is_reported_from_its_file(before, tmp_path):
    assert main(["report", str(before / "calibration"), "--out", str(tmp_path)]) == 0
    saved = json.loads((before / "calibration/calibration.json").read_text())
    values = [value for *_, value in saved["runs"] + saved["confirmation"]]
    assert sorted(pd.read_csv(tmp_path / "runs.csv")["Value"]) == sorted(values)
