"""What `htga run` and `htga resume` print at the end, and their exit status."""

import shlex
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean

from rich.cells import cell_len

from htga_ray.api.running import experiment_of
from htga_ray.cli.exit_status import DONE, FAILED, INTERRUPTED
from htga_ray.cli.terminal import printable, say, warn
from htga_ray.errors import InfeasibleError, InputError
from htga_ray.files.front_file import FRONT_FILE, StatedPoint, read_front
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import OF_DUE_DATES
from htga_ray.studies.execution import Execution
from htga_ray.studies.folders import short_path
from htga_ray.studies.run_files import RunResult
from htga_ray.tracking.fronts import objective_of_front
from htga_ray.tracking.settings import Tracking

_STOP_REASONS = {
    "optimal": "optimal, as it meets the lower bound",
    "bound": "it meets a rounded or unconfirmed bound, so it may not be optimal",
    "target": "target reached",
    "seconds": "time limit",
    "generations": "generation limit",
    "evaluations": "evaluation limit",
    "stagnation": "stagnation limit",
}
_POINTS_SHOWN = 20
_LATE_JOBS_SHOWN = 5


def conclude(execution: Execution) -> int:
    plan, endings = execution.plan, execution.endings
    if plan.is_sweep and endings:
        _print_sweep(execution)
    elif endings and endings[0].result:
        say()
        if (result := endings[0].result).front:
            _print_front(result, execution.folder)
        else:
            _print_schedule(result, plan.inputs[plan.runs[0].source].instance)
        _print_search(result)
    failed = any(ending.error for ending in endings)
    if plan.study and not execution.interrupted and any(ending.result for ending in endings):
        failed |= not _report(execution)
    _row("files", short_path(execution.folder))
    _row("browse", _how_to_browse(plan.tracking))
    resume = f"htga resume {short_path(execution.folder)}"
    if execution.interrupted:
        say(f"Interrupted. To go on: {resume}")
        return INTERRUPTED
    if execution.left_to_upload:
        warn(f"MLflow lacks some of the results. To upload them once it is back: {resume}")
    elif failed and not _is_hopeless(execution):
        say(f"To try again what failed: {resume}")
    return FAILED if failed else DONE


def _is_hopeless(execution: Execution) -> bool:
    errors = [ending.error for ending in execution.endings if ending.error]
    return bool(errors) and all(isinstance(error, InfeasibleError) for error in errors)


def _row(name: str, value: object) -> None:
    say(f"{name:<13}{value}")


def _print_front(result: RunResult, folder: Path) -> None:
    """Of a long front, the points that are best in each measure."""
    # The files of a run that finished earlier may be gone.
    with suppress(InputError):
        points = read_front(folder / FRONT_FILE)
        measures = list(points[0].measures)
        if is_long := len(points) > _POINTS_SHOWN:
            ends = [min(points, key=partial(_ranked_by, name)) for name in measures]
            points = [point for point in points if point in ends]
        rows = [
            (
                str(point.schedule.relative_to(folder)),
                *(f"{v:.15g}" for v in point.measures.values()),
            )
            for point in points
        ]
        say(_table([("schedule", *measures), *rows], text_columns=1))
        say(f"These are the best in each measure, and {FRONT_FILE} has the rest.\n" * is_long)
    _row("front", f"{result.front_points} point{'s' * (result.front_points != 1)}")
    corner = ", ".join(map(str, (result.reference_point or {}).values()))
    _row("hypervolume", f"{result.hypervolume:.5f} of the box from 0 to ({corner})")


def _ranked_by(measure: str, point: StatedPoint) -> tuple[float, ...]:
    return point.measures[measure], *point.measures.values()


def _print_schedule(result: RunResult, instance: Instance) -> None:
    if result.objective != "makespan":
        _row("objective", f"{result.objective_value:.15g} ({result.objective})")
    if clock := instance.clock:
        ticks = instance.to_ticks(repr(result.makespan))
        _row("makespan", clock.format_makespan(ticks, instance.time_scale))
    else:
        _row("makespan", result.makespan)
    of = "" if result.objective == "makespan" else " on the objective"
    if result.lower_bound is not None:
        _row("lower bound", f"{result.lower_bound}{of}")
    if result.best_known is not None:
        _row("best known", result.best_known)
    reference = "lower bound" if result.best_known is None else "best known"
    if result.gap is not None:
        _row("gap", f"{result.gap:.2f}% to the {reference}")
    if instance.constraints.due:
        _print_late_jobs(result, instance)


