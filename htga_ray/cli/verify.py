"""`htga verify`: checks a schedule from any solver, and exports it."""

import os
import sys
from argparse import ArgumentParser
from collections import defaultdict

from htga_ray.cli.arguments import add_instance, as_options, read_instance
from htga_ray.cli.terminal import printable, warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files.front_file import audit_front, is_front, read_front
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.schedule_reader import audit_schedule
from htga_ray.problem.measures import measures_in_units

SHOWN_PER_RULE = 20
# The rules that a fact need not keep.
_OF_TIMES = (
    *("start", "release", "duration", "downtime", "pause", "wait", "transport", "setup"),
    *("max_wait", "blocking", "overlap share", "overlap end", "fixed start", "deadline"),
)


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga verify",
        description="Check a schedule from any solver. The exit status is 1 if it breaks a rule.",
    )
    add_instance(parser)
    parser.add_argument(
        "schedule",
        help="a CSV or xlsx file with the columns job, operation, machine, start and end, or a "
        "front.csv",
    )
    parser.add_argument(
        "--now",
        metavar="TIME",
        help="the time or date from which the shop was planned again; work that starts earlier "
        "has happened",
    )
    parser.add_argument(
        "--measures", action="store_true", help="print every measure, even for a textbook shop"
    )
    parser.add_argument(
        "--export", metavar="FILE", help="save the schedule as .xlsx or .csv, if it is valid"
    )
    parser.add_argument(
        "--all", action="store_true", help=f"list every violation, not {SHOWN_PER_RULE} per rule"
    )
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(as_options(argv))
    if arguments.export:
        _check_export(arguments.export, [arguments.instance, arguments.schedule])
    with forwarding_warnings(warn):
        instance = read_instance(arguments).instance
        if front := read_front(arguments.schedule) if is_front(arguments.schedule) else []:
            if arguments.export:
                raise InputError(f"--export takes one schedule, such as {front[0].schedule}")
            broken = audit_front(instance, front, arguments.now)
        else:
            schedule, broken = audit_schedule(instance, arguments.schedule, arguments.now)
    if broken:
        _print_violations(broken, len(broken) if arguments.all else SHOWN_PER_RULE)
        if arguments.now is None and all(line.startswith(_OF_TIMES) for line in broken):
            print("If work began before the shop was planned again, add --now.", file=sys.stderr)
        elif not front and schedule.instance.details.typed:
            print("If progress has been typed since it was made, plan again.", file=sys.stderr)
        return 1
    if front:
        print(f"Valid: a front of {len(front)} point{'s' * (len(front) > 1)}, each as stated")
        return 0
    makespan = schedule.instance.format_time(schedule.makespan)
    if instance.clock:
        makespan = instance.clock.format_makespan(schedule.makespan, schedule.instance.time_scale)
    print(f"Valid: makespan {makespan}")
    if instance.constraints or arguments.measures:
        for name, figure in list(measures_in_units(schedule).items())[1:]:
            print(f"  {name:<19}{figure}")
    if arguments.export:
        write_schedule(schedule, arguments.export)
        print(f"Wrote {arguments.export}")
    return 0


def _check_export(target: str, inputs: list[str]) -> None:
    if not target.casefold().endswith((".xlsx", ".csv")):
        raise InputError(f"--export needs a name that ends in .xlsx or .csv, not {target}")
    if os.path.realpath(target) in map(os.path.realpath, inputs):
        raise InputError(f"--export would overwrite the input {target}; choose another name")


def _print_violations(broken: list[str], most: int) -> None:
    by_rule = defaultdict(list)
    for violation in broken:
        by_rule[violation.partition(":")[0]].append(violation)
    print(f"Invalid: {len(broken)} violation{'s' * (len(broken) > 1)}")
    for violations in by_rule.values():
        for violation in violations[:most]:
            print(f"  {printable(violation)}")
        if len(violations) > most:
            print(f"  and {len(violations) - most} more of this kind; --all lists them")
