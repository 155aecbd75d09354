"""The Taguchi step: matrix experiments in which two chromosomes are the levels of each factor.

An experiment is a series of trials, so that it can pause between any two.
"""

from typing import NamedTuple

from htga_ray.search.arrays import Indices, Reals
from htga_ray.search.decoder import Decoding, decode
from htga_ray.search.genetic.keys import MS, OA, Encoding, Keys, option_of, read_keys
from htga_ray.search.genetic.vector_decoder import TILE_ROWS, Tile, decode_tile
from htga_ray.search.jit import helper
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.orthogonal_array import better_level, level, row_score, scores_to_effects
from htga_ray.search.problem_data import ProblemData

_LOOKS_IN_A_TRIAL, _LOOKS_FOR_AN_OPERATION = 2**25, 8


class MatrixExperiment(NamedTuple):
    """`parents` and `scores` must outlive a pause. The rest is fixed, or scratch."""

    oa_rows: int
    ms_rows: int
    parents: Keys  # [level, half, operation]
    scores: Reals  # by row
    options: Indices  # [level, operation]
    tile: Tile


def rows_of_a_trial(shop: ProblemData, decoding: Decoding) -> int:
    """With an objective they are decoded singly, so a large shop takes fewer between pauses."""
    if shop.objective is None:
        return TILE_ROWS
    row = min(decoding.reach, shop.num_operations // shop.num_machines) if shop.rules else 0
    affordable = _LOOKS_IN_A_TRIAL // (shop.num_operations * (_LOOKS_FOR_AN_OPERATION + row))
    return min(TILE_ROWS, 1 << max(1, affordable.bit_length() - 1))


@helper
def oa_trial(shop: ProblemData, experiment: MatrixExperiment, row: int, child: Keys) -> None:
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
def ms_trial(
    shop: ProblemData,
    encoding: Encoding,
    experiment: MatrixExperiment,
    trial: int,
    decoding: Decoding,
) -> int:
    """Score a tile of rows, leave its best in `decoding` and return that row's cost.

    After the last tile, `decoding` is the predicted best, and 0 is returned. Each operation is a
    factor, and the order is the first parent's. Row 0 is that parent, so it never counts as best.
    """
    options, tile = experiment.options, experiment.tile
    read_keys(shop, encoding, experiment.parents[0], decoding)
    for parent in range(2):
        for operation in range(shop.num_operations):
            key = experiment.parents[parent, MS, operation]
            options[parent, operation] = option_of(shop, encoding, operation, key)

    first_row = trial * len(tile.cost)
    if first_row == experiment.ms_rows:
        scores_to_effects(experiment.scores, experiment.ms_rows)
        for operation in range(shop.num_operations):
            parent = better_level(experiment.scores, operation)
            decoding.option[operation] = options[parent, operation]
        return 0

    _decode_rows(shop.objective, shop, experiment, first_row, decoding)
    best = len(tile.cost) - 1
    for row in range(len(tile.cost)):
        experiment.scores[first_row + row] = row_score(tile.cost[row])
        if tile.cost[row] < tile.cost[best] and first_row + row > 0:
            best = row
    for operation in range(shop.num_operations):
        decoding.option[operation] = options[level(first_row + best, operation), operation]
    return int(tile.cost[best])


@helper
def _decode_rows(
    objective: ObjectiveData | None,
    shop: ProblemData,
    experiment: MatrixExperiment,
    first_row: int,
    decoding: Decoding,
) -> None:
    """The vector decoder knows the textbook problem alone."""
    options, tile = experiment.options, experiment.tile
    if objective is None:
        decoding.work[0] += decode_tile(shop, tile, decoding.order, options, first_row)
        return
    for row in range(len(tile.cost)):
        for operation in range(shop.num_operations):
            decoding.option[operation] = options[level(first_row + row, operation), operation]
        tile.cost[row] = decode(shop, decoding)
