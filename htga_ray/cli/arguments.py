"""Arguments that several tools share."""

from argparse import ArgumentParser

from htga_ray.files.source import FORMATS


def add_instance(parser: ArgumentParser) -> None:
    parser.add_argument("instance", help='a file, a benchmark such as mk10, or "example"')
    parser.add_argument(
        "--format", choices=FORMATS, help="the instance's layout (default: recognised by content)"
    )
