"""A run's best value against generations, evaluations and seconds, small enough for a tag."""

import json
import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.islands.records import OVERALL, CurvePoint, HypervolumePoint

_MAX_CHARACTERS = 5000  # An MLflow 2.16 server cuts a longer tag.
_EXACT_STEPS = 30

_Row = tuple[int, int, float, float]


class Convergence(NamedTuple):
    """A staircase: each improvement, then the run's end. `best` is in the user's units, or a
    front's hypervolume.
    """

    generations: NDArray[np.float64]
    evaluations: NDArray[np.float64]
    seconds: NDArray[np.float64]
    best: NDArray[np.float64]


def encode_convergence(curve: Iterable[CurvePoint], scale: int) -> str:
    overall = [point for point in curve if point.island == OVERALL]
    steps: list[CurvePoint] = []
    for point in overall:
        if not steps or point.best < steps[-1].best or point is overall[-1]:
            steps.append(point)
    return _encode([_row(point, _in_units(point.best, scale)) for point in steps])


def encode_hypervolumes(curve: Sequence[HypervolumePoint]) -> str:
    """The records on either side of each change, which happened at some time between them."""
    changes = [
        p for two in pairwise(curve) if two[0].hypervolume != two[1].hypervolume for p in two
    ]
    steps = dict.fromkeys([*curve[:1], *changes, *curve[-1:]])
    return _encode([_row(point, rounded_hypervolume(point.hypervolume)) for point in steps])


def rounded_hypervolume(hypervolume: float) -> float:
    """Short enough for a tag. Equal fronts then tie, in whatever order their points were summed."""
    return float(f"{hypervolume:.10g}")


def _row(point: CurvePoint | HypervolumePoint, value: float) -> _Row:
    return int(point.generation), int(point.evaluations), round(point.seconds, 4), value


def _encode(rows: list[_Row]) -> str:
    growth = 1.01
    while len(text := json.dumps(rows, separators=(",", ":"))) > _MAX_CHARACTERS:
        # The last steps stay exact, since they decide the time to a target.
        rows = [rows[0], *_thinned(rows[1:-_EXACT_STEPS], growth), *rows[-_EXACT_STEPS:]]
        growth = growth**1.5
    return text


def decode_convergence(text: str | None) -> Convergence | None:
    """None where a run has no curve, or one that is damaged."""
    try:
        generations, evaluations, seconds, best = np.array(json.loads(text or ""), np.float64).T
    except (ValueError, TypeError):
        return None
    return Convergence(generations, evaluations, seconds, best) if best.ndim == 1 else None


def _thinned(rows: list[_Row], growth: float) -> list[_Row]:
    """The last row each time evaluations grow by a factor, as runs are compared early on, too."""
    return list({int(math.log(row[1] + 1, growth)): row for row in rows}.values())


def _in_units(value: float, scale: int) -> float:
    return int(value) if scale == 1 and not isinstance(value, float) else value / scale
