"""Settings and fixtures for all tests."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from htga_ray.files.catalogue import entries
from htga_ray.files.download import data_folders, local_file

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

# The beginnings of the names of the tests that `make test` leaves to `make test-slow`.
SLOW = (
    *("cluster/", "docs/test_guides", "docs/test_site", "docs/test_manual.py::test_the_"),
    *(f"api/test_{name}" for name in ("examples", "studies", "replanning_resources", "stability")),
    *(f"cli/test_{name}" for name in ("dead_ray", "end_to_end", "packaging", "study_folder", "ui")),
    *(f"cli/test_{name}" for name in ("resources_and", "own_objective", "sweep", "real_shop")),
    *("files/tables/test_meaningless_headers", "files/tables/test_saved_otherwise"),
    "analysis/test_paper_ready",
    *(f"tracking/test_{name}" for name in ("database", "failures", "real_server")),
    *(f"release/test_{name}" for name in ("config", "half_done_sweep", "program")),
    *("search/exact/", "search/clash/", "search/general/test_time_rules"),
    *("search/test_timed_shops", "search/test_tiny_shops"),
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of HTGA_DATA_DIR that has the classic benchmarks, as `<name>.txt`."""
    for folder in data_folders():
        if (folder / "mk01.txt").is_file():
            return folder.resolve()
    pytest.skip("HTGA_DATA_DIR names no folder with the classic benchmarks")


@pytest.fixture(scope="session")
def shared_dir():
    """The folder with `samples/` and `bin/check-schedule`, which are not in the repository."""
    folder = os.environ.get("HTGA_SHARED_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HTGA_SHARED_DIR does not name a folder")
    return Path(folder).resolve()


@pytest.fixture
def benchmark_file(monkeypatch):
    """Gives a benchmark's file by name, or skips: no test downloads one. `read` finds it too."""
    folders = data_folders()
    if shared := os.environ.get("HTGA_SHARED_DIR"):
        folders += [Path(shared, "more-instances"), Path(shared, "richer-shops/workers")]
    monkeypatch.setenv("HTGA_DATA_DIR", os.pathsep.join(str(each.resolve()) for each in folders))
    return lambda name: local_file(entries()[name]) or pytest.skip(f"{name} is not on disk")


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
