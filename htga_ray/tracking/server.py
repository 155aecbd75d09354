"""MLflow's UI, served from this very process so that nothing can outlive it."""

import os
import socket
from collections.abc import Callable
from pathlib import Path

from htga_ray.tracking.quiet import QUIET_SERVER_ENVIRONMENT
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store, explaining, open_client
from htga_ray.tracking.view import runs_route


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
    client = open_client(settings)
    with explaining(settings, "read"):
        if latest:
            every = [experiment.experiment_id for experiment in client.search_experiments()]
            newest = client.search_runs(every, max_results=1) if every else []
            if not newest:
                return "/#/experiments"
            experiment_id = newest[0].info.experiment_id
        else:
            experiment_id = Store(settings).experiment_id
        return runs_route(experiment_id, client.get_experiment(experiment_id).tags)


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
