"""The Taguchi step: matrix experiments in which two chromosomes are the levels of each factor.

An experiment is a series of trials, so that it can pause between any two.
"""

from typing import NamedTuple

from htga_ray.search.arrays import Indices, Reals
from htga_ray.search.genetic.decoder import Draft
from htga_ray.search.genetic.keys import MS, OA, Coder, Keys, option_of, read_keys
from htga_ray.search.genetic.vector_decoder import Lanes, decode_tile
from htga_ray.search.jit import helper
from htga_ray.search.orthogonal_array import (
    better_level,
    level,
    row_score,
    scores_to_effects,
)
from htga_ray.search.shop import Shop


class Experiment(NamedTuple):
    """`parents` and `scores` must outlive a pause. The rest is fixed, or scratch."""

    oa_rows: int
    ms_rows: int
    parents: Keys  # [level, half, operation]
    scores: Reals  # by row
    options: Indices  # [level, operation]
    lanes: Lanes


@helper
def oa_trial(shop: Shop, experiment: Experiment, row: int, child: Keys) -> None:
    """Make a row's chromosome or, after the last row, the predicted best.

    Each job is a factor, and the machines are the first parent's. The caller scores the rows.
    """
    predicted = row == experiment.oa_rows
    if predicted:
        scores_to_effects(experiment.scores, experiment.oa_rows)
    for job in range(shop.num_jobs):
        parent = better_level(experiment.scores, job) if predicted else level(row, job)
        for operation in range(shop.first_operation[job], shop.first_operation[job + 1]):
            child[OA, operation] = experiment.parents[parent, OA, operation]
    for operation in range(shop.num_operations):
        child[MS, operation] = experiment.parents[0, MS, operation]


@helper
def ms_trial(shop: Shop, coder: Coder, experiment: Experiment, tile: int, draft: Draft) -> int:
    """Score a tile of rows, leave its best in the draft and return that row's makespan.

    After the last tile the draft is the predicted best, and 0 is returned. Each operation is a
    factor, and the order is the first parent's. Row 0 is that parent, so it never counts as best.
    """
    options, lanes = experiment.options, experiment.lanes
    read_keys(shop, coder, experiment.parents[0], draft)
    for parent in range(2):
        for operation in range(shop.num_operations):
            key = experiment.parents[parent, MS, operation]
            options[parent, operation] = option_of(shop, coder, operation, key)

    first_row = tile * len(lanes.makespan)
    if first_row == experiment.ms_rows:
        scores_to_effects(experiment.scores, experiment.ms_rows)
        for operation in range(shop.num_operations):
            draft.option[operation] = options[better_level(experiment.scores, operation), operation]
        return 0

    draft.work[0] += decode_tile(shop, lanes, draft.order, options, first_row)
    best = len(lanes.makespan) - 1
    for lane in range(len(lanes.makespan)):
        experiment.scores[first_row + lane] = row_score(lanes.makespan[lane])
        if lanes.makespan[lane] < lanes.makespan[best] and first_row + lane > 0:
            best = lane
    for operation in range(shop.num_operations):
        draft.option[operation] = options[level(first_row + best, operation), operation]
    return int(lanes.makespan[best])
