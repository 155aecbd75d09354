"""Archives of working folders, which have the store as SQL and a placeholder for their path."""

import sqlite3
import tarfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

# MLflow 3.18 wrote the stores, and an older one cannot open them.
OPENS_THE_STORE = tuple(map(int, version("mlflow").split(".")[:2])) >= (3, 18)


def unpack(name, folder):
    with tarfile.open(Path(__file__).parent / name) as archive:
        for entry in archive:
            content = archive.extractfile(entry).read()
            (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / entry.name).write_bytes(content.replace(b"/WORKING_FOLDER", bytes(folder)))
    if OPENS_THE_STORE:
        with closing(sqlite3.connect(folder / "mlflow.db")) as store:
            store.executescript((folder / "mlflow.sql").read_text())
    return folder
