"""Where runs are tracked. Importing this does not import MLflow."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from htga_ray.errors import InputError

DEFAULT_DATABASE = "mlflow.db"
DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
_SQLITE = "sqlite:///"
_SCHEME = re.compile(r"([a-zA-Z][\w+.-]+)://")
# Up to the last @, since people leave @, / and spaces unescaped in passwords. In a list or a map,
# the URI ends at its closing quote.
_USER_INFO = re.compile(r"""\b(?!sqlite|file)([a-zA-Z][\w+.-]+://)(?!/)(?:(?!["'],).)*@""")
_SECRET_OPTION = re.compile(r"(?i)(?<=[?&])\w*(?:password|pwd|token|secret)\w*=[^&\s'\"]*&?")


@dataclass(frozen=True)
class Tracking:
    """An MLflow store, and the experiment in it.

    Without `uri`, MLFLOW_TRACKING_URI applies, and then mlflow.db in the working directory.
    """

    uri: str | None = None
    experiment: str = "htga"

    def __post_init__(self) -> None:
        if not self.experiment.strip() or len(self.experiment) > 250:
            raise InputError("tracking.experiment must be a name of 1 to 250 characters")
        self.resolved_uri()

    def __repr__(self) -> str:
        return f"Tracking({self.location()!r}, {self.experiment!r})"

    def resolved_uri(self) -> str:
        """The URI for MLflow. It may hold credentials: show and store `location()` instead."""
        from_environment = os.environ.get("MLFLOW_TRACKING_URI", "")
        uri = self.uri or from_environment or DEFAULT_DATABASE
        # A stored run has lost its credentials, and gets them back this way.
        if without_credentials(from_environment).rstrip("/") == uri.rstrip("/"):
            uri = from_environment
        return _normalise(uri)

    def location(self) -> str:
        """The store, for people to read: a file's path, or a URI without credentials."""
        return str(self.database() or without_credentials(self.resolved_uri()))

    def database(self) -> Path | None:
        """The file of an SQLite store."""
        uri = self.resolved_uri()
        return Path(unquote(uri.removeprefix(_SQLITE))) if uri.startswith(_SQLITE) else None

    def dialect(self) -> str | None:
        """The kind of a store that is a database."""
        return next(filter(self.resolved_uri().startswith, ["sqlite", *DATABASE_PORTS]), None)

    def artifact_root(self) -> str | None:
        """Where new experiments keep their files. A tracking server decides that itself."""
        folder = database.parent if (database := self.database()) else Path.cwd()
        return (folder / "mlruns").as_uri() if self.dialect() else None

    def is_server(self) -> bool:
        return self.resolved_uri().startswith(("http://", "https://"))

    def for_storage(self) -> "Tracking":
        """The same store from any working directory, without credentials."""
        return replace(self, uri=without_credentials(self.resolved_uri()))


def without_credentials(text: str) -> str:
    """`text` with the user, password and secret options cut from every URI in it."""
    if "://" not in text:
        return text
    text, removed = _SECRET_OPTION.subn("", _USER_INFO.sub(r"\1", text))
    return text.rstrip("?&") if removed else text


def _normalise(uri: str) -> str:
    if uri.startswith(_SQLITE) and "?" not in uri:
        uri = unquote(uri.removeprefix(_SQLITE))
    elif _SCHEME.match(uri) or uri.startswith(("file:", "databricks")):
        return _checked(uri)
    elif not uri.endswith((".db", ".sqlite", ".sqlite3")) and not os.path.isfile(uri):
        raise _unusable(uri)
    if uri in ("", ":memory:"):
        raise _unusable(_SQLITE + uri)
    return _SQLITE + quote(Path(uri).expanduser().absolute().as_posix(), safe="/:")


def _checked(uri: str) -> str:
    if uri.startswith(("file:", "sqlite:")):
        raise _unusable(uri)
    try:
        parts = urlsplit(uri)
        parts.port  # noqa: B018 - raises if it is not a number
    except ValueError:
        raise _unusable(uri) from None
    if parts.scheme in ("http", "https") and not parts.hostname:
        raise _unusable(uri)
    return uri


def _unusable(uri: str) -> InputError:
    shown = without_credentials(uri).rpartition("@")[2]
    return InputError(
        f"tracking.uri (or MLFLOW_TRACKING_URI) is {shown!r}, but must be like sqlite:///runs.db, "
        "http://host:5000 or postgresql://host/database, with any password percent-encoded"
    )
