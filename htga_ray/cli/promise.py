"""`htga promise`: finds a date for a new order that makes no other later."""

import os
from argparse import ArgumentParser

from htga_ray.cli.arguments import add_instance, as_options, read_instance, require_new
from htga_ray.cli.terminal import say, warn
from htga_ray.errors import InputError, forwarding_warnings


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga promise",
        description="Find an early date for a new order, such that no other order ends later than "
        "in the plan. The new orders are those of the shop that the plan lacks.",
    )
    add_instance(parser)
    add = parser.add_argument
    add("plan", help="the present plan, such as plan/schedule.xlsx")
    add(
        "--now",
        metavar="TIME",
        help="the present time or date; work that starts earlier has happened",
    )
    add("--order", metavar="NAME", help="promise only this order, which may be in the plan already")
    add(
        "--like",
        metavar="NAME",
        help="ask about an order like this order or part, without adding it to the shop",
    )
    add(
        "--quantity",
        type=float,
        metavar="N",
        help="with --like, how many pieces (default: as many as that order has)",
    )
    add(
        "--release", metavar="TIME", help="with --like, when the order can start (default: at once)"
    )
    add(
        "--use-slack",
        action="store_true",
        help="let orders that are early end later, up to their due dates",
    )
    add(
        "--seconds",
        type=float,
        metavar="S",
        help="how long to search (default: 10); with 0, no other work moves",
    )
    add("--out", metavar="FILE", help="write the plan with the new order, as .xlsx or .csv")
    add("--force", action="store_true", help="replace the --out file if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(as_options(argv))
    if out := arguments.out:
        if arguments.like:
            raise InputError("--like only asks; for a plan with the order, add it to the shop")
        if not out.casefold().endswith((".xlsx", ".csv")):
            raise InputError(f"--out needs a name that ends in .xlsx or .csv, not {out}")
        if os.path.realpath(out) == os.path.realpath(arguments.instance):
            raise InputError(f"--out would overwrite the shop {out}; choose another name")
        require_new(out, arguments.force)
    from htga_ray.api.promising import promise  # The help needs no search.

    names = "order", "like", "quantity", "release", "now", "use_slack", "seconds"
    with forwarding_warnings(warn):
        instance = read_instance(arguments).instance
        answer = promise(instance, arguments.plan, **{n: getattr(arguments, n) for n in names})
    say(str(answer))
    if out:
        answer.write(out)
        say(f"Wrote {out}")
    return 0
