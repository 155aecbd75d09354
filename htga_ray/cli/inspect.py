"""`htga inspect`: shows how an instance was read."""

import json
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from htga_ray.cli.arguments import add_instance, as_options, read_instance, require_new
from htga_ray.cli.instances import provenance
from htga_ray.cli.terminal import printable, warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files import catalogue
from htga_ray.files.atomic import write_atomically
from htga_ray.files.tables.entries import file_text
from htga_ray.files.tables.mapping import Mapping
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.clock import format_date
from htga_ray.problem.instance import Instance

SHOWN = 12
SHOWN_MACHINES = 100  # In effect all, since a column mistaken for one is usually the last.


def main(argv: list[str]) -> int:
    parser = ArgumentParser("htga inspect", description="Show how an instance was read.")
    add_instance(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--save", metavar="FILE", help="save a table's mapping, or a draft, for columns=FILE"
    )
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    arguments = parser.parse_args(as_options(argv))
    if path := arguments.save:
        if not path.casefold().endswith((".yaml", ".yml")):
            raise InputError(f"a mapping's name ends in .yaml, and {path} does not")
        require_new(path, arguments.force)
    with forwarding_warnings(warn):
        instance, mapping = read_instance(arguments, draft=path)
    if path:
        if not mapping:
            raise InputError("only a table has a mapping to save")
        write_atomically(path, file_text(mapping.entries()))
    facts = _facts(instance)
    if arguments.json:
        print(json.dumps(facts | {"mapping": mapping and mapping.entries()}, indent=2))
        return 0
    for key, value in facts.items():
        if value not in (None, []):
            most = SHOWN_MACHINES if key == "machine_labels" else SHOWN
            shown = _listed(value, most) if isinstance(value, list) else str(value)
            print(f"{key.replace('_', ' '):<16} {printable(shown)}")
    if mapping:
        _print_mapping(mapping)
    print(f"\nJob {printable(instance.job_labels[0])} was read as (machine: duration)")
    length = int(instance.first_operation[1])
    for operation in range(min(length, SHOWN)):
        options = [
            f"{instance.machine_labels[machine]}: {instance.format_time(ticks)}"
            for machine, ticks in instance.options(operation).items()
        ]
        print(f"{operation + 1:>4}  {printable(_listed(options))}")
    if length > SHOWN:
        print(f"      and {length - SHOWN} more operations")
    return 0


def _print_mapping(mapping: Mapping) -> None:
    print("\nThe mapping, which columns= or --column ROLE=HEADER can change")
    for each in mapping.mapped:
        if mapping.tables[1:]:
            print(f"  {each.kind:<14} the sheet {printable(each.table.title)}")
        for role, columns in each.roles.items():
            if labels := _listed([column.label for column in columns], SHOWN_MACHINES):
                print(f"{'  ' * bool(mapping.tables[1:])}  {role:<12}   {printable(labels)}")
    for name, values in mapping.settings.items():
        print(f"  {name:<14} {printable(_listed(values))}")


def _facts(instance: Instance) -> dict[str, Any]:
    entry = catalogue.identify(instance)
    used = set(instance.option_machine.tolist())
    return {
        "instance": instance.name,
        "format": instance.format,
        "jobs": instance.num_jobs,
        "machines": instance.num_machines,
        "operations": instance.num_operations,
        "options": instance.num_options,
        "start": instance.clock and format_date(instance.clock.start),
        "unit": instance.clock and instance.clock.unit,
        "constraints": _constraints(instance),
        "lower_bound": instance.to_units(lower_bound(instance)),
        "benchmark": entry and entry.name,
        "best_known": catalogue.best_known(instance),
        "best_lower_bound": entry.lower_bound if entry and entry.source else None,
        **provenance(entry),
        "job_labels": list(instance.job_labels),
        "machine_labels": list(instance.machine_labels),
        "unused_machines": [
            label for machine, label in enumerate(instance.machine_labels) if machine not in used
        ],
        "fingerprint": instance.fingerprint,
    }


def _constraints(instance: Instance) -> list[str]:
    has = instance.constraints
    counts = {
        "jobs with a release": has.release,
        "jobs with a due date": has.due,
        "jobs with a weight": has.weight,
        "operations with predecessors of their own": has.after,
        "operations with a wait": has.wait,
        "operations that may not pause": has.unpausable,
        "machines with setups": has.setups,
        "machines with downtime": has.down,
        "routes with transport": has.transport,
    }
    return [f"{what}: {len(which)}" for what, which in counts.items() if which]


def _listed(items: Sequence[str], most: int = SHOWN) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
