"""Studies from Python, on threads in place of Ray. The tutorial's test runs one on Ray."""

import functools
import os
import signal

import hydra
import numpy as np
import pytest
import yaml
from hydra.core.global_hydra import GlobalHydra

import htga_ray
from htga_ray import Htga, HtgaError, InputError, Instance, IslandSettings, RaySettings
from htga_ray.files.generator import generate

STUDY = """\
# @package _global_
stop: {generations: 3}
study:
  instances: [shop.txt]
  seeds: 2
  variants:
    "Taguchi, on": [algorithm=htga]
    "off": [algorithm=htga, algorithm.taguchi=false]
"""


@pytest.fixture
def study(htga, experiment):
    """`htga_ray.study` with a small budget and no charts, in this test's experiment."""
    assert htga("generate", "--jobs=8", "--out=shop.txt").status == 0
    where = {"name": experiment.name, "tracking_uri": experiment.uri, "folder": "s"}
    short = {"generations": 3, "config": {"output.charts": False}}
    return functools.partial(htga_ray.study, **where, **short)


def config_of(folder, number):
    return yaml.safe_load((folder / f"s/{number}/config.yaml").read_text())


def test_it_is_the_commands_study_and_can_be_loaded_again(study, htga, folder, experiment):
    seen = []
    variants = {"Taguchi, on": "htga", "off": Htga(taguchi=False)}
    done = study("shop.txt", variants, 2, progress=seen.append)
    runs = done.runs()
    assert set(zip(runs.variant, runs.seed, strict=True)) == {
        (v, s) for v in variants for s in (0, 1)
    }
    assert list(done.curves().groupby("run_id").makespan.min()[runs.run_id]) == list(runs.makespan)
    assert set(done.comparisons("off").variant) == {"Taguchi, on"}
    assert (done.folder, str(seen[-1])[:13]) == (folder / "s", "4/4 runs done")
    assert (folder / "s/report/report.html").exists()

    (folder / "conf/experiment").mkdir(parents=True)
    (folder / "conf/experiment/mine.yaml").write_text(STUDY)
    command = ["run", "-cd", "conf", "experiment=mine", "output.charts=false", "hydra.sweep.dir=c"]
    assert htga(*command, *experiment.overrides).status == 0
    for name in (f"{n}/{file}" for n in range(4) for file in ("schedule.csv", "config.yaml")):
        assert (folder / "s" / name).read_bytes() == (folder / "c" / name).read_bytes()

    where = {"tracking_uri": experiment.uri}
    loaded = htga_ray.load_experiment(experiment.name, sweep=experiment.runs()[0].id, **where)
    assert loaded.runs().equals(runs)
    assert list(htga_ray.resume("c").runs().makespan.sort_values()) == sorted(runs.makespan)
    preset = study(config=["experiment=mine", "output.charts=false"], config_dir="conf", seeds=1)
    assert set(preset.runs().variant) == set(variants)


def test_pythons_own_values_reach_the_runs_and_a_variant_wins(study, folder, clusters_opened):
    import plug_ins

    named_as_a_family = Instance.from_lists([[{0: 2, 1: 3}], [{0: 1}]], name="brandimarte")
    variants = {
        "own": [Htga(population=np.int64(8), operator=plug_ins.no_offspring), {"islands.count": 1}],
        "long": {"algorithm": "ega", "stop.generations": 5},
    }
    islands, instances = IslandSettings(3, "torus"), [generate(8, 4), named_as_a_family]
    done = study(instances, variants, np.array([7]), islands=islands, ray=RaySettings(num_cpus=1))

    assert set(done.runs().instance) == {instance.name for instance in instances}
    assert clusters_opened == [RaySettings(num_cpus=1)]
    assert (folder / "operator was called").exists()
    own, long = config_of(folder, 0), config_of(folder, 1)
    assert (own["seed"], own["algorithm"]["population"], own["islands"]["topology"]) == (
        7,
        8,
        "torus",
    )
    assert [(c["islands"]["count"], c["stop"]["generations"]) for c in (own, long)] == [
        (1, 3),
        (3, 5),
    ]


