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


def main(argv: list[str]) -> int:
    parser = ArgumentParser(
        "htga generate",
        description="Write a random instance in the standard layout, or as a shop file if it has "
        "any feature, worker, tool or batch machine, or FILE ends in .json. "
        "A RANGE is N or LOW-HIGH.",
    )
    parser.add_argument("--jobs", type=int, default=10, metavar="N", help="(default: 10)")
    parser.add_argument("--machines", type=int, default=6, metavar="N", help="(default: 6)")
    for flag, meaning in (
        ("--operations", "operations per job (default: as many as machines)"),
        ("--flexibility", "machines that can run an operation (default: 1-3)"),
        ("--durations", "time on each of those machines (default: 1-20)"),
    ):
        parser.add_argument(flag, type=_span, metavar="RANGE", help=meaning)
    parser.add_argument(
        "--with",
        dest="features",
        type=lambda text: text.split(","),
        action="extend",
        default=[],
        metavar="FEATURES",
        help=f"any of {', '.join(FEATURES)}, or all for those; and any of "
        f"{', '.join(TIME_RULES)}. Separate them by commas",
    )
    for flag, meaning in (
        ("--workers", "people, one of whom runs each operation, except in batches"),
        ("--tools", "tools, one of which half of the operations need"),
        ("--batch-machines", "how many of the machines run operations together"),
    ):
        parser.add_argument(flag, type=int, default=0, metavar="N", help=f"{meaning} (default: 0)")
    for flag, meaning in (
        ("--skills", "workers who can run a machine (default: from 1 to all)"),
        ("--batch", "operations that a batch machine holds (default: 2-6)"),
    ):
        parser.add_argument(flag, type=_span, metavar="RANGE", help=meaning)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    parser.add_argument("-o", "--out", metavar="FILE", help="(default: standard output)")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")
    arguments = parser.parse_args(argv)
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
