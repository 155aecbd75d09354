"""Composing and checking configs. Nothing here searches."""

import dataclasses
import shlex
import shutil
from pathlib import Path

import hydra
import pytest
import yaml
from hypothesis import given, strategies as st
from omegaconf import OmegaConf

from htga_ray.cli.terminal import warn
from htga_ray.config.composer import Composer
from htga_ray.config.conf_folder import bundled_conf
from htga_ray.config.overrides import parse_overrides, quoted
from htga_ray.config.planner import Planner
from htga_ray.config.settings import check
from htga_ray.config.values import escaped, resolve_run
from htga_ray.files import catalogue
from htga_ray.search.registry import ALGORITHMS, DEFAULT_ALGORITHM
from htga_ray.studies.plan import ConfigSource
from htga_ray.studies.settings import RunSettings

EXAMPLE = catalogue.DATA / "example.txt"
STUDY = """\
# @package _global_
stop: {generations: 7}
study:
  instances: [example]
  seeds: 2
  variants:
    with: [algorithm=htga]
    "without, really": [algorithm=htga, algorithm.taguchi=false, stop.generations=9]
"""


def plan(*arguments, multirun=False, source=None):
    return Planner(arguments, source or ConfigSource(), multirun, warn).plan()


def settings(*arguments):
    return check(plan(*arguments).runs[0].config)


@pytest.fixture
def own(folder):
    """A user's config folder."""
    for name, text in {
        "experiment/mine.yaml": STUDY,
        "algorithm/small.yaml": "defaults: [htga, _self_]\npopulation: 10\n",
        "shop.yaml": "defaults: [config, _self_]\nseed: 5\n",
    }.items():
        path = folder / "my conf" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return ConfigSource(extra=str(folder / "my conf"))


def test_the_yaml_defaults_are_those_of_the_dataclasses():
    defaults = RunSettings(algorithms=(ALGORITHMS[DEFAULT_ALGORITHM](),))
    composed = settings()
    assert dataclasses.replace(composed, tracking=defaults.tracking) == defaults
    assert composed.tracking == defaults.tracking.for_storage()


@pytest.mark.parametrize("name", sorted(set(ALGORITHMS) - {"tga"}))
def test_an_algorithms_file_lists_every_parameter_at_its_default(name):
    listed = yaml.safe_load((bundled_conf() / "algorithm" / f"{name}.yaml").read_text())
    default = ALGORITHMS[name]()
    assert set(listed) == {"name", *(field.name for field in dataclasses.fields(default))}
    assert settings(f"algorithm={name}").algorithms == (default,)


def test_tga_is_htga_without_the_taguchi_step():
    assert settings("algorithm=tga") == settings("algorithm=htga", "algorithm.taguchi=false")


