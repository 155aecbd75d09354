"""`htga convert`: writes any instance as a shop file."""

import os
from argparse import ArgumentParser

from htga_ray.cli.arguments import add_instance
from htga_ray.cli.terminal import warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files.shop_writer import write_shop
from htga_ray.files.source import read


def main(argv: list[str]) -> int:
    parser = ArgumentParser(
        "htga convert",
        description="Write an instance as a shop file, to which due dates, setups, shifts and "
        "precedences can then be added.",
    )
    add_instance(parser)
    parser.add_argument("out", metavar="FILE.json", help="the shop file")
    parser.add_argument("--force", action="store_true", help="replace it if it exists")
    arguments = parser.parse_args(argv)
    if not arguments.out.casefold().endswith(".json"):
        raise InputError(f"a shop file's name ends in .json, and {arguments.out} does not")
    if os.path.isfile(arguments.out) and not arguments.force:
        raise InputError(f"{arguments.out} exists; choose another name, or add --force")
    with forwarding_warnings(warn):
        write_shop(read(arguments.instance, arguments.format), arguments.out)
    print(f"Wrote {arguments.out}")
    return 0
