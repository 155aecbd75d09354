"""Runs the stack of compose.yaml without Docker, in namespaces that have no route to the outside.

    python docker/rehearse.py

It needs Linux, root, iproute2, PostgreSQL's server, and htga-ray[postgres] installed outside /tmp.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from compose_file import FOLDER, read_compose
from hosts import Host, Network

_WORK = Path("/run/htga")
_SWEEP = ("-m", "algorithm=ega", "islands.topology=ring,none", "seed=0,1", "stop.generations=40")
_READ_BACK = """
import json
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
store = Store(Tracking())
print(json.dumps([
    [run.status, run.tags["htga.nodes"].split(","), len(store.read_file(run.id, "schedule.csv"))]
    for run in read_runs(store) if run.parent
]))
"""


def main() -> None:
    if os.getpid() != 1:
        # All mounts, links and processes end with the first process of these namespaces.
        isolate = ["unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
        os.execvp("unshare", [*isolate, sys.executable, __file__])
    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run"], check=True)
    _WORK.mkdir()
    subprocess.run([FOLDER / "make-secrets", _WORK / "secrets"], check=True, capture_output=True)
    compose = read_compose(dict(s.split("=") for s in (_WORK / "secrets").read_text().split()))
    hosts = _lay_out(compose)
    try:
        for name, service in compose["services"].items():
            for host in hosts[name]:
                _start(host, service)
        _try_out(hosts)
    except SystemExit:
        for log in sorted(_WORK.glob("*/log")):
            print(f"--- {log.parent.name}\n{log.read_text()[-2000:]}")
        raise


def _lay_out(compose: dict[str, Any]) -> dict[str, list[Host]]:
    networks = {name: Network(name, number) for number, name in enumerate(compose["networks"])}
    postgres = sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1:]
    path = [FOLDER / "bin", Path(sys.executable).parent, *postgres, os.environ["PATH"]]
    shared = {"PATH": ":".join(map(str, path)), "LANG": "C.UTF-8"}
    hosts: dict[str, list[Host]] = {}
    for name, service in compose["services"].items():
        for replica in range(service.get("deploy", {}).get("replicas", 1)):
            label = f"{name}-{replica + 1}" if "deploy" in service else name
            volumes = {volume.partition(":")[2] for volume in service.get("volumes", [])}
            environment = {
                key: f"{_WORK / label}{value}" if value in volumes else str(value)
                for key, value in service["environment"].items()
            }
            host = Host(label, _WORK / label, shared | environment)
            joined = service["networks"]
            for network in joined:
                options = joined[network] if isinstance(joined, dict) else {}
                host.join(networks[network], options.get("aliases", []))
            hosts.setdefault(name, []).append(host)
    return hosts


def _start(host: Host, service: dict[str, Any]) -> None:
    _require(not host.run("ip", "route", "show", "default").stdout, f"{host.name} has no way out")
    host.start(service.get("command") or _prepare_postgres(host))
    check = service["healthcheck"]["test"][1:]
    deadline = time.monotonic() + 300
    while host.run(*check, check=False).returncode:
        if time.monotonic() > deadline:
            raise SystemExit(f"{host.name} did not start")
        time.sleep(1)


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


def _try_out(hosts: dict[str, list[Host]]) -> None:
    (head,), (mlflow,), (postgres,) = hosts["head"], hosts["mlflow"], hosts["postgres"]
    print(head.run("htga", "run", *_SWEEP).stdout)
    runs = json.loads(head.run("python", "-c", _READ_BACK).stdout)
    _require([run[0] for run in runs] == ["FINISHED"] * 4, "MLflow holds four finished runs")
    _require(all(len(set(run[1])) == 2 for run in runs), "each had its islands on two nodes")
    stored = list(Path(mlflow.environment["HTGA_ARTIFACTS"]).rglob("schedule.csv"))
    _require(len(stored) == 4 and all(run[2] for run in runs), "the server keeps and serves files")

    query = "select count(*), current_setting('server_version') from metrics where key = 'makespan'"
    answer = mlflow.run("psql", "-At", "-h", postgres.name, "-U", "mlflow", "-c", query)
    count, version = answer.stdout.split("|")
    _require(count == "4", f"PostgreSQL {version.strip()} holds their makespans")

    head.run("htga", "report", "htga", "--out", "report")
    _require((head.folder / "report" / "report.html").is_file(), "a report is made from the server")
    job = ("htga", "run", "algorithm=ega", "stop.generations=5")
    submitted = head.run("ray", "job", "submit", "--address=http://127.0.0.1:8265", "--", *job)
    _require("succeeded" in submitted.stdout, "ray job submit runs htga")
    mistaken = head.run("env", "RAY_AUTH_TOKEN=mistyped", *job, check=False)
    _require(mistaken.returncode == 1 and "token" in mistaken.stderr, "a wrong token is refused")


def _require(holds: bool, claim: str) -> None:
    print("ok:" if holds else "FAILED:", claim, flush=True)
    if not holds:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
