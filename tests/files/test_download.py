"""Downloads, from a mirror on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from htga_ray.cli import instances
from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.files.source import read

CONTENT = b"1 3\n1 1 1 5\n"
ENTRY = catalogue.Entry(
    "tiny1", "tiny", "Tiny/1.txt", 1, 3, 1, 5, 5, hashlib.sha256(CONTENT).hexdigest(), None
)


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "Tiny").mkdir()
    (tmp_path / ENTRY.path).write_bytes(CONTENT)
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(catalogue, "entries", lambda: {ENTRY.name: ENTRY})
        monkeypatch.setenv("HTGA_MIRROR", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("HTGA_DATA_DIR", raising=False)
        yield http
        http.shutdown()


@pytest.fixture
def cached(tmp_path):
    return tmp_path / "cache" / "instances" / "tiny1.txt"


def test_a_download_is_cached(server, tmp_path):
    assert catalogue.best_known(read("tiny1")) == 5
    (tmp_path / ENTRY.path).unlink()
    assert read("tiny1").name == "tiny1"


def test_a_damaged_cache_is_mended(server, cached):
    cached.parent.mkdir(parents=True)
    cached.write_bytes(b"1 3\n1 1 1 6\n")
    assert read("tiny1").option_duration.tolist() == [5]


def test_a_wrong_hash_is_refused_and_not_kept(server, tmp_path, cached):
    (tmp_path / ENTRY.path).write_bytes(b"1 3\n1 1 1 6\n")
    with pytest.raises(InputError, match="hash"):
        read("tiny1")
    assert not list(cached.parent.iterdir())


def test_offline_the_error_says_which_file_to_put_where(server, cached):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match="no connection") as refusal:
        read("tiny1")
    assert f"/Tiny/1.txt as {cached}" in str(refusal.value)


def test_the_tool_downloads_a_family(server, cached):
    assert instances.main(["tiny", "--download"]) == 0
    assert cached.read_bytes() == CONTENT
