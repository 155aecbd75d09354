"""Writes an instance in each layout, independently of the readers."""

import csv
import io
import json
from itertools import pairwise

from htga_ray.files.formats.detect import parse
from htga_ray.files.tables.entries import entries_of
from tests.files.sheets.books import written


def parsed(content, format=None, columns=None):
    content = content.encode() if isinstance(content, str) else content
    return parse(content, "shop", format, entries_of(columns)).instance


def routes(instance):
    """The instance as {job: [{machine: duration}]}, in the user's labels and units."""
    return {
        label: [
            {
                instance.machine_labels[machine]: instance.to_units(ticks)
                for machine, ticks in instance.options(operation).items()
            }
            for operation in range(*span)
        ]
        for label, span in zip(
            instance.job_labels, pairwise(instance.first_operation.tolist()), strict=True
        )
    }


def operations(instance):
    for job, route in routes(instance).items():
        for step, options in enumerate(route, 1):
            yield job, step, options


def chain_arcs(instance):
    jobs = instance.job_of.tolist()
    return [(at, at + 1) for at in range(len(jobs) - 1) if jobs[at] == jobs[at + 1]]


def arc_text(instance):
    arcs = chain_arcs(instance)
    lines = [(instance.num_operations, len(arcs), instance.num_machines), *arcs]
    for _, _, options in operations(instance):
        lines.append([len(options), *(word for pair in options.items() for word in pair)])
    return spaced(lines)


def workers_text(instance):
    """Every option has workers."""
    lines = [(instance.num_jobs, instance.num_machines, len(instance.resource_labels))]
    for first, stop in pairwise(instance.first_operation.tolist()):
        lines.append(line := [stop - first])
        for operation in range(first, stop):
            line.append(len(machines := instance.options(operation)))
            for machine in machines:
                crew = instance.constraints.workers[operation, machine]
                line += [machine + 1, len(crew)]
                line += [word for worker, time in crew.items() for word in (worker + 1, time)]
    return spaced(lines)


def json_text(instance):
    records = [
        {"operation": index, "option": option, "machine": int(machine), "duration": duration}
        for index, (_, _, options) in enumerate(operations(instance))
        for option, (machine, duration) in enumerate(options.items())
    ]
    arcs = [{"before": before, "after": after} for before, after in chain_arcs(instance)]
    return json.dumps({"instance": "shop", "operations": records, "precedences": arcs}, indent=1)


def long_rows(instance):
    return [["job", "operation", "machine", "duration"]] + [
        [job, step, *option]
        for job, step, options in operations(instance)
        for option in options.items()
    ]


def wide_rows(instance, cannot_run=None):
    machines = instance.machine_labels
    return [["job", "operation", *(f"M{machine}" for machine in machines)]] + [
        [job, step, *(options.get(machine, cannot_run) for machine in machines)]
        for job, step, options in operations(instance)
    ]


def spaced(lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def csv_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook_bytes(**sheets):
    return written(sheets)
