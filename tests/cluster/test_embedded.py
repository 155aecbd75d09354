import ipaddress
import json
import os
import signal
from pathlib import Path

import psutil
import pytest

from htga_ray import solve
from htga_ray.cluster.quiet import NO_REPORTING
from tests.cluster.nodes import running_driver, wait_for
from tests.islands.toy import INSTANCE, Toy, essence, search

ENDLESS = {"seconds": 600}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def environment(tmp_path, home):
    """A user's, with nothing in it that makes Ray quiet, and a temporary folder too deep for it."""
    deep = tmp_path / ("deep" * 30)
    deep.mkdir()
    plain = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    cache = str(tmp_path / "cache")
    return {**plain, "HOME": str(home), "TMPDIR": str(deep), "HTGA_CACHE_DIR": cache}


def processes_once_searching(driver):
    assert driver.stdout.readline(), driver.stderr.read()
    return psutil.Process(driver.pid).children(recursive=True)


def folder_of(processes):
    return Path(processes[0].environ()["HOME"])


def survivors(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))


def test_it_prints_nothing_and_searches_as_threads_do(environment, home):
    with running_driver(environment, stop={"generations": 100}) as driver:
        output, noise = driver.communicate()
    *generations, result = output.splitlines()
    assert (driver.returncode, noise) == (0, "")
    assert all(line.isdigit() for line in generations)
    assert json.loads(result) == essence(search({"generations": 100}))
    assert list(home.iterdir()) == []


def test_it_is_quiet_and_dies_with_a_killed_driver(environment):
    with running_driver(environment, stop=ENDLESS, step_seconds=0.01) as driver:
        processes = processes_once_searching(driver)
        folder = folder_of(processes)
        assert (folder / "ray_bootstrap_config.yaml").exists()
        raylet = next(process for process in processes if process.name() == "raylet")
        assert raylet.environ().items() >= {**NO_REPORTING, "OPENBLAS_NUM_THREADS": "1"}.items()
        assert len(raylet.environ()["RAY_AUTH_TOKEN"]) >= 32
        assert not any("dashboard.py" in " ".join(process.cmdline()) for process in processes)
        sockets = [c for p in [psutil.Process(driver.pid), *processes] for c in p.net_connections()]
        addresses = {end.ip for c in sockets for end in (c.laddr, c.raddr) if end}
        assert addresses
        assert all(ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback for a in addresses)
        driver.kill()
    wait_for(lambda: not survivors(processes), "Ray to end", seconds=30)
    assert not folder.exists()


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_group_gives_the_best_schedule_and_leaves_nothing(environment, interrupt):
    with running_driver(environment, stop=ENDLESS, step_seconds=0.01) as driver:
        processes = processes_once_searching(driver)
        folder = folder_of(processes)
        os.killpg(driver.pid, interrupt)
        output, noise = driver.communicate()
    assert (json.loads(output.splitlines()[-1])["reason"], noise) == ("interrupted", "")
    assert not survivors(processes)
    assert not folder.exists()


def test_one_process_can_start_it_twice():
    for _ in range(2):
        assert solve(INSTANCE, Toy(), generations=5, ray="local").generations == 5
