"""MLflow's UI, served from this very process so that nothing can outlive it."""

import os
import socket
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, urlencode

from htga_ray.tracking import names
from htga_ray.tracking.quiet import QUIET_SERVER_ENVIRONMENT
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store, explaining, open_client

_COLUMNS = (names.MAKESPAN, names.GAP, names.SECONDS_TO_BEST, names.EVALUATIONS)


def server_environment(settings: Tracking) -> dict[str, str]:
    """What `mlflow server` would hand to its web application, for a database."""
    database = settings.database()
    return {
        **QUIET_SERVER_ENVIRONMENT,
        "_MLFLOW_SERVER_FILE_STORE": settings.resolved_uri(),
        "_MLFLOW_SERVER_ARTIFACT_ROOT": (
            (database.parent if database else Path.cwd()) / "mlruns"
        ).as_uri(),
        "_MLFLOW_SGI_NAME": "uvicorn",
    }


def runs_page(settings: Tracking, *, latest: bool) -> str:
    """The end of the URL that lists the runs of `settings.experiment`, or of the `latest` run's."""
    experiment = _latest_experiment(settings) if latest else Store(settings).experiment_id
    if experiment is None:
        return "/#/experiments"
    view = {"selectedColumns": ",".join(f"metrics.`{metric}`" for metric in _COLUMNS)}
    return f"/#/experiments/{experiment}/runs?{urlencode(view, quote_via=quote)}"


def serve(settings: Tracking, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    """Serve a database on a listening socket, until SIGINT or SIGTERM."""
    os.environ.update(server_environment(settings))
    import uvicorn

    with explaining(settings, "serve"):
        from mlflow.server.fastapi_app import app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            on_ready()

    Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=2)).run([listener])


def _latest_experiment(settings: Tracking) -> str | None:
    client = open_client(settings)
    with explaining(settings, "read"):
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        newest = client.search_runs(experiments, max_results=1) if experiments else []
    return newest[0].info.experiment_id if newest else None
