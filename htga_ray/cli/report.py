"""`htga report`: compare the runs of an experiment."""

import argparse
from pathlib import Path

from htga_ray.cli.arguments import add_store, as_options


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="htga report",
        description="Compare an experiment's runs at equal generations, evaluations and time. "
        "Writes report.html, runs.csv, figures, and tables as CSV, Markdown and LaTeX.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "experiment", nargs="?", default="htga", help="its name in MLflow (default: %(default)s)"
    )
    parser.add_argument(
        "--out", type=Path, default="report", metavar="DIR", help="the folder (default: report)"
    )
    parser.add_argument(
        "--sweep",
        metavar="ID",
        help="`latest`, or a sweep's name or the start of its run id (default: all runs)",
    )
    parser.add_argument(
        "--baseline", metavar="VARIANT", help="compare every other variant with this one"
    )
    add_store(parser)
    arguments = parser.parse_args(as_options(argv))

    # scipy and matplotlib would keep `--help` waiting.
    from htga_ray.api.studies import load_experiment

    name, sweep, uri = arguments.experiment, arguments.sweep, arguments.tracking_uri
    experiment = load_experiment(name, sweep=sweep, tracking_uri=uri)
    report = experiment.report(arguments.out, arguments.baseline)
    print(*report.verdict, f"\nReport: {report.page}", sep="\n")
    return 0
