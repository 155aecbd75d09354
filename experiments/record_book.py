"""The best schedule found for each benchmark whose listed upper bound it beats.

python -m experiments.record_book

After a change to the catalogue's bounds, that deletes the records which no longer stand.

python -m experiments.record_book --add NAME schedule.csv 'htga run instance=NAME seed=0'

That first verifies a schedule, and keeps it with the command that found it if it is a record.
"""

import argparse
import json
import tomllib
from pathlib import Path
from typing import TypedDict

from htga_ray.errors import InputError, quote
from htga_ray.files import catalogue
from htga_ray.files.catalogue import Entry
from htga_ray.files.schedule_file import read_schedule, write_schedule
from htga_ray.files.source import read
from htga_ray.problem.schedule import Schedule

RECORDS = Path(__file__).parent / "records"
_PROJECT = Path(__file__).parents[1] / "pyproject.toml"


class Record(TypedDict):
    makespan: int
    listed_upper_bound: int
    version: str  # The command finds the schedule only with this version's search.
    command: str


def records() -> dict[str, Record]:
    index = RECORDS / "index.json"
    return json.loads(index.read_text()) if index.exists() else {}


def keep_if_record(entry: Entry, schedule: Schedule, command: str) -> None:
    book = records()
    held = book[entry.name]["makespan"] if entry.name in book else entry.upper_bound
    if schedule.makespan < min(held, entry.upper_bound):
        RECORDS.mkdir(exist_ok=True)
        write_schedule(schedule, RECORDS / f"{entry.name}.csv")
        book[entry.name] = Record(
            makespan=schedule.makespan,
            listed_upper_bound=entry.upper_bound,
            # An editable install goes on reporting the version at which it was made.
            version=tomllib.loads(_PROJECT.read_text())["project"]["version"],
            command=command,
        )
        _save(book)


def offer(name: str, path: str, command: str) -> None:
    """A schedule's file. `name` is its benchmark, or any file that holds the same shop."""
    if not (entry := catalogue.identify(instance := read(name))):
        raise InputError(f"{quote(name)} is none of the benchmarks")
    keep_if_record(entry, read_schedule(instance, path), command)


def follow_catalogue() -> None:
    """Keep only what beats today's upper bounds. A tie is no record."""
    book = records()
    for name, record in list(book.items()):
        record["listed_upper_bound"] = catalogue.entries()[name].upper_bound
        if record["makespan"] >= record["listed_upper_bound"]:
            (RECORDS / f"{name}.csv").unlink(missing_ok=True)
            del book[name]
    _save(book)


def _save(book: dict[str, Record]) -> None:
    (RECORDS / "index.json").write_text(json.dumps(dict(sorted(book.items())), indent=2) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    metavar = "NAME", "SCHEDULE", "COMMAND"
    parser.add_argument("--add", nargs=3, action="append", default=[], metavar=metavar)
    try:
        for offered in parser.parse_args().add:
            offer(*offered)
    except InputError as error:
        parser.exit(1, f"{error}\n")
    follow_catalogue()
    print(f"{len(records())} records stand")


if __name__ == "__main__":
    main()
