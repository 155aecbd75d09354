"""Real commands on real Ray. Each costs seconds, so each proves several things."""

import os
import signal
import subprocess
import sys

import pytest

import htga_ray
from htga_ray.files import catalogue
from htga_ray.files.schedule_file import write_schedule
from htga_ray.islands.settings import IslandSettings
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store
from tests.cli.commands import finished, result_in, ring_with, started, survivors
from tests.cluster.nodes import running_cluster, wait_for
from tests.tracking.mlflow_server import MlflowServer

GENERATIONS = 120
RUN = ["run", "algorithm=htga", "seed=7", f"stop.generations={GENERATIONS}", "islands.interval=1"]
FILES = {
    *("schedule.csv", "result.json", "convergence.csv", "migrations.csv", "config.yaml"),
    *("convergence.png", "gantt.png", "gantt.html"),
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The schedule.csv of `RUN`, from `htga_ray.solve`."""
    return solved("example", tmp_path_factory.mktemp("solved") / "schedule.csv")


def solved(instance, path):
    result = htga_ray.solve(
        htga_ray.read(instance),
        algorithm="htga",
        seed=7,
        generations=GENERATIONS,
        islands=IslandSettings(interval=1),
    )
    write_schedule(result.schedule, path)
    return path.read_bytes()


def test_mk10_on_two_cpus_is_valid_tracked_and_equal_to_solve(folder, data_dir, shared_dir):
    command = finished(*RUN, "instance=mk10", "ray.num_cpus=2", cwd=folder)
    (out,) = folder.glob("outputs/*/*")
    result = result_in(out)
    checked = subprocess.run(
        [
            sys.executable,
            shared_dir / "bin/check-schedule",
            data_dir / "mk10.txt",
            out / "schedule.csv",
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    assert str(result["makespan"]) in checked.stdout.split()
    assert result["best_known"] == catalogue.entries()["mk10"].upper_bound
    assert (out / "schedule.csv").read_bytes() == solved("mk10", folder / "solved.csv")
    assert command.err == ""
    assert "htga ui" in command.out

    store = Store(Tracking(str(folder / "mlflow.db")))
    (record,) = read_runs(store)
    assert (record.id, record.status) == (result["mlflow_run_id"], "FINISHED")
    assert record.metrics["makespan"] == result["makespan"]
    artifacts = {artifact.path for artifact in store.client.list_artifacts(record.id)}
    assert artifacts == FILES | {"provenance.json"}
    for curve in (names.BEST, names.MEAN, names.DIVERSITY, names.island_curve(names.BEST, 1)):
        assert len(store.client.get_metric_history(record.id, curve)) > 5


def test_one_cpu_through_ctrl_c_sigterm_and_sigkill_ends_as_if_undisturbed(
    folder, experiment, undisturbed
):
    out, brake = folder / "out", folder / "brake"
    checkpoint = out / "checkpoint.htga"
    elsewhere = folder / "elsewhere"
    elsewhere.mkdir()
    brake.touch()

    def stopped_by(number, *arguments, cwd):
        """The exit status, and the processes that there were."""
        earlier = checkpoint.exists() and checkpoint.read_bytes()
        with started(*arguments, cwd=cwd) as command:
            wait_for(
                lambda: (
                    command.is_alive()
                    and checkpoint.exists()
                    and checkpoint.read_bytes() != earlier
                ),
                "a checkpoint",
            )
            processes = command.descendants()
            assert processes
            os.killpg(command.process.pid, number)
            status = command.finish()
        assert "Traceback" not in command.err
        return status, processes

    first = [*RUN, *ring_with(brake=brake), "ray.num_cpus=1", "hydra.run.dir=out"]
    for number, arguments, cwd in [
        (signal.SIGINT, [*first, *experiment.overrides], folder),
        (signal.SIGTERM, ["resume", "../out"], elsewhere),
    ]:
        status, processes = stopped_by(number, *arguments, cwd=cwd)
        assert (status, survivors(processes)) == (130, [])
        assert result_in(out)["stop_reason"] == "interrupted"
        assert [run.status for run in experiment.runs()] == ["KILLED"]
        finished("verify", "example", out / "schedule.csv", cwd=folder)

    status, processes = stopped_by(signal.SIGKILL, "resume", out, cwd=elsewhere)
    assert status == -signal.SIGKILL
    wait_for(lambda: not survivors(processes), "Ray to follow its driver")

    brake.unlink()
    finished("resume", out, cwd=elsewhere)
    assert (out / "schedule.csv").read_bytes() == undisturbed
    assert [run.status for run in experiment.runs()] == ["FINISHED"]
    assert not checkpoint.exists()
    assert {path.name for path in elsewhere.rglob("*")} <= {"mlruns"}  # MLflow 3.7 makes it, empty.


def test_a_sweep_spreads_over_a_cluster_and_outlives_its_mlflow_server(folder, undisturbed):
    brake = folder / "brake"
    brake.touch()
    with MlflowServer(folder / "server") as server, running_cluster(workers=2) as cluster:
        environment = cluster.environment | {"MLFLOW_TRACKING_URI": server.uri}
        sweep = [*RUN, "-m", "seed=7,8,9", *ring_with(brake=brake), "hydra.sweep.dir=s"]
        with started(
            *sweep, f"ray.address={cluster.address}", cwd=folder, environment=environment
        ) as command:
            wait_for(
                lambda: command.is_alive() and list(folder.glob("s/*/tracking.json")), "a search"
            )
            server.stop()
            brake.unlink()
            assert command.finish() == 0, command.err
        assert "htga resume s" in command.err
        assert (folder / "s/0/schedule.csv").read_bytes() == undisturbed
        server.start()
        finished("resume", "s", cwd=folder)

        store = Store(Tracking(server.uri))
        parent, *children = read_runs(store)
        assert (parent.is_sweep, parent.status, len(children)) == (True, "FINISHED", 3)
        for child in children:
            assert (child.parent, child.status) == (parent.id, "FINISHED")
            assert len(set(child.tags[names.NODES].split(","))) == 2
            assert {artifact.path for artifact in store.client.list_artifacts(child.id)} == FILES
        ids = {result_in(folder / "s" / str(number))["mlflow_run_id"] for number in range(3)}
        assert ids == {child.id for child in children}
