"""`htga rerun`: a study once more, and which of its results differ."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from htga_ray.api.running import Rerun, rerun_plan
from htga_ray.cli.arguments import add_changeable_keys
from htga_ray.cli.exit_status import DONE, FAILED
from htga_ray.cli.monitor import TerminalMonitor
from htga_ray.cli.outcome import conclude
from htga_ray.cli.terminal import say
from htga_ray.studies.folders import RERUN_FILE, short_path
from htga_ray.studies.rerun import DIFFERENT, SAME

_RUNS_SHOWN = 20


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga rerun",
        description="Run a study again, and say which results differ. This runs any code that "
        "the study holds or names, so use it only on one that you trust.",
    )
    parser.add_argument(
        "source", metavar="ZIP_OR_FOLDER", type=Path, help="the study's archive or folder"
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FOLDER", help="a new folder for the runs"
    )
    add_changeable_keys(parser)
    return parser


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_intermixed_args(argv)
    rerun = rerun_plan(options.source, options.out, options.overrides, TerminalMonitor())
    status = conclude(rerun.execution)
    return max(status, _compared(rerun))


def _compared(rerun: Rerun) -> int:
    rows = rerun.repetitions
    different = [row for row in rows if row.schedule == DIFFERENT]
    same = sum(row.schedule == SAME for row in rows)
    say(f"\n{same} of {len(rows)} runs gave the same schedules as before.")
    if unfinished := len(rows) - same - len(different):
        say(f"{unfinished} cannot be compared, as they did not finish both times.")
    for row in sorted(different, key=lambda row: not row.reproducible)[:_RUNS_SHOWN]:
        excuse = "" if row.reproducible else " (it depends on the clock)"
        say(f"  differs: {row.name}: {row.earlier_value} before, {row.value} now{excuse}")
    if different and rerun.changed_versions:
        say(f"The software differs: {', '.join(rerun.changed_versions)}.")
    say(f"Each run is in {short_path(rerun.execution.folder / RERUN_FILE)}")
    return FAILED if any(row.reproducible for row in different) else DONE
