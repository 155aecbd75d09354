"""The files of a run's folder."""

import csv
import io
import json
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.answers.plan import Answers
from htga_ray.charts import chart_files
from htga_ray.compat.results import with_added_keys
from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_atomically, write_json
from htga_ray.files.catalogue import best_known
from htga_ray.files.changes_table import changes_table
from htga_ray.files.columns import csv_bytes
from htga_ray.files.front_file import front_files, point_files
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.schedule_workbook import schedule_workbook
from htga_ray.islands.records import (
    OVERALL,
    CurvePoint,
    HypervolumePoint,
    Outcome,
    migration_columns,
)
from htga_ray.problem.clock import format_date
from htga_ray.problem.measures import late_jobs_by_name, measures_in_units
from htga_ray.problem.objective import MAKESPAN
from htga_ray.studies.folders import ERROR_FILE
from htga_ray.studies.settings import Output
from htga_ray.tracking.metrics import gap

_FORMAT_VERSION = 1
_RESULT_FILE = "result.json"
_ANSWERS = ("why_late", "load", "changes")


class RunResult(NamedTuple):
    """result.json. Times are in the user's units, and bounds are the objective's."""

    instance: str
    makespan: float
    lower_bound: float | None  # None with a user's measure
    best_known: float | None
    generations: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    mlflow_run_id: str | None
    chosen: dict[str, object]  # for the config keys left at auto
    objective: str
    objective_value: float
    measures: dict[str, float]
    late_jobs: dict[str, float]
    start_date: str | None  # of time 0; these three are None without a clock
    end_date: str | None  # also None after the year 9999
    unit: str | None
    # These are None without a front. With one, the rest is of its first point and first measure.
    front: list[str] | None = None
    front_points: int | None = None
    hypervolume: float | None = None
    reference_point: dict[str, float] | None = None
    why_late: Mapping[str, dict[str, Any]] = {}
    load: dict[str, Any] | None = None  # None without a clock
    changes: dict[str, Any] | None = None  # None without an earlier plan

    @property
    def score(self) -> float:
        """What a tuning minimises."""
        return self.objective_value if self.hypervolume is None else -self.hypervolume

    @property
    def gap(self) -> float | None:
        return gap(self.objective_value, self.lower_bound, self.best_known)


def render_files(output: Output, outcome: Outcome) -> dict[str, bytes]:
    """Of result.json, only the answers. The schedule comes first, as the most precious."""
    schedule = outcome.schedule
    files = {"schedule.csv": schedule_csv(schedule), **_histories(outcome)}
    if outcome.front:
        files |= front_files(outcome.front.points)
        curve = (point._replace(seconds=round(point.seconds, 4)) for point in outcome.front.curve)
        files["hypervolume.csv"] = csv_file(HypervolumePoint._fields, curve)
    answers = Answers(schedule, outcome.begun)
    extras: list[Callable[[], dict[str, bytes]]] = [lambda: _answer_files(answers)]
    if output.xlsx is True or (output.xlsx == "auto" and schedule.instance.clock):
        extras.append(lambda: {"schedule.xlsx": schedule_workbook(schedule, answers)})
    if output.charts:
        extras.append(lambda: chart_files(outcome, _best_known(outcome), output.formats))
    for extra in extras:
        try:
            files |= extra()
        except Exception:  # No reason to lose the search, or the other files.
            failure = traceback.format_exc().encode(errors="replace")
            files[ERROR_FILE] = files.get(ERROR_FILE, b"") + failure
    return files


def write_results(folder: Path, outcome: Outcome, run_id: str | None) -> RunResult:
    """`outcome.files`, and result.json last, to mark the end."""
    files = dict(outcome.files)
    answers = json.loads(files.pop(_RESULT_FILE, b"{}"))
    for name, content in files.items():
        write_atomically(folder / name, content)
    front = outcome.front
    # The front that a run had when it was interrupted may have been longer.
    for name in set(point_files(folder) if front else ()).difference(outcome.files):
        (folder / name).unlink()
    schedule, instance = outcome.schedule, outcome.schedule.instance
    known, problem, bound = _best_known(outcome), outcome.problem, outcome.lower_bound
    clock = instance.clock
    end = clock.moment_or_none(schedule.makespan, instance.time_scale) if clock else None
    result = RunResult(
        instance=instance.name,
        makespan=instance.to_units(schedule.makespan),
        lower_bound=None if bound is None else problem.to_units(bound),
        best_known=None if known is None else instance.to_units(known),
        generations=outcome.generations,
        evaluations=outcome.evaluations,
        search_seconds=round(outcome.search_seconds, 3),
        stop_reason=outcome.stop_reason,
        mlflow_run_id=run_id,
        chosen=outcome.chosen,
        objective=str(outcome.objective),
        objective_value=problem.to_units(outcome.value),
        measures=measures_in_units(schedule),
        late_jobs=late_jobs_by_name(schedule),
        start_date=format_date(clock.start) if clock else None,
        end_date=format_date(end) if end else None,
        unit=clock.unit if clock else None,
    )
    if front:
        result = result._replace(
            front=list(front.measures),
            front_points=len(front.points),
            hypervolume=front.hypervolume,
            reference_point=dict(front.reference),
        )
    figures = {name: value for name, value in result._asdict().items() if name not in _ANSWERS}
    write_json(folder / _RESULT_FILE, {"format_version": _FORMAT_VERSION, **figures, **answers}, 2)
    return result._replace(**answers)


def read_result(folder: Path) -> RunResult | None:
    """None if there is no whole result.json."""
    path = folder / _RESULT_FILE
    try:
        saved = json.loads(path.read_bytes())
        require_known_format(path, saved["format_version"], _FORMAT_VERSION)
        saved = with_added_keys(saved)
        return RunResult(*(saved[name] for name in RunResult._fields))
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError):
        return None


def csv_file(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
    return text.getvalue().encode(errors="replace")


def _answer_files(answers: Answers) -> dict[str, bytes]:
    changes = {"changes.csv": csv_bytes(changes_table(answers.changes))} if answers.changes else {}
    return changes | {_RESULT_FILE: json.dumps(answers.summary()).encode()}


def _best_known(outcome: Outcome) -> int | None:
    problem = outcome.problem
    is_as_published = problem.objective == MAKESPAN and problem.begun is None
    return best_known(problem.instance) if is_as_published else None


def _histories(outcome: Outcome) -> dict[str, bytes]:
    time, scale = outcome.problem.format_value, outcome.problem.scale
    points = []
    for island, *counts, seconds, best, mean, diversity in outcome.curve:
        figures = round(seconds, 4), time(best), round(mean / scale, 6), round(diversity, 6)
        points.append(["all" if island == OVERALL else island, *counts, *figures])
    migrations = (
        [epoch, generation, round(seconds, 4), *route, time(value), str(accepted).lower()]
        for epoch, generation, seconds, *route, value, accepted in outcome.migrations
    )
    return {
        "convergence.csv": csv_file(CurvePoint._fields, points),
        "migrations.csv": csv_file(migration_columns(outcome.objective), migrations),
    }