def test_variants_and_arguments_win_over_the_config(study, folder):
    config = {"algorithm": Htga(population=20), "seed": 7, "stop.generations": 9}
    variants = {"a": "tga", "b": Htga(taguchi_ms=False), "c": ["htga", "stop={generations:4}"]}
    study("shop.txt", variants, [1, 1], config=config | {"output.charts": False})
    configs = [config_of(folder, number) for number in range(3)]
    assert not (folder / "s/3").exists()
    assert {(c["seed"], c["algorithm"]["population"]) for c in configs} == {(1, 20)}
    assert [c["algorithm"]["taguchi"] for c in configs] == [False, True, True]
    assert [c["stop"]["generations"] for c in configs] == [3, 3, 4]


def test_variants_that_come_to_the_same_are_named(study):
    config = {"algorithm.taguchi": False, "output.charts": False}
    with pytest.warns(UserWarning, match="'a' and 'b' have the same settings"):
        study("shop.txt", {"a": "htga", "b": Htga(taguchi=False)}, config=config)


def test_resuming_with_another_store_fills_it_and_keeps_the_report(study, folder):
    study("shop.txt", iter(["htga", "tga"]))
    report = (folder / "s/report/results.csv").read_text()
    name = htga_ray.resume("s", tracking_uri="other.db").name
    assert len(htga_ray.load_experiment(name, tracking_uri="other.db").runs()) == 2
    assert (folder / "s/report/results.csv").read_text() == report
    assert "tga" in report.replace("htga", "")


def test_ctrl_c_saves_and_resume_finishes_without_duplicates(study, folder, experiment):
    def interrupt(_):
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            os.kill(os.getpid(), signal.SIGINT)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt, match=r"htga_ray\.resume"):
        study(generate(8, 4), ["htga"], 12, progress=interrupt)
    signal.signal(signal.SIGINT, earlier)
    assert 0 < len(list(folder.glob("s/*/result.json"))) < 12
    assert sorted(htga_ray.resume("s").runs().seed) == list(range(12))
    assert [run.status for run in experiment.runs()] == ["FINISHED"] * 13


def test_an_error_in_the_callback_leaves_no_run_running(study, experiment):
    with pytest.raises(ZeroDivisionError):
        study(generate(8, 4), ["htga"], 12, progress=lambda _: 1 / 0)
    assert "RUNNING" not in {run.status for run in experiment.runs()}


def test_a_failed_run_is_a_warning_unless_all_fail(study, folder):
    (folder / "fault").touch()
    topology = {"_target_": "plug_ins.Ring", "fault": folder / "fault"}
    broken = ["htga", {"islands.topology": topology, "islands.interval": 1}]
    with pytest.warns(UserWarning, match="planted"):
        assert list(study("shop.txt", {"sound": "htga", "broken": broken}).runs().variant) == [
            "sound"
        ]
    with pytest.warns(UserWarning, match="planted"), pytest.raises(HtgaError, match="every run"):
        study("shop.txt", {"broken": broken}, folder="other")


def test_the_callers_hydra_and_mlflow_settings_are_left_as_they_were(study, folder):
    (folder / "mine.yaml").write_text("answer: 42")
    before = os.environ.get("MLFLOW_HTTP_REQUEST_MAX_RETRIES")
    GlobalHydra.instance().clear()
    with hydra.initialize_config_dir(str(folder), version_base=None):
        study("shop.txt", ["htga"])
        assert hydra.compose("mine").answer == 42
    assert before is os.environ.get("MLFLOW_HTTP_REQUEST_MAX_RETRIES") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variants": {"a": {"stop.secnds": 1}}}, "variant 'a'.*stop.seconds"),
        ({"variants": [Htga()]}, "need labels"),
        ({"variants": {"a": 5}}, "5 is no algorithm"),
        ({"variants": {"a": Htga(operator=lambda *_: None)}}, "importable module"),
        ({"instances": [generate(2, 2)] * 2}, "several instances have the name"),
        ({"instances": [[[{0: 1}]]]}, "is no file, benchmark or Instance"),
        ({"instances": "exampel"}, "Did you mean example"),
        ({"instances": iter([])}, "instances is empty"),
        ({"variants": []}, "variants is empty"),
        ({"variants": 5}, "need labels"),
        ({"seeds": range(0)}, "seeds is empty"),
        ({"ray": True}, "always runs on Ray"),
        ({"ray": "ray://bob:secret@head:1"}, "^ray.address takes no password: set \\w+$"),
        ({"seeds": 0}, "seeds must be"),
        ({"seconds": "long"}, "stop.seconds must be"),
        ({"progress": True}, "progress must be"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(study, folder, arguments, message):
    with pytest.raises(InputError, match=message):
        study(**arguments)
    assert not (folder / "s").exists()
