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
        self._latest: dict[int, CurvePoint] = {}
        self._due: dict[int, float] = {}

    def restarted(self) -> "CurveThinner":
        return CurveThinner(self._islands, self._time_scale, self._started, self._spacing)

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
                self._due[point.island] = latest.generation * (1 + self._gap(point.island))
            self._latest[point.island] = point
        return kept

    def end(self) -> list[MetricPoint]:
        return [metric for point in self._latest.values() for metric in self._metrics(point)]

    def _gap(self, island: int) -> float:
        return self._spacing * (1 if island == OVERALL else math.sqrt(self._islands))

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


def final_metrics(outcome: Outcome, best_known: float | None) -> dict[str, float]:
    """`best_known` is in the user's units."""
    time_scale = outcome.schedule.instance.time_scale
    makespan, lower_bound = outcome.schedule.makespan / time_scale, outcome.lower_bound / time_scale
    metrics = {
        names.MAKESPAN: makespan,
        names.LOWER_BOUND: lower_bound,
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
    if reference := best_known or lower_bound:
        metrics[names.GAP] = round(100 * (makespan - reference) / reference, 4)
    elif makespan == 0:
        metrics[names.GAP] = 0
    return metrics
