"""Settings and fixtures for all tests."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.browser"]

# Set before any test imports Ray or MLflow. Both would otherwise report usage.
QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
}
os.environ.update(QUIET)
# A developer's own cluster and store are not for tests to write to.
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def folder_from(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def data_dir():
    """The benchmark instances, as `<name>.txt`."""
    return folder_from("HTGA_DATA_DIR")


@pytest.fixture(scope="session")
def shared_dir():
    """The folder with `samples/` and `bin/check-schedule`, which are not in the repository."""
    return folder_from("HTGA_SHARED_DIR")


@pytest.fixture(scope="session")
def chromium():
    """The path of a Chromium for Playwright to drive."""
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    pytest.skip("Chromium is not installed")


@pytest.fixture
def short_tmp_path():
    """A temporary folder whose path is short enough to hold Ray's sockets."""
    with tempfile.TemporaryDirectory(prefix="htga", ignore_cleanup_errors=True) as folder:
        yield Path(folder)
