"""A checkpoint of format 1, as the first release wrote it. Users have such files: never remake it.

If a change makes these tests fail, teach `restore` to convert what the file holds.
"""

import gzip
from pathlib import Path

import pytest

from htga_ray.files.instance_file import instance_from_dict
from htga_ray.islands.checkpoint import read_checkpoint, restore
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Island
from htga_ray.search.registry import ALGORITHMS
from tests.shops import schedule_of

# Every value is spelt out, as in a run's saved config, since defaults may change.
WALKING = {
    "generation_iterations": 60, "arc_tenure": 16, "machine_tenure": 14, "operation_tenure": 4,
    "workload_weight": 1.0,
}  # fmt: skip
TAGUCHI = {"taguchi": True, "taguchi_oa": True, "taguchi_ms": True}
PARAMETERS = {
    "htga_ts": {
        **WALKING, **TAGUCHI, "population": 3, "patience": 1.0, "patience_growth": 0.0003,
        "separation": 0.5,
    },
    "tabu": {**WALKING, "patience": 50_000},
    "htga": {
        **TAGUCHI, "population": 4, "global_share": 0.5, "crossover_rate": 0.5,
        "two_point_share": 0.1, "taguchi_rate": 0.05, "mutation_rate": 0.006,
        "neighbourhood_rate": 0.05, "neighbourhood_genes": 3, "spacing": 0.03,
        "decoder": "insertion", "operator": None,
    },
    "ega": {
        "population": 4, "global_share": 0.6, "local_share": 0.3, "tournament": 3,
        "crossover_rate": 0.7, "mutation_rate": 0.01, "decoder": "insertion",
    },
}  # fmt: skip
ISLANDS = IslandSettings(
    count=4, topology="ring", interval=3, migrants=1, selection="best",
    replacement="most_similar", synchronous=True, delay=0,
)  # fmt: skip
SEED = 7


@pytest.fixture
def path(tmp_path):
    packed = Path(__file__).with_name("checkpoint-1.htga.gz").read_bytes()
    (tmp_path / "checkpoint").write_bytes(gzip.decompress(packed))
    return tmp_path / "checkpoint"


@pytest.fixture
def instance(path):
    return instance_from_dict(read_checkpoint(path).facts["instance"])


@pytest.fixture
def algorithms():
    return [ALGORITHMS[name](**parameters) for name, parameters in PARAMETERS.items()]


def test_its_counters_and_members_mean_what_they_meant(path, instance, algorithms):
    shop = shop_of(instance)
    states = restore(
        read_checkpoint(path), Problem(instance), SearchSpec(shop, algorithms, ISLANDS, SEED)
    ).states
    counters = [(s.generations, s.evaluations, s.tabu_iterations, s.cost) for s in states]
    assert counters == [(3, 296, 180, 216), (3, 181, 180, 216), (3, 111, 0, 243), (6, 23, 0, 243)]
    for algorithm, state, size in zip(algorithms, states, (3, 1, 4, 4), strict=True):
        population = Island(shop, algorithm, state).population
        schedules = [schedule_of(instance, population.member(index)) for index in range(size)]
        assert not any(map(violations, schedules))
        assert [schedule.makespan for schedule in schedules] == population.costs().tolist()


def test_it_resumes_with_the_migrants_that_were_under_way(path, instance, algorithms):
    outcome = run_search(
        instance,
        algorithms,
        islands=ISLANDS,
        stop=StopSettings(generations=9),
        seed=SEED,
        host=ThreadHost(1),
        checkpoint=path,
    )
    assert (outcome.stop_reason, outcome.generations) == ("generations", 9)
    assert outcome.schedule.makespan == 216
    assert outcome.seconds_to_best == 0.002684041000520665  # a fresh start would not match this
    arrivals = sorted((move.epoch, move.source) for move in outcome.migrations)
    assert arrivals == [(epoch, source) for epoch in (1, 2) for source in range(4)]
