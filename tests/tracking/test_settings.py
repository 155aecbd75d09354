import pytest

from htga_ray.errors import HtgaError, InputError
from htga_ray.tracking.settings import Tracking, without_credentials
from htga_ray.tracking.store import require_reachable


def test_the_setting_beats_the_environment_which_beats_the_working_directory(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    assert Tracking().database() == tmp_path / "mlflow.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    assert Tracking().resolved_uri() == "http://127.0.0.1:1"
    assert Tracking("sqlite:///a%20b/runs.db").database() == tmp_path / "a b" / "runs.db"


def test_stored_settings_name_the_same_file_from_another_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    stored = Tracking("me@50%25?.db").for_storage()
    monkeypatch.chdir(tmp_path.parent)
    assert stored.database() == tmp_path / "me@50%25?.db"


def test_stored_settings_get_their_password_back_from_the_environment(monkeypatch):
    uri = "postgresql://ada:hunter2@127.0.0.1/runs"
    stored = Tracking(uri).for_storage()
    assert "hunter2" not in stored.uri + repr(Tracking(uri))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert stored.resolved_uri() == uri


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("tracking.uri=https://ada:p@s/s@host/x", "tracking.uri=https://host/x"),
        ("postgresql://ada:two words@host/db", "postgresql://host/db"),
        ('{uri:"http://a:b@host",experiment:"me@lab"}', '{uri:"http://host",experiment:"me@lab"}'),
        ("instance=orders&token=7.csv", "instance=orders&token=7.csv"),
        ("postgresql://host/db?password=x&sslmode=require", "postgresql://host/db?sslmode=require"),
        ("postgresql+psycopg2://host/db?password=x", "postgresql+psycopg2://host/db"),
        ("sqlite:////home/me@lab/runs.db", "sqlite:////home/me@lab/runs.db"),
    ],
)
def test_credentials_are_cut_from_text(text, clean):
    assert without_credentials(text) == clean


@pytest.mark.parametrize(
    "uri",
    [
        "localhost:5000",
        "file:///runs",
        "sqlite://",
        "sqlite:///a.db?mode=ro",
        "http://",
        "http://a:hunter2/x@host",
    ],
)
def test_an_unusable_uri_is_refused(uri):
    with pytest.raises(InputError, match=r"tracking\.uri") as raised:
        Tracking(uri)
    assert "hunter2" not in str(raised.value)


def test_a_host_name_that_cannot_be_encoded_gets_a_short_error():
    with pytest.raises(HtgaError, match="does not answer"):
        require_reachable(Tracking("postgresql://..localhost/runs"))
