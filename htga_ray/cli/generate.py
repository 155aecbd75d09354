"""`htga generate`: writes a random instance."""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError

from htga_ray.cli.arguments import require_new
from htga_ray.cli.terminal import warn
from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.formats.standard import standard_text
from htga_ray.files.generator import FEATURES, TIME_RULES, generate
from htga_ray.files.sheets.text import MAX_FILE_BYTES
from htga_ray.files.shop_writer import shop_text


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga generate",
        description="Write a random instance to experiment on. It has the standard layout, "
        "unless it has features, workers, tools or batch machines or FILE ends in .json: "
        "then it is a shop file. A RANGE is one number, or LOW-HIGH.",
    )
    parser.add_argument(
        "--jobs", type=int, default=10, metavar="N", help="the number of jobs (default: 10)"
    )
    parser.add_argument(
        "--machines", type=int, default=6, metavar="N", help="the number of machines (default: 6)"
    )
    for flag, meaning in (
        ("--operations", "how many operations a job has (default: as many as machines)"),
        ("--flexibility", "how many machines can run an operation (default: 1-3)"),
        ("--durations", "how long an operation takes (default: 1-20)"),
    ):
        parser.add_argument(flag, type=_span, metavar="RANGE", help=meaning)
    parser.add_argument(
        "--with",
        dest="features",
        type=lambda text: text.split(","),
        action="extend",
        default=[],
        metavar="FEATURES",
        help=f"features to add, separated by commas: {', '.join(FEATURES)}, or all for those "
        f"together; and the time rules {', '.join(TIME_RULES)}",
    )
    for flag, meaning in (
        ("--workers", "the number of workers; each operation needs one, except in batches"),
        ("--tools", "the number of tools; half of the operations need one"),
        ("--batch-machines", "how many of the machines run operations together"),
    ):
        parser.add_argument(flag, type=int, default=0, metavar="N", help=f"{meaning} (default: 0)")
    for flag, meaning in (
        ("--skills", "how many workers can run a machine (default: from 1 to all)"),
        ("--batch", "how many operations a batch machine holds (default: 2-6)"),
    ):
        parser.add_argument(flag, type=_span, metavar="RANGE", help=meaning)
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the same seed gives the same shop (default: 0)",
    )
    parser.add_argument(
        "-o", "--out", metavar="FILE", help="the file to write (default: standard output)"
    )
    parser.add_argument("--force", action="store_true", help="replace the --out file if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(argv)
    if arguments.out:
        require_new(arguments.out, arguments.force)
    suffix = os.path.splitext(arguments.out or "")[1].casefold()
    is_real = arguments.features or arguments.workers or arguments.tools or arguments.batch_machines
    if is_real and arguments.out and suffix != ".json":
        raise InputError("only a shop file holds such features; name the file .json")
    if suffix == ".xlsx":
        raise InputError("an instance is written as plain text; name the file .txt, .fjs or .json")

    instance = generate(
        arguments.jobs,
        arguments.machines,
        operations=arguments.operations,
        flexibility=arguments.flexibility,
        durations=arguments.durations or (1, 20),
        features=[
            n for each in arguments.features for n in (FEATURES if each == "all" else [each])
        ],
        workers=arguments.workers,
        skills=arguments.skills,
        tools=arguments.tools,
        batch_machines=arguments.batch_machines,
        batch=arguments.batch,
        seed=arguments.seed,
    )
    text = (shop_text if is_real or suffix == ".json" else standard_text)(instance)
    if len(text) > MAX_FILE_BYTES:
        warn(f"the file is past the limit of {MAX_FILE_BYTES >> 20} MiB, so htga cannot read it")
    if arguments.out:
        write_atomically(arguments.out, text)
        print(
            f"Wrote {arguments.out}: {instance.num_jobs} jobs, {instance.num_machines} machines, "
            f"{instance.num_operations} operations"
        )
    else:
        print(text, end="")
    return 0


def _span(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
    if not found:
        raise ArgumentTypeError(f"{text!r} is neither a whole number nor a range such as 1-20")
    return int(found[1]), int(found[2] or found[1])
