import os
import signal
import subprocess
import sys
import time

import pytest

import htga_ray
from htga_ray.files.generator import generate
from htga_ray.islands import coordinator, evolving, run
from htga_ray.islands.checkpoint import unpack
from htga_ray.islands.threads import ThreadHost
from htga_ray.search.island import Island
from htga_ray.search.registry import ALGORITHMS
from tests.islands.toy import INSTANCE, Toy, essence, search


def modules_after(code):
    script = f"import sys, htga_ray; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_the_package_imports_nothing_heavy():
    assert not modules_after("pass") & {"numpy", "numba", "pandas"}


def test_solving_needs_no_hydra_ray_or_mlflow():
    solve = "htga_ray.solve(toy.INSTANCE, toy.Toy(), generations=1)"
    modules = modules_after(f"from tests.islands import toy; {solve}")
    assert not modules & {"hydra", "ray", "mlflow", "pandas"}


@pytest.mark.parametrize("name", htga_ray.__all__)
def test_every_public_name_exists(name):
    assert getattr(htga_ray, name).__name__ == name


def test_the_defaults_are_seed_0_and_two_islands():
    result = htga_ray.solve(INSTANCE, Toy(), generations=50)
    expected = search({"generations": 50}, {"count": 2}, seed=0)
    assert result.schedule.start.tolist() == expected.schedule.start.tolist()
    assert (result.generations, result.evaluations) == (50, expected.evaluations)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_no_algorithm_minds_where_or_when_it_is_paused(name, tmp_path, monkeypatch):
    instance = generate(10, 6, operations=6, flexibility=2, seed=3)
    stop, path = {"generations": 12}, tmp_path / "checkpoint"
    options = {"islands": {"count": 3, "interval": 4}, "toy": ALGORITHMS[name]()}
    expected = essence(search(stop, instance=instance, host=ThreadHost(3), **options))
    assert expected["migrations"]

    def slow_evolve(*arguments, **options):
        time.sleep(0.01)
        return evolve(*arguments, **options)

    def keep(path, content):
        if not path.exists() and max(state.generations for state in unpack(content).states) > 4:
            path.write_bytes(content)

    evolve, options = Island.evolve, options | {"instance": instance, "checkpoint": path}
    with monkeypatch.context() as patch:
        patch.setattr(evolving, "SLICE_SECONDS", 1e-4)
        patch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
        patch.setattr(coordinator, "_LONGEST_PAUSE", 0)
        patch.setattr(Island, "evolve", slow_evolve)
        patch.setattr(run, "write_atomically", keep)
        assert essence(search(stop, host=ThreadHost(1), **options)) == expected
    assert min(state.generations for state in unpack(path.read_bytes()).states) < 12
    assert essence(search(stop, **options)) == expected


def test_a_list_gives_each_island_its_algorithm():
    result = htga_ray.solve(INSTANCE, [Toy(size=2), Toy(size=3), Toy(size=9)], generations=1)
    evaluations = result.convergence().groupby("island")["evaluations"].max()
    assert evaluations.to_dict() == {-1: 17, 0: 3, 1: 4, 2: 10}


def test_a_callback_can_end_the_search():
    def stop_at_once(status):
        raise StopIteration

    result = htga_ray.solve(INSTANCE, Toy(), seconds=600, progress=stop_at_once)
    assert result.stop_reason == "interrupted"


def test_ctrl_c_returns_the_best_schedule_and_restores_the_handler():
    heard = []

    def press_once(status):
        if not heard:
            os.kill(os.getpid(), signal.SIGINT)
        heard.append(status)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = htga_ray.solve(INSTANCE, Toy(), seconds=600, progress=press_once)
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert (result.stop_reason, result.makespan) == ("interrupted", heard[-1].makespan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instance": "mk10"}, "htga_ray.read"),
        ({"algorithm": "htag"}, "Did you mean"),
        ({"algorithm": [Toy()] * 3, "islands": 2}, "3 algorithms were given for 2 islands"),
        ({"seconds": "5"}, "seconds must be a finite number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"islands": 0}, "islands.count"),
        ({"initial": "schedule.csv"}, "schedule.csv"),
        ({"initial": 3}, "initial must be a Result"),
        ({"progress": True}, "progress must be a function"),
        ({"ray": 2}, "ray.address"),
    ],
)
def test_a_bad_argument_is_explained(arguments, message):
    with pytest.raises(htga_ray.InputError, match=message):
        htga_ray.solve(**{"instance": INSTANCE, "algorithm": Toy(), **arguments})
