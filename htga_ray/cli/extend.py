"""`htga extend`: widen a sweep."""

import argparse
from collections.abc import Sequence
from pathlib import Path

_DESCRIPTION = """\
Widen a sweep or a study. Each of its runs is planned again with these overrides in place of its
own, and only the runs that the folder lacks are made.

Examples:
  htga extend FOLDER 'seed=range(10)'
  htga extend FOLDER instance=mk11,mk12
  htga extend FOLDER algorithm.population=50,200
  htga extend FOLDER 'study.variants.four=["islands.count=4"]'"""


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga extend",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="the sweep's folder")
    parser.add_argument(
        "overrides",
        nargs="+",
        metavar="KEY=VALUE",
        help="the values to add, written as for htga run -m",
    )
    return parser


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_args(argv)
    from htga_ray.api.running import extend_plan
    from htga_ray.cli.monitor import TerminalMonitor
    from htga_ray.cli.outcome import conclude
    from htga_ray.cli.questions import asker

    return conclude(extend_plan(options.folder, options.overrides, TerminalMonitor(), ask=asker()))
