"""The files of a run's folder."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from htga_ray.charts import write_charts
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.catalogue import best_known
from htga_ray.files.schedule_file import write_schedule
from htga_ray.islands.records import OVERALL, CurvePoint, Migration, Outcome
from htga_ray.studies.settings import Output

_FORMAT_VERSION = 1


class RunResult(NamedTuple):
    """result.json. Times of the schedule are in the user's units."""

    instance: str
    makespan: float
    lower_bound: float
    best_known: float | None
    generations: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    mlflow_run_id: str | None

    @property
    def gap(self) -> float:
        """Percent above the best known makespan, or above the lower bound where none is known."""
        reference = self.lower_bound if self.best_known is None else self.best_known
        return 100 * (self.makespan / reference - 1) if reference else 0.0


def write_results(folder: Path, outcome: Outcome, output: Output, run_id: str | None) -> RunResult:
    """The schedule comes first, as the most precious, and result.json last, to mark the end."""
    schedule, instance = outcome.schedule, outcome.schedule.instance
    known = best_known(instance)
    write_schedule(schedule, folder / "schedule.csv")
    _write_histories(folder, outcome)
    if output.xlsx:
        write_schedule(schedule, folder / "schedule.xlsx")
    if output.charts:
        try:
            write_charts(
                folder,
                schedule,
                outcome.curve,
                lower_bound=outcome.lower_bound,
                best_known=known,
                formats=output.formats,
            )
        except OSError as error:
            raise HtgaError(f"cannot write the charts in {folder}: {error.strerror}") from None
    result = RunResult(
        instance=instance.name,
        makespan=instance.to_units(schedule.makespan),
        lower_bound=instance.to_units(outcome.lower_bound),
        best_known=None if known is None else instance.to_units(known),
        generations=outcome.generations,
        evaluations=outcome.evaluations,
        search_seconds=round(outcome.search_seconds, 3),
        stop_reason=outcome.stop_reason,
        mlflow_run_id=run_id,
    )
    content = json.dumps({"format_version": _FORMAT_VERSION, **result._asdict()}, indent=2)
    write_atomically(folder / "result.json", f"{content}\n".encode())
    return result


def read_result(folder: Path) -> RunResult | None:
    """None if there is no whole result.json."""
    path = folder / "result.json"
    try:
        saved = json.loads(path.read_bytes())
        if (version := saved["format_version"]) <= _FORMAT_VERSION:
            return RunResult(*(saved[name] for name in RunResult._fields))
    except (OSError, ValueError, TypeError, KeyError):
        return None
    raise InputError(f"{path} has format {version}, from a newer htga-ray: upgrade")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _write_histories(folder: Path, outcome: Outcome) -> None:
    instance = outcome.schedule.instance
    points = (
        (
            "all" if point.island == OVERALL else point.island,
            point.generation,
            point.evaluations,
            point.tabu_iterations,
            round(point.seconds, 4),
            instance.format_time(point.best),
            round(point.mean / instance.time_scale, 6),
            round(point.diversity, 6),
        )
        for point in outcome.curve
    )
    write_table(folder / "convergence.csv", CurvePoint._fields, points)
    migrations = (
        (
            move.epoch,
            move.generation,
            round(move.seconds, 4),
            move.source,
            move.destination,
            instance.format_time(move.makespan),
            str(move.accepted).lower(),
        )
        for move in outcome.migrations
    )
    write_table(folder / "migrations.csv", Migration._fields, migrations)
