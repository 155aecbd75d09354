"""Starts the services of compose.yaml on hosts of their own, with buildah in place of Docker."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from compose_file import FOLDER, read_compose
from hosts import WORK, Host, Network, wait_until

PACKAGES = {
    **{"buildah": "buildah", "ip": "iproute2", "pg_ctlcluster": "postgresql"},
    **{"vde_switch": "vde-switch", "wirefilter": "vde-wirefilter"},
}
VOLUMES = WORK / "volumes"


class Container(Host):
    """Its commands have the image's files, user and environment, and no capabilities."""

    def __init__(self, name: str, service: Mapping[str, Any]) -> None:
        super().__init__(name, {})
        # The containers go with the rehearsal's /run. The machine's own store only lends the image.
        store = _output("buildah", "info", "--format={{.store.GraphRoot}}")
        self._buildah = ["buildah", f"--root={WORK}/store", "--storage-driver=overlay"]
        self._buildah += [f"--storage-opt=overlay.imagestore={store}"]
        image = f"localhost/{service['image']}"
        create = [*self._buildah, "from", "--pull-never", f"--name={name}", image]
        if subprocess.run(create, stdout=subprocess.DEVNULL).returncode:
            raise SystemExit(f"cannot start {image}: has docker/build been run?")
        root = _output(*self._buildah, "mount", name)
        self._options = [f"--env={key}={value}" for key, value in service["environment"].items()]
        self._options += [f"--cap-drop={each}" for each in service["cap_drop"]]
        VOLUMES.mkdir(exist_ok=True)
        for volume, path in (each.split(":") for each in service.get("volumes", [])):
            if not (VOLUMES / volume).exists():  # Docker fills a new volume from the image.
                _output("cp", "--archive", f"{root}{path}", f"{VOLUMES / volume}")
            self._options.append(f"--volume={VOLUMES / volume}:{path}")

    def _open(self, command: Sequence[str], output: int) -> subprocess.Popen[str]:
        run = [*self._buildah, "run", "--isolation=chroot", f"--hostname={self.name}"]
        inside = ["setpriv", "--no-new-privs", *run, *self._options, self.name, "--", *command]
        return super()._open(inside, output)


def start_stack(workers: int) -> tuple[dict[str, list[Host]], dict[str, Network]]:
    """Each service's hosts, once they are healthy, and the networks."""
    _output(f"{FOLDER}/make-secrets", f"{WORK}/secrets")
    secrets = dict(line.split("=") for line in (WORK / "secrets").read_text().split())
    compose = read_compose(secrets | {"WORKERS": str(workers)})
    networks = {name: Network(name, number) for number, name in enumerate(compose["networks"])}
    hosts = {name: _lay_out(name, each, networks) for name, each in compose["services"].items()}
    for name, service in compose["services"].items():
        for host in hosts[name]:  # One by one: on a busy machine, a node's start can time out.
            process = host.start(*service.get("command") or _prepare_postgres(host))
            check = partial(host.succeeds, *service["healthcheck"]["test"][1:])
            wait_until(check, f"{host.name} is healthy", process)
    return hosts, networks


def _lay_out(name: str, service: Mapping[str, Any], networks: Mapping[str, Network]) -> list[Host]:
    hosts: list[Host] = []
    for replica in range(service.get("deploy", {}).get("replicas", 1)):
        label = f"{name}-{replica + 1}" if "deploy" in service else name
        if name == "postgres":  # Its image would have to be pulled, so the machine's own stands in.
            path = f"{max(Path('/usr/lib/postgresql').glob('*/bin'))}:{os.environ['PATH']}"
            hosts.append(Host(label, service["environment"] | {"PATH": path, "LC_ALL": "C.UTF-8"}))
        else:
            hosts.append(Container(label, service))
        joined = service["networks"]
        for network in joined:
            options = joined[network] if isinstance(joined, dict) else {}
            hosts[-1].join(networks[network], options.get("aliases", []))
    return hosts


def _prepare_postgres(host: Host) -> list[str]:
    """What the official image does on its first start. Returns the server's command."""
    shutil.chown(host.folder, "nobody")
    as_nobody = ["setpriv", "--reuid=nobody", "--regid=65534", "--clear-groups"]
    prepare = """
        echo "$POSTGRES_PASSWORD" >password
        initdb --no-sync -D data -U "$POSTGRES_USER" --pwfile=password --auth=scram-sha-256
        echo 'host all all all scram-sha-256' >>data/pg_hba.conf
        echo "CREATE DATABASE $POSTGRES_DB" | postgres --single -D data postgres
    """
    host.run(*as_nobody, "sh", "-ec", prepare)
    return [*as_nobody, "postgres", "-D", "data", "-h", "*", "-k", "/tmp"]


def _output(*command: str) -> str:
    return subprocess.check_output(command, text=True).strip()
