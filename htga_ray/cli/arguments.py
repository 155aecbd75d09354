"""Arguments that several tools share."""

from argparse import ArgumentParser

_OPTION_OF_KEY = {"tracking.uri": "--tracking-uri", "tracking.experiment": "--experiment"}


def add_instance(parser: ArgumentParser) -> None:
    from htga_ray.files.source import FORMATS  # The other tools need no reader.

    parser.add_argument("instance", help='a file, a benchmark such as mk10, or "example"')
    parser.add_argument(
        "--format", choices=FORMATS, help="the instance's layout (default: recognised by content)"
    )


def add_store(parser: ArgumentParser) -> None:
    meaning = "default: MLFLOW_TRACKING_URI, or else ./mlflow.db"
    parser.add_argument("--tracking-uri", metavar="URI", help=meaning)


def as_options(argv: list[str]) -> list[str]:
    """Take `tracking.uri=...` as `htga run` does."""
    parts = (argument.partition("=") for argument in argv)
    return [_OPTION_OF_KEY.get(key, key) + equals + value for key, equals, value in parts]
