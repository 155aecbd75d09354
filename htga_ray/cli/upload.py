"""`htga upload`: a study's runs into any MLflow store."""

import argparse

from htga_ray.cli.arguments import add_store, as_options
from htga_ray.cli.exit_status import DONE
from htga_ray.cli.terminal import say


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga upload",
        description="Load a study's runs into an MLflow store. It runs no code of the study's, "
        "and adds no run twice.",
    )
    parser.add_argument("source", metavar="FOLDER_OR_ZIP", help="the study's folder or archive")
    parser.add_argument(
        "--experiment",
        metavar="NAME",
        help="the MLflow experiment to load it into (default: the one that it was run in)",
    )
    add_store(parser)
    return parser


def main(argv: list[str]) -> int:
    options = make_parser().parse_args(as_options(argv))
    from htga_ray.api.folders import upload
    from htga_ray.tracking.settings import Tracking

    runs = upload(options.source, name=options.experiment, tracking_uri=options.tracking_uri)
    say(f"{Tracking(options.tracking_uri).location()} now has its {runs} runs.")
    return DONE
