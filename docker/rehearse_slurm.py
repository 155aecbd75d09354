"""Runs htga.sbatch under a Slurm of two nodes, in namespaces that have no route to the outside.

Run it as root on Linux, with htga-ray installed outside /tmp. On Debian 12:

    apt-get install iproute2 munge slurm-client slurmctld slurmd
    .venv/bin/python docker/rehearse_slurm.py

It tries two jobs on one node, a sweep over both nodes, each way of stopping a job, and a resume.
Its jobs run as root and without cgroups.
"""

import json
import os
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from hosts import WORK, Host, Network, isolated, require, wait_until

_PACKAGES = {
    **{"ip": "iproute2", "munged": "munge", "sbatch": "slurm-client"},
    **{"slurmctld": "slurmctld", "slurmd": "slurmd"},
}
_SHARED = WORK / "shared"
_CONFIGURATION = f"""
ClusterName=rehearsal
SlurmctldHost=login
AuthInfo=socket={WORK}/login/munge.socket
StateSaveLocation={WORK}/login/state
SlurmdSpoolDir={WORK}/%n
SlurmdPidFile={WORK}/%n/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
NodeName=node[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""
# Ray's defaults for its head, client server, dashboard, agent and metrics.
_FIXED_PORTS = {"6379", "10001", "8265", "52365", "44217", "44227"}
_RUN = ("instance=shop.fjs", "algorithm=ega", "output.charts=false")


def main() -> None:
    with isolated(_PACKAGES):
        login, *nodes = _start_slurm()
        print(login.run("sinfo", "--version").stdout, end="")
        shutil.copy(Path(__file__).with_name("htga.sbatch"), _SHARED)
        login.run("htga", "generate", "--jobs=30", "--machines=10", f"--out={_SHARED}/shop.fjs")
        _share_a_node(login, nodes[0])
        _interrupt_and_resume(login)
        _run_on_loopback(login, nodes[0])
        wait_until(lambda: all(len(n.processes()) == 1 for n in nodes), "only slurmd is left")
        left = [path.name for node in nodes for path in (node.folder / "tmp").iterdir()]
        require(not left, " ".join(["the jobs have left nothing in /tmp", *left]))


def _start_slurm() -> list[Host]:
    _SHARED.mkdir()
    (WORK / "slurm.conf").write_text(_CONFIGURATION)
    # No cgroup is used, but the plugin for version 2 would ask systemd for one.
    (WORK / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    environment = {"PATH": path, "SLURM_CONF": f"{WORK}/slurm.conf"}
    login, *nodes = hosts = [Host(name, environment) for name in ("login", "node1", "node2")]
    network = Network("cluster", 0)
    for host in hosts:
        host.join(network)
    # Jobs get this home. Even one that lost its own settings must not ask for cloud metadata.
    (login.folder / "ray_bootstrap_config.yaml").write_text("{}")
    login.run("mungekey", "--keyfile=key")
    files = (
        "key-file=key",
        "socket=munge.socket",
        "pid-file=pid",
        "seed-file=seed",
        "log-file=log",
    )
    login.run("munged", *(f"--{each.replace('=', f'={login.folder}/')}" for each in files))
    daemons = [login.start("slurmctld", "-D"), *(node.start("slurmd", "-D") for node in nodes)]
    states = ("sinfo", "--noheader", "--format=%D %t")
    wait_until(lambda: login.run(*states).stdout == "2 idle\n", "both nodes are idle", *daemons)
    return hosts


def _share_a_node(login: Host, node: Host) -> None:
    """Both search until they are stopped, so that they are sure to overlap."""
    endless = (f"--nodelist={node.name}", "htga.sbatch", *_RUN, "stop.seconds=9000")
    first, second = (_submit(login, *endless, f"hydra.run.dir={name}") for name in "ab")
    _await_search(login, first, "a")
    _await_search(login, second, "b")
    listeners = node.run("ss", "--listening", "--tcp", "--numeric", "--no-header").stdout
    ports = {line.split()[3].rpartition(":")[2] for line in listeners.splitlines()}
    require(ports and not ports & _FIXED_PORTS, "neither has opened one of Ray's fixed ports")
    login.run("scancel", first)
    _exit_code(login, first)
    require(_is_queued(login, second), f"job {second} outlives its cancelled neighbour")
    # Slurm now finds that less than two minutes are left.
    ran = int(_field(login, second, "RunTime").split(":")[1])
    login.run("scontrol", "update", f"JobId={second}", f"TimeLimit={ran + 2}")
    _require_saved(login, second, "b")


def _interrupt_and_resume(login: Host) -> None:
    sweep = ("-m", *_RUN, "seed=0,1", "stop.seconds=15", "hydra.sweep.dir=sweep")
    job = _submit(login, "--nodes=2", "htga.sbatch", *sweep)
    _await_search(login, job, "sweep")
    login.run("scancel", "--batch", "--signal=TERM", job)
    _require_saved(login, job, "sweep")
    job = _submit(login, "--nodes=2", "htga.sbatch", "resume", "sweep")
    require(_exit_code(login, job) == 0, f"job {job} resumes the sweep")
    require(_stop_reasons("sweep") == ["seconds"] * 2, "both runs have spent their budgets")
    query = "select value from tags where key = 'htga.nodes'"
    with closing(sqlite3.connect(_SHARED / "mlflow.db")) as store:
        spread = [len(set(nodes.split(","))) for (nodes,) in store.execute(query)]
    require(spread.count(2) == 2, "each had its islands on two nodes")


def _run_on_loopback(login: Host, node: Host) -> None:
    """As on a Debian machine that is a cluster by itself."""
    hosts = node.folder / "hosts"
    hosts.write_text(re.sub(rf"\S+ {node.name}", f"127.0.1.1 {node.name}", hosts.read_text()))
    job = _submit(login, f"--nodelist={node.name}", "htga.sbatch", *_RUN, "stop.generations=5")
    require(_exit_code(login, job) == 0, f"job {job} runs on a node whose name is 127.0.1.1")


def _submit(login: Host, *arguments: str) -> str:
    sbatch = ("env", f"--chdir={_SHARED}", "sbatch", "--parsable", "--output=job-%j.log")
    return login.run(*sbatch, *arguments).stdout.strip()


def _await_search(login: Host, job: str, folder: str) -> None:
    def is_searching() -> bool:
        if not _is_queued(login, job):
            raise RuntimeError(f"job {job} has ended")
        return any((_SHARED / folder).rglob("checkpoint.htga"))

    wait_until(is_searching, f"job {job} is searching")


def _require_saved(login: Host, job: str, folder: str) -> None:
    saved = _exit_code(login, job) == 130 and "interrupted" in _stop_reasons(folder)
    require(saved, f"job {job} has saved its search")


def _is_queued(login: Host, job: str) -> bool:
    return job in login.run("squeue", "--noheader", "--format=%i").stdout.split()


def _exit_code(login: Host, job: str) -> int:
    wait_until(lambda: not _is_queued(login, job), f"job {job} ends")
    status, signal = map(int, _field(login, job, "ExitCode").split(":"))
    return -signal or status


def _field(login: Host, job: str, name: str) -> str:
    return login.run("scontrol", "show", "job", job).stdout.partition(f" {name}=")[2].split()[0]


def _stop_reasons(folder: str) -> list[str]:
    results = (_SHARED / folder).rglob("result.json")
    return [json.loads(path.read_text())["stop_reason"] for path in results]


if __name__ == "__main__":
    main()