def _print_search(result: RunResult) -> None:
    effort = f"{result.generations:,} generations, {result.evaluations:,} evaluations"
    _row("search", f"{result.search_seconds:.1f} s, {effort}")
    if result.chosen:
        _row("chosen", ", ".join(f"{k.partition('.')[2]} {v}" for k, v in result.chosen.items()))
    _row("stopped", _STOP_REASONS.get(result.stop_reason, result.stop_reason))


def _print_late_jobs(result: RunResult, instance: Instance) -> None:
    def length(time: float) -> object:
        clock, scale = instance.clock, instance.time_scale
        return clock.format_length(instance.to_ticks(time), scale) if clock else time

    late = [f"{printable(job)} by {length(time)}" for job, time in result.late_jobs.items()]
    rest = ", and more in result.json" * (len(late) > _LATE_JOBS_SHOWN)
    named = f": {', '.join(late[:_LATE_JOBS_SHOWN])}{rest}" * bool(late)
    _row("late jobs", f"{len(late) or 'none'} of {len(instance.constraints.due)}{named}")
    if late and not any(measure in result.objective for measure in OF_DUE_DATES):
        _row("", "To plan for the due dates, add objective=weighted_tardiness")


def _print_sweep(execution: Execution) -> None:
    """One line for the seeds of each instance and variant. Only finished runs are counted."""
    rows = list(zip(execution.plan.runs, execution.endings, strict=True))
    groups: dict[tuple[str, str], list[RunResult]] = defaultdict(list)
    for run, ending in rows:
        # A calibration's report sums up its many rows.
        if ending.result and ending.status == "finished" and not execution.plan.calibration:
            groups[run.source.instance, run.factors].append(ending.result)
    fronts = {key: runs for key, runs in groups.items() if runs[0].front}
    if lines := [(*key, *_figures(runs)) for key, runs in groups.items() if key not in fronts]:
        header = ("instance", "variant", "runs", "best", "mean", "best known", "mean gap")
        say(f"\n{_table([header, *lines])}")
    if lines := [(*key, *_front_figures(runs)) for key, runs in fronts.items()]:
        header = ("instance", "variant", "runs", "best hypervolume", "mean", "worst", "mean points")
        say(f"\n{_table([header, *lines])}")
    say()
    if (objectives := {_objective(run) for runs in groups.values() for run in runs}) - {"makespan"}:
        _row("objective", objectives.pop() if len(objectives) == 1 else "each row has its own")
    counts = Counter(ending.status for ending in execution.endings)
    _row("runs", ", ".join(f"{count} {status}" for status, count in counts.items()))
    for run, ending in rows:
        if ending.error:
            _row("failed", f"{run.name} (folder {run.folder}): {ending.error}")
    if execution.plan.sweeper and groups:
        score, factors = min((run.score, key[1]) for key, runs in groups.items() for run in runs)
        _row("best", f"{f'hypervolume {-score:.5f}' if fronts else score} with {factors}")


def _objective(run: RunResult) -> str:
    return objective_of_front(run.front) if run.front else run.objective


def _front_figures(runs: list[RunResult]) -> tuple[str, ...]:
    volumes, points = [-run.score for run in runs], fmean(run.front_points or 0 for run in runs)
    summary = (f"{figure(volumes):.5f}" for figure in (max, fmean, min))
    return str(len(runs)), *summary, f"{points:.1f}"


def _figures(runs: list[RunResult]) -> tuple[str, ...]:
    values, gaps = [run.objective_value for run in runs], [run.gap for run in runs]
    gap = "-" if None in gaps else f"{fmean(each or 0 for each in gaps):.2f}%"
    return (
        str(len(runs)),
        f"{min(values):.15g}",
        f"{fmean(values):.2f}",
        str(runs[0].best_known or "-"),
        gap,
    )


def _table(lines: list[tuple[str, ...]], text_columns: int = 2) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < text_columns else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(line)) for line in lines)


def _report(execution: Execution) -> bool:
    if execution.left_to_upload or execution.sweep_id is None:
        warn("there is no report yet, as MLflow lacks some of the runs")
        return False
    say("\nWriting the report...")
    report = experiment_of(execution).report()
    say("\n".join([*report.verdict, ""]))
    _row("report", short_path(report.page))
    return True


def _how_to_browse(tracking: Tracking) -> str:
    if tracking.is_server():
        return tracking.location()
    if tracking.location() == Tracking().location():
        return "htga ui"
    return f"htga ui --tracking-uri {shlex.quote(tracking.location())}"
