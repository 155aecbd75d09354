"""`htga inspect`: shows how an instance was read."""

import json
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from htga_ray.cli.arguments import add_instance, as_options, read_instance, require_new
from htga_ray.cli.instances import provenance
from htga_ray.cli.terminal import printable, warn
from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files import catalogue
from htga_ray.files.ambiguity import Entries
from htga_ray.files.atomic import write_atomically
from htga_ray.files.tables.entries import file_text
from htga_ray.files.tables.mapping import Mapping
from htga_ray.problem.bounds import lower_bound
from htga_ray.problem.clock import format_date
from htga_ray.problem.instance import Instance
from htga_ray.problem.ticks import format_ticks

SHOWN = 12
LONGEST_SAVED = 15  # Lines of a mapping. In a longer one, the answers would be hard to find.
SHOWN_MACHINES = 100  # In effect all, since a column mistaken for one is usually the last.


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "htga inspect",
        description="Show how an instance was read, so that you can check it before you plan.",
    )
    add_instance(parser)
    parser.add_argument("--json", action="store_true", help="print the facts as one JSON object")
    parser.add_argument(
        "--save",
        metavar="FILE",
        help="save the table's mapping, or a draft of it, to use later as columns=FILE",
    )
    parser.add_argument(
        "--whole",
        action="store_true",
        help="with --save, write all of a long mapping, and not only your answers",
    )
    parser.add_argument("--force", action="store_true", help="replace the --save file if it exists")
    return parser


def main(argv: list[str]) -> int:
    arguments = make_parser().parse_args(as_options(argv))
    if path := arguments.save:
        if not path.casefold().endswith((".yaml", ".yml")):
            raise InputError(f"a mapping's name ends in .yaml, and {path} does not")
        require_new(path, arguments.force)
    with forwarding_warnings(warn):
        instance, mapping = read_instance(arguments, draft=path)
    if path:
        if not mapping:
            raise InputError("only a table has a mapping to save")
        whole = mapping.entries()
        is_whole = arguments.whole or len(whole) < LONGEST_SAVED or not mapping.given
        write_atomically(path, file_text(whole if is_whole else _answers(mapping)))
    facts = _facts(instance)
    if arguments.json:
        print(json.dumps(facts | {"mapping": mapping and mapping.entries()}, indent=2))
        return 0
    inside = (m for m in range(instance.num_machines) if m not in instance.details.outside)
    facts["machine_labels"] = [instance.machine_labels[machine] for machine in inside]
    if facts["posts"]:
        facts["resource_labels"] = []
    for key, value in facts.items():
        if value not in (None, []):
            most = SHOWN_MACHINES if key in ("machine_labels", "posts", "constraints") else SHOWN
            shown = _listed(value, most) if isinstance(value, list) else str(value)
            print(f"{key.replace('_', ' '):<16} {printable(shown)}")
    if mapping:
        _print_mapping(mapping)
    print(f"\nJob {printable(instance.job_labels[0])} was read as (machine: duration)")
    length = int(instance.first_operation[1])
    for operation in range(min(length, SHOWN)):
        print(f"{operation + 1:>4}  {printable('; '.join(_operation(instance, operation)))}")
    if length > SHOWN:
        print(f"      and {length - SHOWN} more operations")
    return 0


def _answers(mapping: Mapping) -> Entries:
    """With the order of day and month, which next week's dates may not show."""
    return mapping.given | {key: own for key, own in mapping.settings.items() if key == "dates"}


def _operation(instance: Instance, operation: int) -> Iterator[str]:
    has, time, names = instance.constraints, instance.format_time, instance.resource_labels
    options, durations = [], instance.options(operation)
    for machine, ticks in durations.items():
        on, workers = instance.machine_labels[machine], has.workers.get((operation, machine), {})
        with_workers = [f"{on} with {names[n]}: {time(own)}" for n, own in workers.items()]
        options += with_workers or [f"{on}: {time(ticks)}"]
    yield _listed(options)
    for need in has.needs.get(operation, ()):
        which = "one of " * (len(need.any) > 1) + _listed([names[n] for n in need.any])
        yield f"needs {which}" + ("" if need.part is None else f" for {time(need.part)}")
    if durations.keys() & has.batch.keys():
        yield f"size {format_ticks(has.size_of(operation), has.size_scale)}"
    timed = {"release": has.operation_release, "start": has.fixed_start, "max_wait": has.max_wait}
    yield from (f"{key} {time(own[operation])}" for key, own in timed.items() if operation in own)
    if operation in has.overlap:
        yield f"overlap {has.overlap[operation]}"
    if operation in has.blocking:
        yield "blocks"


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
    used, has = set(instance.option_machine.tolist()), instance.constraints
    held = set[int]().union(*has.workers.values(), *(n.any for n in chain(*has.needs.values())))
    details = instance.details
    stays = Counter(details.work_centre.get(each, "outside") for each in sorted(details.outside))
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
        "best_lower_bound": entry.lower_bound if entry and entry.lower_bound else None,
        **provenance(entry),
        "job_labels": list(instance.job_labels),
        "machine_labels": list(instance.machine_labels),
        "outside_work": [f"{name}: {count}" for name, count in stays.items()],
        "unused_machines": [
            label for machine, label in enumerate(instance.machine_labels) if machine not in used
        ],
        "batch_machines": [
            f"{instance.machine_labels[machine]}: {format_ticks(size, has.size_scale)}"
            for machine, size in has.batch.items()
        ],
        "resource_labels": list(instance.resource_labels),
        "posts": [instance.resource_labels[resource] for resource in details.people],
        "tools": [
            label
            for resource, label in enumerate(instance.resource_labels)
            if details.people and resource not in details.people
        ],
        "progress": _progress(instance),
        "unused_resources": [
            label for resource, label in enumerate(instance.resource_labels) if resource not in held
        ],
        "fingerprint": instance.fingerprint,
    }


def _progress(instance: Instance) -> list[str]:
    details = instance.details
    counts = {
        "steps done": sum(map(len, details.done.values())),
        "steps under way": sum(report.has_begun for report in details.progress.values()),
        "orders wholly done": len(details.done.keys() - set(instance.job_labels)),
    }
    return [f"{what}: {count}" for what, count in counts.items() if count]


def _constraints(instance: Instance) -> list[str]:
    has = instance.constraints
    counts = {
        "jobs with a release": has.release,
        "jobs with a due date": has.due,
        "jobs with a weight": has.weight,
        "jobs with a deadline": has.deadline,
        "jobs with an early weight": has.early_weight,
        "operations with predecessors of their own": has.after,
        "operations with a wait": has.wait,
        "operations that may not pause": has.unpausable,
        "operations with a release": has.operation_release,
        "operations with a fixed start": has.fixed_start,
        "operations with a longest wait": has.max_wait,
        "operations that block": has.blocking,
        "operations with overlap": has.overlap,
        "operations with workers": {operation for operation, _ in has.workers},
        "operations with needs": has.needs,
        "machines with batches": has.batch,
        "machines with setups": has.setups,
        "machines with downtime": has.down,
        "resources with downtime": has.resource_down,
        "routes with transport": has.transport,
    }
    return [f"{what}: {len(which)}" for what, which in counts.items() if which]


def _listed(items: Sequence[str], most: int = SHOWN) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