def test_quick_composition_equals_hydras_own():
    overrides = [
        *("algorithm=ega", "algorithm.population=${islands.count}", "seed=4"),
        *("stop={seconds:1.5}", "++islands.count=3", "~output.xlsx", "format='a,b'"),
    ]
    composer = Composer(ConfigSource())
    ours = composer.compose(
        [override.choices[0] for override in parse_overrides(overrides).values()]
    )
    theirs = OmegaConf.to_container(hydra.compose("config", overrides), resolve=True)
    assert resolve_run(ours) | {"study": ours["study"]} == theirs


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("stop.secnds=5", "no key 'stop.secnds'. Did you mean 'stop.seconds'?"),
        ("+stop.secnds=5", "Did you mean 'stop.seconds'?"),
        ("seconds=5", "Did you mean 'stop.seconds'?"),
        ("island.count=4", "Did you mean 'islands.count'?"),
        ("algoritm=htga", "Did you mean 'algorithm'?"),
        ("algorithm=htag", "Did you mean 'htga'?"),
        ("algorithm.taguci=false", "Did you mean 'algorithm.taguchi'?"),
        ("algorithm=ega algorithm.taguchi=false", "ega has no key 'algorithm.taguchi'"),
        ("algorithm.taguchi=maybe", "taguchi must be true or false or auto, not 'maybe'"),
        ("algorithm=htga algorithm.mutation_rate=2", "algorithm.mutation_rate must be between"),
        ("islands.topology=rign", "Did you mean ring?"),
        ("islands.count=0", "islands.count must be at least 1"),
        ("islands.count=1.5", "islands.count must be"),
        ("islands.parameters=[{populaton:5}]", "no key 'islands.parameters.0.populaton'"),
        ("islands.topology={_target_:no.such}", "islands.topology: cannot make no.such"),
        ("stop.seconds=nan", "stop.seconds must be a number or null"),
        ("stop.seconds=${nothing}", "cannot resolve"),
        ("stop=5", "Its keys are: stop.seconds"),
        ("hydra.job.env_copy=[NO_SUCH]", "'NO_SUCH' is not set"),
        ("seed=-1", "seed must be at least 0"),
        ("instance=mk100", "Did you mean mk10?"),
        ("instance=brandimarte", "add -m"),
        ("seed=1,2", "add -m"),
        ("mk10", "write instance=mk10"),
        ("format=(x", "write 'format=\"(x\"'"),
        ("initial_schedule=none.csv", "none.csv"),
        ("--cfg job stop.secnds=5", "Did you mean 'stop.seconds'?"),
        ("-m seed=0,1,-1", "seed must be at least 0"),
        ("-m instance=example,exampel", "Did you mean example?"),
        ("-m ray.num_cpus=1,2", "cannot be swept"),
        ("-m seed=range(1000000000)", "100,000"),
        ("-m stop.seconds=interval(1,2)", "hydra/sweeper=optuna"),
        ("-m seed=1,2 hydra.sweep.subdir=same", "the same folder"),
        ("-m seed=1,2 hydra.sweep.subdir=../${seed}", "must be inside"),
    ],
)
def test_a_mistake_is_named_in_two_lines_before_anything_starts(
    htga, folder, clusters_opened, arguments, expected
):
    status, out, err = htga("run", *arguments.split())
    assert (status, out) == (2, "")
    assert expected in err
    assert len(err.splitlines()) <= 2
    assert not clusters_opened
    assert [path.name for path in folder.iterdir()] == ["plug_ins.py"]


@pytest.mark.parametrize(
    "name",
    ["my shop.txt", "atelier été [2].txt", "a,b=c.txt", "${seed}.txt", "007", "it's #1 & (x).txt"],
)
def test_an_awkward_file_name_works_as_typed_and_quoted(folder, name):
    shutil.copy(EXAMPLE, folder / name)
    assert settings(f"instance={name}").instance == name
    swept = plan(f"instance=example,{quoted(name)}", multirun=True)
    assert [job.source.instance for job in swept.runs] == ["example", name]


@given(st.text("ab\\${}'\", ", min_size=1))
def test_any_text_survives_quoting_and_escaping(text):
    (override,) = parse_overrides([f"format={quoted(text)}"]).values()
    assert override.choices[0].value == text
    assert OmegaConf.create(escaped({"key": text}, str)).key == text


def test_the_quoting_that_an_error_shows_works(htga):
    suggestion = htga("run", "format=é[1").err.splitlines()[-1].partition("write ")[2]
    assert "é[1" in htga("run", "--cfg", "job", "-p", "format", *shlex.split(suggestion)).out


def test_a_family_or_a_pattern_names_many_instances(data_dir, folder):
    def names(value):
        return [job.source.instance for job in plan(f"instance={value}", multirun=True).runs]

    assert names("brandimarte,mk01") == catalogue.families()["brandimarte"]
    assert names("mk1*") == names("glob(mk1*)") == [f"mk{number}" for number in range(10, 16)]
    for name in ("b.fjs", "a.fjs"):
        shutil.copy(EXAMPLE, folder / name)
    assert names("*.fjs") == ["a.fjs", "b.fjs"]


def test_a_sweep_asks_hydra_once_for_each_choice_of_files(monkeypatch):
    calls, compose = [], hydra.compose
    monkeypatch.setattr(hydra, "compose", lambda *a, **k: calls.append(a) or compose(*a, **k))
    swept = plan("algorithm=htga,ega", "seed=range(100)", multirun=True)
    assert len({job.name for job in swept.runs}) == len({job.folder for job in swept.runs}) == 200
    assert len(calls) == 4, "each algorithm, what they share, and Hydra's own defaults"


