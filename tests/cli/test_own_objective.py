"""A user's objective in configs, results, tracking and reports."""

import csv
import subprocess
import sys

import numpy as np
import pytest

import htga_ray
from htga_ray.problem.measures import MEASURES
from tests.cli.commands import result_in

CODE = """
def loss(schedule):
    if len(schedule.job) > 50:
        open("permit")
    return schedule.end.sum() / 7 - 1e4
"""
SCRIPT = """
import numba, numpy as np, htga_ray
POWER = np.arange(100.0) / 3

def plain(schedule):
    return (POWER[schedule.machine] * schedule.end).sum()

@numba.njit
def compiled(schedule):
    return (POWER[schedule.machine] * schedule.end).sum()

variants = {"plain": {"objective": plain}, "compiled": {"objective": {compiled: 2}}}
config = {"algorithm": "htga", "output.charts": False}
runs = htga_ray.study("example", variants, 1, generations=3, config=config).runs()
here = htga_ray.solve(htga_ray.read("example"), "htga", objective=plain, generations=3)
print(*(runs.sort_values("variant").objective_value / here.objective_value).round(9))
"""


@pytest.fixture
def write(folder, htga):
    def save(code):
        (folder / "money.py").write_text(code)
        sys.modules.pop("money", None)

    save(CODE)
    assert htga("generate", "--jobs=4", "--machines=3", "--out=shop.txt").status == 0
    return save


def test_it_is_recorded_like_any_measure_and_without_a_bound(run, write, folder, experiment):
    answer = run("instance=shop.txt", "objective=money.loss", "hydra.run.dir=out")
    assert answer.status == 0
    assert "(money.loss)" in answer.out
    assert not {"bound", "gap", "optimal"} & set(answer.out.split())
    with open(folder / "out/schedule.csv") as file:
        value = np.sum([float(row["end"]) for row in csv.DictReader(file)]) / 7 - 1e4
    result = result_in(folder / "out")
    assert (result["objective"], result["objective_value"]) == ("money.loss", value)
    assert (result["lower_bound"], tuple(result["measures"])) == (None, MEASURES[:-1])
    assert (folder / "out/convergence.png").exists()
    (tracked,) = experiment.runs()
    assert tracked.value == tracked.convergence.best[-1] == value
    assert value <= tracked.metrics["convergence/mean"] < value + 100
    assert not {"lower_bound", "gap"} & set(tracked.metrics)


def test_a_failure_names_its_place_and_only_the_same_code_resumes(run, htga, write, folder):
    assert htga("generate", "--jobs=20", "--out=large.txt").status == 0
    answer = run("instance=large.txt", "objective=[makespan,money.loss]", "hydra.run.dir=out")
    assert answer.status == 1
    assert "money.loss failed at money.py, line 4: FileNotFoundError" in answer.out + answer.err
    (folder / "permit").touch()
    write(CODE.replace("/ 7", "/ 8"))
    answer = htga("resume", "out")
    assert "the code of money.loss has changed" in answer.out + answer.err
    write(CODE)
    assert htga("resume", "out").status == 0


def test_a_report_imports_nothing_and_keeps_edited_code_apart(run, htga, write, folder, experiment):
    for code in CODE, CODE.replace("/ 7", "/ 8"):
        write(code)
        assert run("instance=shop.txt", "objective=money.loss", "output.charts=false").status == 0
    write("raise SystemExit('imported')")
    loaded = htga_ray.load_experiment(experiment.name, tracking_uri=experiment.uri)
    assert loaded.runs().instance.nunique() == 2
    assert loaded.report(folder / "report").page.exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("objective=money.los", "money has no function los. Did you mean loss?"),
        ("objective=money.py", "give MODULE.FUNCTION"),
        ("front=[makespan,money.loss]", "a front takes only built-in measures"),
    ],
)
def test_a_mistake_is_refused_before_any_run(run, write, clusters_opened, override, message):
    answer = run(override)
    assert (answer.status, clusters_opened) == (2, [])
    assert message in answer.err


def test_a_study_needs_a_function_that_has_a_name(folder):
    with pytest.raises(htga_ray.InputError, match="cannot find <lambda> by its name"):
        htga_ray.study("example", objective=lambda schedule: 0)


def test_the_functions_of_a_script_reach_rays_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2.0", "1.0"], done.stderr
