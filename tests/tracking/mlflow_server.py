"""A real, quiet MLflow server on loopback that tests can kill, hang and bring back."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import requests

from htga_ray.tracking.internals import server_environment
from htga_ray.tracking.settings import Tracking


class MlflowServer:
    """`with MlflowServer(folder) as server:`. It serves artifacts, and keeps its port and data."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.port = free_port()
        self.uri = f"http://127.0.0.1:{self.port}"
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Returns once it answers. Does nothing more if it is running."""
        if self._process is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            environment = {
                **os.environ,
                **server_environment(Tracking(str(self.folder / "server.db"))),
                "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
                "_MLFLOW_SERVER_ARTIFACT_ROOT": "mlflow-artifacts:/",
                "_MLFLOW_SERVER_ARTIFACT_DESTINATION": str(self.folder / "artifacts"),
            }
            command = [sys.executable, "-m", "uvicorn", "mlflow.server.fastapi_app:app"]
            command += ["--host", "127.0.0.1", "--port", str(self.port), "--no-access-log"]
            command += ["--lifespan", "off"]  # as in `serve`
            with (self.folder / "server.log").open("ab") as log:
                self._process = subprocess.Popen(
                    command, env=environment, cwd=self.folder, stdout=log, stderr=log
                )
        self.thaw()
        try:
            wait_until(self._answers, seconds=180)
        except BaseException:
            self.stop()
            raise

    def stop(self):
        """Kill it without warning."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def freeze(self):
        """Make it hang: connections are accepted and never answered."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "server.log").read_text()
        try:
            # This one also makes the server create its database.
            url = f"{self.uri}/api/2.0/mlflow/experiments/get?experiment_id=0"
            return requests.get(url, timeout=120).ok
        except requests.ConnectionError:
            return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.1)
    return value
