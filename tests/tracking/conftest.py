import uuid

import pytest

from htga_ray.tracking.settings import Tracking
from tests.tracking.mlflow_server import MlflowServer


@pytest.fixture(scope="session")
def database(tmp_path_factory):
    return tmp_path_factory.mktemp("store") / "a 100% odd place#é" / "mlflow.db"


@pytest.fixture
def local(database):
    """An experiment of this test's own, in a shared SQLite store."""
    return Tracking(str(database), uuid.uuid4().hex)


@pytest.fixture(scope="module")
def _shared_server(tmp_path_factory):
    with MlflowServer(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def server(_shared_server):
    _shared_server.start()
    return _shared_server


@pytest.fixture
def remote(server):
    return Tracking(server.uri, uuid.uuid4().hex)
