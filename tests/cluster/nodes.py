"""A real Ray head with worker nodes, as processes on loopback that contact nobody."""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from htga_ray.cluster.quiet import quiet_environment

ROOT = Path(__file__).parents[2]
STORE_BYTES = 100 * 2**20
LEAN_NODE = """
import json, signal, sys
from htga_ray.cluster.internals import start_node
start_node(**json.loads(sys.argv[1]))
print("Ray runtime started")
signal.pause()
"""


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def wait_for(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def kill_all(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Cluster:
    """The head has no CPU and each worker node has one, so islands must land on the workers.

    `environment` is all that a driver process needs to join `address`.
    """

    def __init__(self, folder, auth_mode="token"):
        self.address = f"127.0.0.1:{free_port()}"
        self.token = secrets.token_hex(16)
        self.environment = {
            **os.environ,
            **quiet_environment(folder),
            "RAY_AUTH_MODE": auth_mode,
            "RAY_AUTH_TOKEN": self.token,
            "PYTHONPATH": os.pathsep.join([str(ROOT), *filter(None, [os.getenv("PYTHONPATH")])]),
            "PYTHONUNBUFFERED": "1",
            "RAY_worker_niceness": "0",
            # Notice a dead node in about 5 s, not 15.
            "RAY_health_check_period_ms": "1000",
        }
        self._folder = folder
        self._nodes = []
        self.workers = []

    def start_head(self, dashboard_port=None, **more):
        """With a dashboard or `more` options it is a head from `ray start`, which starts slowly."""
        port, folder = int(self.address.rpartition(":")[2]), str(self._folder)
        if dashboard_port is None and not more:
            self._await(self._start_lean(num_cpus=0, gcs_server_port=port, temp_dir=folder))
            return
        options = {
            "port": port,
            "num-cpus": 0,
            "temp-dir": folder,
            "object-store-memory": STORE_BYTES,
            "include-log-monitor": "false",
            "include-dashboard": dashboard_port is not None,
            "dashboard-port": dashboard_port or free_port(),
            # No fixed ports, so that two test runs cannot collide.
            "min-worker-port": 0,
            "max-worker-port": 0,
            "dashboard-agent-listen-port": free_port(),
            "ray-client-server-port": free_port(),
        } | more
        command = ["-m", "ray.scripts.scripts", "start", "--head", "--block"]
        command += [f"--{name}={value}" for name, value in options.items()]
        self._await(self._start(*command, "--disable-usage-stats"))

    def add_workers(self, count=1):
        """`ray start` adds no node to a cluster that listens on loopback only."""
        started = [self._start_lean(num_cpus=1, gcs_address=self.address) for _ in range(count)]
        for node in started:
            self._await(node)
        self.workers += started

    def kill_worker(self, index):
        """Kill a node with all of its processes, as a power cut would."""
        kill_all(self._processes_of(self.workers[index]))

    def actors(self):
        """The processes that host islands."""
        found = []
        for process in (p for node in self.workers for p in self._processes_of(node)):
            with suppress(psutil.Error):
                if "IslandActor" in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def stop(self):
        for node in reversed(self._nodes):
            kill_all(self._processes_of(node))
            node.wait()

    def _start_lean(self, **parameters):
        parameters["object_store_memory"] = STORE_BYTES
        # Nodes that start together on one machine would choose the same names.
        for name in ("raylet", "plasma_store"):
            parameters[f"{name}_socket_name"] = str(self._folder / f"{name}{len(self._nodes)}")
        return self._start("-c", LEAN_NODE, json.dumps(parameters))

    def _start(self, *arguments):
        log = self._folder / f"node{len(self._nodes)}.log"
        command = [sys.executable, *arguments]
        with log.open("w") as output:
            node = subprocess.Popen(
                command, env=self.environment, stdout=output, stderr=output, cwd=self._folder
            )
        node.log = log
        self._nodes.append(node)
        return node

    def _await(self, node):
        def started():
            assert node.poll() is None, node.log.read_text()
            return "Ray runtime started" in node.log.read_text()

        wait_for(started, "a Ray node to start")

    def _processes_of(self, node):
        if node.poll() is not None:
            return []
        process = psutil.Process(node.pid)
        return [process, *process.children(recursive=True)]


@contextmanager
def running_cluster(workers=2, dashboard_port=None, auth_mode="token"):
    # pytest's own folders are too deep for Ray's sockets.
    with tempfile.TemporaryDirectory(prefix="htga", ignore_cleanup_errors=True) as folder:
        cluster = Cluster(Path(folder), auth_mode)
        try:
            cluster.start_head(dashboard_port)
            cluster.add_workers(workers)
            yield cluster
        finally:
            cluster.stop()


def error_of(environment, **settings):
    """The one line with which a driver fails."""
    with running_driver(environment, stop={"generations": 5}, **settings) as driver:
        _, error = driver.communicate()
    assert driver.returncode == 1
    assert len(error.splitlines()) == 1, error
    return error


@contextmanager
def running_driver(environment, **settings):
    """`driver.py`, leading a process group as a command in a terminal does."""
    command = [sys.executable, "-m", "tests.cluster.driver", json.dumps(settings)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, cwd=ROOT, process_group=0, **pipes) as driver:
        try:
            yield driver
        finally:
            driver.kill()
