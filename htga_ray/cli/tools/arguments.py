"""Arguments that several tools share."""

from argparse import ArgumentParser

from htga_ray.problem.source import FORMATS


def add_instance(parser: ArgumentParser) -> None:
    parser.add_argument("instance", help='a file, a benchmark such as mk10, or "example"')
    parser.add_argument(
        "--format", choices=FORMATS, help="the instance's layout (default: recognised by content)"
    )


def printable(text: str) -> str:
    """The user's text, with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