def test_islands_take_their_parameters_in_turn():
    changes = "islands.parameters=[{population:11},{name:ega,tournament:5}]"
    first, second, third = settings(
        "algorithm=htga", "algorithm.taguchi=false", "islands.count=3", changes
    ).algorithms_for(3)
    assert first == third == ALGORITHMS["htga"](population=11, taguchi=False)
    assert second == ALGORITHMS["ega"](tournament=5)


def test_a_study_crosses_variants_with_seeds_and_yields_to_the_command_line(own, capsys):
    def runs(*arguments):
        jobs = plan("experiment=mine", *arguments, source=own).runs
        return [(j.variant, j.config["seed"], j.config["stop"]["generations"]) for j in jobs]

    without = "without, really"
    assert runs() == [("with", 0, 7), (without, 0, 9), ("with", 1, 7), (without, 1, 9)]
    assert runs("study.only=with", "study.seeds=4,6") == [("with", 4, 7), ("with", 6, 7)]
    assert not capsys.readouterr().err
    assert runs("seed=3", "stop.generations=2") == [("with", 3, 2), (without, 3, 2)]
    assert "the variants differ in stop.generations" in capsys.readouterr().err
    assert plan("+experiment=mine", source=own).tracking.experiment == "mine"


@pytest.mark.parametrize(
    "path", sorted(bundled_conf().glob("experiment/*.yaml")), ids=lambda p: p.stem
)
def test_every_bundled_experiment_can_be_planned(path):
    if path.stem == "tuning":
        pytest.importorskip("optuna", reason="the optuna extra is not installed")
    only_example = "instance=example", "study.confirmation.instances=[]"
    planned = plan(f"experiment={path.stem}", *only_example, "seed=0")
    assert planned.runs or planned.sweeper


def test_users_own_config_folders_work(htga, own):
    def shown(*arguments):
        status, out, err = htga("run", "--cfg", "job", *arguments)
        assert status == 0, err
        return yaml.safe_load(out)

    search_path = f"hydra.searchpath=[{quoted(f'file://{own.extra}')}]"
    assert shown("-cd", "my conf", "algorithm=small")["algorithm"]["population"] == 10
    assert shown(search_path, "algorithm=small")["algorithm"]["population"] == 10
    assert shown("-cp", "my conf", "-cn", "shop")["seed"] == 5
    assert shown("--resolve", "seed=${islands.count}")["seed"] == 2
    assert "hydra" not in shown()
    assert "outputs/" in htga("run", "--cfg", "hydra").out


def test_hydras_info_shows_no_password(htga, folder):
    (folder / "mine.yaml").write_text("tracking: {uri: 'http://ada:hunter2@127.0.0.1:9'}")
    status, out, _ = htga("run", "-cp", ".", "-cn", "mine", "--info", "config")
    assert (status, "http://127.0.0.1:9" in out, "hunter2" in out) == (0, True, False)


def test_a_plan_keeps_the_defaults_of_an_island_with_another_algorithm():
    (job,) = plan("islands.parameters=[{},{name:ega,tournament:5}]").runs
    saved = {"name": "ega", **vars(ALGORITHMS["ega"](tournament=5))}
    assert job.config["islands"]["parameters"] == [{}, saved]


@pytest.mark.parametrize(
    ("argument", "named"),
    [
        ("+hydra.job.env_set.A=1", "hydra.job.env_set"),
        ("hydra.job.chdir=true", "hydra.job.chdir"),
        ("hydra.verbose=true", "hydra.verbose"),
        ("hydra/job_logging=disabled", "hydra.job_logging"),
        ("+hydra.callbacks.mine._target_=a.B", "hydra.callbacks"),
        ("hydra.sweep.dir=many", "hydra.sweep.dir"),
        ("experiment=with_env", "hydra.job.env_set"),
        ("hydra.job.chdir=false", None),
        ("hydra.run.dir=one", None),
    ],
)
def test_a_hydra_key_without_effect_is_named(own, capsys, argument, named):
    text = "# @package _global_\nhydra: {job: {env_set: {A: b}}}"
    Path(own.extra, "experiment/with_env.yaml").write_text(text)
    plan(argument, source=own)
    assert capsys.readouterr().err.split()[-1:] == ([named] if named else [])
