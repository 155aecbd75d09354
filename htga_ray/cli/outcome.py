"""What `htga run` and `htga resume` print at the end, and their exit status."""

import shlex
from collections import Counter, defaultdict
from statistics import fmean

from rich.cells import cell_len

from htga_ray.api.running import experiment_of
from htga_ray.cli.exit_status import DONE, FAILED, INTERRUPTED
from htga_ray.cli.terminal import printable, say, warn
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import OF_DUE_DATES
from htga_ray.studies.execution import Execution
from htga_ray.studies.folders import short_path
from htga_ray.studies.run_files import RunResult
from htga_ray.tracking.settings import Tracking

_STOP_REASONS = {
    "optimal": "optimal, as it meets the lower bound",
    "target": "target reached",
    "seconds": "time limit",
    "generations": "generation limit",
    "evaluations": "evaluation limit",
    "stagnation": "stagnation limit",
}
_TEXT_COLUMNS = 2
_LATE_JOBS_SHOWN = 5


def conclude(execution: Execution) -> int:
    plan, endings = execution.plan, execution.endings
    if plan.is_sweep and endings:
        _print_sweep(execution)
    elif endings and endings[0].result:
        _print_run(endings[0].result, plan.inputs[plan.runs[0].source].instance)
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
    elif failed:
        say(f"To try again what failed: {resume}")
    return FAILED if failed else DONE


def _row(name: str, value: object) -> None:
    say(f"{name:<13}{value}")


def _print_run(result: RunResult, instance: Instance) -> None:
    say()
    if result.objective != "makespan":
        _row("objective", f"{result.objective_value} ({result.objective})")
    if clock := instance.clock:
        ticks = instance.to_ticks(repr(result.makespan))
        _row("makespan", clock.format_makespan(ticks, instance.time_scale))
    else:
        _row("makespan", result.makespan)
    of = "" if result.objective == "makespan" else " on the objective"
    _row("lower bound", f"{result.lower_bound}{of}")
    if result.best_known is not None:
        _row("best known", result.best_known)
    reference = "lower bound" if result.best_known is None else "best known"
    if result.gap is not None:
        _row("gap", f"{result.gap:.2f}% to the {reference}")
    if instance.constraints.due:
        _print_late_jobs(result, instance)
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
        if ending.result and ending.status == "finished":
            groups[run.source.instance, run.factors].append(ending.result)
    if groups:
        header = ("instance", "variant", "runs", "best", "mean", "best known", "mean gap")
        say(f"\n{_table([header, *((*key, *_figures(runs)) for key, runs in groups.items())])}")
    say()
    if (objectives := {run.objective for runs in groups.values() for run in runs}) - {"makespan"}:
        _row("objective", objectives.pop() if len(objectives) == 1 else "each row has its own")
    counts = Counter(ending.status for ending in execution.endings)
    _row("runs", ", ".join(f"{count} {status}" for status, count in counts.items()))
    for run, ending in rows:
        if ending.error:
            _row("failed", f"{run.name} (folder {run.folder}): {ending.error}")
    if execution.plan.sweeper and groups:
        best = min((run.objective_value, key[1]) for key, runs in groups.items() for run in runs)
        _row("best", "{} with {}".format(*best))


def _figures(runs: list[RunResult]) -> tuple[str, ...]:
    values, gaps = [run.objective_value for run in runs], [run.gap for run in runs]
    gap = "-" if None in gaps else f"{fmean(each or 0 for each in gaps):.2f}%"
    return (
        str(len(runs)),
        str(min(values)),
        f"{fmean(values):.2f}",
        str(runs[0].best_known or "-"),
        gap,
    )


def _table(lines: list[tuple[str, ...]]) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < _TEXT_COLUMNS else padding + cell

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
