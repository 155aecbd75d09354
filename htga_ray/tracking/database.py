"""A new SQLite store. MLflow takes seconds to make one, so an empty copy is kept in the cache."""

import sqlite3
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path

from htga_ray.errors import HtgaError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.cache import cache_folder
from htga_ray.tracking.settings import sqlite_uri


def create_database(database: Path) -> None:
    """Build it under another name, because MLflow cannot open one that was left half made."""
    if database.exists() and database.stat().st_size:
        return
    draft, artifacts = Path(f"{database}.new"), (database.parent / "mlruns").as_uri()
    template = cache_folder() / "stores" / f"mlflow-{metadata.version('mlflow')}.db"
    try:
        _copy(template, draft, artifacts)
    except (OSError, sqlite3.Error):
        _build(draft, artifacts)
        with suppress(HtgaError, OSError):  # The cache only saves time.
            write_atomically(template, draft.read_bytes())
    draft.replace(database)


def _discard(draft: Path) -> None:
    for leftover in (draft, Path(f"{draft}-journal")):
        leftover.unlink(missing_ok=True)


def _copy(template: Path, draft: Path, artifacts: str) -> None:
    _discard(draft)
    draft.write_bytes(template.read_bytes())
    with closing(sqlite3.connect(draft)) as connection, connection:
        if connection.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("the cached store is damaged")
        # Its only row is MLflow's default experiment.
        connection.execute("UPDATE experiments SET artifact_location = ?", [f"{artifacts}/0"])


def _build(draft: Path, artifacts: str) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    _discard(draft)
    SqlAlchemyStore(sqlite_uri(draft), artifacts).engine.dispose()
