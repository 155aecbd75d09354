"""`htga instances`: lists and downloads the benchmarks."""

import json
from argparse import ArgumentParser
from textwrap import fill

from htga_ray.errors import InputError, quote, suggestion
from htga_ray.files import catalogue
from htga_ray.files.catalogue import Entry
from htga_ray.files.download import fetch, local_file, url_of

_ROW = "{:<{width}} {:<13} {:>5} {:>9} {:>11} {:>12} {:>11}  {:<7}  {}"


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga instances",
        description="List the benchmarks, with their published bounds and the source of each.",
        epilog=f"Families: {', '.join(catalogue.families())}.",
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="the benchmarks or families to list (default: all)"
    )
    parser.add_argument(
        "--open", action="store_true", help="list only benchmarks whose optimum is not known"
    )
    parser.add_argument(
        "--download", action="store_true", help="download the benchmarks, to use them offline"
    )
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(argv)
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


def provenance(entry: Entry | None) -> dict[str, str | None]:
    """Whose bounds and whose instance it is, under the same keys in every command."""
    source = entry.source if entry else None
    return {
        "bounds_source": source.origin if source else None,
        "bounds_date": source.date if source else None,
        "bounds_caveat": source.caveat if source else None,
        "credit": entry.credit if entry else None,
    }


def _figures(entry: Entry) -> dict[str, int | None]:
    return {
        "jobs": entry.jobs,
        "machines": entry.machines,
        "operations": entry.operations,
        "lower_bound": entry.lower_bound or None,
        "upper_bound": entry.upper_bound or None,
    }


def _record(entry: Entry) -> dict[str, object]:
    path = local_file(entry)
    return {
        "name": entry.name,
        "family": entry.family,
        **_figures(entry),
        "sha256": entry.sha256,
        "url": url_of(entry),
        "file": path and str(path),
        "format": entry.format,
        **provenance(entry),
    }


def _print_table(entries: list[Entry]) -> None:
    width = max([12, *(len(entry.name) for entry in entries)])
    titles = "name", "family", "jobs", "machines", "operations", "lower bound", "best known"
    print(_ROW.format(*titles, "on disk", "source", width=width))
    for entry in entries:
        figures = (figure or "-" for figure in _figures(entry).values())
        on_disk = "yes" if local_file(entry) else "no"
        source = entry.source.name if entry.source else "-"
        print(_ROW.format(entry.name, entry.family, *figures, on_disk, source, width=width))
    sources = {
        each.name: f"{each.origin} ({each.date}). {each.caveat or ''}"
        for entry in entries
        if (each := entry.source)
    }
    _print_notes("Sources of the bounds", sources)
    _print_notes("Instances", {entry.family: entry.credit for entry in entries})


def _print_notes(title: str, notes: dict[str, str]) -> None:
    if notes:
        print(f"\n{title}")
    for name, note in notes.items():
        first = f"  {name:<14}"
        rest = " " * len(first)
        print(fill(note, 100, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False))
