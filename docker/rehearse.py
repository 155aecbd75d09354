"""Runs the stack of compose.yaml from its image, with no Docker and no route to the outside.

Run it as root on Linux, after a change to the stack. On Debian 12:

    apt-get install buildah debootstrap iproute2 postgresql python3-yaml vde-switch vde-wirefilter
    docker/build && python3 docker/rehearse.py

Each service gets a network namespace, and all but PostgreSQL run from the image. It checks sweeps,
reports and jobs, a slow network and the loss of a worker, and prints how busy the islands stay.
It does not try Docker's engine, with its name service, published ports and restarts, nor the
Python and PostgreSQL images that Docker would pull.
"""

import json
import os
import time
from statistics import mean
from typing import Any

from hosts import Host, isolated, require, wait_until
from stack import PACKAGES, VOLUMES, start_stack

_NODES, _MILLISECONDS = 4, 20
_SHOP = ("--jobs=20", "--machines=15", "--flexibility=1-2", "--seed=0", "--out=shop.fjs")
_RUN = (
    "instance=shop.fjs",
    f"islands.count={_NODES}",
    "algorithm.proof=false",
    "output.charts=false",
)
_SWEEP = ("-m", *_RUN, "islands.delay=1,0", "seed=0,1,2", "stop.seconds=4")
_READ_BACK = """
import json, sys
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
store = Store(Tracking(experiment=sys.argv[1]))
print(json.dumps([
    {
        **run.params, **run.metrics, "status": run.status,
        "nodes": len(set(run.tags["htga.nodes"].split(","))),
        "schedule": store.read_file(run.id, "schedule.csv").decode(),
    }
    for run in read_runs(store) if "htga.nodes" in run.tags
]))
"""
_COUNT_MAKESPANS = """
import psycopg2
cursor = psycopg2.connect(host="postgres", user="mlflow").cursor()
cursor.execute("select count(*) from metrics where key = 'makespan'")
print(*cursor.fetchone())
"""
_ROUND_TRIP = """
import socket, sys, timeit
connect = lambda: socket.create_connection((sys.argv[1], 52365)).close()
print(1000 * sorted(timeit.repeat(connect, number=1, repeat=11))[5])
"""


def main() -> None:
    with isolated(PACKAGES):
        hosts, networks = start_stack(_NODES)
        (head,), (mlflow,), workers = hosts["head"], hosts["mlflow"], hosts["worker"]
        users = {host.run("id", "--user").stdout for host in (head, mlflow, *workers)}
        require(users == {"1000\n"}, "the image's services run as user 1000")
        head.run("htga", "generate", *_SHOP)

        near = _sweep(head, workers, "near")
        _check_storage(head, mlflow, len(near))
        _check_jobs(head)
        networks["cluster"].delay(_MILLISECONDS)
        far = _sweep(head, workers, "far")
        require(far[0]["round_trip"] >= 2 * _MILLISECONDS, "packets are delayed both ways")
        # Long enough to outlast the first checkpoint, on a machine of any speed.
        _lose_a_node(head, workers[-1], round(8 * max(map(_speed, far))))
        _print_table(near, far)


def _sweep(head: Host, workers: list[Host], experiment: str) -> list[dict[str, Any]]:
    round_trip = float(workers[0].run("python", "-c", _ROUND_TRIP, workers[1].name).stdout)
    head.run("htga", "run", *_SWEEP, f"tracking.experiment={experiment}")
    runs = _read_back(head, experiment)
    require([run["status"] for run in runs] == ["FINISHED"] * 6, "MLflow holds six finished runs")
    require({run["nodes"] for run in runs} == {_NODES}, "each had an island on every worker")
    return [run | {"round_trip": round_trip} for run in runs]


def _read_back(head: Host, experiment: str) -> list[dict[str, Any]]:
    return json.loads(head.run("python", "-c", _READ_BACK, experiment).stdout)


def _check_storage(head: Host, mlflow: Host, runs: int) -> None:
    stored = [*(VOLUMES / "artifacts").rglob("schedule.csv")]
    require(len(stored) == runs, "the server keeps their files in its volume")
    makespans = int(mlflow.run("python", "-c", _COUNT_MAKESPANS).stdout)
    require(makespans == runs, "PostgreSQL holds their makespans")
    head.run("htga", "report", "near", "--out", "report")
    require((VOLUMES / "runs/report/report.html").is_file(), "a report is made from the server")


def _check_jobs(head: Host) -> None:
    head.run("sh", "-c", "mkdir project && cp shop.fjs project/mine.fjs")
    submit = ("ray", "job", "submit", "--address=http://127.0.0.1:8265", "--working-dir=project")
    job = ("htga", "run", "instance=mine.fjs", "stop.generations=5")
    refused = head.run(*submit, "--", *job, check=False)
    is_refused = refused.returncode and "temporary copy" in refused.stdout
    require(is_refused, "a job may not write its results to Ray's copy of its folder")
    head.run(*submit, "--", *job, "hydra.run.dir=/runs/job")
    require((VOLUMES / "runs/job/gantt.png").is_file(), "a job writes to the folder that it names")
    mistaken = head.run("env", "RAY_AUTH_TOKEN=mistyped", "htga", "run", check=False)
    require(mistaken.returncode == 1 and "token" in mistaken.stderr, "a wrong token is refused")


def _lose_a_node(head: Host, worker: Host, evaluations: int) -> None:
    command = ("htga", "run", *_RUN, f"stop.evaluations={evaluations}", "tracking.experiment=loss")
    head.run(*command)
    driver = head.start(*command, "hydra.run.dir=loss")
    wait_until((VOLUMES / "runs/loss/checkpoint.htga").exists, "a run has a checkpoint", driver)
    worker.lose()
    lost_at, log = time.monotonic(), head.folder / "htga.log"
    wait_until(lambda: "lost a worker" in log.read_text(), f"it misses {worker.name}", driver)
    print(f"That took {time.monotonic() - lost_at:.0f} s.")
    require(driver.wait(600) == 0, "it goes on to its end")
    runs = _read_back(head, "loss")
    require(sorted(run["nodes"] for run in runs) == [_NODES - 1, _NODES], "it has one node fewer")
    require(
        runs[0]["schedule"] == runs[1]["schedule"], "its schedule is that of a run with no loss"
    )


def _speed(run: dict[str, Any]) -> float:
    return run["evaluations"] / run["search_seconds"]


def _print_table(*sweeps: list[dict[str, Any]]) -> None:
    """An island is busy unless it waits or exchanges migrants, even while it lacks a core.

    So where the nodes share cores, the rows compare with each other and predict no real cluster.
    """
    print(f"\n{_NODES} islands on {len(os.sched_getaffinity(0))} cores\n")
    print("| Round trip | `islands.delay` | Busy: mean (range) | Evaluations a second |")
    print("|---|---|---|---|")
    for delay in "10":
        for sweep in sweeps:
            runs = [run for run in sweep if run["islands.delay"] == delay]
            busy = [run["busy_seconds"] / (_NODES * run["search_seconds"]) for run in runs]
            print(
                f"| {runs[0]['round_trip']:.2g} ms | {delay} "
                f"| {mean(busy):.0%} ({min(busy):.0%} to {max(busy):.0%}) "
                f"| {round(mean(map(_speed, runs)), -3):,.0f} |"
            )


if __name__ == "__main__":
    main()
