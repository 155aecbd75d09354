"""A checkpoint of version 0.3.0, whose costs hold the common factor of the objective's weights."""

import gzip
from pathlib import Path

from htga_ray import HtgaTs, read
from htga_ray.islands.checkpoint import read_checkpoint
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from tests.islands.toy import interrupted_at

HERE = Path(__file__).parent
SHOP = read(HERE.parent / "samples/proofs/overdue.json")


def test_costs_that_hold_the_weight_are_kept_through_another_checkpoint(tmp_path):
    """It was interrupted in generation 60, with twice a makespan of 410."""
    path = tmp_path / "checkpoint.htga"
    path.write_bytes(gzip.decompress((HERE / "0.3/twice-the-makespan.htga.gz").read_bytes()))
    algorithm = HtgaTs(proof=False, generation_iterations=100)
    run = {"toy": algorithm, "instance": Problem(SHOP, Objective.of({"makespan": 2}))}
    for generation in (70, 200):
        outcome = interrupted_at(generation, {"generations": 10**6}, checkpoint=path, **run)
        assert read_checkpoint(path).version == 5
        assert outcome.lower_bound == 784 <= outcome.value == 2 * outcome.schedule.makespan <= 820
        assert min(point.best for point in outcome.curve) == outcome.value
