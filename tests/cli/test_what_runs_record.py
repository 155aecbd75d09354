"""Real runs keep on record all that a report and a resume need to tell them apart."""

import json
import os
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import yaml

import htga_ray
from htga_ray.config.code_digest import code_digest
from htga_ray.config.planner import Planner
from htga_ray.config.settings import check
from htga_ray.files.generator import generate
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.studies import runner
from htga_ray.studies.plan import PLAN_FILE, ConfigSource
from tests.cli.commands import ROOT

FILES = {
    "hooks.py": """
from dataclasses import dataclass
import numpy as np
import htga_ray
from helpers import SHARE

def mutate(keys, makespans, rng):
    return keys[: round(SHARE * len(keys))]

def star(count, rng):
    return [(island, 0) for island in range(1, count)]

@dataclass(frozen=True)
class Small(htga_ray.Htga):
    population: int = 10
""",
    "tuned.py": """
from dataclasses import dataclass
from typing import Any
import htga_ray

@dataclass(frozen=True)
class Tuned(htga_ray.Htga):
    share: Any = None

class Box:
    __slots__ = ("share",)

    def __init__(self, share):
        self.share = share
""",
    "helpers/__init__.py": "from .shares import SHARE\n",
    "helpers/shares.py": "SHARE = 0.25\n\ndef unused():\n    import late\n",
    "late.py": "VALUE = 1\n",
    "unrelated.py": "VALUE = 1\n",
}
OPERATOR = "algorithm.operator={_target_:hooks.mutate,_partial_:true}"
SHORT = ["output.charts=false", "stop.generations=2"]


@pytest.fixture
def edit(folder):
    def change(name, old, new):
        (folder / name).write_text((folder / name).read_text().replace(old, new))

    (folder / "helpers").mkdir()
    for name, code in FILES.items():
        (folder / name).write_text(code)
    yield change
    for module in ("hooks", "tuned", "helpers", "helpers.shares"):
        sys.modules.pop(module, None)


def planned(*overrides):
    return Planner(["algorithm=htga", *overrides], ConfigSource(), False, print).plan()


@pytest.mark.parametrize(
    "override",
    [
        OPERATOR,
        "algorithm.operator={_target_:hydra.utils.get_method,path:hooks.mutate}",
        "islands.topology={_target_:hooks.star,_partial_:true}",
        "algorithm=hooks.Small",
        "algorithm={_target_:tuned.Tuned,share:{_target_:hydra.utils.get_object,path:hooks.SHARE}}",
        "islands.parameters=[{},{_target_:hooks.Small}]",
        "islands.parameters=[{},{operator:{_target_:hooks.mutate,_partial_:true}}]",
    ],
)
def test_every_hook_is_digested_with_all_that_it_imports(edit, override):
    first = planned(override).runs[0].config
    edit("unrelated.py", "1", "2")
    edit("helpers/shares.py", "SHARE = 0.25", "# A quarter.\nSHARE = (0.25)")
    assert planned(override).runs[0].config == first
    check(first)
    for name, old, new in (("helpers/shares.py", "0.25", "0.5"), ("late.py", "1", "2")):
        edit(name, old, new)
        assert planned(override).runs[0].config != first
        with pytest.raises(htga_ray.InputError, match=r"the code of hooks\.\w+ has changed"):
            check(first)
        edit(name, new, old)


def test_the_runs_of_an_edited_operator_are_a_variant_and_no_duplicates(edit, run, experiment):
    assert run(OPERATOR, *SHORT).status == 0
    edit("helpers/shares.py", "0.25", "0.5")
    variants = [htga_ray.Htga(operator=sys.modules["hooks"].mutate)]
    options = {"name": experiment.name, "tracking_uri": experiment.uri}
    htga_ray.study("example", config=[*variants, *SHORT], **options)
    assert run(OPERATOR, *SHORT, "seed=1").status == 0
    runs = htga_ray.load_experiment(**options).runs()
    assert sorted(runs.groupby("variant").seed.apply(list)) == [[0], [0, 1]]
    assert runs.variant.str.fullmatch("operator.source=[0-9a-f]+").all()


def test_a_plan_of_version_0_3_resumes_until_its_algorithm_is_edited(edit):
    config = planned("algorithm=hooks.Small").runs[0].config
    config["algorithm"]["_source_"] = "5f4c53e2"  # as that version wrote it
    assert check(config).algorithms[0].population == 10
    edit("hooks.py", "int = 10", "int = 200")
    with pytest.raises(htga_ray.InputError, match="has changed"):
        check(config)


