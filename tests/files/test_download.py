"""Downloads, from a mirror on loopback."""

import hashlib
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from htga_ray.cli import instances
from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.files.download import local_file, url_of
from htga_ray.files.source import read

CONTENT = b"1 3\n1 1 1 5\n"
ENTRY = replace(
    catalogue.find("mk01"),
    name="tiny1",
    family="tiny",
    path="Tiny/1.txt",
    upper_bound=5,
    sha256=hashlib.sha256(CONTENT).hexdigest(),
    fingerprint=None,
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


def test_a_zip_downloads_from_its_own_collection(server, tmp_path, monkeypatch, cached):
    with zipfile.ZipFile(tmp_path / "Tiny/2.zip", "w") as archive:
        archive.writestr("inside", "1 2\n0 2 1 3\n")
    entry = replace(
        ENTRY,
        path="2.zip",
        format="orlib",
        sha256=hashlib.sha256((tmp_path / "Tiny/2.zip").read_bytes()).hexdigest(),
        collection=replace(ENTRY.collection, prefix=f"http://127.0.0.1:{server.server_port}/Tiny"),
    )
    monkeypatch.setattr(catalogue, "entries", lambda: {entry.name: entry})
    monkeypatch.delenv("HTGA_MIRROR")
    instance = read("tiny1")
    assert (instance.option_duration.tolist(), catalogue.best_known(instance)) == ([2, 3], 5)
    assert list(cached.parent.iterdir()) == [cached.with_suffix(".zip")]


@pytest.mark.parametrize(
    ("name", "repository", "folder", "path"),
    [
        ("mk01", "ScheduleOpt", "flexible-jobshop/instances/fjsp/", "Brandimarte1993/mk01.txt"),
        ("ta01", "ScheduleOpt", "", "jobshop/instances/text/Taillard1993/ta01js.txt"),
        ("naderi194", "PyJobShop", "", "data/instances/FJSP/194.txt"),
        ("workers_kacem1", "jrc-rodec", "", "instances/Example_Instances_FJSSP-WF/Kacem1.fjs"),
    ],
)
def test_a_mirror_replaces_each_familys_prefix(monkeypatch, name, repository, folder, path):
    monkeypatch.delenv("HTGA_MIRROR", raising=False)
    *_, owner, _, _, rest = url_of(catalogue.find(name)).split("/", 6)
    assert (owner, rest) == (repository, folder + path)
    monkeypatch.setenv("HTGA_MIRROR", "http://127.0.0.1/copy/")
    assert url_of(catalogue.find(name)) == f"http://127.0.0.1/copy/{path}"


def test_a_shop_with_workers_is_downloaded_or_found_under_either_name(
    server, tmp_path, monkeypatch
):
    content, published = b"1 3 2\n1 1 3 2 1 5 2 6\n", tmp_path / "Tiny/Tiny1.fjs"
    published.write_bytes(content)
    sha256 = hashlib.sha256(content).hexdigest()
    entry = replace(ENTRY, path="Tiny/Tiny1.fjs", format="fjssp-w", sha256=sha256)
    monkeypatch.setattr(catalogue, "entries", lambda: {entry.name: entry})
    instance = read("tiny1")
    assert (instance.resource_labels, catalogue.best_known(instance)) == (("W1", "W2"), 5)
    monkeypatch.setenv("HTGA_DATA_DIR", str(published.parent))
    assert local_file(entry) == published
    renamed = published.rename(published.with_name("tiny1.fjs"))
    assert local_file(entry) == renamed


def test_the_tool_downloads_a_family(server, cached):
    assert instances.main(["tiny", "--download"]) == 0
    assert cached.read_bytes() == CONTENT
