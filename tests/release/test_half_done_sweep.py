"""A sweep that version 0.1.0 left half done resumes, and is reported whole.

half-done-sweep.tar.xz is the working folder of this command, which SIGTERM stopped:

    htga run -m instance=shop.fjs 'seed=range(6)' algorithm=htga,htga_ts stop.generations=60
        islands.interval=5 ray.num_cpus=2 output.charts=false hydra.sweep.dir=sweep

Five runs had finished, one had a checkpoint, and six were waiting. The store is kept as SQL, and
undisturbed.json has the SHA-256 of each schedule.csv that the command gives if left alone.
"""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from htga_ray import __version__
from tests.cli.commands import finished, result_in
from tests.release.schedules import sha256
from tests.release.working_folder import OPENS_THE_STORE, unpack

RUNS, FINISHED, INTERRUPTED = 12, range(5), 5

pytestmark = pytest.mark.skipif(not OPENS_THE_STORE, reason="MLflow 3.18 wrote the store")


def statuses(folder):
    with closing(sqlite3.connect(folder / "mlflow.db")) as store:
        return dict(store.execute("SELECT run_uuid, status FROM runs"))


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("before")
    unpack("half-done-sweep.tar.xz", folder)
    return folder


@pytest.fixture(scope="module")
def after(tmp_path_factory):
    folder = tmp_path_factory.mktemp("after")
    unpack("half-done-sweep.tar.xz", folder)
    finished("resume", "sweep", "ray.num_cpus=1", cwd=folder)
    return folder


def test_every_schedule_is_that_of_an_undisturbed_sweep(after):
    undisturbed = json.loads((after / "undisturbed.json").read_text())
    found = {path.parent.name: sha256(path) for path in after.glob("sweep/*/schedule.csv")}
    assert found == undisturbed


def test_finished_runs_are_kept_and_the_interrupted_one_goes_on(before, after):
    for run in FINISHED:
        assert result_in(after / f"sweep/{run}") == result_in(before / f"sweep/{run}")
    # A run that began afresh would have found its first schedule at another moment.
    old, new = (
        pd.read_csv(folder / f"sweep/{INTERRUPTED}/convergence.csv") for folder in (before, after)
    )
    assert new["seconds"].head(3).tolist() == old["seconds"].head(3).tolist()


def test_no_mlflow_run_is_duplicated(before, after):
    stored = statuses(after)
    assert list(stored.values()) == ["FINISHED"] * (RUNS + 1)
    assert stored.keys() > statuses(before).keys()
    logged = {result_in(after / f"sweep/{run}")["mlflow_run_id"] for run in range(RUNS)}
    assert len(logged & stored.keys()) == RUNS


@pytest.mark.parametrize(
    "options", ["", "htga --sweep latest --baseline htga --tracking-uri mlflow.db"]
)
def test_the_report_pools_old_and_new_runs_of_the_htga_alone(after, options, tmp_path):
    finished("report", *options.split(), "--out", tmp_path, cwd=after)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs.groupby("variant")["seed"].apply(sorted).to_dict() == {
        "htga": [0, 1, 2, 3, 4, 5],
        "htga_ts, version.htga-ray=0.1.0": [0, 1],
        f"htga_ts, version.htga-ray=0.1.0 then {__version__}": [2],
        f"htga_ts, version.htga-ray={__version__}": [3, 4, 5],
    }
    assert set(runs["use"]) == {"used"}
    assert (tmp_path / "report.html").exists()
