"""All that relies on more than MLflow's public interface. Only `htga ui` needs it."""

import os
from typing import Any

from htga_ray.tracking.database import connection_uri
from htga_ray.tracking.quiet import QUIET_SERVER_ENVIRONMENT
from htga_ray.tracking.settings import Tracking


def server_environment(settings: Tracking) -> dict[str, str]:
    """What `mlflow server` would hand to its web application, for a database."""
    return {
        **QUIET_SERVER_ENVIRONMENT,
        "_MLFLOW_SERVER_FILE_STORE": connection_uri(settings),
        "_MLFLOW_SERVER_ARTIFACT_ROOT": str(settings.artifact_root()),
        "_MLFLOW_SGI_NAME": "uvicorn",
    }


def web_application(settings: Tracking) -> Any:
    """MLflow's UI and REST interface, as an ASGI application. A process can have one."""
    os.environ.update(server_environment(settings))
    from mlflow.server.fastapi_app import app

    return app
