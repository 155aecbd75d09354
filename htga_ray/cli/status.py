"""`htga status`: how far a sweep has got."""

import argparse
import json
from collections.abc import Sequence

from htga_ray.cli.exit_status import DONE
from htga_ray.cli.terminal import say

_COUNTS = ("total", "finished", "failed", "running")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga status",
        description="Show how far a sweep has got. The sweep may still be running.",
    )
    parser.add_argument("folder", metavar="FOLDER", help="the sweep's folder or archive")
    parser.add_argument("--json", action="store_true", help=f"print {', '.join(_COUNTS)} as JSON")
    return parser


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_args(argv)
    from htga_ray.api.folders import status

    found = status(options.folder)
    counts = {name: getattr(found, name) for name in _COUNTS}
    if options.json:
        say(json.dumps(counts))
        return DONE
    counts["waiting"] = found.total - found.finished - found.failed - found.running
    for name, count in counts.items():
        say(f"{name:<10}{count}")
    if found.finished < found.total and not found.running:
        say("Unless a command is at work on it, `htga resume` goes on with the rest.")
    return DONE
