"""`htga compare`: puts two plans or scenarios side by side."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from htga_ray.answers import words
from htga_ray.answers.comparison import Comparison, changes_in_words
from htga_ray.cli.arguments import as_options, read_instance, require_new
from htga_ray.cli.terminal import printable, say, table, warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files.atomic import write_atomically
from htga_ray.files.changes_table import changes_table
from htga_ray.files.columns import csv_bytes
from htga_ray.files.comparison_file import comparison_workbook, headline_figures
from htga_ray.problem.measures import late_jobs
from htga_ray.problem.schedule import Schedule
from htga_ray.studies.inputs import RunInput
from htga_ray.studies.saved_plans import compare, read_plan, saved_input

_ORDERS_SHOWN = 5


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga compare",
        description="Compare two plans: their main figures, their orders and what has changed. "
        "Each plan is a run's folder or a schedule's file.",
    )
    parser.add_argument("before", help="the first plan")
    parser.add_argument("after", help="the second plan, whose shop may differ")
    parser.add_argument(
        "--shop",
        action="append",
        default=[],
        metavar="FILE",
        help="the shop, for a plan that is a schedule's file; give it twice if each plan has its "
        "own",
    )
    parser.add_argument(
        "--columns", metavar="MAPPING", help="say what the tables of --shop hold, by a mapping"
    )
    parser.add_argument(
        "--now", metavar="TIME", help="the time or date from which the second plan was made again"
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write the whole comparison as .xlsx, or only the changes as .csv",
    )
    parser.add_argument("--force", action="store_true", help="replace the --out file if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(as_options(argv))
    if out := arguments.out:
        if not out.casefold().endswith((".xlsx", ".csv")):
            raise InputError(f"--out needs a name that ends in .xlsx or .csv, not {out}")
        require_new(out, arguments.force)
    names = arguments.before, arguments.after
    with forwarding_warnings(warn):
        changes = compare(*_plans([Path(name).expanduser() for name in names], arguments))
    figures = {"": tuple(map(printable, names))} | headline_figures(changes)
    say(table([(name, *values) for name, values in figures.items()], text_columns=1) + "\n")
    for title, orders in _orders(changes).items():
        if orders:
            say(f"{title:<13}{words.some_of(orders, _ORDERS_SHOWN)}")
    say(f"{'changes':<13}{changes_in_words(changes.counts())}")
    if out:
        is_csv = out.casefold().endswith(".csv")
        content = (
            csv_bytes(changes_table(changes)) if is_csv else comparison_workbook(changes, names)
        )
        write_atomically(out, content)
        say(f"Wrote {out}")
    return 0


def _plans(paths: list[Path], arguments: Namespace) -> list[Schedule]:
    """A file's shop is the one given, or else that of its run, or else the other plan's."""
    for path in (path for path in paths if not path.exists()):
        raise InputError(f"there is no file or folder {path}")
    files, shops = [n for n, path in enumerate(paths) if not path.is_dir()], arguments.shop
    if len(shops) > len(files):
        raise InputError("give --shop only for a plan that is a file: a run's folder has its own")
    given = [_shop(name, arguments) for name in shops]
    own = dict(zip(files, given * 2, strict=False))
    inputs = [own.get(n) or saved_input(path) for n, path in enumerate(paths)]
    if not (other := inputs[0] or inputs[1]):
        raise InputError("neither plan is in a run's folder, so name their shop with --shop FILE")
    plans = []
    for path, found, stated in zip(paths, inputs, (None, arguments.now), strict=True):
        instance, _, begun = found or other
        now = instance.format_time(begun.now) if begun else None
        plans.append(read_plan(path, instance, stated or now))
    return plans


def _shop(name: str, arguments: Namespace) -> RunInput:
    own = Namespace(instance=name, format=None, column=[], columns=arguments.columns)
    return RunInput(read_instance(own).instance)


def _orders(changes: Comparison) -> dict[str, list[str]]:
    before, after, jobs = changes.before, changes.after, changes.jobs
    names, late, was_late = after.instance.job_labels, late_jobs(after), late_jobs(before)
    kept = set(jobs.values())

    def with_lateness(job: int) -> str:
        return names[job] + (
            f" ({words.length(after.instance, late[job])} late)" if job in late else ""
        )

    found = {
        "now late": [
            with_lateness(job) for job in late if job in jobs and jobs[job] not in was_late
        ],
        "now on time": [names[job] for job in jobs if jobs[job] in was_late and job not in late],
        "move most": [
            f"{names[job]} ({changes.format_move(by)})" for job, by in changes.ends_moved.items()
        ],
        "new orders": [with_lateness(job) for job in range(len(names)) if job not in jobs],
        "gone": [name for job, name in enumerate(before.instance.job_labels) if job not in kept],
    }
    return {title: [*map(printable, own)] for title, own in found.items()}
