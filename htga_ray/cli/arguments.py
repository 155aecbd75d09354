"""Arguments that several tools share."""

import os
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from htga_ray.errors import InputError, quote

if TYPE_CHECKING:
    from htga_ray.files.tables.advice import Reading

_OPTION_OF_KEY = {
    "tracking.uri": "--tracking-uri",
    "tracking.experiment": "--experiment",
    "columns": "--columns",
    "format": "--format",
    "now": "--now",
}


def add_instance(parser: ArgumentParser) -> None:
    from htga_ray.files.source import FORMATS  # The other tools need no reader.

    parser.add_argument(
        "instance",
        help="the shop: a file, a folder of CSV files, a benchmark such as mk10, or the bundled "
        "example",
    )
    parser.add_argument(
        "--format",
        choices=FORMATS,
        metavar="FORMAT",
        help=f"the file's layout, if it cannot be recognised: {', '.join(FORMATS)}",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="say what a column of a table holds, as in duration=Runtime; this may be repeated",
    )
    parser.add_argument(
        "--columns",
        metavar="MAPPING",
        help="say what a table's sheets and columns hold, by a mapping's file or its text",
    )


def read_instance(arguments: Namespace, draft: str | None = None) -> "Reading":
    from htga_ray.cli.questions import answered
    from htga_ray.files.source import read_with_mapping
    from htga_ray.files.tables.entries import entries_of

    given = entries_of(arguments.columns) | column_roles(arguments.column)
    read = partial(read_with_mapping, arguments.instance, arguments.format)
    return answered(read, arguments.instance, given, draft=draft)


def column_roles(pairs: list[str]) -> dict[str, list[str]]:
    single: dict[str, list[str]] = {}
    for pair in pairs:
        role, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, not {quote(pair)}")
        single.setdefault(role, []).append(header)
    return single


def add_store(parser: ArgumentParser) -> None:
    meaning = "the MLflow store (default: MLFLOW_TRACKING_URI, or else ./mlflow.db)"
    parser.add_argument("--tracking-uri", metavar="URI", help=meaning)


def add_changeable_keys(parser: ArgumentParser) -> None:
    from htga_ray.config.resume_overrides import CHANGEABLE  # The other tools need no Hydra.

    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help=f"change where the work is done, by any of {', '.join(CHANGEABLE)}",
    )


def as_options(argv: list[str]) -> list[str]:
    """Take `tracking.uri=...` and `columns=...` as `htga run` does."""
    options = []
    for before, argument in zip(["", *argv], argv, strict=False):
        key, equals, value = argument.partition("=")
        is_key = equals and before not in ("--column", "--with")
        options.append((_OPTION_OF_KEY.get(key, key) if is_key else key) + equals + value)
    return options


def require_new(path: str, force: bool) -> None:
    if os.path.isfile(path) and not force:
        raise InputError(f"{path} exists; choose another name, or add --force")
