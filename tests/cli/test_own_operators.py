import shutil
import sys

import pytest

import htga_ray
from tests.cli.commands import ROOT

SHORT = ["algorithm=htga", "output.charts=false", "stop.generations=3"]


@pytest.fixture(autouse=True)
def modules(folder):
    shutil.copy(ROOT / "examples/own_operators.py", folder)
    (folder / "faulty.py").write_text("def cross(first, second, island):\n    return first[9]\n")
    yield
    for module in ("own_operators", "faulty"):
        sys.modules.pop(module, None)


def test_a_crossover_is_swept_against_the_papers_and_is_the_same_from_python(run, experiment):
    swept = run("-m", *SHORT, "algorithm.crossover=null,own_operators.pox")
    assert swept.status == 0, swept.err
    options = {"name": experiment.name, "tracking_uri": experiment.uri}
    own = htga_ray.Htga(crossover=sys.modules["own_operators"].pox)
    htga_ray.study("example", config=[own, *SHORT[1:], "seed=1"], **options)
    seeds = htga_ray.load_experiment(**options).runs().groupby("variant").seed.apply(sorted)
    assert seeds.to_dict() == {"crossover=built-in": [0], "crossover=own_operators.pox": [0, 1]}


def test_an_exception_is_reported_at_the_users_line(run):
    failed = run(*SHORT, "algorithm.crossover=faulty.cross")
    assert failed.status == 1
    assert "the crossover cross failed at faulty.py, line 2: IndexError" in failed.err
    assert "Traceback" not in failed.err
