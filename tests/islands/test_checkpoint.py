import errno
import json
import os
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from htga_ray import HtgaTs
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.generator import generate
from htga_ray.islands import checkpoint, coordinator, evolving, run
from tests.islands.toy import PROVABLE, Toy, essence, interrupted_at, search

ENDLESS = {"generations": 10**9}


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "checkpoint"
    assert interrupted_at(1, ENDLESS, checkpoint=path).stop_reason == "interrupted"
    return path.read_bytes()


@pytest.fixture
def path(tmp_path, content):
    (tmp_path / "checkpoint").write_bytes(content)
    return tmp_path / "checkpoint"


@pytest.mark.parametrize("stop", [{"generations": 24}, {"stagnation": 9}, {"evaluations": 80}])
@pytest.mark.parametrize(
    "islands", [{}, {"delay": 2, "topology": "random"}, {"topology": lambda *_: [(0, 1), (1, 2)]}]
)
def test_a_run_resumes_exactly_from_any_moment(stop, islands, tmp_path, monkeypatch):
    """The islands differ in speed, so that each checkpoint finds them at different epochs."""
    path, moments = tmp_path / "checkpoint", []
    options = {
        "islands": {"count": 3, "interval": 3, **islands},
        "toy": [Toy(step_seconds=seconds) for seconds in (0.001, 0.004, 0.002)],
    }
    with monkeypatch.context() as patch:
        patch.setattr(run, "write_atomically", lambda _, content: moments.append(content))
        patch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
        patch.setattr(evolving, "SLICE_SECONDS", 0.0005)
        initial = search({"generations": 3}, seed=5).schedule
        # How many checkpoints one run makes depends on the machine's load.
        for _ in range(20):
            expected = essence(search(stop, checkpoint=path, initial=initial, **options))
            if len(moments) > 3:
                break
    assert len(moments) > 3
    for moment in moments[:: len(moments) // 6 + 1]:
        path.write_bytes(moment)
        assert essence(search(stop, checkpoint=path, **options)) == expected


def test_a_resumed_run_keeps_its_clock_and_its_curve(tmp_path):
    path = tmp_path / "checkpoint"
    first = interrupted_at(100, ENDLESS, checkpoint=path)
    second = search({"seconds": first.search_seconds / 2}, checkpoint=path)
    assert (second.stop_reason, second.generations) == ("seconds", first.generations)
    assert second.search_seconds >= first.search_seconds
    assert (second.curve, second.migrations) == (first.curve, first.migrations)


def test_a_checkpoint_from_before_there_were_proofs_resumes(tmp_path, monkeypatch):
    """Format 2 lacked these facts, each update's bound and archive, and the algorithm's switch."""
    path, dumps = tmp_path / "checkpoint", json.dumps

    def as_in_format_2(facts, **options):
        facts = json.loads(dumps(facts, **options))
        del facts["proofs"], facts["bounds"]
        facts["pending"] = [[[*update[:5], []] for update in own] for own in facts["pending"]]
        for _, parameters in facts["run"]["algorithms"]:
            del parameters["proof"]
        return dumps(facts)

    options = {"toy": HtgaTs(population=3, generation_iterations=9, proof=False)}
    options |= {"instance": PROVABLE, "islands": {"interval": 5}}
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", 2)
        patch.setattr(checkpoint, "json", SimpleNamespace(dumps=as_in_format_2))
        first = interrupted_at(1, ENDLESS, checkpoint=path, **options)
    resumed = search({"generations": first.generations + 9}, checkpoint=path, **options)
    assert (resumed.stop_reason, resumed.curve[0]) == ("generations", first.curve[0])


@pytest.mark.parametrize("version", [3, 4])
def test_a_checkpoint_with_guesses_of_parentage_resumes_exactly(version, tmp_path, monkeypatch):
    """Each pending update had a list of them, after its migrations."""
    path, dumps, moments, pending = tmp_path / "checkpoint", json.dumps, [], []

    def with_guesses(facts, **options):
        updates = [update for own in facts["pending"] for update in own]
        for update in updates:
            update.insert(5, [[0, 0.75, 100, 1, 0.5, 120]])
        pending.append(len(updates))
        return dumps(facts, **options)

    # The quicker island runs ahead, so that its updates are pending.
    toys = [Toy(step_seconds=0.001), Toy(step_seconds=0.01)]
    stop, options = {"generations": 30}, {"toy": toys, "islands": {"interval": 3, "delay": 2}}
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", version)
        patch.setattr(checkpoint, "json", SimpleNamespace(dumps=with_guesses))
        patch.setattr(run, "write_atomically", lambda _, content: moments.append(content))
        patch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
        patch.setattr(evolving, "SLICE_SECONDS", 0.0005)
        for _ in range(20):
            expected = essence(search(stop, checkpoint=path, **options))
            if any(pending):
                break
    assert max(pending) > 0
    path.write_bytes(moments[pending.index(max(pending))])
    assert essence(search(stop, checkpoint=path, **options)) == expected


def test_a_checkpoint_holds_no_pickle(content):
    assert content.startswith(b"htga-checkpoint 5 ")
    assert b"'descr': '<i8'" in content
    assert b"'descr': '|O'" not in content


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
        lambda content: content.replace(b"checkpoint 5", b"checkpoint x", 1),
        lambda content: b"job,operation\n1,1\n",
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left_alone(path, content, damage):
    path.write_bytes(damage(content))
    with pytest.raises(InputError, match="is damaged"):
        search({"generations": 5}, checkpoint=path)
    assert path.read_bytes() == damage(content)


def test_a_newer_format_is_refused(path, content):
    path.write_bytes(content.replace(b"checkpoint 5", b"checkpoint 6", 1))
    with pytest.raises(InputError, match="upgrade"):
        search({"generations": 5}, checkpoint=path)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"toy": Toy(size=5)}, "algorithm.size"),
        ({"islands": {"count": 3}}, "islands.count"),
        ({"islands": {"interval": 3}}, "islands.interval"),
        ({"instance": generate(3, 3)}, "instance"),
    ],
)
def test_another_runs_checkpoint_is_refused(path, change, named):
    with pytest.raises(InputError, match=f"differs in its {named}"):
        search({"generations": 5}, checkpoint=path, **change)


