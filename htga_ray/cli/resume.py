"""`htga resume`: go on with a run or a sweep, and upload what MLflow lacks of it."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from htga_ray.api.running import resume_plan
from htga_ray.cli.arguments import add_changeable_keys
from htga_ray.cli.monitor import TerminalMonitor
from htga_ray.cli.outcome import conclude


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga resume",
        description="Continue an interrupted run or sweep. Finished runs are skipped, failed ones "
        "are tried again unless they were proved infeasible, and whatever MLflow lacks is "
        "uploaded.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder of the run or sweep")
    add_changeable_keys(parser)
    return parser


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_args(argv)
    return conclude(resume_plan(options.folder, options.overrides, TerminalMonitor()))
