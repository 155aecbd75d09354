"""What the commands say, write and track for a shop of which they have no valid schedule."""

import csv

import pytest

from htga_ray import Model, write_shop
from htga_ray.tracking import names
from tests.islands.test_no_schedule import CLASH, saw

RESULTS = ("schedule.csv", "result.json", "gantt.png", "convergence.csv", "checkpoint.htga")
FEW = ["algorithm.population=2", "stop.generations=1"]


@pytest.fixture(autouse=True)
def shops(folder):
    write_shop(saw([7, 30, 6, 30]), folder / "clash.json")
    write_shop(saw([5 + 3 * place for place in range(12)]), folder / "tight.json")
    write_shop(saw([99, 99]), folder / "easy.json")


@pytest.mark.parametrize(
    ("shop", "status", "reason", "words"),
    [("clash", 3, "infeasible", CLASH[0]), ("tight", 4, "not_found", "after its job's deadline")],
)
def test_a_run_says_which_it_is_and_writes_no_plan(
    run, folder, experiment, shop, status, reason, words
):
    answer = run(f"instance={shop}.json", *FEW, "hydra.run.dir=out")
    assert answer.status == status
    assert words in answer.err
    assert ("no valid schedule" in answer.out + answer.err) == (reason == "infeasible")
    assert "still breaks rules" in answer.out
    assert not any((folder / "out" / name).exists() for name in RESULTS)
    assert words in (text := (folder / "out/error.txt").read_text())
    assert "Traceback" not in text + answer.err
    (tracked,) = experiment.runs()
    assert (tracked.status, tracked.tags[names.STOP_REASON]) == (names.FAILED, reason)
    assert not tracked.metrics


def test_a_sweep_goes_on_with_its_other_runs(run, htga, folder):
    answer = run("-m", "instance=clash.json,easy.json,tight.json", *FEW, "hydra.sweep.dir=out")
    assert answer.status == 1
    assert CLASH[1] in answer.out
    assert htga("resume", "out").status == 1
    rows = [*csv.DictReader((folder / "out/summary.csv").open())]
    assert [(row["status"], row["stop_reason"], row["makespan"]) for row in rows] == [
        ("failed", "infeasible", ""),
        ("finished", "optimal", "8"),
        ("failed", "not_found", ""),
    ]


def test_a_sweep_is_refused_if_one_run_cannot_honour_a_rule(run, folder, clusters_opened):
    model = Model()
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 1}, blocks=True)
    write_shop(model.instance(), folder / "blocks.json")
    answer = run(
        "-m", "instance=easy.json,blocks.json", "algorithm=tabu,ega", "hydra.sweep.dir=out"
    )
    assert answer.status == 2
    assert "blocks.json: ega cannot honour" in answer.err
    assert not clusters_opened
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    ("shop", "status", "is_repeated"), [("clash", 3, False), ("tight", 4, True)]
)
def test_a_resume_repeats_no_run_that_was_proved_infeasible(
    run, htga, experiment, clusters_opened, shop, status, is_repeated
):
    first = run(f"instance={shop}.json", *FEW, "hydra.run.dir=out")
    clusters_opened.clear()
    again = htga("resume", "out")
    assert (again.status, again.err) == (status, first.err)
    assert bool(clusters_opened) == is_repeated
    assert [tracked.status for tracked in experiment.runs()] == [names.FAILED]


def test_an_infeasible_run_is_repeated_if_its_explanation_is_gone(run, htga, folder):
    run("instance=clash.json", *FEW, "hydra.run.dir=out")
    (folder / "out/error.txt").unlink()
    assert htga("resume", "out").status == 3
    assert CLASH[0] in (folder / "out/error.txt").read_text()
