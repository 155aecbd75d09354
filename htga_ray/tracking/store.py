"""An experiment in an MLflow store. MLflow is slow to import, so that waits until one is opened."""

import logging
import socket
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from htga_ray.errors import HtgaError, InputError, did_you_mean
from htga_ray.tracking import names
from htga_ray.tracking.failures import describe, explaining, with_retries
from htga_ray.tracking.lean_import import lean_import
from htga_ray.tracking.settings import DATABASE_PORTS, Tracking, without_credentials

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_CONTACT_SECONDS = 5
_RUNS_PER_PAGE = 1000
_NOT_DELETED = 1  # MLflow's ViewType.ACTIVE_ONLY
# MLflow takes 1,000 entries in a batch, of which 100 may be parameters and tags.
_METRICS_PER_BATCH, _TEXTS_PER_BATCH = 900, 100
# Without it the UI opens an experiment on its pages for language models.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


class MetricPoint(NamedTuple):
    key: str
    value: float
    timestamp: int  # milliseconds since 1970
    step: int


class Store:
    """Opens `settings.experiment`; with `create`, makes it and an SQLite file where need be."""

    def __init__(self, settings: Tracking, *, create: bool = False) -> None:
        self.settings = settings
        self.client = open_client(settings, create=create)
        self._location = settings.location()
        with explaining(settings, "open"):
            find = self._ensure_experiment if create else self._find_experiment
            self.experiment_id = with_retries(find)

    def search(self, condition: str = "", view: int = _NOT_DELETED) -> Iterator["Run"]:
        """The experiment's runs, oldest first, over all pages."""
        token = None
        while True:
            page = with_retries(
                self.client.search_runs,
                [self.experiment_id],
                condition,
                view,
                max_results=_RUNS_PER_PAGE,
                order_by=["attributes.start_time ASC"],
                page_token=token,
            )
            yield from page
            if not (token := page.token):
                return

    def runs_with_key(self, key: str) -> list["Run"]:
        return self.client.search_runs([self.experiment_id], f"tags.`{names.KEY}` = '{key}'")

    def keys_of_family(self, key: str) -> set[str]:
        """That of the run with this key and those of its children, if the store ever had them."""
        from mlflow.entities import ViewType

        with explaining(self.settings, "read"):
            runs = [*self.search(f"tags.`{names.KEY}` = '{key}'", ViewType.ALL)]
            for parent in [run.info.run_id for run in runs]:
                runs += self.search(f"tags.`{names.PARENT}` = '{parent}'", ViewType.ALL)
        return {run.data.tags.get(names.KEY, "") for run in runs}

    def log(
        self,
        run_id: str,
        metrics: Sequence[MetricPoint],
        params: Mapping[str, str],
        tags: Mapping[str, str],
    ) -> Iterator[None]:
        """Log in as few calls as MLflow allows, yielding after each."""
        from mlflow.entities import Metric, Param, RunTag

        texts = [*map(Param, params, params.values()), *map(RunTag, tags, tags.values())]
        while metrics or texts:
            batch = texts[:_TEXTS_PER_BATCH]
            self.client.log_batch(
                run_id,
                [Metric(*point) for point in metrics[:_METRICS_PER_BATCH]],
                [text for text in batch if isinstance(text, Param)],
                [text for text in batch if isinstance(text, RunTag)],
                synchronous=True,
            )
            metrics, texts = metrics[_METRICS_PER_BATCH:], texts[_TEXTS_PER_BATCH:]
            yield

    def log_files(self, run_id: str, files: Iterable[Path], folder: str | None = None) -> None:
        """Add files to a run's artifacts, replacing those of the same name."""
        with explaining(self.settings, "write to"):
            for file in files:
                with_retries(self.client.log_artifact, run_id, str(file), folder)

    def read_file(self, run_id: str, name: str) -> bytes | None:
        """One of a run's top-level artifacts, or None if it has none of that name."""
        with explaining(self.settings, "read"), tempfile.TemporaryDirectory() as folder:
            if name not in (file.path for file in with_retries(self.client.list_artifacts, run_id)):
                return None
            path = with_retries(self.client.download_artifacts, run_id, name, folder)
            return Path(path).read_bytes()

    def _ensure_experiment(self) -> str:
        from mlflow.exceptions import MlflowException

        name = self.settings.experiment
        if self.client.get_experiment_by_name(name) is None:
            try:
                return self.client.create_experiment(
                    name, self.settings.artifact_root(), _EXPERIMENT_TAGS
                )
            except MlflowException:
                # Another command may have been quicker.
                if self.client.get_experiment_by_name(name) is None:
                    raise
        return self._find_experiment()

    def _find_experiment(self) -> str:
        name = self.settings.experiment
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            known = [other.name for other in self.client.search_experiments()]
            hint = did_you_mean(name, known)
            raise InputError(f"no experiment {name!r} in {self._location}.{hint}")
        if experiment.lifecycle_stage != "active":
            raise InputError(
                f"experiment {name!r} in {self._location} is deleted: choose another name, or run "
                f"`mlflow experiments restore -x {experiment.experiment_id}`"
            )
        return experiment.experiment_id


def open_client(settings: Tracking, *, create: bool = False) -> "MlflowClient":
    require_reachable(settings, must_exist=not create)
    with explaining(settings, "open"):
        with lean_import():
            from mlflow import MlflowClient

        from htga_ray.tracking.database import connection_uri, prepare_database

        logging.getLogger("alembic").setLevel(logging.WARNING)  # Before 3.10, MLflow lets it talk.
        if settings.dialect() is None:
            return MlflowClient(settings.resolved_uri())
        prepare_database(settings, create=create)
        return MlflowClient(connection_uri(settings))


def require_reachable(settings: Tracking, *, must_exist: bool = False) -> None:
    """Fail within seconds if the store does not answer. This needs no MLflow."""
    uri, database = settings.resolved_uri(), settings.database()
    if must_exist and database and not database.is_file():
        raise InputError(
            f"no MLflow store at {database}: use the folder in which `htga run` was started, "
            "or name the store in MLFLOW_TRACKING_URI"
        )
    parts = urlsplit(uri)
    try:
        if settings.is_server():
            import requests

            # Any answer will do: MLflow itself deals with certificates and logins.
            try:
                health = f"{without_credentials(uri).rstrip('/')}/health"
                requests.get(health, timeout=_CONTACT_SECONDS, allow_redirects=False)
            except requests.exceptions.SSLError:
                return
        elif (dialect := settings.dialect()) and parts.hostname:
            address = (parts.hostname, parts.port or DATABASE_PORTS[dialect])
            socket.create_connection(address, _CONTACT_SECONDS).close()
    except (OSError, ValueError) as error:  # the second for a malformed host name
        raise HtgaError(
            f"the MLflow store {settings.location()} does not answer ({describe(error)}): "
            "start it, or change tracking.uri"
        ) from None
