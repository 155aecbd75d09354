"""The cache of compiled kernels, when it is damaged or cannot be written."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from htga_ray.search.jit import kernels_folder
from tests.cli.commands import ROOT

SOURCE = """
from htga_ray.search.jit import kernel

@kernel
def twice(number):
    return 2 * number

def times(factor):
    return kernel(lambda number: factor * number)
"""
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"garbage" * 100,
    "one bit": lambda content: content[:-9] + bytes([content[-9] ^ 1]) + content[-8:],
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "cache"))
    kernels_folder.cache_clear()
    yield tmp_path / "cache"
    kernels_folder.cache_clear()


def is_compiled_anew():
    twice = runpy.run_module("mine", run_name="mine", alter_sys=True)["twice"]
    assert twice(21) == 42
    return bool(twice.stats.cache_misses)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(cache, damage):
    assert is_compiled_anew()
    assert not is_compiled_anew()
    for file in [path for path in cache.rglob("*") if path.is_file() and path.suffix != ".lock"]:
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
        assert is_compiled_anew()
        assert not is_compiled_anew()


def test_types_and_enclosed_values_each_have_their_own_code(cache):
    times = runpy.run_module("mine")["times"]
    assert [times(2)(1), times(3)(1), times(2)(0.25)] == [2, 3, 0.5]


def output_if_read_only(folders, program, **variables):
    """Of a process that may not write to `folders`, even as root."""
    as_user = []
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root writes anywhere, unless setpriv takes that right away")
        as_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    paths = os.pathsep.join([sys.path[0], str(ROOT)])
    environment = {**os.environ, "PYTHONPATH": paths, **{k: str(v) for k, v in variables.items()}}
    subprocess.run(["chmod", "-R", "a-w", *folders], check=True)
    try:
        command = [*as_user, sys.executable, "-c", program]
        return subprocess.check_output(command, env=environment, text=True, timeout=180).split()
    finally:
        subprocess.run(["chmod", "-R", "u+w", *folders], check=True)


CALLS = """
from mine import twice
print(twice(21), twice(0.25), len(twice.stats.cache_hits))
"""


def test_a_read_only_cache_is_used_and_a_run_leaves_nothing(cache, tmp_path, short_tmp_path):
    assert is_compiled_anew()
    (own := tmp_path / "own").mkdir()
    run = """
from htga_ray import solve
from tests.islands.toy import INSTANCE, Toy
print(solve(INSTANCE, Toy(), generations=5, ray="local").generations)
"""
    places = {"XDG_CACHE_HOME": own, "HOME": own, "TMPDIR": short_tmp_path}
    assert output_if_read_only([cache, own], CALLS + run, **places) == ["42", "0.5", "1", "5"]
    assert list(short_tmp_path.iterdir()) == list(own.iterdir()) == []


def test_what_a_read_only_cache_lacks_is_kept_in_the_users_own(cache, tmp_path):
    assert is_compiled_anew()
    places = dict.fromkeys(["XDG_CACHE_HOME", "HOME"], tmp_path / "own")
    assert [output_if_read_only([cache], CALLS, **places)[-1] for _ in range(2)] == ["1", "2"]
