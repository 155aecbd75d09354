"""A real shop from the command line: objectives, replanning, resuming and reports."""

import csv
import json
import subprocess
import sys

import pytest

import htga_ray
from htga_ray.cli.outcome import PLANNERS_OBJECTIVE
from tests.cli.commands import finished, result_in, ring_with

TARDINESS = "objective=weighted_tardiness"


@pytest.fixture
def shop(htga, folder):
    assert htga("generate", "--jobs=8", "--machines=3", "--with=all", "-o", "shop.json").status == 0
    return folder / "shop.json"


def rows(path):
    with path.open() as file:
        return {(row["job"], row["operation"]): row for row in csv.DictReader(file)}


def test_the_default_names_the_late_jobs_and_the_key(run, htga, shop, folder):
    out = run(f"instance={shop}", "hydra.run.dir=out").out
    result = result_in(folder / "out")
    assert (
        f"late jobs    {len(result['late_jobs'])} of 8: {next(iter(result['late_jobs']))} by" in out
    )
    assert f"To plan for the due dates, add {PLANNERS_OBJECTIVE}" in out
    assert (folder / "out/gantt_by_job.png").exists()
    assert [*next(iter(rows(folder / "out/schedule.csv").values()))][5:] == ["setup", "setup_from"]
    assert f"{result['measures']['flow_time']}" in htga("verify", shop, "out/schedule.csv").out


@pytest.mark.parametrize(
    ("objective", "weights"),
    [
        ("[tardy_jobs,makespan]", {"tardy_jobs": 1}),
        ("{makespan:1,setup_time:0.5}", {"makespan": 1, "setup_time": 0.5}),
    ],
)
def test_results_and_tracking_follow_the_objective(
    run, shop, folder, experiment, objective, weights
):
    assert run(f"instance={shop}", f"objective={objective}", "hydra.run.dir=out").status == 0
    result, (record,) = result_in(folder / "out"), experiment.runs()
    value = sum(weight * result["measures"][name] for name, weight in weights.items())
    assert result["objective"] == record.params["objective"] == record.objective == objective
    assert result["objective_value"] == record.value == record.convergence.best[-1] == value
    assert result["makespan"] == record.metrics["makespan"] == result["measures"]["makespan"]
    assert result["lower_bound"] <= value
    reached = run(f"instance={shop}", f"objective={objective}", f"stop.target={value}")
    assert "target reached" in reached.out


def test_a_replan_resumes_to_the_same_schedule_without_the_users_files(run, htga, shop, folder):
    assert run(f"instance={shop}", TARDINESS, "hydra.run.dir=first").status == 0
    document = json.loads(shop.read_text())
    document["jobs"].append({"name": "Rush", "due": 0, "operations": [{"on": {"1": 5}}]})
    shop.write_text(json.dumps(document))
    again = [f"instance={shop}", TARDINESS, "initial_schedule=first/schedule.csv", "now=60"]
    again += ["algorithm=htga_ts", "algorithm.generation_iterations=40", "stop.generations=12"]
    again += ring_with(interrupt=folder / "interrupt")
    assert run(*again, "hydra.run.dir=whole").status == 0
    (folder / "interrupt").touch()
    assert run(*again, "hydra.run.dir=cut").status == 130
    before = rows(folder / "first/schedule.csv")
    shop.unlink()
    (folder / "first/schedule.csv").unlink()
    assert htga("resume", "cut").status == 0

    after = rows(folder / "cut/schedule.csv")
    begun = {key for key, row in before.items() if int(row["start"]) < 60}
    assert after == rows(folder / "whole/schedule.csv")
    assert begun == {key for key, row in after.items() if int(row["start"]) < 60} != set()
    assert all(after[key] == before[key] for key in begun)
    assert ("Rush", "1") in after


def test_runs_with_different_objectives_are_never_pooled(run, shop, experiment):
    grid = ["objective=makespan,flow_time", "algorithm.taguchi=true,false", "output.charts=false"]
    assert run("-m", f"instance={shop}", *grid).status == 0
    loaded = htga_ray.load_experiment(experiment.name, tracking_uri=experiment.uri)
    results, runs = loaded.results(), loaded.runs()
    assert sorted(results["instance"]) == ["shop"] * 2 + ["shop (flow_time)"] * 2
    assert sorted(results["best"]) == sorted(runs["objective_value"])
    assert (runs["objective_value"] > runs["makespan"]).sum() == 2
    for pair in loaded.comparisons().itertuples():
        assert ("flow_time" in pair.variant) == ("flow_time" in pair.baseline)
    assert "change in objective" in loaded.report().page.read_text()


def test_a_map_of_weights_replaces_an_earlier_one(htga, folder):
    (folder / "own.yaml").write_text("defaults: [config, _self_]\nobjective: {makespan: 2}")
    shown = htga("run", "-cp", ".", "-cn", "own", "objective={flow_time:1}", "-c", "job").out
    assert "objective:\n  flow_time: 1\ninitial" in shown


def test_convert_keeps_a_benchmarks_numbers_and_the_users_file(htga, folder):
    assert htga("convert", "example", "example.json").status == 0
    assert htga_ray.read("example.json").fingerprint == htga_ray.read("example").fingerprint
    assert "add --force" in htga("convert", "example", "example.json").err


def test_on_ray_the_measures_are_what_the_independent_checker_prints(shared_dir, tmp_path):
    shop = shared_dir / "shops/mk06_shifts.json"
    arguments = f"instance={shop}", TARDINESS, "stop.generations=3", "hydra.run.dir=out"
    finished("run", *arguments, cwd=tmp_path)
    checker = [sys.executable, shared_dir / "bin/check-shop", shop, tmp_path / "out/schedule.csv"]
    printed = subprocess.run(checker, capture_output=True, text=True, check=True).stdout
    on_threads = htga_ray.solve(htga_ray.read(shop), objective="weighted_tardiness", generations=3)
    assert json.dumps(result_in(tmp_path / "out")["measures"]) == printed.strip()
    assert on_threads.measures == json.loads(printed)


@pytest.mark.parametrize(
    ("key", "best"), [("seed=0", 257), ("objective=flow_time", None), ("now=5", None)]
)
def test_a_precedence_graph_has_its_best_known_only_as_published(
    benchmark_file, run, folder, key, best
):
    given = f"instance={benchmark_file('dafjs01')}", key, "output.charts=false", "hydra.run.dir=out"
    assert run(*given).status == 0
    assert result_in(folder / "out")["best_known"] == best