def test_a_parameter_added_later_must_have_its_default(path):
    @dataclass(frozen=True)
    class LaterToy(Toy):
        novelty: float = 0.5

    assert search({"generations": 1}, checkpoint=path, toy=LaterToy()).stop_reason == "generations"
    with pytest.raises(InputError, match=r"differs in its algorithm\.novelty"):
        search({"generations": 1}, checkpoint=path, toy=LaterToy(novelty=0.6))


@pytest.mark.parametrize(
    "change",
    [{"cost": np.zeros(5, np.int64)}, {"cost": np.zeros(4)}, {"age": np.zeros(4)}],
)
def test_memory_of_another_layout_is_refused(path, change, monkeypatch):
    new_memory = Toy.new_memory
    monkeypatch.setattr(Toy, "new_memory", lambda toy, shop: new_memory(toy, shop) | change)
    with pytest.raises(InputError, match="another version of the algorithm"):
        search({"generations": 5}, checkpoint=path)


def test_stagnation_ends_a_run_that_was_begun_without_it(tmp_path):
    options = {"islands": {"count": 1}, "toy": Toy(frozen=True), "checkpoint": tmp_path / "saved"}
    first = interrupted_at(1, ENDLESS, **options)
    stop = {"stagnation": 5, "generations": first.generations + 100}
    assert search(stop, **options).stop_reason == "stagnation"


def test_an_interval_that_followed_the_first_budget_is_kept(tmp_path):
    class Brisk(Toy):
        default_interval = 250

    options = {"toy": Brisk(step_seconds=0.01), "checkpoint": tmp_path / "saved"}
    assert interrupted_at(1, {"generations": 200}, **options).chosen["islands.interval"] == 40
    resumed = search({"generations": 130, "seconds": 60}, **options)
    assert {move.generation for move in resumed.migrations} == set(range(40, 130, 40))


def test_a_full_disk_leaves_the_earlier_checkpoint(path, content, monkeypatch):
    def fill_disk(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(HtgaError, match="No space left"):
        interrupted_at(1, ENDLESS, checkpoint=path)
    assert path.read_bytes() == content
    assert list(path.parent.iterdir()) == [path]
