"""`htga instances`: lists and downloads the benchmarks."""

import json
from argparse import ArgumentParser
from dataclasses import asdict

from htga_ray.errors import InputError, quote, suggestion
from htga_ray.files import catalogue
from htga_ray.files.catalogue import Entry
from htga_ray.files.download import fetch, local_file, url_of

_ROW = "{:<12} {:<13} {:>5} {:>9} {:>11} {:>12} {:>11}  {}"


def main(argv: list[str]) -> int:
    parser = ArgumentParser(
        "htga instances",
        description="List the benchmarks, with the bounds that FJSPLib listed in August 2026.",
        epilog=f"Families: {', '.join(catalogue.families())}.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="benchmarks or families (all)")
    parser.add_argument("--open", action="store_true", help="only those whose bounds differ")
    parser.add_argument("--download", action="store_true", help="fetch them for offline use")
    parser.add_argument("--json", action="store_true", help="print a JSON list")
    arguments = parser.parse_args(argv)
    entries = _select(arguments.names)
    if arguments.open:
        entries = [entry for entry in entries if entry.lower_bound < entry.upper_bound]
    if arguments.download:
        for entry in entries:
            path = fetch(entry)
            if not arguments.json:
                print(f"{entry.name:<12} {path}", flush=True)
    if arguments.json:
        print(json.dumps([_record(entry) for entry in entries], indent=2))
    elif not arguments.download:
        _print_table(entries)
    return 0


def _select(names: list[str]) -> list[Entry]:
    entries, families = catalogue.entries(), catalogue.families()
    chosen: list[str] = []
    for name in names:
        if entry := catalogue.find(name):
            chosen.append(entry.name)
        elif name.casefold() in families:
            chosen += families[name.casefold()]
        else:
            nearest = suggestion(name.casefold(), [*families, *entries])
            raise InputError(f"{quote(name)} is neither a benchmark nor a family.{nearest}")
    return [entries[name] for name in dict.fromkeys(chosen or entries)]


def _record(entry: Entry) -> dict[str, object]:
    record = asdict(entry)
    del record["path"], record["fingerprint"]
    path = local_file(entry)
    return record | {"url": url_of(entry), "file": path and str(path)}


def _print_table(entries: list[Entry]) -> None:
    titles = "name", "family", "jobs", "machines", "operations", "lower bound", "best known"
    print(_ROW.format(*titles, "on disk"))
    for entry in entries:
        sizes = entry.jobs, entry.machines, entry.operations
        bounds = entry.lower_bound, entry.upper_bound
        on_disk = "yes" if local_file(entry) else "no"
        print(_ROW.format(entry.name, entry.family, *sizes, *bounds, on_disk))
