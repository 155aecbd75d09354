"""What `htga run` and `htga resume` print at the end, and their exit status."""

import math
import shlex
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from htga_ray.answers.comparison import changes_in_words
from htga_ray.api.running import experiment_of
from htga_ray.cli.exit_status import DONE, FAILED, INTERRUPTED
from htga_ray.cli.terminal import printable, say, table, warn
from htga_ray.errors import InfeasibleError, InputError
from htga_ray.files.front_file import FRONT_FILE, StatedPoint, read_front
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import OF_DUE_DATES
from htga_ray.studies.execution import Execution
from htga_ray.studies.folders import short_path
from htga_ray.studies.plan import PlannedRun
from htga_ray.studies.run_files import RunResult
from htga_ray.tracking.fronts import objective_of_front
from htga_ray.tracking.settings import Tracking

PLANNERS_OBJECTIVE = "'objective=[weighted_tardiness,flow_time]'"
_STOP_REASONS = {
    "optimal": "optimal, as it meets the lower bound",
    "bound": "it meets a rounded or unconfirmed bound, so it may not be optimal",
    "target": "target reached",
    "seconds": "time limit",
    "generations": "generation limit",
    "evaluations": "evaluation limit",
    "stagnation": "stagnation limit",
}
_BEST_TRADE = "no plan is a better trade between the objective and changes to the earlier plan"
_OVERLOAD = "{name} has {hours_due:g} h of work due by {by}, and {hours_available:g} h to do it"
_TELLING_GAP = 10  # per cent. A wider one says more of the bound than of a planner's plan.
_POINTS_SHOWN = 20
_LATE_JOBS_SHOWN = 5


def conclude(execution: Execution) -> int:
    plan, statuses = execution.plan, execution.statuses
    if plan.is_sweep and statuses:
        _print_sweep(execution)
    elif statuses and statuses[0].result:
        say()
        if (result := statuses[0].result).front:
            _print_front(result, execution.folder)
        else:
            _print_schedule(result, plan.inputs[plan.runs[0].source].instance, execution.folder)
        _print_search(result, plan.runs[0])
    failed = any(status.error for status in statuses)
    if plan.study and not execution.interrupted and any(status.result for status in statuses):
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
    errors = [status.error for status in execution.statuses if status.error]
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
        say(table([("schedule", *measures), *rows], text_columns=1))
        say(f"These are the best in each measure, and {FRONT_FILE} has the rest.\n" * is_long)
    _row("front", f"{result.front_points} point{'s' * (result.front_points != 1)}")
    corner = ", ".join(map(str, (result.reference_point or {}).values()))
    _row("hypervolume", f"{result.hypervolume:.5f} of the box from 0 to ({corner})")


def _ranked_by(measure: str, point: StatedPoint) -> tuple[float, ...]:
    return point.measures[measure], *point.measures.values()


def _print_schedule(result: RunResult, instance: Instance, folder: Path) -> None:
    if result.objective != "makespan":
        _row("objective", f"{result.objective_value:.15g} ({result.objective})")
    if clock := instance.clock:
        ticks = instance.to_ticks(repr(result.makespan))
        _row("makespan", clock.format_makespan(ticks, instance.time_scale))
    else:
        _row("makespan", result.makespan)
    if result.best_known is not None or not (clock or instance.constraints.due):
        _print_bounds(result)
    elif result.gap and result.gap <= _TELLING_GAP:
        _row("quality", f"within {math.ceil(result.gap * 10) / 10:g}% of the best possible")
    if instance.constraints.due:
        _print_late_jobs(result, instance, folder)
    if result.load:
        _print_load(result.load)
    if result.changes:
        _row("changes", changes_in_words(result.changes))


