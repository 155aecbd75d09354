"""Read runs' results at an equal budget, off their convergence curves."""

import math
from collections.abc import Sequence
from enum import Enum
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

Values = NDArray[np.float64]

# Runs end a little past their limit, each by another amount. Without this allowance, only the
# shortest would be read at its last point.
_OVERSHOOT = 0.01
_QUARTILE_POINTS = 160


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


def spent(run: RunRecord, axis: View) -> Values:
    """The budget used at each step of the run's curve."""
    return getattr(run.convergence, axis.value)


def known_until(run: RunRecord, axis: View) -> float:
    """How far the run's result is known. One that met its goal had no use for more.

    Any other run, even one that stagnated, had only the budget that it used.
    """
    if run.tags.get(names.STOP_REASON) in ("optimal", "bound", "target"):
        return math.inf
    return float(spent(run, axis)[-1])


def shared_budget(runs: Sequence[RunRecord], axis: View) -> float:
    """The largest budget that all of these runs, which have curves, really had."""
    least = min(known_until(run, axis) for run in runs)
    return least if math.isfinite(least) else max(float(spent(run, axis)[-1]) for run in runs)


def tie_level(runs: Sequence[RunRecord]) -> float:
    """The value below which results tie, because a run stopped there and might have gone on."""
    stopped = [run for run in runs if run.tags.get(names.STOP_REASON) == "target"]
    return max(map(_target_of, stopped), default=-math.inf)


def best_by(run: RunRecord, axis: View, budgets: Values | float) -> Values:
    assert run.convergence is not None
    steps = np.searchsorted(spent(run, axis), budgets, side="right") - 1
    return np.where(steps >= 0, run.convergence.best[steps], np.nan)


def reaches(run: RunRecord, target: float) -> NDArray[np.bool_]:
    """For each step of the run's curve, whether it is as good as `target`."""
    assert run.convergence is not None
    return run.sign * run.convergence.best <= run.sign * target


def median_target(runs: Sequence[RunRecord]) -> float:
    """A result that at least half of these runs, on one instance, have reached."""
    sign = runs[0].sign
    return max(sign * median_high(sign * run.value for run in runs), tie_level(runs))


def read_at_equal_budget(runs: Sequence[RunRecord], view: View) -> tuple[float, Values]:
    """The budget, and the value of each run on one instance: NaN if it had none by then."""
    if view is View.FINAL:
        return math.nan, np.array([run.value for run in runs])
    values = np.full(len(runs), np.nan)
    with_curve = {index: run for index, run in enumerate(runs) if run.convergence is not None}
    if not with_curve:
        return math.nan, values
    budget = shared_budget(list(with_curve.values()), view)
    allowance = 1 if view is View.GENERATIONS else 1 + _OVERSHOOT
    for index, run in with_curve.items():
        steps = spent(run, view)
        moment = steps[-1] if steps[-1] <= budget * allowance else budget
        # A front is measured only now and then. To look only back would favour the shortest run.
        if run.front and steps[0] <= moment:
            moment = steps[abs(steps - moment).argmin()]
        values[index] = best_by(run, view, moment)
    return budget, np.maximum(values, tie_level(runs))


def quartiles(runs: Sequence[RunRecord], axis: View, until: float) -> Values:
    """Four rows: budgets in equal ratios, and the quartiles of the best value at each.

    They go from the budget at which all runs have a schedule to the largest that all of them had.
    If every run met its goal, their result is known for any budget, and they go on `until` then.
    """
    last = shared_budget(runs, axis)
    least = 1e-3 if axis is View.SECONDS else 1
    first = max(least, *(float(spent(run, axis)[0]) for run in runs))
    if all(known_until(run, axis) == np.inf for run in runs):
        last = max(last, until, first)
    if first > last:
        return np.empty((4, 0))
    budgets = np.geomspace(first, last, _QUARTILE_POINTS).clip(first, last)
    values = [best_by(run, axis, budgets) for run in runs]
    return np.vstack([budgets, np.quantile(values, (0.25, 0.5, 0.75), axis=0)])


def share_at_target(runs: Sequence[RunRecord], target: float, until: float) -> Values:
    """Two rows: seconds, and the share of all the runs that have reached `target` by then.

    A run that ended short of it stays among those that have not. The rows end with the longest
    run, or go on `until` then if all have reached it.
    """
    reached = [spent(run, View.SECONDS)[reaches(run, target)] for run in runs]
    seconds = np.sort([moments[0] for moments in reached if len(moments)])
    if len(seconds) < len(runs):
        until = min(until, max(known_until(run, View.SECONDS) for run in runs))
    seconds = seconds[seconds <= until]
    shares = np.arange(len(seconds) + 1) / len(runs)
    return np.array([np.append(seconds, until), np.append(shares[1:], shares[-1])])


def _target_of(run: RunRecord) -> float:
    try:
        return float(run.params.get("stop.target", ""))
    except ValueError:
        return run.value
