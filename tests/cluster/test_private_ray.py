import ipaddress
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from htga_ray import solve
from htga_ray.cluster.quiet import NO_REPORTING
from tests.cluster.nodes import ROOT, error_of, running_cluster, running_driver, wait_for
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


def test_a_dead_supervisor_ends_the_run_and_leaves_nothing(environment):
    with running_driver(environment, stop=ENDLESS, step_seconds=0.01) as driver:
        processes = processes_once_searching(driver)
        folder = folder_of(processes)
        processes[0].kill()
        error = driver.communicate(timeout=120)[1]
    assert error == "Ray's supervisor process has died, perhaps for lack of memory\n"
    assert not survivors(processes)
    assert not folder.exists()


def test_a_gcs_that_dies_between_the_lease_and_the_search_ends_the_run(environment):
    """The islands then wait for it, and so would a driver that waited for them."""
    program = """
import psutil
from htga_ray import HtgaError
from htga_ray.cluster.host import open_cluster
from tests.islands.toy import search
def kill():
    next(p for p in psutil.Process().children(True) if p.name() == "gcs_server").kill()
try:
    with open_cluster() as host:
        search({"seconds": 600}, host=host, on_start=kill)
except HtgaError as error:
    print(error)
"""
    command = [sys.executable, "-c", program]
    printed = subprocess.check_output(command, env=environment, cwd=ROOT, text=True, timeout=180)
    assert printed == "Ray's gcs_server process has died, perhaps for lack of memory\n"


def test_it_demands_its_token_even_if_the_user_has_turned_tokens_off(environment):
    environment["RAY_AUTH_MODE"] = "disabled"
    with running_driver(environment, stop=ENDLESS, step_seconds=0.01) as driver:
        raylet = next(p for p in processes_once_searching(driver) if p.name() == "raylet")
        address = next(part for part in raylet.cmdline() if part.startswith("--gcs-address="))
        assert "refused this token" in error_of(environment, address=address.partition("=")[2])


def test_a_program_can_go_on_to_its_own_cluster_as_it_was_set_up():
    program = """
import os, signal, sys, ray
from htga_ray import solve
from tests.islands.toy import INSTANCE, Toy
before, heard = dict(os.environ), []
signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
solve(INSTANCE, Toy(), generations=5, ray="local")
assert os.environ == before, os.environ.items() ^ before.items()
signal.raise_signal(signal.SIGTERM)
assert heard
from ray._private.authentication.authentication_utils import is_token_auth_enabled
assert not is_token_auth_enabled()
ray.init(sys.argv[1])
assert ray.get(ray.remote(lambda: 7).remote()) == 7
"""
    with running_cluster(workers=1, auth_mode="disabled") as cluster:
        command = [sys.executable, "-c", program, cluster.address]
        subprocess.run(command, env=cluster.environment, cwd=ROOT, check=True, timeout=180)


def altering_ray(environment, folder, code):
    """An environment in which the process that starts a private Ray first runs `code`."""
    imports = "import ray\nfrom ray._private import node, services, utils\n"
    (folder / "alteration.py").write_text(imports + code)
    (folder / "sitecustomize.py").write_text(
        "import sys\nif 'htga_ray.cluster.supervisor' in sys.orig_argv: import alteration"
    )
    path = filter(None, [str(folder), environment.get("PYTHONPATH")])
    return {**environment, "PYTHONPATH": os.pathsep.join(path)}


# Only two of the many workers are started in advance.
LARGE_MACHINE = """
import psutil
from unittest import mock
memory = psutil.virtual_memory()._replace(total=2**39, available=2**38)
psutil.virtual_memory = lambda: memory
ray._common.utils.get_system_memory = lambda *_, **__: memory.total
start = services.start_ray_process
few = lambda part: "--num_prestart_python_workers=2" if "--num_prestart" in part else part
services.start_ray_process = lambda command, *a, **k: start(list(map(few, command)), *a, **k)
"""
MAC = """
configure = services.determine_plasma_store_config
services.determine_plasma_store_config = mock.patch("sys.platform", "darwin")(configure)
"""


def test_it_starts_on_a_mac_with_16_cores(environment, tmp_path):
    environment = altering_ray(environment, tmp_path, LARGE_MACHINE + MAC)
    with running_driver(environment, stop={"generations": 5}, num_cpus=16) as driver:
        assert driver.communicate()[1] == ""


def test_it_starts_in_a_large_container_with_little_shared_memory(environment, tmp_path):
    mount = 'mount -t tmpfs -o size=64m tmpfs /dev/shm && exec "$@"'
    container = ["unshare", "--mount", "sh", "-c", mount, "sh"]
    if sys.platform != "linux" or subprocess.run([*container, "true"]).returncode:
        pytest.skip("a mount namespace needs Linux and root")
    settings = json.dumps({"stop": {"generations": 5}, "num_cpus": 96})
    command = [*container, sys.executable, "-m", "tests.cluster.driver", settings]
    environment = altering_ray(environment, tmp_path, LARGE_MACHINE)
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


# What a later Ray might do. The new processes only leave a file, to show whether they ran.
NEW_PROCESS = """
import subprocess, sys
start = node.Node.start_ray_processes
def start_more(self):
    subprocess.run([sys.executable, "-c", "open('{ran}', 'w')"])
    start(self)
node.Node.start_ray_processes = start_more
"""
NEW_FLAG = """
start = services.start_ray_process
def start_more(command, kind, **options):
    return start([*command, {flag!r}] if kind == "raylet" else command, kind, **options)
services.start_ray_process = start_more
"""
CHANGES = {
    "would start /": NEW_PROCESS,
    "would start usage_agent": NEW_FLAG.format(flag="--usage_agent_command=touch {ran}"),
    "would listen on 0.0.0.0": NEW_FLAG.format(flag="--node_ip_address=0.0.0.0"),
    "start_api_server": "del node.Node.start_api_server",
    "get_num_cpus": "del utils.get_num_cpus",
    "would not ask for its token": (
        "from ray._private.authentication import authentication_utils\n"
        "authentication_utils.is_token_auth_enabled = lambda: False"
    ),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_a_ray_that_cannot_be_kept_quiet_is_refused(environment, tmp_path, reason):
    change = CHANGES[reason].format(ran=tmp_path / "ran")
    error = error_of(altering_ray(environment, tmp_path, change))
    assert reason in error
    assert "cannot be kept private and quiet" in error
    assert error.endswith("start a cluster yourself and set ray.address\n")
    assert not (tmp_path / "ran").exists()


def test_one_process_can_start_it_twice():
    for _ in range(2):
        assert solve(INSTANCE, Toy(), generations=5, ray="local").generations == 5
