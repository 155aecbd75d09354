"""A private Ray on this machine, under a supervisor process that cleans up after the driver."""

import os
import re
import secrets
import select
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from htga_ray.cluster.quiet import quiet_environment
from htga_ray.cluster.supervisor import kill_session
from htga_ray.errors import HtgaError
from htga_ray.islands.host import POLL_SECONDS, raise_if_cancelled

_START_SECONDS = 180

# Inside another cluster's job, these describe that cluster.
_CLUSTER_VARIABLES = ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_GCS_SERVER_PORT")

# Ray's sockets lie some 70 characters below its folder, and their paths hold about 100.
_SHORT_PATH = re.compile(r"[\w/.-]{1,20}", re.ASCII)

# Ray replaces a worker that has died, but neither of these.
_VITAL_PROGRAMS = ("gcs_server", "raylet")
_DYING_SECONDS = 2


class RayDiedError(HtgaError):
    """A private Ray has lost a process without which no run can go on."""


class PrivateRay:
    """It boots in the background from the moment it is made, and is gone once `cleanup` closes."""

    def __init__(self, num_cpus: int | None, cleanup: ExitStack) -> None:
        if os.name != "posix":
            raise HtgaError("a private Ray needs Linux or macOS; on Windows, use WSL")
        # For the node and its driver, whatever the user has set for other clusters.
        self.credentials = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_K8S_TOKEN_AUTH": "false",
        }
        self._vital: dict[str, psutil.Process] = {}
        self._dead: str | None = None
        try:
            parent = None if _SHORT_PATH.fullmatch(tempfile.gettempdir()) else "/tmp"
            folder = tempfile.TemporaryDirectory(None, "htga-", parent, ignore_cleanup_errors=True)
            self._supervisor = self._start_supervisor(cleanup.enter_context(folder), num_cpus)
        except OSError as error:
            raise HtgaError(f"cannot start Ray in a temporary folder: {error}") from error
        cleanup.callback(self._stop)

    def address(self, cancel: threading.Event | None) -> str:
        """Wait until Ray is up."""
        assert self._supervisor.stdout is not None
        deadline = time.monotonic() + _START_SECONDS
        while not select.select([self._supervisor.stdout], [], [], POLL_SECONDS)[0]:
            raise_if_cancelled(cancel)
            if time.monotonic() > deadline:
                raise HtgaError(f"Ray did not start within {_START_SECONDS} s")
        status, _, text = self._supervisor.stdout.readline().strip().partition(" ")
        if status != "ready":
            raise HtgaError(f"Ray failed to start: {text or 'its process died'}")
        with suppress(psutil.Error):
            self._vital["supervisor"] = supervisor = psutil.Process(self._supervisor.pid)
            for child in supervisor.children():
                if (name := child.name()) in _VITAL_PROGRAMS:
                    self._vital[name] = child
        return text

    def dead_process(self) -> str | None:
        """Its name, if there is one. Ray itself would wait for minutes, or end the driver."""
        if self._dead is None and not all(map(_lives, self._vital.values())):
            # A killed supervisor takes its children along, and they may be gone before it is.
            with suppress(subprocess.TimeoutExpired):
                self._supervisor.wait(_DYING_SECONDS)
            self._dead = next(name for name, each in self._vital.items() if not _lives(each))
        return self._dead

    def _stop(self) -> None:
        """On a signal the supervisor ends all of Ray's processes, unless it has died itself."""
        self._supervisor.terminate()
        self._supervisor.communicate()
        if self._supervisor.returncode:
            kill_session(self._supervisor.pid)

    def _start_supervisor(self, folder: str, num_cpus: int | None) -> "subprocess.Popen[str]":
        environment = {
            **{name: value for name, value in os.environ.items() if name not in _CLUSTER_VARIABLES},
            **quiet_environment(Path(folder)),
            **self.credentials,
            # Workers can import whatever the driver can, such as a user's operator.
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        arguments = map(str, (folder, num_cpus or 0, os.getpid()))
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "htga_ray.cluster.supervisor", *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            # Signals to the driver's group must not reach Ray, which still holds the islands.
            start_new_session=True,
        )


def _lives(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
