"""Stand-ins for containers: namespaces with their own name, addresses and temporary folder."""

import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path


def ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)


class Network:
    """A bridge without an address, so that it leads nowhere."""

    def __init__(self, name: str, number: int) -> None:
        self.name, self._number = name, number
        self.hosts_file = ""
        self._members = 0
        ip("link", "add", "name", name, "up", "type", "bridge")

    def join(self, host: str, aliases: Sequence[str]) -> None:
        self._members += 1
        address = f"10.77.{self._number}.{self._members}"
        link = f"v{self._number}-{self._members}"
        ip("link", "add", link, "type", "veth", "peer", "name", self.name, "netns", host)
        ip("link", "set", link, "master", self.name, "up")
        ip("-n", host, "address", "add", f"{address}/24", "dev", self.name)
        ip("-n", host, "link", "set", self.name, "up")
        self.hosts_file += f"{address} {' '.join([host, *aliases])}\n"


class Host:
    """Every command on it sees the same /tmp, which no other host sees."""

    _ENTER = (
        'mount --bind "$HOME/hosts" /etc/hosts; mount --bind "$HOME/resolv.conf" /etc/resolv.conf; '
        'mount --bind "$HOME/tmp" /tmp; hostname "$0"; exec "$@"'
    )

    def __init__(self, name: str, folder: Path, environment: Mapping[str, str]) -> None:
        self.name, self.folder = name, folder
        self.environment = {**environment, "HOME": str(folder)}
        self._networks: list[Network] = []
        (folder / "tmp").mkdir(parents=True)
        (folder / "tmp").chmod(0o1777)
        (folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        ip("netns", "add", name)
        ip("-n", name, "link", "set", "lo", "up")

    def join(self, network: Network, aliases: Sequence[str]) -> None:
        network.join(self.name, aliases)
        self._networks.append(network)

    def start(self, command: Sequence[str]) -> None:
        with (self.folder / "log").open("a") as log:
            subprocess.Popen(
                self._inside(command), env=self.environment, cwd=self.folder, stdout=log, stderr=log
            )

    def run(self, *command: str, check: bool = True) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            self._inside(command),
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=900,
        )
        if check and done.returncode:
            raise SystemExit(f"{command} failed on {self.name}:\n{done.stdout}{done.stderr}")
        return done

    def _inside(self, command: Sequence[str]) -> list[str]:
        names = "".join(network.hosts_file for network in self._networks)
        (self.folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        enter = ["ip", "netns", "exec", self.name, "unshare", "--uts", "sh", "-ec", self._ENTER]
        return [*enter, self.name, *command]
