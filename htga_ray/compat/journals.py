"""What a journal from before version 0.4 dropped once it had been uploaded."""

import csv
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from htga_ray.islands.records import OVERALL, CurvePoint
from htga_ray.studies.inputs import RunInput
from htga_ray.studies.run_files import RunResult, read_result
from htga_ray.tracking import names
from htga_ray.tracking.convergence import decode_convergence, rounded_hypervolume
from htga_ray.tracking.journal import Journal
from htga_ray.tracking.metrics import SWEEP_SPACING, CurveThinner
from htga_ray.tracking.run import artifacts_in
from htga_ray.tracking.store import MetricPoint

_IN_RESULT = (
    *(names.MAKESPAN, names.LOWER_BOUND, names.BEST_KNOWN, names.FRONT_POINTS),
    *(names.GENERATIONS, names.EVALUATIONS, names.SEARCH_SECONDS),
)


def with_metrics(journal: Journal, folder: Path, given: RunInput) -> Journal:
    """As far as the run's files have them. `busy_seconds` was only in the store."""
    if journal.metrics or journal.status != names.FINISHED or not (result := read_result(folder)):
        return journal
    metrics, points = _of_result(result, journal), []
    if given.instance.constraints or given.begun or result.objective != "makespan":
        metrics |= {names.OBJECTIVE_VALUE: result.objective_value, **result.measures}
    with suppress(OSError, ValueError, TypeError, KeyError):
        curve = [*map(_curve_point, _rows(folder / "convergence.csv"))]
        thinner = CurveThinner(max(p.island for p in curve) + 1, 1, journal.started, SWEEP_SPACING)
        points = thinner.add(curve) + thinner.end()
        metrics[names.TABU_ITERATIONS] = max(point.tabu_iterations for point in curve)
        accepted = [row["accepted"] == "true" for row in _rows(folder / "migrations.csv")]
        metrics |= {names.MIGRATIONS: len(accepted), names.MIGRATIONS_ACCEPTED: sum(accepted)}
    ended = journal.ended or journal.started
    points += [MetricPoint(name, float(value), ended, 0) for name, value in metrics.items()]
    return replace(journal, metrics=points, files=artifacts_in(folder, journal.tags))


def _of_result(result: RunResult, journal: Journal) -> dict[str, float]:
    metrics = {name: getattr(result, name) for name in _IN_RESULT}
    metrics[names.GAP] = result.gap and round(result.gap, 4)
    if result.hypervolume is not None:
        metrics[names.HYPERVOLUME] = rounded_hypervolume(result.hypervolume)
    elif steps := decode_convergence(journal.tags.get(names.CONVERGENCE)):
        metrics[names.SECONDS_TO_BEST] = steps.seconds[steps.best.argmin()]
    return {name: value for name, value in metrics.items() if value is not None}


def _curve_point(row: dict[str, str]) -> CurvePoint:
    island = OVERALL if row["island"] == "all" else int(row["island"])
    figures: list[Any] = [float(row[name]) for name in CurvePoint._fields[1:]]
    return CurvePoint(island, *figures)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(errors="replace").splitlines()))
