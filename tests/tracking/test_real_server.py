"""A real server that is up, is down, dies or hangs."""

import json
import socket
from contextlib import closing

import pytest

from htga_ray.cli import ui
from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from htga_ray.tracking.tracker import Tracker
from tests.tracking.mlflow_server import free_port, wait_until
from tests.tracking.searches import finish, progress, start, steps


def assert_whole(store, folder, record):
    assert (record.status, record.metrics[names.MAKESPAN]) == (names.FINISHED, 100)
    logged = steps(store, record.id, names.BEST)
    assert (logged[0], logged[-1], len(logged)) == (0, 100, len(set(logged)))
    result = store.read_file(record.id, "result.json")
    assert result == (folder / "result.json").read_bytes()
    assert json.loads(result)["mlflow_run_id"] == record.id


@pytest.mark.parametrize("scheme", ["http", "postgresql"])
def test_a_server_that_is_down_is_reported_at_once_without_its_password(scheme):
    place = f"127.0.0.1:{free_port()}"
    with pytest.raises(HtgaError, match=f"{scheme}://{place} does not answer") as raised:
        Tracker(Tracking(f"{scheme}://ada:hunter2@{place}"))
    assert "hunter2" not in str(raised.value)


def test_a_server_that_hangs_from_the_start_is_reported(monkeypatch):
    monkeypatch.setattr("htga_ray.tracking.store._CONTACT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(HtgaError, match="timed"):
        Tracker(Tracking(f"http://127.0.0.1:{mute.getsockname()[1]}"))


def test_data_outlives_a_dead_server_in_the_same_process_and_in_a_later_one(
    server, remote, tmp_path
):
    with_password = Tracking(remote.uri.replace("//", "//ada:hunter2@"), remote.experiment)
    warnings = []
    patient, hasty = Tracker(with_password, warnings.append), Tracker(remote, lambda _: None)
    store = hasty.store()
    begun = start(patient, tmp_path / "begun", uri=with_password.uri)
    wait_until(lambda: begun.run_id)

    server.stop()
    begun.observe(progress(range(50)))
    finish(begun)
    sweep = hasty.start_sweep(tmp_path, "sweep", {})
    finish(start(hasty, tmp_path / "unborn", parent=sweep))
    sweep.finish()
    assert (patient.flush(), hasty.close()) == (1, 2)

    server.start()
    assert patient.close() == 0
    with closing(Tracker(remote)) as later:
        assert later.catch_up(tmp_path)
        assert later.catch_up(tmp_path / "unborn")
    first, parent, child = read_runs(store)
    assert_whole(store, tmp_path / "begun", first)
    assert_whole(store, tmp_path / "unborn", child)
    assert (child.parent, parent.status) == (parent.id, names.FINISHED)
    assert "uploaded later" in warnings[0]
    written = [path.read_text() for path in tmp_path.rglob("*.json")]
    assert "hunter2" not in str([warnings, written, first])


def test_a_hung_server_stalls_nothing_and_gets_each_run_once(server, remote, tmp_path, monkeypatch):
    monkeypatch.setattr("htga_ray.tracking.tracker._SERVER_PATIENCE", 0.5)
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    store, warnings = Store(remote, create=True), []
    tracker = Tracker(remote, warnings.append)
    tracker.store()

    server.freeze()
    run = start(tracker, tmp_path)
    run.observe(progress(range(50)))
    finish(run)
    assert tracker.flush() == 1
    # The request to create the run has timed out, but is still in the server's queue.
    wait_until(lambda: warnings)

    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "60")
    server.thaw()
    wait_until(lambda: tracker.flush() == 0)
    tracker.close()
    (record,) = read_runs(store)
    assert_whole(store, tmp_path, record)


def test_the_ui_of_a_server_that_is_up_is_its_own(remote, capsys):
    store = Store(remote, create=True)
    with_password = remote.uri.replace("//", "//ada:hunter2@")
    assert ui.main([f"tracking.uri={with_password}", f"--experiment={remote.experiment}"]) == 0
    assert f"\n{remote.uri}/#/experiments/{store.experiment_id}/runs" in capsys.readouterr().out
