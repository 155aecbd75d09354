"""From a search's records to MLflow metrics: thinned curves, and the final figures."""

import math
from collections.abc import Iterable

from htga_ray.islands.records import OVERALL, CurvePoint, HypervolumePoint, Outcome
from htga_ray.problem.measures import measures_in_units
from htga_ray.problem.objective import MAKESPAN
from htga_ray.tracking import names
from htga_ray.tracking.convergence import rounded_hypervolume
from htga_ray.tracking.store import MetricPoint

# The share by which the generation grows between points: 40 and 10 points for each tenfold.
# A sweep's runs are many and short, and points are most of what they cost to track.
SPACING, SWEEP_SPACING = 0.06, 0.25

_Point = CurvePoint | HypervolumePoint
_FRONT = OVERALL - 1  # in place of an island's number


class CurveThinner:
    """Keeps a point per generation at first, and ever fewer as the run grows old.

    Several points can share a generation, so each waits until a later generation, or the end,
    shows it to be the last of its own. Points that go back, as after a recovery, are dropped.
    """

    def __init__(self, islands: int, scale: int, started: int, spacing: float) -> None:
        self._spacing = spacing
        self._islands, self._scale, self._started = islands, scale, started
        self.restart()

    def restart(self) -> None:
        self._latest: dict[int, _Point] = {}
        self._due: dict[int, float] = {}

    def add(self, points: Iterable[_Point]) -> list[MetricPoint]:
        kept = []
        for point in points:
            curve = point.island if isinstance(point, CurvePoint) else _FRONT
            is_islands = curve not in (OVERALL, _FRONT)
            if is_islands and self._islands == 1:
                continue  # the same as the overall curve
            latest = self._latest.get(curve, point)
            if point.generation < latest.generation:
                continue
            if point.generation > latest.generation >= self._due.get(curve, 0):
                kept += self._metrics(latest)
                sparseness = math.sqrt(self._islands) if is_islands else 1
                self._due[curve] = latest.generation * (1 + self._spacing * sparseness)
            self._latest[curve] = point
        return kept

    def end(self) -> list[MetricPoint]:
        return [metric for point in self._latest.values() for metric in self._metrics(point)]

    def _metrics(self, point: _Point) -> list[MetricPoint]:
        moment = self._started + round(point.seconds * 1000)
        return [
            MetricPoint(name, float(value), moment, int(point.generation))
            for name, value in self._values(point).items()
            if math.isfinite(value)
        ]

    def _values(self, point: _Point) -> dict[str, float]:
        if isinstance(point, HypervolumePoint):
            return {names.HYPERVOLUME_CURVE: point.hypervolume, names.POINTS_CURVE: point.points}
        values = {
            names.BEST: point.best / self._scale,
            names.MEAN: point.mean / self._scale,
            names.DIVERSITY: point.diversity,
        }
        if point.island == OVERALL:
            return values
        return {names.island_curve(name, point.island): value for name, value in values.items()}


def gap(value: float, lower_bound: float | None, best_known: float | None) -> float | None:
    """Percent above the best known value, or else the lower bound. None above a bound of 0."""
    reference = best_known or lower_bound
    if not reference:
        return None if value or reference is None else 0.0
    return 100 * (value - reference) / reference


def final_metrics(outcome: Outcome, best_known: float | None) -> dict[str, float]:
    """`best_known` is in the user's units."""
    problem, measures = outcome.problem, measures_in_units(outcome.schedule)
    value, bound = outcome.value / problem.scale, outcome.lower_bound
    lower_bound = None if bound is None else bound / problem.scale
    metrics = {
        names.MAKESPAN: measures["makespan"],
        names.SECONDS_TO_BEST: round(outcome.seconds_to_best, 4),
        names.SEARCH_SECONDS: outcome.search_seconds,
        names.BUSY_SECONDS: outcome.busy_seconds,
        names.GENERATIONS: outcome.generations,
        names.EVALUATIONS: outcome.evaluations,
        names.TABU_ITERATIONS: outcome.tabu_iterations,
        names.MIGRATIONS: len(outcome.migrations),
        names.MIGRATIONS_ACCEPTED: sum(migration.accepted for migration in outcome.migrations),
    }
    if (percent := gap(value, lower_bound, best_known)) is not None:
        metrics[names.GAP] = round(percent, 4)
    if problem.instance.constraints or problem.begun or problem.objective != MAKESPAN:
        metrics |= {names.OBJECTIVE_VALUE: value, **measures}
    if lower_bound is not None:
        metrics[names.LOWER_BOUND] = lower_bound
    if best_known is not None:
        metrics[names.BEST_KNOWN] = best_known
    if outcome.front:
        metrics[names.HYPERVOLUME] = rounded_hypervolume(outcome.front.hypervolume)
        metrics[names.FRONT_POINTS] = len(outcome.front.points)
    return metrics
