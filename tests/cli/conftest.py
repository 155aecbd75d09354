"""`htga` in this process, on threads in place of Ray, and as a real command."""

import os
import sys
import uuid
from contextlib import nullcontext
from typing import NamedTuple

import pytest

from htga_ray.cli.main import main
from htga_ray.islands.threads import ThreadHost
from htga_ray.studies import runner
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from tests.cli.commands import PLUG_INS


class Answer(NamedTuple):
    status: int
    out: str
    err: str


class ReadyThreads(ThreadHost):
    def wait_until_ready(self, cancel):
        pass


class Experiment:
    """A new experiment in the store that all these tests share."""

    def __init__(self, uri):
        self.uri, self.name = uri, uuid.uuid4().hex
        self.overrides = [f"tracking.uri={uri}", f"tracking.experiment={self.name}"]

    def store(self):
        return Store(Tracking(self.uri, self.name))

    def runs(self):
        return read_runs(self.store())


@pytest.fixture(scope="session")
def database(tmp_path_factory):
    return str(tmp_path_factory.mktemp("store") / "runs.db")


@pytest.fixture
def experiment(database):
    return Experiment(database)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, which holds a user's plug-ins."""
    (tmp_path / "plug_ins.py").write_text(PLUG_INS)
    sys.modules.pop("plug_ins", None)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(os.fspath(tmp_path))
    return tmp_path


@pytest.fixture
def clusters_opened(monkeypatch):
    opened = []

    def open_threads(settings):
        opened.append(settings)
        return nullcontext(ReadyThreads(settings.num_cpus or 2))

    monkeypatch.setattr(runner, "open_cluster", open_threads)
    return opened


@pytest.fixture
def htga(folder, clusters_opened, capsys):
    def call(*arguments):
        status = main([os.fspath(argument) for argument in arguments])
        return Answer(status, *capsys.readouterr())

    return call


@pytest.fixture
def run(htga, experiment):
    """A very short `htga run` of the paper's algorithm. Later overrides win."""
    short = ["algorithm=htga", "stop.generations=3"]
    return lambda *arguments: htga("run", *short, *experiment.overrides, *arguments)
