import gc
import json
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from htga_ray.errors import HtgaError, InputError
from htga_ray.tracking import names
from htga_ray.tracking.journal import JOURNAL_FILE
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from htga_ray.tracking.tracker import Tracker
from tests.tracking.mlflow_server import wait_until
from tests.tracking.searches import SHOP, finish, outcome, progress, start, steps


def test_a_finished_run_has_its_parameters_figures_curves_and_files(local, tmp_path):
    with closing(Tracker(local)) as tracker:
        run = start(tracker, tmp_path)
        for name in ("schedule.csv", "checkpoint.npz", ".draft.csv"):
            (tmp_path / name).write_text(name)
        run.finish(outcome(), best_known=80)
    store = Store(local)
    (record,) = read_runs(store)
    assert (record.id, record.status) == (run.run_id, names.FINISHED)
    assert record.params == {"seed": "3", "algorithm.taguchi": "true"}
    expected = {"makespan": 100, "gap": 25, "seconds_to_best": 10, "migrations_accepted": 1}
    curves = {"convergence/best": 100, "convergence/diversity": 0.5, "island_1/mean": 150}
    assert (expected | curves).items() <= record.metrics.items()
    assert {names.FORMAT, names.INSTANCE_HASH, "version.numba"} <= record.tags.keys()
    assert [axis[-1] for axis in record.convergence] == [100, 5000, 10, 100]
    assert [file.path for file in store.client.list_artifacts(record.id)] == ["schedule.csv"]
    assert store.read_file(record.id, "schedule.csv") == b"schedule.csv"
    assert store.read_file(record.id, "gantt.png") is None
    assert list((local.database().parent / "mlruns").rglob("schedule.csv"))


def test_threads_fill_a_sweep_and_nothing_is_kept_of_finished_runs(local, tmp_path):
    def child(number):
        run = start(tracker, tmp_path / str(number), parent=sweep)
        run.observe(progress(range(5)))
        run.fail("no room") if number == 0 else finish(run, generations=5)
        return weakref.ref(run)

    with closing(Tracker(local)) as tracker, ThreadPoolExecutor(4) as threads:
        params, planned = {f"key{n}": n for n in range(150)}, tuple(map(str, range(3000)))
        sweep = tracker.start_sweep(tmp_path, "sweep", params, planned=planned)
        runs = list(threads.map(child, range(8)))
        sweep.finish(failed_runs=1)
        assert tracker.flush() == 0
        wait_until(lambda: gc.collect() >= 0 and not any(run() for run in runs))
    records = {record.name: record for record in read_runs(Store(local))}
    parent, failed = records.pop("sweep"), records["0"]
    assert (parent.is_sweep, parent.status, len(parent.params)) == (True, names.FAILED, 150)
    assert parent.planned == planned
    assert [record.parent for record in records.values()] == [parent.id] * 8
    assert (failed.status, failed.tags[names.ERROR]) == (names.FAILED, "no room")


def test_an_interrupted_run_is_killed_and_goes_on_as_the_same_run(local, tmp_path):
    with closing(Tracker(local)) as tracker:
        finish(start(tracker, tmp_path), generations=40, stop_reason="interrupted")
    store = Store(local)
    (killed,) = read_runs(store)
    assert (killed.status, killed.metrics[names.BEST]) == (names.KILLED, 106)
    assert names.MAKESPAN not in killed.metrics

    with closing(Tracker(local)) as tracker:
        assert not tracker.catch_up(tmp_path)
        finish(start(tracker, tmp_path))
    (resumed,) = read_runs(store)
    assert (resumed.id, resumed.status) == (killed.id, names.FINISHED)
    assert resumed.tags[names.STOP_REASON] == "generations"
    assert steps(store, resumed.id, names.MAKESPAN) == [0]


_DOOMED_DRIVER = """
import sys, time
from pathlib import Path
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.tracker import Tracker
from tests.tracking.searches import progress, start

start(Tracker(Tracking(*sys.argv[1:3])), Path(sys.argv[3])).observe(progress(range(60)))
time.sleep(300)
"""


def test_curves_are_live_and_kill_9_leaves_no_duplicates(local, tmp_path, pytestconfig):
    store = Store(local, create=True)
    command = [sys.executable, "-c", _DOOMED_DRIVER, local.uri, local.experiment, tmp_path]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath) as driver:
        try:
            (live,) = wait_until(lambda: [run for run in read_runs(store) if run.metrics], 120)
        finally:
            driver.kill()
    assert live.status == names.RUNNING

    with closing(Tracker(local)) as tracker:
        run = start(tracker, tmp_path)
        # From an older checkpoint, and at another pace.
        slower = [point._replace(seconds=point.seconds * 2) for point in outcome().curve]
        run.finish(replace(outcome(), curve=slower))
    assert [(run.id, run.status) for run in read_runs(store)] == [(live.id, names.FINISHED)]
    for metric in (names.BEST, "island_0/diversity"):
        logged = steps(store, live.id, metric)
        assert (logged[0], logged[-1], len(logged)) == (0, 100, len(set(logged)))


_SHORT_DRIVER = """
import os, sys
from contextlib import closing
from pathlib import Path
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.tracker import Tracker
from tests.tracking.searches import finish, start

with closing(Tracker(Tracking())) as tracker:
    tracker.store()
    finish(start(tracker, Path(sys.argv[1])))
assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
"""


def test_two_commands_at_once_share_a_new_store_in_silence(tmp_path, pytestconfig, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    monkeypatch.delenv("MLFLOW_LOGGING_LEVEL", raising=False)
    (tmp_path / "mlflow.db.new").write_text("left by a command that was killed")
    drivers = [
        subprocess.Popen(
            [sys.executable, "-c", _SHORT_DRIVER, name],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        for name in "ab"
    ]
    assert [(driver.communicate()[0], driver.returncode) for driver in drivers] == [(b"", 0)] * 2
    runs = read_runs(Store(Tracking(str(tmp_path / "mlflow.db"))))
    assert {(run.name, run.status) for run in runs} == {("a", "FINISHED"), ("b", "FINISHED")}


def test_a_run_deleted_in_the_ui_does_not_hold_up_the_others(local, tmp_path):
    warnings = []
    with closing(Tracker(local, warnings.append)) as tracker:
        deleted, kept = (start(tracker, tmp_path / name) for name in ("deleted", "kept"))
        tracker.store().client.delete_run(wait_until(lambda: deleted.run_id))
        finish(deleted)
        finish(kept)
    assert [(run.name, run.status) for run in read_runs(Store(local))] == [("kept", "FINISHED")]
    assert "refused" in warnings[0]


def test_a_file_that_is_no_database_is_reported_and_left_alone(tmp_path):
    (database := tmp_path / "mlflow.db").write_text("notes " * 100)
    with (
        closing(Tracker(Tracking(str(database)))) as tracker,
        pytest.raises(HtgaError, match="not a data"),
    ):
        tracker.store()
    assert database.read_text() == "notes " * 100


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        ('{"format_version": 1, "na', HtgaError, "damaged"),
        ("[]", HtgaError, "damaged"),
        (json.dumps({"format_version": 2}), InputError, "newer"),
    ],
)
def test_an_unusable_journal_is_refused(local, tmp_path, content, error, message):
    (tmp_path / JOURNAL_FILE).write_text(content)
    with closing(Tracker(local)) as tracker, pytest.raises(error, match=message):
        tracker.start_run(tmp_path, "run", SHOP, {}, islands=1)
