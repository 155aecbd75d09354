"""Real `htga` processes, and plug-ins with which a test can slow, break or interrupt a run."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]

# Each is a plain ring, unless a file of the test's says otherwise, so results stay comparable.
PLUG_INS = """
import os, pathlib, signal, time
from htga_ray.islands.topology import ring

class Ring:
    def __init__(self, brake=None, fault=None, interrupt=None):
        self.brake, self.fault, self.interrupt = brake, fault, interrupt
        self.calls = 0

    def __call__(self, count, rng):
        if self.brake and os.path.exists(self.brake):
            time.sleep(0.5)
        if self.fault and os.path.exists(self.fault):
            raise RuntimeError("a planted [red]fault")
        if self.interrupt and os.path.exists(self.interrupt):
            # After a slow first call, the islands are given that epoch to get on with.
            self.calls += 1
            time.sleep(0.2 if self.calls == 1 else 1)
            if self.calls > 1:
                os.remove(self.interrupt)
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(0.2)
        return ring(count, rng)

def no_offspring(keys, makespans, rng):
    pathlib.Path(__file__).with_name("operator was called").touch()
    return keys[:0]
"""


def ring_with(**files):
    """The overrides for a `Ring` that migrates in every generation."""
    settings = [f"+islands.topology.{name}={path}" for name, path in files.items()]
    return ["islands.topology={_target_:plug_ins.Ring}", *settings, "islands.interval=1"]


def result_in(folder):
    return json.loads((Path(folder) / "result.json").read_text())


class Command:
    """A process that leads its own group, as under a shell."""

    def __init__(self, arguments, cwd, environment):
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "htga_ray.cli.main", *map(os.fspath, arguments)],
            cwd=cwd,
            env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def finish(self):
        self.out, self.err = self.process.communicate(timeout=600)
        return self.process.returncode

    def is_alive(self):
        """For use while waiting on it: fails with its output if it has ended."""
        assert self.process.poll() is None, self.process.communicate()
        return True

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)


def survivors(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


@contextmanager
def started(*arguments, cwd, environment=None):
    command = Command(arguments, cwd, environment or {})
    with command.process:
        try:
            yield command
        finally:
            command.process.kill()


def finished(*arguments, cwd, environment=None):
    """A command that has succeeded."""
    with started(*arguments, cwd=cwd, environment=environment) as command:
        assert command.finish() == 0, command.out + command.err
    return command
