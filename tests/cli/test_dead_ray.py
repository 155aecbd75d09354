"""A private Ray that loses a vital process ends the work, which can then be resumed."""

import os
import subprocess
import sys

from tests.cli.commands import ROOT, result_in, ring_with, started, survivors
from tests.cluster.nodes import wait_for

DIED = "Ray's {} process has died, perhaps for lack of memory. To go on: {}"

STUDY = """
import pathlib, sys, psutil, htga_ray

def kill_the_gcs(status):
    if not killed:
        killed.extend(p for p in psutil.Process().children(True) if p.name() == "gcs_server")
        killed[0].kill()

killed = []
try:
    htga_ray.study(
        "example", {"plain": "htga"}, seeds=8, generations=20, islands=1, folder="sweep",
        tracking_uri=sys.argv[1], name=sys.argv[2], progress=kill_the_gcs,
        config={"output.charts": False},
    )
except htga_ray.HtgaError as error:
    print(error)
print(len(list(pathlib.Path("sweep").glob("*/result.json"))))
print(len(htga_ray.resume("sweep").runs()))
"""


def test_a_dead_raylet_ends_a_run_which_resumes_as_if_undisturbed(htga, folder, experiment):
    (brake := folder / "brake").touch()
    run = ["run", "algorithm=htga", "stop.generations=200", "output.charts=false"]
    run += [*experiment.overrides, *ring_with(brake=brake)]
    with started(*run, "hydra.run.dir=out", cwd=folder) as command:
        checkpoint = folder / "out/checkpoint.htga"
        wait_for(lambda: command.is_alive() and checkpoint.exists(), "a checkpoint")
        processes = command.descendants()
        next(process for process in processes if process.name() == "raylet").kill()
        assert command.finish() == 1
    assert command.err.endswith(f"error: {DIED.format('raylet', 'htga resume out')}\n")
    assert "Raylet is terminated" not in command.out + command.err
    assert not survivors(processes)

    brake.unlink()
    assert htga("resume", "out").status == 0
    assert [run.status for run in experiment.runs()] == ["FINISHED"]
    assert result_in("out")["generations"] == 200
    assert htga(*run, "hydra.run.dir=undisturbed").status == 0
    schedules = {(folder / each / "schedule.csv").read_text() for each in ("out", "undisturbed")}
    assert len(schedules) == 1


def test_a_dead_gcs_ends_a_study_which_the_same_program_resumes(folder, experiment):
    printed = subprocess.check_output(
        [sys.executable, "-c", STUDY, experiment.uri, experiment.name],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        text=True,
        timeout=600,
    )
    error, finished_before, finished_after = printed.splitlines()
    assert error == DIED.format("gcs_server", f"htga_ray.resume('{folder / 'sweep'}')")
    assert int(finished_before) < int(finished_after) == 8
