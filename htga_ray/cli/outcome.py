"""What `htga run` and `htga resume` print at the end, and their exit status."""

import shlex
from collections import Counter, defaultdict
from statistics import fmean

from rich.cells import cell_len

from htga_ray.api.running import experiment_of
from htga_ray.cli.exit_status import DONE, FAILED, INTERRUPTED
from htga_ray.cli.terminal import say, warn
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


def conclude(execution: Execution) -> int:
    plan, endings = execution.plan, execution.endings
    if plan.is_sweep and endings:
        _print_sweep(execution)
    elif endings and endings[0].result:
        _print_run(endings[0].result)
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


def _print_run(result: RunResult) -> None:
    say()
    _row("makespan", result.makespan)
    _row("lower bound", result.lower_bound)
    if result.best_known is not None:
        _row("best known", result.best_known)
    reference = "lower bound" if result.best_known is None else "best known"
    _row("gap", f"{result.gap:.2f}% to the {reference}")
    effort = f"{result.generations:,} generations, {result.evaluations:,} evaluations"
    _row("search", f"{result.search_seconds:.1f} s, {effort}")
    if result.chosen:
        _row("chosen", ", ".join(f"{k.partition('.')[2]} {v}" for k, v in result.chosen.items()))
    _row("stopped", _STOP_REASONS.get(result.stop_reason, result.stop_reason))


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
    counts = Counter(ending.status for ending in execution.endings)
    _row("runs", ", ".join(f"{count} {status}" for status, count in counts.items()))
    for run, ending in rows:
        if ending.error:
            _row("failed", f"{run.name} (folder {run.folder}): {ending.error}")
    if execution.plan.sweeper and groups:
        best = min((run.makespan, key[1]) for key, runs in groups.items() for run in runs)
        _row("best", "{} with {}".format(*best))


def _figures(runs: list[RunResult]) -> tuple[str, ...]:
    makespans, gap = [run.makespan for run in runs], fmean(run.gap for run in runs)
    best, mean, known = min(makespans), fmean(makespans), runs[0].best_known or "-"
    return str(len(runs)), str(best), f"{mean:.2f}", str(known), f"{gap:.2f}%"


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
