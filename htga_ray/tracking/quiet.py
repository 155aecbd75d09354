"""The settings that keep MLflow from contacting anyone, chattering, or waiting for minutes."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# For clients and servers. Telemetry off in a server turns it off in the pages it serves, too.
QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
}

# A server that only tracks: no background jobs, and no gateway to language models.
QUIET_SERVER_ENVIRONMENT = {
    **QUIET_ENVIRONMENT,
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
}

# The user's own values win. We do our own retrying.
_CLIENT_DEFAULTS = {
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}

_lock = threading.Lock()
_users = 0
_added: list[str] = []


@contextmanager
def quiet_client() -> Iterator[None]:
    """Import and call MLflow within this. Afterwards a program's own calls are as they were."""
    global _users
    with _lock:
        _users += 1
        unset = {name: value for name, value in _CLIENT_DEFAULTS.items() if name not in os.environ}
        _added.extend(unset)
        os.environ.update(QUIET_ENVIRONMENT | unset)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while _added and not _users:
                os.environ.pop(_added.pop(), None)
