"""`htga convert`: writes any instance as a shop file."""

from argparse import ArgumentParser

from htga_ray.cli.arguments import add_instance, as_options, read_instance, require_new
from htga_ray.cli.terminal import warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files.shop_writer import write_shop


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga convert",
        description="Write an instance as a shop file, to which due dates, setups, shifts and "
        "precedences can then be added.",
    )
    add_instance(parser)
    parser.add_argument("out", metavar="FILE.json", help="the shop file to write")
    parser.add_argument("--force", action="store_true", help="replace the shop file if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(as_options(argv))
    if not arguments.out.casefold().endswith(".json"):
        raise InputError(f"a shop file's name ends in .json, and {arguments.out} does not")
    require_new(arguments.out, arguments.force)
    with forwarding_warnings(warn):
        write_shop(read_instance(arguments).instance, arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