def _print_bounds(result: RunResult) -> None:
    of = "" if result.objective == "makespan" else " on the objective"
    if result.lower_bound is not None:
        _row("lower bound", f"{result.lower_bound}{of}")
    if result.best_known is not None:
        _row("best known", result.best_known)
    reference = "lower bound" if result.best_known is None else "best known"
    if result.gap is not None:
        _row("gap", f"{result.gap:.2f}% to the {reference}")


def _print_search(result: RunResult, run: PlannedRun) -> None:
    effort = f"{result.generations:,} generations, {result.evaluations:,} evaluations"
    _row("search", f"{result.search_seconds:.1f} s, {effort}")
    if result.chosen:
        _row("chosen", ", ".join(f"{k.partition('.')[2]} {v}" for k, v in result.chosen.items()))
    is_stable = result.changes and run.stability
    reasons = _STOP_REASONS | ({"bound": _BEST_TRADE} if is_stable else {})
    _row("stopped", reasons.get(result.stop_reason, result.stop_reason))


def _print_late_jobs(result: RunResult, instance: Instance, folder: Path) -> None:
    shown, count = [*result.late_jobs.items()][:_LATE_JOBS_SHOWN], len(result.late_jobs)
    clock, scale = instance.clock, instance.time_scale

    def length(time: float) -> object:
        return clock.format_length(instance.to_ticks(time), scale) if clock else time

    late = [f"{printable(job)} by {length(time)}" for job, time in shown]
    late += [f"and {count - len(shown):,} more"] * (count > len(shown))
    share = f"{count or 'none'} of {len(instance.constraints.due)}"
    _row("late orders" if clock else "late jobs", share + f": {', '.join(late)}" * bool(late))
    why = [f"{job}: {result.why_late[job]['reason']}" for job, _ in shown if job in result.why_late]
    if why and (workbook := folder / "schedule.xlsx").exists():
        why.append(f"The sheet 'Late orders' of {short_path(workbook)} says more.")
    _rows("why", why)
    if not any(measure in result.objective for measure in OF_DUE_DATES):
        _row("", f"To plan for the due dates, add {PLANNERS_OBJECTIVE}")


def _print_load(load: dict[str, Any]) -> None:
    if shares := [f"{printable(own['name'])} {own['share']:.0%}" for own in load["busiest"]]:
        _row("busiest", f"{', '.join(shares)} of the working hours until the plan ends")
    _rows("overloaded", [_OVERLOAD.format_map(own) for own in load["overloads"]])


def _rows(name: str, lines: list[str]) -> None:
    for number, line in enumerate(lines):
        _row("" if number else name, printable(line))


def _print_sweep(execution: Execution) -> None:
    """One line for the seeds of each instance and variant. Only finished runs are counted."""
    rows = list(zip(execution.plan.runs, execution.statuses, strict=True))
    groups: dict[tuple[str, str], list[RunResult]] = defaultdict(list)
    for run, status in rows:
        # A calibration's report sums up its many rows.
        if status.result and status.state == "finished" and not execution.plan.calibration:
            groups[run.source.instance, run.factors].append(status.result)
    fronts = {key: runs for key, runs in groups.items() if runs[0].front}
    if lines := [(*key, *_figures(runs)) for key, runs in groups.items() if key not in fronts]:
        header = ("instance", "variant", "runs", "best", "mean", "best known", "mean gap")
        say(f"\n{table([header, *lines])}")
    if lines := [(*key, *_front_figures(runs)) for key, runs in fronts.items()]:
        header = ("instance", "variant", "runs", "best hypervolume", "mean", "worst", "mean points")
        say(f"\n{table([header, *lines])}")
    say()
    if (objectives := {_objective(run) for runs in groups.values() for run in runs}) - {"makespan"}:
        _row("objective", objectives.pop() if len(objectives) == 1 else "each row has its own")
    counts = Counter(status.state for status in execution.statuses)
    _row("runs", ", ".join(f"{count} {state}" for state, count in counts.items()))
    for run, status in rows:
        if status.error:
            _row("failed", f"{run.name} (folder {run.folder}): {status.error}")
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
