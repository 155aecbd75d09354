"""`htga template`: writes a filled-in workbook to start from."""

from argparse import ArgumentParser
from datetime import date

from htga_ray.cli.arguments import require_new
from htga_ray.errors import InputError, require_range
from htga_ray.files.atomic import write_atomically
from htga_ray.files.template import template_workbook


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga template",
        description="Write the workbook of a small shop, with orders, routings, shifts, "
        "operators and all else that a plan can respect. Replace its rows with your own.",
    )
    parser.add_argument(
        "out",
        nargs="?",
        default="shop.xlsx",
        metavar="FILE.xlsx",
        help="the workbook to write (default: %(default)s)",
    )
    parser.add_argument(
        "--start",
        type=date.fromisoformat,
        metavar="YYYY-MM-DD",
        help="the plan's first day (default: next Monday)",
    )
    parser.add_argument("--force", action="store_true", help="replace the workbook if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(argv)
    if not arguments.out.casefold().endswith(".xlsx"):
        raise InputError(f"a workbook's name ends in .xlsx, and {arguments.out} does not")
    if arguments.start:
        require_range("the year of --start", arguments.start.year, 1900, 9000)
    require_new(arguments.out, arguments.force)
    write_atomically(arguments.out, template_workbook(arguments.start))
    print(f"Wrote {arguments.out}")
    return 0
