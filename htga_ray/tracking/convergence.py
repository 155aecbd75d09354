"""A run's best value against generations, evaluations and seconds, small enough for a tag."""

import json
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.islands.records import OVERALL, CurvePoint

_MAX_CHARACTERS = 5000  # An MLflow 2.16 server cuts a longer tag.
_EXACT_STEPS = 30

_Row = tuple[int, int, float, float]


class Convergence(NamedTuple):
    """A staircase: each improvement, then the run's end. `best` is in the user's units."""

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
    rows = [
        (int(p.generation), int(p.evaluations), round(p.seconds, 4), _in_units(p.best, scale))
        for p in steps
    ]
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


def _in_units(value: int, scale: int) -> float:
    return int(value) if scale == 1 else value / scale
