"""The machines of a rehearsal: namespaces with their own name, addresses and temporary folder."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

WORK = Path("/run/htga")


@contextmanager
def isolated(packages: Mapping[str, str]) -> Iterator[None]:
    """Start this script again with no way out. `packages` has the programs that it needs."""
    if os.getuid():
        raise SystemExit(f"{sys.argv[0]} must run as root")
    if missing := sorted({name for program, name in packages.items() if not shutil.which(program)}):
        raise SystemExit(f"{sys.argv[0]} needs: apt-get install {' '.join(missing)}")
    if os.getpid() != 1:
        # All mounts, links and processes end with the first process of these namespaces.
        isolate = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
        os.execvp("unshare", [*isolate, sys.executable, "-u", *sys.argv])
    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run"], check=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A first process would ignore it.
    os.umask(0o022)
    WORK.mkdir()
    try:
        yield
    except Exception:
        for log in sorted(WORK.glob("*/*.log")):
            print(f"--- {log.relative_to(WORK)}\n{log.read_text()[-2000:]}")
        raise


def require(holds: object, claim: str) -> None:
    if not holds:
        raise RuntimeError(f"it is not true that {claim}")
    print("ok:", claim)


def wait_until(holds: Callable[[], object], claim: str, *needed: subprocess.Popen[str]) -> None:
    """It fails after ten minutes, or once a process that is `needed` has ended."""
    deadline = time.monotonic() + 600
    while not (held := holds()) and time.monotonic() < deadline:
        if any(process.poll() is not None for process in needed):
            break
        time.sleep(1)
    require(held, claim)


def ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)


class Network:
    """A bridge without an address, so that it leads nowhere."""

    def __init__(self, name: str, number: int) -> None:
        self.name, self._number = name, number
        self.hosts_file = ""
        self._links: list[str] = []
        ip("link", "add", "name", name, "up", "type", "bridge")

    def join(self, host: str, aliases: Sequence[str]) -> None:
        member = len(self._links) + 1
        address, link = f"10.77.{self._number}.{member}", f"v{self._number}-{member}"
        ip("link", "add", link, "type", "veth", "peer", "name", self.name, "netns", host)
        ip("link", "set", link, "master", self.name, "up")
        ip("-n", host, "address", "add", f"{address}/24", "dev", self.name)
        ip("-n", host, "link", "set", self.name, "up")
        self.hosts_file += f"{address} {' '.join([host, *aliases])}\n"
        self._links.append(link)

    def delay(self, milliseconds: float) -> None:
        """Make a packet take so long between any two hosts. Not every kernel has netem."""
        for link in self._links:
            bridge, near, far = (f"{link}-{part}" for part in ("bridge", "near", "far"))
            ip("link", "add", "name", bridge, "up", "type", "bridge")
            for tap, master in ((near, bridge), (far, self.name)):
                ip("tuntap", "add", tap, "mode", "tap")
                ip("link", "set", tap, "master", master, "up")
            (folder := WORK / link).mkdir()
            hub = ["vde_switch", "--daemon", "--hub", "--tap", near, "--sock", f"{folder}/hub"]
            wire = f"wirefilter -v {folder}/hub:tap://{far} -d {milliseconds / 2}"
            with (folder / "wire.log").open("w") as log:
                subprocess.run(hub, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=True)
                subprocess.Popen(f"sleep infinity | {wire}", shell=True, stdout=log, stderr=log)
            ip("link", "set", link, "master", bridge)


class Host:
    """Every command on it sees the same /tmp, which no other host sees."""

    _ENTER = (
        'mount --bind "$HOME/hosts" /etc/hosts; mount --bind "$HOME/resolv.conf" /etc/resolv.conf; '
        'mount --bind "$HOME/tmp" /tmp; hostname "$0"; exec "$@"'
    )

    def __init__(self, name: str, environment: Mapping[str, str]) -> None:
        self.name, self.folder = name, WORK / name
        self._environment = {
            **os.environ,
            **environment,
            "HOME": str(self.folder),
            "TMPDIR": "/tmp",
        }
        self._networks: list[Network] = []
        (self.folder / "tmp").mkdir(parents=True)
        (self.folder / "tmp").chmod(0o1777)
        (self.folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        ip("netns", "add", name)
        ip("-n", name, "link", "set", "lo", "up")

    def join(self, network: Network, aliases: Sequence[str] = ()) -> None:
        network.join(self.name, aliases)
        self._networks.append(network)

    def start(self, *command: str) -> subprocess.Popen[str]:
        with (self.folder / f"{command[0]}.log").open("a") as log:
            return self._open(command, log.fileno())

    def run(self, *command: str, check: bool = True) -> subprocess.CompletedProcess[str]:
        process = self._open(command, subprocess.PIPE)
        out, errors = process.communicate(timeout=900)
        if check and process.returncode:
            raise RuntimeError(f"{command} failed on {self.name}:\n{out}{errors}")
        return subprocess.CompletedProcess(command, process.returncode, out, errors)

    def succeeds(self, *command: str) -> bool:
        return not self.run(*command, check=False).returncode

    def processes(self) -> list[int]:
        return [*map(int, subprocess.check_output(["ip", "netns", "pids", self.name]).split())]

    def lose(self) -> None:
        """As in a power cut: it falls silent, and closes no connection."""
        for network in self._networks:
            ip("-n", self.name, "link", "set", network.name, "down")
        for pid in self.processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def _open(self, command: Sequence[str], output: int) -> subprocess.Popen[str]:
        names = "".join(network.hosts_file for network in self._networks)
        if not (hosts := self.folder / "hosts").exists():
            hosts.write_text(f"127.0.0.1 localhost\n{names}")
        enter = ["ip", "netns", "exec", self.name, "unshare", "--uts", "sh", "-ec", self._ENTER]
        return subprocess.Popen(
            [*enter, self.name, *command],
            env=self._environment,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            text=True,
        )
