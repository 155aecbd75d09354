"""Calibrations from the command line, from a file and from Python."""

import json
import shlex
import signal

import numpy as np
import pytest
import yaml

import htga_ray
from htga_ray.config.planner import Planner
from htga_ray.studies import calibration as stages
from htga_ray.studies.plan import ConfigSource

FILE = """\
# @package _global_
defaults: [{override /algorithm: ega}]
algorithm: {crossover_rate: 0.8}
islands: {count: 1}
stop: {evaluations: 400}
output: {charts: false}
study:
  instances: [a.txt]
  seeds: 2
  factors:
    algorithm.population: [2, 30]
    algorithm: {decoder: [append, insertion], tournament: [1, 2, 3]}
  confirmation: {instances: [b.txt], seeds: 1}
"""
MINE = ("-cd", "conf", "experiment=mine")


@pytest.fixture(autouse=True)
def files(htga, folder):
    for seed, name in enumerate("ab"):
        assert htga("generate", "--jobs=12", f"--seed={seed}", f"--out={name}.txt").status == 0
    (folder / "copy.txt").write_text((folder / "a.txt").read_text())
    (folder / "conf/experiment").mkdir(parents=True)
    (folder / "conf/experiment/mine.yaml").write_text(FILE)


def test_it_is_interrupted_resumed_confirmed_and_reported(htga, experiment, folder, monkeypatch):
    command = ("run", *MINE, "~study.factors.algorithm.tournament", "hydra.sweep.dir=c")
    with monkeypatch.context() as patch:
        patch.setattr(stages, "_observations", lambda *_: signal.raise_signal(signal.SIGTERM))
        assert htga(*command, *experiment.overrides).status == 130

    file = folder / "conf/experiment/mine.yaml"
    file.write_text(FILE.replace("0.8", "0.3"))
    copies = (folder / "c/.htga/conf").rename(folder / "copies")  # Earlier releases kept none.
    refused = htga("resume", "c")
    assert "the config files now give another algorithm" in refused.err
    assert "The chosen levels are not confirmed" in refused.out

    copies.rename(folder / "c/.htga/conf")
    done = htga("resume", "c")
    assert done.status == 0
    assert "L4: 2 factors against the makespan, on 1 instance with 2 seeds." in done.out
    (chosen,) = (line for line in done.out.splitlines() if line.startswith("Chosen: "))
    assert shlex.split(chosen)[1:] == ["algorithm.population=30", "algorithm.decoder=insertion"]
    last = yaml.safe_load((folder / "c/13/config.yaml").read_text())
    assert (last["instance"], last["seed"], last["algorithm"]["population"]) == ("b.txt", 2, 30)
    assert [run.status for run in experiment.runs()] == ["FINISHED"] * (1 + 5 * 2 + 2 * 2)

    record = json.loads((folder / "c/calibration.json").read_text())
    found = json.loads((folder / "c/13/result.json").read_text())["makespan"]
    assert record["confirmation"][-1] == ["chosen", "b.txt", 2, found]
    assert chosen in htga("report", "c", "--out", "again").out
    for name in ("anova.csv", "confirmation.tex", "main_effects.svg", "report.html"):
        assert (folder / "again" / name).read_bytes() == (folder / "c/report" / name).read_bytes()
    stored = htga_ray.load_experiment(experiment.name, tracking_uri=experiment.uri)
    assert chosen in str(stored.calibration())


def test_python_calibrates_a_front_by_its_hypervolume(experiment):
    done = htga_ray.study(
        "a.txt",
        factors={"stop.evaluations": np.array([2, 600])},
        held_out=htga_ray.read("b.txt"),
        front=["makespan", "total_workload"],
        islands=1,
        config={"algorithm": "ega", "output.charts": False, "study.confirmation.seeds": [7]},
        evaluations=20,
        name=experiment.name,
        tracking_uri=experiment.uri,
    )
    calibration = done.calibration()
    assert calibration.overrides == ["stop.evaluations=600"]
    assert "against the hypervolume" in str(calibration)
    assert list(calibration.confirmation().won[1:]) == [1, 1]


@pytest.mark.usefixtures("data_dir")
@pytest.mark.parametrize("name", ["calibration_ega", "calibration_htga"])
def test_a_bundled_calibration_is_valid_and_holds_instances_out(name):
    planner = Planner([f"experiment={name}"], ConfigSource(), False, pytest.fail)
    assert planner.plan().calibration.layout.array == "L18"


def test_the_command_line_changes_levels_and_the_settings_to_beat(folder):
    changes = "study.factors.algorithm.decoder=null", "study.factors.algorithm.tournament=4,5"
    planner = Planner(
        ["experiment=mine", *changes, "algorithm.population=77", "seed=3"],
        ConfigSource(extra=str(folder / "conf")),
        False,
        pytest.fail,
    )
    runs = [
        (run.config["seed"], *map(run.config["algorithm"].get, ("population", "tournament")))
        for run in planner.plan().runs
    ]
    default = htga_ray.Ega().tournament
    assert runs[0] == (3, 77, default)
    assert set(runs[1:5]) == {(3, population, size) for population in (2, 30) for size in (4, 5)}
    assert runs[5:] == [(4, 77, default)] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study.factors.algorithm.populaton=5,6", "Did you mean 'algorithm.population'?"),
        ("study.factors.algorithm.population=5", "needs a list of 2 to 5 levels, not 5"),
        ("study.factors.algorithm.population=range(2,8)", "needs a list of 2 to 5 levels"),
        ("study.factors.algorithm.population=interval(2,8)", "not an interval"),
        ("study.factors.algorithm.population=5,5.0", "has the level 5.0 twice"),
        ("study.factors.algorithm.population=1,5", "algorithm.population must be between"),
        ("study.factors.algorithm.local_share=0.1,1", "local_share=1): algorithm.global_share + "),
        ("study.factors.seed=1,2", "seed cannot be a factor"),
        ("study.factors.objective=makespan,flow_time", "objective cannot be a factor"),
        ("study.array=L4", "no L4 holds these factors in distinct rows; the L8 does"),
        ("study.array=big", "study.array must be a name such as L18"),
        ("stop.seconds=1,2", "cannot sweep stop.seconds: make it one of study.factors"),
        ("seed=1,1", "takes each seed once"),
        ("+study.variants={one:[]}", "can have no variants"),
        ("study.confirmation.seeds=[1,2]", "must be fresh, but the array has 1"),
        ("study.confirmation.instances=a.txt", "must be fresh, but the array has a.txt"),
        ("study.confirmation.instances=copy.txt", "must be fresh, but the array has copy.txt"),
        ("study.confirmation.instances=absent.txt", "absent.txt"),
        ("~study.factors", "need study.factors"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(htga, clusters_opened, arguments, message):
    answer = htga("run", *MINE, arguments)
    assert (answer.status, clusters_opened) == (2, [])
    assert message in answer.err
