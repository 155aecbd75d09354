"""Databases as an older MLflow leaves them, and a real PostgreSQL server."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy

from tests.tracking.mlflow_server import free_port

MLFLOW_3_1_4 = "bda7b8c39065"


def execute(uri, *statements):
    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).begin() as connection:
        for statement in statements:
            connection.execute(sqlalchemy.text(statement))


def schema_of(uri):
    inspector = sqlalchemy.inspect(sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool))
    tables = inspector.get_multi_columns()
    return {table: [column["name"] for column in columns] for table, columns in tables.items()}


def make_older_store(uri, locations):
    """With MLflow's own migrations, up to those of 3.1.4. It has one run, tagged as one of ours."""
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    Base.metadata.create_all(engine)
    config = _get_alembic_config(uri)
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, MLFLOW_3_1_4)
    execute(
        uri,
        "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage) VALUES "
        "(0, 'Default', '{}', 'active'), (1, 'htga', '{}', 'active')".format(*locations),
        "INSERT INTO runs (run_uuid, name, status, start_time, lifecycle_stage, experiment_id, "
        f"user_id) VALUES ('{'a' * 32}', 'earlier', 'FINISHED', 1, 'active', 1, 'ada')",
        f"INSERT INTO tags VALUES ('htga.format_version', '1', '{'a' * 32}')",
    )


@contextmanager
def running_postgres():
    """Yields `user:password@host:port`."""
    places = [os.environ["PATH"], *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    if not (pg_ctl := shutil.which("pg_ctl", path=os.pathsep.join(places))):
        pytest.skip("PostgreSQL's server is not installed")
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        shutil.chown(folder, user or os.geteuid())
        Path(folder, "password").write_text("hunter2")

        def control(*arguments):
            command = [pg_ctl, "--silent", "--pgdata=data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True)

        control("init", "-o", "--no-sync -E UTF8 -U ada --pwfile=password --auth=scram-sha-256")
        control("start", "--log=log", "-o", f"-F -h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"ada:hunter2@127.0.0.1:{port}"
        finally:
            control("stop", "--mode=immediate")