def test_a_calibration_resumes_though_a_release_has_added_a_key(edit, run, htga, folder):
    study = ["study.factors.algorithm.spacing=0,0.1", "study.confirmation.seeds=1"]
    assert run(OPERATOR, *SHORT, *study, "hydra.sweep.dir=out").status == 0
    saved = json.loads((plan := folder / "out" / PLAN_FILE).read_text())
    _, array_runs, pairs = saved["calibration"]
    del saved["jobs"][array_runs + pairs :]
    for job in saved["jobs"]:
        del job["config"]["islands"]["migrate"], job["config"]["algorithm"]["operator"]["_source_"]
    plan.write_text(json.dumps(saved))
    resumed = htga("resume", "out")
    assert resumed.status == 0, resumed.err
    assert "On fresh seeds" in resumed.out


SCRIPT = """
from htga_ray.config.code_digest import code_digest

SOURCE = '''
from dataclasses import dataclass, field
from functools import cache
import numpy as np
import htga_ray
from helpers import shares

STEPS, rng, unused = {"wide": np.array([0.1])}, object(), 1

@cache
def step(depth=2):
    return step(depth - 1) if depth in {"a", "b", 2} else STEPS["wide"] * shares.SHARE

@dataclass(frozen=True)
class Walk(htga_ray.Metaheuristic):
    tries: int = 3

    def ask(self, island):
        return [island.chromosomes + step() * island.rng.random() for _ in "x"][0]

    def tell(self, island, chromosomes, costs): ...
'''

def digest(old="", new=""):
    exec(SOURCE.replace(old, new), globals())
    return code_digest("__main__.Walk", Walk)

first = digest()
same = [("object(), 1", "2, 2"), ("@cache", "# So.\\n@cache")]
edits = [("0.1", "0.2"), ("depth - 1", "depth - 2"), ("=2", "=3"), ("= 3", "= 4"), ("+", "-")]
assert [digest(*edit) for edit in same] == [first] * 2
assert len({first, *(digest(*edit) for edit in edits)}) == 6
print(first)
"""


def test_a_script_counts_with_what_its_class_uses_and_alike_in_every_process(edit, folder):
    def digest(hash_seed):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment)

    first = digest("1")
    assert digest("2") == first
    edit("helpers/shares.py", "0.25", "0.125")
    assert digest("1") != first


@pytest.mark.parametrize(
    ("constant", "used", "old", "new"),
    [
        ("None", "rng.normal(loc=1)", "loc", "scale"),
        ("tuned.Tuned(share=0.1)", "SET.share", "0.1", "0.2"),
        ("tuned.Box(0.1)", "SET.share", "0.1", "0.2"),
        ("htga_ray.Htga(population=10)", "SET.population", "10", "20"),
        ("types.SimpleNamespace(share=0.1)", "SET.share", "0.1", "0.2"),
        ("fractions.Fraction(1, 3)", "SET", "3", "4"),
        ("decimal.Decimal('0.1')", "SET", "0.1", "0.2"),
        ("(1, random.Random(), numpy.random.default_rng(), logging.getLogger())", "SET", "1", "2"),
    ],
)
def test_a_scripts_keywords_and_objects_count_but_not_a_librarys_state(
    edit, folder, monkeypatch, constant, used, old, new
):
    def digest(source):
        names = {"__name__": "__main__"}
        exec("import decimal, fractions, logging, random, types, numpy, htga_ray", names)
        exec(f"import tuned\n{source}", names)
        return code_digest("__main__.step", names["step"])

    monkeypatch.syspath_prepend(folder)
    source = f"SET = {constant}\ndef step(rng): return {used}"
    assert digest(source) == digest(source) != digest(source.replace(old, new))


def test_a_report_names_the_population_that_a_topology_changed(run, htga, experiment, folder):
    sweep = ["-m", "islands.count=4", "islands.topology=ring,none", "hydra.sweep.dir=out", *SHORT]
    assert run(*sweep).status == 0
    ring, alone = (
        json.loads((folder / f"out/{n}/result.json").read_text())["chosen"]["algorithm.population"]
        for n in (0, 1)
    )
    said = htga("report", experiment.name, "--tracking-uri", experiment.uri).out
    assert f"{ring} in islands.topology=ring; {alone} in islands.topology=none" in said
    assert pd.read_csv(folder / "report/chosen.csv")["algorithm.population"].tolist() == [40, 100]
    assert "population=auto" not in (folder / "report/report.html").read_text()


def test_a_run_records_its_version_its_islands_and_its_taguchi_step(run, experiment):
    assert (
        run("algorithm=htga_ts", "algorithm.proof=false", "islands.count=auto", *SHORT).status == 0
    )
    (record,) = experiment.runs()
    assert record.tags.get("htga.taguchi_step") == "false"
    assert record.chosen["islands.count"] == "2"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert record.tags["version.htga-ray"] == project["version"] == cited["version"]


@pytest.mark.parametrize(("taguchi", "expected"), [("auto", True), ("true", None)])
def test_the_step_on_record_is_the_one_that_the_search_takes(taguchi, expected):
    config = planned("algorithm=htga_ts", f"algorithm.taguchi={taguchi}").runs[0].config
    problem = Problem(generate(60, 12), Objective.of("flow_time"))
    assert runner._designs_rule(check(config), problem) is expected
