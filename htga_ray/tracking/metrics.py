"""From a search's records to MLflow metrics: thinned curves, and the final figures."""

import math
from collections.abc import Iterable

from htga_ray.islands.records import OVERALL, CurvePoint, Outcome
from htga_ray.tracking import names
from htga_ray.tracking.store import MetricPoint

# The share by which the generation grows between points: 40 and 10 points for each tenfold.
# A sweep's runs are many and short, and points are most of what they cost to track.
SPACING, SWEEP_SPACING = 0.06, 0.25


class CurveThinner:
    """Keeps a point per generation at first, and ever fewer as the run grows old.

    Several points can share a generation, so each waits until a later generation, or the end,
    shows it to be the last of its own. Points that go back, as after a recovery, are dropped.
    """

    def __init__(self, islands: int, time_scale: int, started: int, spacing: float) -> None:
        self._spacing = spacing
        self._islands, self._time_scale, self._started = islands, time_scale, started
        self.restart()

    def restart(self) -> None:
        self._latest: dict[int, CurvePoint] = {}
        self._due: dict[int, float] = {}

    def add(self, points: Iterable[CurvePoint]) -> list[MetricPoint]:
        kept = []
        for point in points:
            if point.island != OVERALL and self._islands == 1:
                continue  # the same as the overall curve
            latest = self._latest.get(point.island, point)
            if point.generation < latest.generation:
                continue
            if point.generation > latest.generation >= self._due.get(point.island, 0):
                kept += self._metrics(latest)
                sparseness = 1 if point.island == OVERALL else math.sqrt(self._islands)
                self._due[point.island] = latest.generation * (1 + self._spacing * sparseness)
            self._latest[point.island] = point
        return kept

    def end(self) -> list[MetricPoint]:
        return [metric for point in self._latest.values() for metric in self._metrics(point)]

    def _metrics(self, point: CurvePoint) -> list[MetricPoint]:
        values = {
            names.BEST: point.best / self._time_scale,
            names.MEAN: point.mean / self._time_scale,
            names.DIVERSITY: point.diversity,
        }
        return [
            MetricPoint(
                curve if point.island == OVERALL else names.island_curve(curve, point.island),
                float(value),
                self._started + round(point.seconds * 1000),
                int(point.generation),
            )
            for curve, value in values.items()
            if math.isfinite(value)
        ]


def gap(makespan: float, lower_bound: float, best_known: float | None) -> float:
    """Percent above the best known makespan, or above the lower bound where none is known."""
    reference = best_known or lower_bound
    return 100 * (makespan - reference) / reference if reference else 0.0


def final_metrics(outcome: Outcome, best_known: float | None) -> dict[str, float]:
    """`best_known` is in the user's units."""
    time_scale = outcome.schedule.instance.time_scale
    makespan, lower_bound = outcome.schedule.makespan / time_scale, outcome.lower_bound / time_scale
    metrics = {
        names.MAKESPAN: makespan,
        names.LOWER_BOUND: lower_bound,
        names.GAP: round(gap(makespan, lower_bound, best_known), 4),
        names.SECONDS_TO_BEST: round(outcome.seconds_to_best, 4),
        names.SEARCH_SECONDS: outcome.search_seconds,
        names.BUSY_SECONDS: outcome.busy_seconds,
        names.GENERATIONS: outcome.generations,
        names.EVALUATIONS: outcome.evaluations,
        names.TABU_ITERATIONS: outcome.tabu_iterations,
        names.MIGRATIONS: len(outcome.migrations),
        names.MIGRATIONS_ACCEPTED: sum(migration.accepted for migration in outcome.migrations),
    }
    if best_known is not None:
        metrics[names.BEST_KNOWN] = best_known
    return metrics
