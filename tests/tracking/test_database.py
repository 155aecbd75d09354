"""Making a database, and leaving alone one that is somebody else's."""

import ast
import shutil
import uuid
from pathlib import Path

import pytest
import sqlalchemy

import htga_ray
from htga_ray.cli.main import main
from htga_ray.errors import HtgaError, InputError
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from tests.tracking.databases import execute, make_older_store, running_postgres, schema_of

MLFLOWS_LOCATIONS = ("/runs/mlruns/0", "/runs/mlruns/1")
OUR_LOCATIONS = ("file:///runs/mlruns/0", "file:///runs/mlruns")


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
        build = "htga_ray.tracking.database._build_empty_store"
        patch.setattr(build, lambda: pytest.fail("built again"))
        assert default_artifacts(tmp_path / "b/runs.db") == (tmp_path / "b/mlruns/0").as_uri()

    (template,) = (tmp_path / "cache/stores").iterdir()
    whole = template.read_bytes()
    template.write_bytes(whole[: len(whole) // 2])
    assert default_artifacts(tmp_path / "c/runs.db") == (tmp_path / "c/mlruns/0").as_uri()
    assert template.stat().st_size == len(whole)


@pytest.mark.parametrize("name", ["My Shop", "50%25 é", "what?"])
def test_a_store_lies_in_its_own_folder_under_either_sqlalchemy(tmp_path, name):
    database = tmp_path / name / "mlflow.db"
    if "?" in name and sqlalchemy.__version__.startswith("2.0."):
        with pytest.raises(InputError, match=r"needs SQLAlchemy 2\.1"):
            default_artifacts(database)
        assert not list(tmp_path.iterdir())
    else:
        assert default_artifacts(database) == (tmp_path / name / "mlruns/0").as_uri()
        assert list(tmp_path.iterdir()) == [database.parent]


@pytest.fixture(scope="module")
def older_store(tmp_path_factory):
    database = tmp_path_factory.mktemp("older") / "mlflow.db"
    make_older_store(f"sqlite:///{database}", MLFLOWS_LOCATIONS)
    return database


@pytest.fixture
def users_store(older_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(older_store, tmp_path))


@pytest.fixture
def our_store(users_store):
    update = "UPDATE experiments SET artifact_location = '{1}' WHERE experiment_id = {0}"
    execute(f"sqlite:///{users_store}", *(update.format(*row) for row in enumerate(OUR_LOCATIONS)))
    return users_store


@pytest.mark.parametrize("command", [["report"], ["ui", "--port=0"]])
def test_an_older_mlflows_store_is_refused_and_unchanged(users_store, command, capsys):
    before = users_store.read_bytes()
    assert main(command) == 2
    error = capsys.readouterr().err
    assert "MLFLOW_TRACKING_URI" in error
    assert f"mlflow db upgrade 'sqlite:///{users_store}'" in error
    with pytest.raises(InputError, match="another MLflow"):
        Store(Tracking(), create=True)
    assert users_store.read_bytes() == before


def test_our_own_older_store_is_backed_up_and_migrated(our_store, caplog):
    schema = schema_of(f"sqlite:///{our_store}")
    our_store.chmod(0o600)
    assert [run.name for run in read_runs(Store(Tracking()))] == ["earlier"]
    Store(Tracking())
    (backup,) = our_store.parent.glob("*.backup")
    assert schema_of(f"sqlite:///{backup}") == schema != schema_of(f"sqlite:///{our_store}")
    assert backup.stat().st_mode == our_store.stat().st_mode
    assert str(backup) in caplog.text


def test_what_we_make_today_is_known_as_ours_and_a_newer_schema_is_left_alone(
    tmp_path, monkeypatch
):
    settings = Tracking(str(database := tmp_path / "mlflow.db"))
    Store(settings, create=True)
    execute(f"sqlite:///{database}", "UPDATE alembic_version SET version_num = 'future'")
    before = database.read_bytes()
    with pytest.raises(InputError, match="install the MLflow that made it"):
        Store(settings)
    assert (database.read_bytes(), list(tmp_path.glob("*.backup"))) == (before, [])
    monkeypatch.setattr("htga_ray.tracking.database._migrate", lambda _: 1 / 0)
    with pytest.raises(HtgaError, match="division by zero"):
        Store(settings)


def test_a_store_with_runs_of_its_owner_is_not_taken_for_ours(tmp_path):
    uri, root = f"sqlite:///{tmp_path}/mlflow.db", (tmp_path / "mlruns").as_uri()
    make_older_store(uri, (f"{root}/0", f"{root}/1"))
    execute(
        uri,
        "INSERT INTO runs (run_uuid, status, start_time, lifecycle_stage, experiment_id, user_id) "
        f"VALUES ('{'b' * 32}', 'FINISHED', 2, 'active', 1, 'ada')",
    )
    before = schema_of(uri)
    with pytest.raises(InputError, match="left as it is"):
        Store(Tracking(uri))
    assert schema_of(uri) == before


def test_another_programs_database_gets_no_tables(tmp_path):
    execute(uri := f"sqlite:///{tmp_path}/orders.db", "CREATE TABLE orders (id INTEGER)")
    with pytest.raises(InputError, match="not an MLflow store"):
        Store(Tracking(uri), create=True)
    assert len(schema_of(uri)) == 1


@pytest.fixture(scope="module")
def postgres_server():
    with running_postgres() as server:
        yield server


@pytest.fixture
def postgres(postgres_server, tmp_path, monkeypatch):
    """A new database: its URI as the manual gives it, and with a driver."""
    monkeypatch.chdir(tmp_path)
    server, name = f"postgresql+psycopg2://{postgres_server}", f"d{uuid.uuid4().hex}"
    options = {"poolclass": sqlalchemy.NullPool, "isolation_level": "AUTOCOMMIT"}
    with sqlalchemy.create_engine(f"{server}/postgres", **options).connect() as connection:
        connection.execute(sqlalchemy.text(f"CREATE DATABASE {name}"))
    return f"postgresql://{postgres_server}/{name}", f"{server}/{name}"


def test_a_plain_postgresql_uri_works_and_only_a_run_fills_an_empty_database(postgres):
    plain, full = postgres
    with pytest.raises(InputError, match="not an MLflow store"):
        Store(Tracking(plain))
    assert not schema_of(full)
    store = Store(Tracking(plain), create=True)
    store.client.create_run(store.experiment_id)
    assert len(read_runs(Store(Tracking(plain)))) == 1


def test_an_older_postgresql_store_is_refused_and_unchanged(postgres):
    plain, full = postgres
    make_older_store(full, OUR_LOCATIONS)
    schema = schema_of(full)
    with pytest.raises(InputError, match="mlflow db upgrade") as raised:
        Store(Tracking(plain), create=True)
    assert "hunter2" not in str(raised.value)
    assert schema_of(full) == schema


def test_one_module_imports_more_of_mlflow_than_is_public():
    public = {"mlflow", "mlflow.entities", "mlflow.exceptions"}
    beyond = {
        path.name
        for path in Path(htga_ray.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for module in [getattr(node, "module", None) or node.names[0].name]
        if module.startswith("mlflow") and module not in public
    }
    assert beyond == {"internals.py"}
