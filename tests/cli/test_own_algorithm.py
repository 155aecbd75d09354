"""A user's algorithm in configs, plans and studies."""

import sys

import pytest
import yaml

import htga_ray
from tests.cli.commands import result_in

CODE = """
from dataclasses import dataclass
import htga_ray

@dataclass(frozen=True)
class Walk(htga_ray.Metaheuristic):
    step: float = htga_ray.bounded(0.1, 0, 1)
    fault: str = ""

    def ask(self, island):
        if self.fault and island.generation == 2:
            open(self.fault)
        return island.chromosomes + island.rng.normal(0, self.step, island.chromosomes.shape)

    def tell(self, island, chromosomes, costs):
        island.memory["told"] = island.memory.get("told", 0) + 1
        island.chromosomes, island.costs = chromosomes, costs

class Mute(htga_ray.Metaheuristic):
    def ask(self, island): ...
"""
SHORT = ["output.charts=false", "hydra.run.dir=out"]


@pytest.fixture
def write(folder):
    def save(code):
        (folder / "walk.py").write_text(code)
        sys.modules.pop("walk", None)

    save(CODE)
    return save


@pytest.mark.parametrize(
    "overrides",
    [
        ["algorithm=walk.Walk", "algorithm.step=0.3"],
        ["algorithm.step=0.3", "+algorithm._target_=walk.Walk"],
        ["algorithm={_target_:walk.Walk,step:0.3}"],
        ["--config-dir", "mine", "algorithm=walking"],
        ["--config-dir", "mine", "experiment=walking"],
    ],
)
def test_every_way_to_name_it_saves_and_tracks_the_same(htga, write, folder, experiment, overrides):
    section = "{_target_: walk.Walk, step: 0.3}"
    whole = f"# @package _global_\ndefaults:\n- override /algorithm: own\nalgorithm: {section}"
    for group, text in (("algorithm", section), ("experiment", whole)):
        (folder / "mine" / group).mkdir(parents=True)
        (folder / "mine" / group / "walking.yaml").write_text(text)
    assert htga("run", *overrides, "stop.generations=2", *SHORT, *experiment.overrides).status == 0
    saved = yaml.safe_load((folder / "out/config.yaml").read_text())["algorithm"]
    (run,) = experiment.runs()
    assert run.params["algorithm._source_"] == saved.pop("_source_")
    assert run.params["algorithm"] == (
        "walking" if "algorithm=walking" in overrides else "walk.Walk"
    )
    defaults = {"population": 50, "decoder": "insertion", "fault": ""}
    assert saved == defaults | {"name": "walk.Walk", "step": 0.3}


def test_one_island_can_run_it(run, write, folder):
    assert run("islands.parameters=[{},{_target_:walk.Walk}]", *SHORT).status == 0
    _, own = yaml.safe_load((folder / "out/config.yaml").read_text())["islands"]["parameters"]
    assert (own["name"], own["step"]) == ("walk.Walk", 0.1)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["algorithm=Walk"], "For your own, give MODULE.CLASS"),
        (["algorithm=walk.py"], "give MODULE.CLASS"),
        (["algorithm=own"], "give your algorithm's class"),
        (["algorithm=wlak.Walk"], "No module named 'wlak'"),
        (["algorithm=walk.Run"], "cannot import walk.Run"),
        (["algorithm=plug_ins.Ring"], "no subclass of htga_ray.Metaheuristic"),
        (["algorithm=walk.Mute"], "lacks the method tell"),
        (["algorithm=walk.Walk", "algorithm.stpe=1"], "Did you mean 'algorithm.step'?"),
        (["algorithm=walk.Walk", "algorithm.step=2"], "algorithm.step must be between 0 and 1"),
        (["algorithm=__main__.Walk"], "defined in a script"),
    ],
)
def test_a_mistake_is_refused_before_anything_starts(run, write, folder, overrides, message):
    status, _, error = run(*overrides, *SHORT)
    assert status == 2
    assert message in error
    assert not (folder / "out").exists()


def test_a_resume_refuses_edited_code_but_not_a_new_comment(run, htga, write, folder):
    failed = run("algorithm=walk.Walk", "algorithm.fault=mended", *SHORT)
    assert failed.status == 1
    assert "Walk.ask failed at walk.py, line 12: FileNotFoundError" in failed.err
    (folder / "mended").touch()
    write(CODE.replace("normal(0,", "uniform(-1,"))
    assert "the code of walk.Walk has changed" in htga("resume", "out").err
    write(f"# A random walk.\n{CODE}")
    assert htga("resume", "out").status == 0
    assert result_in(folder / "out")["generations"] == 3


def test_a_report_keeps_the_runs_of_edited_code_apart(write, clusters_opened, experiment):
    options = {"generations": 2, "config": {"output.charts": False}, "name": experiment.name}
    for code in (CODE, CODE.replace("normal(0,", "uniform(-1,")):
        write(code)
        variants = {"mine": __import__("walk").Walk(step=0.2)}
        htga_ray.study("example", variants, tracking_uri=experiment.uri, **options)
    runs = htga_ray.load_experiment(experiment.name, tracking_uri=experiment.uri).runs()
    assert runs.variant.nunique() == 2
