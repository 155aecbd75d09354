"""`htga archive`: a study as one file."""

import argparse
from collections.abc import Sequence

from htga_ray.cli.arguments import require_new
from htga_ray.cli.exit_status import DONE
from htga_ray.cli.terminal import say, warn


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga archive",
        description="Write all that another person needs to analyse a study or run it again: its "
        "instances, your own code and configs, its results and the versions of the software.",
    )
    parser.add_argument("folder", metavar="FOLDER", help="the study's folder")
    parser.add_argument(
        "--out",
        default="study.zip",
        metavar="FILE",
        help="the zip file to write (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="replace the zip file if it exists")
    return parser


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_args(argv)
    require_new(options.out, options.force)
    from htga_ray.api.folders import archive_with

    out = archive_with(options.folder, options.out, warn)
    say(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB). It holds the instances, and your code.")
    return DONE
