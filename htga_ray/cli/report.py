"""`htga report`: compare the runs of an experiment."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from htga_ray.cli.arguments import add_store, as_options, column_roles
from htga_ray.cli.terminal import say, warn
from htga_ray.cluster.job import require_lasting
from htga_ray.errors import forwarding_warnings

if TYPE_CHECKING:
    from htga_ray.analysis.experiment import Experiment


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="htga report",
        description="Compare an experiment's runs at equal generations, evaluations and time. "
        "Writes report.html, runs.csv, figures, and tables as CSV, Markdown and LaTeX.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "experiment",
        nargs="?",
        default="htga",
        help="an MLflow experiment, or a study's folder or archive (default: %(default)s)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="report",
        metavar="DIR",
        help="the folder to write the report in (default: report)",
    )
    parser.add_argument(
        "--sweep",
        metavar="ID",
        help="report on one sweep only: `latest`, its name, or the start of its run id",
    )
    parser.add_argument(
        "--baseline", metavar="VARIANT", help="compare every other variant with this one"
    )
    parser.add_argument(
        "--with",
        dest="others",
        action="append",
        default=[],
        metavar="[NAME=]FILE",
        help="add other solvers' results from a CSV file or a workbook, with a row per run or "
        "instance (solver,instance,seed,value) or a column per solver; this may be repeated",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADING",
        help="name the column of a --with file that holds the instance, solver, value, seed, "
        "seconds or evaluations; kind=best or kind=mean says what its values are",
    )
    add_store(parser)
    return parser


def main(argv: list[str]) -> int:
    parser = make_parser()
    arguments = parser.parse_args(as_options(argv))
    if arguments.column and not arguments.others:
        parser.error("--column describes the file of --with")

    # scipy and matplotlib would keep `--help` waiting.
    from htga_ray.analysis.calibration.record import RECORD_FILE, read_record
    from htga_ray.analysis.calibration.result import Calibration
    from htga_ray.api.studies import load_experiment

    require_lasting(arguments.out, "--out")
    name, sweep, uri = arguments.experiment, arguments.sweep, arguments.tracking_uri
    needs_store = sweep or uri or arguments.baseline or arguments.others
    if os.path.isfile(record := Path(name, RECORD_FILE)) and not needs_store:
        calibration = Calibration(read_record(record.read_bytes(), record))
        say(f"{calibration}\n\nReport: {calibration.write_report(arguments.out)[-1]}")
        return 0
    experiment = load_experiment(name, sweep=sweep, tracking_uri=uri)
    for other in arguments.others:
        with forwarding_warnings(warn):
            experiment = _with_results(experiment, other, column_roles(arguments.column))
    report = experiment.report(arguments.out, arguments.baseline)
    say("\n".join([*report.verdict, f"\nReport: {report.page}"]))
    return 0


def _with_results(
    experiment: "Experiment", other: str, given: dict[str, list[str]]
) -> "Experiment":
    from htga_ray.cli.questions import answered

    name, _, path = ("", "", other) if os.path.exists(other) else other.partition("=")
    path, solver = (path, name) if path else (name, None)
    return answered(
        lambda columns: experiment.with_results(path, solver, columns=columns),
        path,
        given,
        has_mapping=False,
    )
