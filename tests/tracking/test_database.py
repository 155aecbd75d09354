import pytest

from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store


def default_artifacts(database):
    store = Store(Tracking(str(database)), create=True)
    store.client.create_run(store.experiment_id)
    assert len(list(store.search())) == 1
    return store.client.get_experiment("0").artifact_location


def test_a_store_from_the_cache_is_empty_and_its_own_and_a_damaged_copy_is_rebuilt(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "cache"))
    assert default_artifacts(tmp_path / "a/runs.db") == (tmp_path / "a/mlruns/0").as_uri()
    with monkeypatch.context() as patch:
        patch.setattr("htga_ray.tracking.database._build", lambda *_: pytest.fail("built again"))
        assert default_artifacts(tmp_path / "b/runs.db") == (tmp_path / "b/mlruns/0").as_uri()

    (template,) = (tmp_path / "cache/stores").iterdir()
    whole = template.read_bytes()
    template.write_bytes(whole[: len(whole) // 2])
    assert default_artifacts(tmp_path / "c/runs.db") == (tmp_path / "c/mlruns/0").as_uri()
    assert template.stat().st_size == len(whole)
