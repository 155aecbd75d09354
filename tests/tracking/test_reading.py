import pytest

from htga_ray.errors import InputError
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store


def test_all_pages_are_read_and_runs_from_elsewhere_are_kept(local, monkeypatch):
    monkeypatch.setattr("htga_ray.tracking.store._RUNS_PER_PAGE", 2)
    store = Store(local, create=True)
    made = [store.client.create_run(store.experiment_id, 1000 + n).info.run_id for n in range(5)]
    assert [(run.id, run.convergence) for run in read_runs(store)] == [(id_, None) for id_ in made]


def test_a_newer_format_is_refused(local):
    store = Store(local, create=True)
    store.client.create_run(store.experiment_id, tags={names.FORMAT: "2"})
    with pytest.raises(InputError, match="format 2"):
        read_runs(store)


def test_a_misspelt_experiment_gets_the_nearest_name(local):
    Store(local, create=True)
    with pytest.raises(InputError, match=f"Did you mean '{local.experiment}"):
        Store(Tracking(local.uri, local.experiment + "x"))


def test_a_deleted_experiment_says_how_to_restore_it(local):
    store = Store(local, create=True)
    store.client.delete_experiment(store.experiment_id)
    with pytest.raises(InputError, match="restore"):
        Store(local, create=True)


def test_reading_makes_no_store(tmp_path):
    with pytest.raises(InputError, match="no MLflow store"):
        Store(Tracking(str(tmp_path / "mlflow.db")))
    assert not list(tmp_path.iterdir())
