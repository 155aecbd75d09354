"""The process that starts a private Ray, and removes every trace of it when the driver has gone.

It leads its own session, and prints one line: "ready ADDRESS" or "failed CAUSE".
"""

import contextlib
import ctypes
import os
import shutil
import signal
import sys
import threading
import time
from typing import TextIO

import psutil

from htga_ray.islands.host import POLL_SECONDS, usable_cpus

# Only islands in transit live in the object store, and untouched pages cost nothing.
_STORE_BYTES_PER_CPU = 128 * 2**20
# Ray refuses a larger store on a Mac. Below 10 GB, it also makes do with a small /dev/shm.
_MOST_STORE_BYTES = 2 * 2**30

_PR_SET_CHILD_SUBREAPER = 36
_REAPING_TURNS = 1000


def main(folder: str, num_cpus: int, driver: int) -> None:
    if os.getsid(0) != os.getpid():
        sys.exit("the supervisor ends every process of its session, so it must lead its own")
    if sys.platform == "linux":
        # Adopt Ray's orphans. A container's first process may never reap them.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    terminated = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: terminated.set())
    # Ray's processes and prints must not hold or disturb the pipe to the driver.
    with os.fdopen(os.dup(1), "w") as to_driver:
        os.dup2(2, 1)
        start = threading.Thread(target=_run_head, args=(folder, num_cpus, to_driver), daemon=True)
        start.start()
        while os.getppid() == driver and not terminated.is_set():
            time.sleep(POLL_SECONDS / 2)
        kill_session(os.getpid())
        _reap_children()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


def _run_head(folder: str, num_cpus: int, to_driver: TextIO) -> None:
    try:
        line = f"ready {_start_head(folder, num_cpus)}"
    except Exception as error:
        line = f"failed {' '.join(str(error).split())[:400]}"
    print(line, file=to_driver, flush=True)
    threading.Event().wait()  # The node lives as long as this thread.


def _start_head(folder: str, num_cpus: int) -> str:
    from htga_ray.cluster import internals

    quota, memory = internals.container_limits()
    # Ray knows a container's quota, and the system knows this process's affinity.
    num_cpus = num_cpus or max(1, min(usable_cpus(), quota))
    store = min(_STORE_BYTES_PER_CPU * (num_cpus + 1), memory // 8, _MOST_STORE_BYTES)
    return internals.start_node(
        num_cpus=num_cpus, object_store_memory=max(_STORE_BYTES_PER_CPU, store), temp_dir=folder
    )


def kill_session(leader: int) -> None:
    """Ray's workers have process groups of their own, and outlive their parents for a while."""
    while pids := [pid for pid in psutil.pids() if _lives_under(leader, pid)]:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)


def _reap_children() -> None:
    with contextlib.suppress(ChildProcessError):
        for _ in range(_REAPING_TURNS):
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(0.01)


def _lives_under(leader: int, pid: int) -> bool:
    try:
        is_member = pid not in (0, leader) and os.getsid(pid) == leader
        return is_member and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except (OSError, psutil.Error):
        return False


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
