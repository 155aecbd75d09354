"""The settings that keep MLflow from contacting anyone, chattering, or waiting for minutes."""

import os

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

# The user's own values win. The tracker does its own retrying.
_CLIENT_DEFAULTS = {
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}


def quieten_client() -> None:
    """Call this before MLflow is imported."""
    os.environ.update(QUIET_ENVIRONMENT)
    for name, value in _CLIENT_DEFAULTS.items():
        os.environ.setdefault(name, value)
