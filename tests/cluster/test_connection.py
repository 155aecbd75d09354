import pytest

from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError, InputError
from tests.cluster.nodes import free_port


def join(address):
    with open_cluster(RaySettings(address)) as host:
        host.wait_until_ready()


def test_an_unreachable_cluster_is_named(monkeypatch):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("RAY_ADDRESS", address)
    with pytest.raises(HtgaError, match=f"cannot reach a Ray cluster at {address}"):
        join(None)


@pytest.mark.parametrize("address", ["localhost", "localhost:port", ":6379", "ray://localhost:1"])
def test_an_address_must_be_a_host_and_a_port(address):
    with pytest.raises(InputError, match="must be HOST:PORT"):
        join(address)


def test_the_setting_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "localhost:1")
    assert RaySettings("local").remote_address is None
    assert RaySettings("localhost:2").remote_address == "localhost:2"
