"""How a sweep's runs ended: a table for the terminal, and summary.csv."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from rich.cells import cell_len

from htga_ray.cli.display import say
from htga_ray.cli.plan import Job
from htga_ray.cli.results import RunResult, write_table
from htga_ray.cli.session import Ending
from htga_ray.files.spreadsheet_text import escape_formula

Rows = Sequence[tuple[Job, Ending]]

_FIGURES = ("makespan", "lower_bound", "best_known", "gap", "generations", "evaluations")
_RESULT_COLUMNS = (*_FIGURES, "search_seconds", "stop_reason")
_TEXT_COLUMNS = 2


def write_summary(folder: Path, rows: Rows) -> None:
    columns = ("folder", "instance", "variant", "seed", "status", *_RESULT_COLUMNS, "error")
    write_table(folder / "summary.csv", columns, (_line(job, ending) for job, ending in rows))


def print_summary(rows: Rows) -> None:
    """One line for the seeds of each instance and variant. Only finished runs are counted."""
    groups: dict[tuple[str, str], list[RunResult]] = defaultdict(list)
    for job, ending in rows:
        if ending.result and ending.status == "finished":
            groups[job.source.instance, job.factors].append(ending.result)
    if groups:
        header = ("instance", "variant", "runs", "best", "mean", "best known", "mean gap")
        say(f"\n{_table([header, *(_group_line(*key, runs) for key, runs in groups.items())])}")
    counts = Counter(ending.status for _, ending in rows)
    say(f"\n{'runs':<13}{', '.join(f'{count} {status}' for status, count in counts.items())}")
    for job, ending in rows:
        if ending.error:
            say(f"{'failed':<13}{job.name} (folder {job.folder}): {ending.error}")


def _line(job: Job, ending: Ending) -> list[object]:
    figures = [getattr(ending.result, name, None) for name in _RESULT_COLUMNS]
    return [
        *map(escape_formula, (job.folder, job.source.instance, job.factors)),
        job.config.get("seed", 0),
        ending.status,
        *(round(figure, 9) if isinstance(figure, float) else figure for figure in figures),
        escape_formula(str(ending.error or "")),
    ]


def _group_line(instance: str, factors: str, runs: list[RunResult]) -> tuple[str, ...]:
    makespans = [run.makespan for run in runs]
    return (
        instance,
        factors,
        str(len(runs)),
        str(min(makespans)),
        f"{fmean(makespans):.2f}",
        str(runs[0].best_known or "-"),
        f"{fmean(run.gap for run in runs):.2f}%",
    )


def _table(lines: list[tuple[str, ...]]) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < _TEXT_COLUMNS else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(line)) for line in lines)
