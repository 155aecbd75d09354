"""MLflow's UI, served from this very process so that nothing can outlive it."""

import os
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

from htga_ray.tracking.landing import Landing
from htga_ray.tracking.quiet import QUIET_SERVER_ENVIRONMENT
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import explaining

LANDING_PATH = "/runs"
# MLflow's assistant looks for language models, and can run commands.
_ASSISTANT_PATH = "/ajax-api/3.0/mlflow/assistant"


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


def serve(
    settings: Tracking, landing: Landing, listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """Serve a database on a listening socket, until SIGINT or SIGTERM."""
    os.environ.update(server_environment(settings))
    import uvicorn
    from starlette.responses import HTMLResponse, JSONResponse

    with explaining(settings, "serve"):
        from mlflow.server.fastapi_app import app as mlflow_app

    async def app(scope: Any, receive: Any, send: Any) -> None:
        if scope["path"] == LANDING_PATH:
            await HTMLResponse(landing.page())(scope, receive, send)
        elif scope["path"].startswith(_ASSISTANT_PATH):
            await JSONResponse({"detail": "Not Found"}, 404)(scope, receive, send)
        else:
            await mlflow_app(scope, receive, send)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            on_ready()

    # MLflow's start-up hook only tidies after its assistant, in the user's home and in Docker.
    config = uvicorn.Config(app, lifespan="off", log_level="critical", timeout_graceful_shutdown=2)
    Server(config).run([listener])
