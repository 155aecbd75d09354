"""Read runs' results at an equal budget, off their convergence curves."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

Values = NDArray[np.float64]

# Runs end a little past their limit, each by another amount. Without this allowance, only the
# shortest would be read at its last point.
_OVERSHOOT = 0.01


class View(Enum):
    """What is held equal. The first three are named after the columns of a curve."""

    GENERATIONS = "generations"
    EVALUATIONS = "evaluations"
    SECONDS = "seconds"
    FINAL = "final"

    @property
    def phrase(self) -> str:
        if self is View.FINAL:
            return "at the end of each run"
        return f"at equal {'time' if self is View.SECONDS else self.value}"


AXES = (View.GENERATIONS, View.EVALUATIONS, View.SECONDS)


class Reading(NamedTuple):
    """A makespan for each run, or NaN for one that had no schedule on record by then."""

    budget: float
    makespans: Values


def spent(run: RunRecord, axis: View) -> Values:
    """The budget used at each step of the run's curve."""
    return getattr(run.convergence, axis.value)


def horizon(run: RunRecord, axis: View) -> float:
    """How far the run's result is known. One that met its goal had no use for more."""
    if run.tags.get(names.STOP_REASON) in ("optimal", "target"):
        return math.inf
    return float(spent(run, axis)[-1])


def shared_budget(runs: Sequence[RunRecord], axis: View) -> float:
    """The largest budget that all of these runs, which have curves, really had."""
    least = min(horizon(run, axis) for run in runs)
    return least if math.isfinite(least) else max(float(spent(run, axis)[-1]) for run in runs)


def target_of(run: RunRecord) -> float | None:
    try:
        return float(run.params.get("stop.target", ""))
    except ValueError:
        return None


def floor_of(runs: Sequence[RunRecord]) -> float:
    """The makespan below which results tie, because a run stopped there and might have gone on."""
    stopped = [run for run in runs if run.tags.get(names.STOP_REASON) == "target"]
    return max((target_of(run) or run.metrics[names.MAKESPAN] for run in stopped), default=0.0)


def best_by(run: RunRecord, axis: View, budgets: Values | float) -> Values:
    assert run.convergence is not None
    steps = np.searchsorted(spent(run, axis), budgets, side="right") - 1
    return np.where(steps >= 0, run.convergence.best[steps], np.nan)


def read_at_equal_budget(runs: Sequence[RunRecord], view: View) -> Reading:
    """`runs` solve one instance."""
    if view is View.FINAL:
        return Reading(math.nan, np.array([run.metrics[names.MAKESPAN] for run in runs]))
    makespans = np.full(len(runs), np.nan)
    traced = {index: run for index, run in enumerate(runs) if run.convergence is not None}
    if not traced:
        return Reading(math.nan, makespans)
    budget = shared_budget(list(traced.values()), view)
    allowance = 1 if view is View.GENERATIONS else 1 + _OVERSHOOT
    for index, run in traced.items():
        end = spent(run, view)[-1]
        makespans[index] = best_by(run, view, end if end <= budget * allowance else budget)
    return Reading(budget, np.maximum(makespans, floor_of(runs)))
