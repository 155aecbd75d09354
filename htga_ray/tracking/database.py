"""An MLflow database: how to connect to it, and that its schema is the one this MLflow expects.

MLflow migrates any database that lacks one of its tables as soon as it opens it, after which the
MLflow that made it cannot open it again. So the schema is compared first.
"""

import logging
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import sqlalchemy
from filelock import FileLock

from htga_ray.errors import HtgaError, InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.cache import cache_folder
from htga_ray.tracking import names
from htga_ray.tracking.settings import Tracking, without_credentials

_REVISION = "SELECT version_num FROM alembic_version"
# We give the default experiment a file: URI, which MLflow by itself does not, and then add ours.
_MADE_BY_US = f"""
    SELECT 1 FROM experiments AS first
    WHERE experiment_id = 0 AND artifact_location LIKE 'file:%/mlruns/0' AND (
        first.artifact_location IN
            (SELECT artifact_location || '/0' FROM experiments WHERE experiment_id = 1)
        OR (SELECT MIN(run_uuid IN (SELECT run_uuid FROM tags WHERE key = '{names.FORMAT}'))
            FROM runs))
"""
_OTHER_STORE = "Name another store in tracking.uri or MLFLOW_TRACKING_URI"
_log = logging.getLogger(__name__)


def connection_uri(settings: Tracking) -> str:
    """The URI as the installed SQLAlchemy needs it."""
    if database := settings.database():
        return _sqlite_uri(database)
    scheme, _, rest = settings.resolved_uri().partition("://")
    if scheme == "postgresql":
        # Left to itself, SQLAlchemy 2.0 takes the first of these drivers and 2.1 the second.
        if not (driver := next(filter(find_spec, ["psycopg2", "psycopg"]), None)):
            raise HtgaError("PostgreSQL needs a driver: pip install 'htga-ray[postgres]'")
        scheme += f"+{driver}"
    return f"{scheme}://{rest}"


def prepare_database(settings: Tracking, *, create: bool) -> None:
    """Return only if MLflow can open it as it is, or if it is empty and may be filled."""
    uri, database = connection_uri(settings), settings.database()
    if database and create and _is_blank(database):
        database.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{database}.lock"):
            if _is_blank(database):
                _create(database)
    # This also spares us MLflow's minutes of retrying a wrong password or an unreadable file.
    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        tables = set(sqlalchemy.inspect(connection).get_table_names())
        if create and not tables:
            return
        if not {"alembic_version", "experiments", "runs"} <= tables:
            raise InputError(
                f"{settings.location()} is not an MLflow store, and was left as it is.\n"
                f"{_OTHER_STORE}: for a run, a new file or an empty database will do"
            )
        if connection.scalar(sqlalchemy.text(_REVISION)) == _installed_revision():
            return
        is_ours = database and connection.scalar(sqlalchemy.text(_MADE_BY_US))
    if not (database and is_ours and _migrate(database)):
        raise InputError(
            f"{settings.location()} has the schema of another MLflow than this one, "
            f"{metadata.version('mlflow')}, and was left as it is.\n{_OTHER_STORE}, such as "
            "htga.db or your MLflow server, or install the MLflow that made it.\n"
            "To upgrade an older one, which its own MLflow then cannot open, back it up and "
            f"run: mlflow db upgrade '{without_credentials(uri)}'"
        )


def _is_blank(database: Path) -> bool:
    return not (database.exists() and database.stat().st_size)


def _sqlite_uri(database: Path) -> str:
    """SQLAlchemy 2.1 decodes a percent-encoded path, and 2.0 takes it as it is."""
    uri = sqlalchemy.URL.create("sqlite", database=str(database)).render_as_string()
    if sqlalchemy.make_url(uri).database != str(database):
        raise InputError(f"the ? in {database} needs SQLAlchemy 2.1: upgrade it, or move the store")
    return uri


def _empty_store() -> bytes:
    """MLflow takes seconds to make one, so a copy is kept in the cache."""
    cached = cache_folder() / "stores" / f"mlflow-{metadata.version('mlflow')}.db"
    with suppress(OSError, sqlite3.Error), closing(_in_memory(cached.read_bytes())) as copy:
        if copy.execute("PRAGMA quick_check").fetchone() == ("ok",) and copy.execute(_REVISION):
            return copy.serialize()
    content = _build_empty_store()
    with suppress(HtgaError):  # The cache only saves time.
        write_atomically(cached, content)
    return content


def _build_empty_store() -> bytes:
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory() as folder:
        MlflowClient(_sqlite_uri(database := Path(folder, "empty.db"))).search_experiments()
        return database.read_bytes()


def _in_memory(content: bytes) -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:")
    connection.deserialize(content or b"?")  # It takes no empty content.
    return connection


def _installed_revision() -> str:
    with closing(_in_memory(_empty_store())) as store:
        return store.execute(_REVISION).fetchone()[0]


def _create(database: Path) -> None:
    """Whole or not at all, because MLflow cannot open one that was left half made."""
    with closing(_in_memory(_empty_store())) as store:
        with store:  # Its only row is MLflow's default experiment.
            location = (database.parent / "mlruns" / "0").as_uri()
            store.execute("UPDATE experiments SET artifact_location = ?", [location])
        write_atomically(database, store.serialize())


def _migrate(database: Path) -> bool:
    """On a copy, so that a failure changes nothing. It fails for a newer MLflow's store."""
    with (
        FileLock(f"{database}.lock"),
        closing(sqlite3.connect(database)) as store,
        tempfile.TemporaryDirectory(dir=database.parent) as folder,
    ):
        if store.execute(_REVISION).fetchone()[0] == _installed_revision():
            return True  # Another command was quicker.
        original, migrated = Path(folder, "original.db"), Path(folder, "migrated.db")
        with closing(sqlite3.connect(original)) as copy:
            store.backup(copy)
        shutil.copymode(database, original)
        shutil.copy(original, migrated)
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", _sqlite_uri(migrated)]
        if subprocess.run(command, capture_output=True).returncode:
            return False
        backup = original.rename(f"{database}.{time.strftime('%Y%m%d-%H%M%S')}.backup")
        with closing(sqlite3.connect(migrated)) as copy:
            copy.backup(store)
    _log.warning("%s was migrated for this MLflow. The original is kept as %s", database, backup)
    return True
