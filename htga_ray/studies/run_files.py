"""The files of a run's folder."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from htga_ray.charts import write_charts
from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_atomically, write_json
from htga_ray.files.catalogue import best_known
from htga_ray.files.schedule_file import write_schedule
from htga_ray.islands.records import OVERALL, CurvePoint, Migration, Outcome
from htga_ray.studies.settings import Output
from htga_ray.tracking.metrics import gap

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
        return gap(self.makespan, self.lower_bound, self.best_known)


def write_results(folder: Path, outcome: Outcome, output: Output, run_id: str | None) -> RunResult:
    """The schedule comes first, as the most precious, and result.json last, to mark the end."""
    schedule, instance = outcome.schedule, outcome.schedule.instance
    known = best_known(instance)
    write_schedule(schedule, folder / "schedule.csv")
    _write_histories(folder, outcome)
    if output.xlsx:
        write_schedule(schedule, folder / "schedule.xlsx")
    if output.charts:
        write_charts(folder, schedule, outcome.curve, outcome.lower_bound, known, output.formats)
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
    write_json(folder / "result.json", {"format_version": _FORMAT_VERSION, **result._asdict()}, 2)
    return result


def read_result(folder: Path) -> RunResult | None:
    """None if there is no whole result.json."""
    path = folder / "result.json"
    try:
        saved = json.loads(path.read_bytes())
        require_known_format(path, saved["format_version"], _FORMAT_VERSION)
        return RunResult(*(saved[name] for name in RunResult._fields))
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError):
        return None


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
    write_atomically(path, text.getvalue())


def _write_histories(folder: Path, outcome: Outcome) -> None:
    time, scale = outcome.schedule.instance.format_time, outcome.schedule.instance.time_scale
    points = []
    for island, *counts, seconds, best, mean, diversity in outcome.curve:
        figures = round(seconds, 4), time(best), round(mean / scale, 6), round(diversity, 6)
        points.append(["all" if island == OVERALL else island, *counts, *figures])
    write_table(folder / "convergence.csv", CurvePoint._fields, points)
    migrations = (
        [epoch, generation, round(seconds, 4), *route, time(makespan), str(accepted).lower()]
        for epoch, generation, seconds, *route, makespan, accepted in outcome.migrations
    )
    write_table(folder / "migrations.csv", Migration._fields, migrations)
