"""The config keys and command options of version 0.1.0 are accepted, and do what they did."""

import csv
import json
import re
import shutil
import sqlite3
from contextlib import closing
from functools import reduce
from pathlib import Path

import pytest
import yaml

import htga_ray
from htga_ray.cli.main import main
from htga_ray.compat.settings import EARLIER_VALUES
from tests.cli.commands import finished, result_in
from tests.release import keys
from tests.release.schedules import SHOP, SHOP_OPTIONS, sha256

RELEASED = Path(__file__).with_name("keys.json")

PLUG_INS = """
def blend(keys, makespans, rng):
    child = keys[makespans.argmin()].copy()
    child[0] = (child[0] + rng.choice(keys)[0]) / 2
    return [child]

class Star:
    def __init__(self, hub):
        self.hub = hub

    def __call__(self, count, rng):
        return [(island, self.hub) for island in range(count) if island != self.hub]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with a shop, a schedule for it and a user's plug-ins."""
    shutil.copy(SHOP, tmp_path)
    (tmp_path / "mine.py").write_text(PLUG_INS)
    htga_ray.solve(htga_ray.read(SHOP), "tabu", generations=1).to_csv(tmp_path / "first.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pytest.fixture
def htga(folder, capsys):
    """What a command prints, if it succeeds."""

    def call(*arguments):
        status = main(arguments)
        out, err = capsys.readouterr()
        assert status == 0, err
        return out

    return call


def overrides(values, prefix=""):
    def spelt(value):
        return re.sub(r'"(\w+)":', r"\1:", json.dumps(value))

    return [
        f"{'+' * (key == 'study.variants')}{prefix}{key}={spelt(value)}"
        for key, value in values.items()
    ]


def common(*names):
    return overrides({name: keys.COMMON[name] for name in names})


def shown(htga, *arguments):
    return yaml.safe_load(htga("run", "--cfg", "job", *arguments))


def value_of(config, key):
    return reduce(dict.get, key.split("."), config)


@pytest.mark.parametrize("values", [keys.COMMON, keys.STUDY], ids=["common", "study"])
def test_each_key_is_accepted(htga, values):
    config = shown(htga, *overrides(values))
    assert {key: value_of(config, key) for key in values} == values


@pytest.mark.parametrize("key", keys.CHOICES)
def test_each_choice_is_accepted(htga, key):
    for choice in keys.CHOICES[key]:
        assert value_of(shown(htga, f"{key}={choice}"), key) == choice


@pytest.mark.parametrize(("name", "variants"), keys.EXPERIMENTS.items())
def test_each_study_is_there(htga, name, variants):
    assert len(shown(htga, f"experiment={name}")["study"]["variants"]) == variants


def test_the_tuning_experiment_is_there(htga):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    assert shown(htga, "experiment=tuning")["algorithm"]["name"] == "htga"


def run_study(folder):
    """One study, whose variants between them set every key. Returns each variant's folder."""
    counted = common("stop.generations")
    variants = {
        label: [f"algorithm={name}", *overrides(parameters, "algorithm."), *counted]
        for label, (name, parameters) in keys.ALGORITHMS.items()
    }
    variants["ega"] += overrides(EARLIER_VALUES["ega"], "algorithm.")
    arrangement = (f"islands.{key}" for key in ("topology", "migrants", "selection", "replacement"))
    for label, changes in {
        "islands": [*common(*arrangement), *counted],
        "parameters": [*common("islands.parameters"), *counted],
        "own topology": ["islands.topology={_target_:mine.Star,hub:1}", *counted],
        "initial": [*common("initial_schedule"), *counted],
        "asynchronous": [*common("islands.synchronous"), *counted],
        "seconds": common("stop.seconds"),
        "evaluations": common("stop.evaluations"),
        "stagnation": common("stop.stagnation"),
        "target": common("stop.target"),
    }.items():
        variants[label] = ["algorithm=htga", *changes]
    for label, changes in variants.items():
        population = [] if label in keys.ALGORITHMS else ["algorithm.population=100"]
        variants[label] = [*overrides(keys.DEFAULTS), *population, *changes]
    study = {
        "instances": keys.STUDY["study.instances"],
        "seeds": keys.STUDY["study.seeds"],
        "variants": {**variants, "left out": ["algorithm=ega"]},
        "only": list(variants),
    }
    (folder / "conf/experiment").mkdir(parents=True)
    (folder / "conf/experiment/all.yaml").write_text(
        "# @package _global_\n" + yaml.safe_dump({"study": study}, sort_keys=False)
    )
    shared = [key for key in keys.COMMON if key.startswith(("ray.", "tracking.", "output."))]
    finished(
        *("run", "--config-dir", "conf", "experiment=all", "hydra.sweep.dir=study"),
        *common("format", "islands.count", "islands.interval", *shared),
        cwd=folder,
    )
    with (folder / "study/summary.csv").open() as file:
        return {row["variant"]: folder / "study" / row["folder"] for row in csv.DictReader(file)}


def test_each_key_takes_effect(folder):
    runs, released = run_study(folder), json.loads(RELEASED.read_text())

    # The clock has a say in the two others.
    assert runs.keys() - released.keys() == {"seconds", "asynchronous"}
    assert {label: sha256(runs[label] / "schedule.csv") for label in released} == released
    for limit in ("seconds", "evaluations", "stagnation", "target"):
        assert result_in(runs[limit])["stop_reason"] == limit
    config = yaml.safe_load((runs["asynchronous"] / "config.yaml").read_text())
    assert (config["islands"]["synchronous"], config["ray"]["num_cpus"]) == (False, 1)
    assert (runs["tabu"] / "schedule.xlsx").exists()
    assert not (runs["tabu"] / "gantt.png").exists()
    assert (folder / "study/report/report.html").exists()
    with closing(sqlite3.connect(folder / "runs.db")) as store:
        names = store.execute("SELECT e.name FROM runs JOIN experiments e USING (experiment_id)")
        assert names.fetchall() == [("keys",)] * (len(runs) + 1)


def test_a_single_run_writes_its_files_where_it_is_told(folder):
    chosen = common("instance", "seed", "stop.generations")
    finished("run", "algorithm=tga", *chosen, "hydra.run.dir=one", cwd=folder)
    htga_ray.solve(htga_ray.read(SHOP), "tga", generations=12, seed=5).to_csv("expected.csv")

    assert sha256("one/schedule.csv") == sha256("expected.csv")
    assert {path.name for path in (folder / "one").iterdir()} >= {
        *("convergence.csv", "migrations.csv", "config.yaml"),
        *("convergence.png", "gantt.png", "gantt.html"),
    }
    assert result_in("one").keys() >= {
        *("format_version", "instance", "makespan", "lower_bound", "best_known", "generations"),
        *("evaluations", "search_seconds", "stop_reason", "mlflow_run_id"),
    }


@pytest.mark.parametrize("command", keys.OPTIONS)
def test_each_option_is_offered(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(re.findall(r"[-\w.]+", capsys.readouterr().out)) >= {*keys.OPTIONS[command].split()}


def test_the_options_of_run_choose_what_is_shown(htga, folder):
    (folder / "own.yaml").write_text("defaults: [config, _self_]\nseed: ${islands.count}\n")
    config = shown(htga, "--config-path", ".", "--config-name", "own", "--resolve")
    assert config["seed"] == 2
    assert shown(htga, "--package", "stop", "stop.target=7")["target"] == 7
    assert "htga_ts" in htga("run", "--info", "defaults")


def test_the_options_of_the_tools_take_effect(htga, folder):
    (folder / "again.fjs").touch()
    htga("generate", *SHOP_OPTIONS.split(), "--out", "again.fjs", "--force")
    assert (folder / "again.fjs").read_text() == SHOP.read_text()

    facts = json.loads(htga("inspect", "shop.fjs", "--format", "standard", "--json"))
    assert (facts["jobs"], facts["machines"], facts["format"]) == (12, 6, "standard")

    assert "Valid" in htga("verify", "shop.fjs", "first.csv", "--all", "--export", "plan.xlsx")
    assert "Valid" in htga("verify", "shop.fjs", "plan.xlsx", "--format", "standard")

    listed = json.loads(htga("instances", "brandimarte", "--open", "--json"))
    assert [entry["name"] for entry in listed][:1] == ["mk10"]
