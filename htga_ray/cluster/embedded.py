"""A private Ray on this machine, kept by a child process that cleans up after the driver."""

import os
import re
import secrets
import select
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from htga_ray.cluster.quiet import quiet_environment
from htga_ray.errors import HtgaError
from htga_ray.islands.host import POLL_SECONDS, raise_if_cancelled

_START_SECONDS = 180

# Ray's sockets lie some 70 characters below its folder, and their paths hold about 100.
_SHORT_PATH = re.compile(r"[\w/.-]{1,20}", re.ASCII)


class EmbeddedRay:
    """It boots in the background from the moment it is made."""

    def __init__(self, num_cpus: int | None) -> None:
        if os.name != "posix":
            raise HtgaError("embedded Ray needs Linux or macOS; on Windows, use WSL")
        # For the node and its driver, whatever the user has set for other clusters.
        self.credentials = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_K8S_TOKEN_AUTH": "false",
        }
        try:
            self._folder = _short_folder()
        except OSError as error:
            raise HtgaError(f"cannot make a temporary folder for Ray: {error}") from error
        try:
            self._keeper = self._start_keeper(num_cpus)
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise HtgaError(f"cannot start Ray in {self._folder}: {error.strerror}") from error

    def address(self, cancel: threading.Event | None) -> str:
        """Wait until Ray is up."""
        assert self._keeper.stdout is not None
        deadline = time.monotonic() + _START_SECONDS
        while not select.select([self._keeper.stdout], [], [], POLL_SECONDS)[0]:
            raise_if_cancelled(cancel)
            if time.monotonic() > deadline:
                raise HtgaError(f"Ray did not start within {_START_SECONDS} s")
        status, _, text = self._keeper.stdout.readline().strip().partition(" ")
        if status != "ready":
            raise HtgaError(f"Ray failed to start: {text or 'its process died'}")
        return text

    def close(self) -> None:
        """Return once all of Ray's processes and files are gone."""
        self._keeper.terminate()
        self._keeper.communicate()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _start_keeper(self, num_cpus: int | None) -> "subprocess.Popen[str]":
        # Inside another cluster's job, RAY_ variables describe that cluster.
        environment = {
            **{name: value for name, value in os.environ.items() if not _names_a_cluster(name)},
            **quiet_environment(self._folder),
            **self.credentials,
            # Workers can import whatever the driver can, such as a user's operator.
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        arguments = map(str, (self._folder, num_cpus or 0, os.getpid()))
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "htga_ray.cluster.keeper", *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            # Signals to the driver's group must not reach Ray, which still holds the islands.
            start_new_session=True,
        )


def _names_a_cluster(variable: str) -> bool:
    return variable in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_GCS_SERVER_PORT")


def _short_folder() -> Path:
    parent = tempfile.gettempdir()
    return Path(
        tempfile.mkdtemp(prefix="htga-", dir=parent if _SHORT_PATH.fullmatch(parent) else "/tmp")
    )
