"""JSON: a shop file, nested jobs, FJSPLib's operations and precedences, records, or a saved one."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import chain, starmap, takewhile
from typing import Any

from htga_ray.errors import NO_LINE, InputError, at_line, naming, quote, quote_all
from htga_ray.files import instance_file
from htga_ray.files.ambiguity import Entries
from htga_ray.files.formats.arcs import Arc, instance_from_arcs
from htga_ray.files.formats.json_keys import has
from htga_ray.files.formats.json_machines import DeclaredMachines
from htga_ray.files.formats.json_size import check_size_of_json
from htga_ray.files.formats.nested_jobs import PAIR_FORMATS, is_nested, read_nested
from htga_ray.files.formats.number_lines import Options
from htga_ray.files.formats.other_files import several_instances
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text
from htga_ray.files.shop_reader import FORMAT, read_shop
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.ticks import exact_duration

JSON_FORMATS = ("json", *PAIR_FORMATS)


def read_json(
    text: str, source: str, format: str | None = None, given: Entries | None = None
) -> Instance | Sheet:
    """Records are a sheet. One of `PAIR_FORMATS` states the order within unnamed pairs."""
    text = re.sub(r"(?m)^ *//.*", "", text)
    check_size_of_json(text, given)
    document = _load(text)
    if len(shops := _shops_in(document)) > 1:
        raise several_instances(f"the JSON lists {len(shops)} shops")
    if shops and document == shops:
        document = shops[0]
    if format == FORMAT or _is_shop_file(document):
        return read_shop(document, source)
    if isinstance(document, dict) and document.get("kind") == instance_file.KIND:
        return instance_file.instance_from_dict(document)
    if is_nested(document):
        return read_nested(document, source, format)
    document = _folded(document) if isinstance(document, dict) else {"data": document}
    lists = {key for key, value in document.items() if isinstance(value, list | dict) and value}
    if "precedences" in document and "operations" in lists:
        _refuse_unknown(lists - {"operations", "precedences"}, "the JSON")
        return _operations_and_precedences(document)
    records = document[key := lists.pop()] if len(lists) == 1 else None
    if not (isinstance(records, list) and isinstance(records[0], dict)):
        raise InputError(
            "the JSON holds no shop that can be read: no 'jobs' with their operations, no "
            "'operations' with 'precedences', and no single list of records with job, machine and "
            f"duration; it has {quote_all(document) or 'nothing'}"
        )
    records = [record for _, record in _records(document, key)]
    names = list(dict.fromkeys(name for record in records for name in record))
    require_within_limit("cells", len(names) * len(records))
    cells = ([cell_text(record.get(name)) for name in names] for record in records)
    return Sheet("", [Row(NO_LINE, names), *starmap(Row, enumerate(cells, 1))], "json")


def _shops_in(value: Any, depth: int = 2) -> list[Any]:
    """Itself, if it has what only a whole shop has; or else such objects among its entries."""
    is_marked = isinstance(value, dict) and bool(value.get("precedences"))
    is_marked |= has(value, "job count") or has(value, "jobs")
    has_parts = has(value, "duration", list) or has(value, "operations", list)
    if has(value, "jobs", list | dict) or (is_marked and has_parts):
        return [value]
    if not (depth and isinstance(value, list | dict)):
        return []
    entries = value.values() if isinstance(value, dict) else value
    found = (_shops_in(entry, depth - 1) for entry in entries)
    # A long list of something else is not searched to its end.
    return [*chain(*(found if isinstance(value, dict) else takewhile(bool, found)))]


def _is_shop_file(document: Any) -> bool:
    """Other programs' JSON has jobs with operations too."""
    if not isinstance(document, dict):
        return False
    jobs = document["jobs"] if isinstance(document.get("jobs"), list) else []
    has_routes = bool(jobs) and isinstance(jobs[0], dict) and "operations" in jobs[0]
    if document.get("format") == FORMAT or (has_routes and "format_version" in document):
        return True
    routes = (job.get("operations") for job in jobs if has_routes and isinstance(job, dict))
    steps = (step for route in routes if isinstance(route, list) for step in route)
    return any(key.casefold() == "on" for step in steps if isinstance(step, dict) for key in step)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        raise InputError(f"an object repeats a key among {quote_all(key for key, _ in pairs)}")
    return record


def _folded(record: dict[str, Any]) -> dict[str, Any]:
    return _without_repeats([(key.strip().casefold(), value) for key, value in record.items()])


def _load(text: str) -> Any:
    shared = lru_cache(maxsize=2**16)(Decimal)  # Each takes over 100 bytes, and most repeat.
    try:
        return json.loads(text, parse_float=shared, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos] in "[{":
            cause = "a second JSON document begins; give each file one, with one instance"
            raise at_line(error.lineno, cause) from None
        raise at_line(error.lineno, f"this is damaged JSON, or none: {error.msg}") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError("the JSON is nested too deeply, or holds too long a number") from None


def _operations_and_precedences(document: dict[str, Any]) -> Instance:
    operations: dict[int, Options] = {}
    job_of: dict[int, str] = {}
    for place, record in _records(document, "operations"):
        _refuse_unknown(
            record.keys() - {"operation", "option", "machine", "duration", "job"}, place
        )
        operation, machine = _whole(record, "operation", place), _whole(record, "machine", place)
        options = operations.setdefault(operation, {})
        if machine in options:
            raise InputError(f"{place}: operation {operation} lists machine {machine} twice")
        with naming(place):
            options[machine] = exact_duration(record.get("duration", "no duration"))
        job_of[operation] = cell_text(record.get("job"))

    arcs = []
    for place, record in _records(document, "precedences"):
        _refuse_unknown(record.keys() - {"before", "after", "job"}, place)
        before, after = _whole(record, "before", place), _whole(record, "after", place)
        arcs.append(Arc(before, after, cell_text(record.get("job")) or job_of.get(before), place))

    named = {operation: job for operation, job in job_of.items() if job}
    used = {str(machine): None for options in operations.values() for machine in options}
    count = document["machines"] if type(document.get("machines")) is int else None
    machines = DeclaredMachines(None, count, {}).labels([*used])
    instance = instance_from_arcs(operations, arcs, machines, named)
    if type(declared := document.get("jobs")) is int and declared != instance.num_jobs:
        raise InputError(f"the file declares {declared} jobs, but holds {instance.num_jobs}")
    return replace(instance, format="json")


def _records(document: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(document[key], list):
        raise InputError(f"{quote(key)} must be a list")
    for number, record in enumerate(document[key], 1):
        place = f"entry {number} of {quote(key)}"
        if key == "precedences" and isinstance(record, list) and len(record) == 2:
            record = {"before": record[0], "after": record[1]}
        if not isinstance(record, dict):
            raise InputError(f"{place} must be an object with named fields")
        yield place, _folded(record)


def _whole(record: dict[str, Any], key: str, place: str) -> int:
    value = cell_text(record.get(key))
    if not (value.isdecimal() and len(value) < 19):
        raise InputError(f"{place}: {quote(key)} must be a whole number, not {quote(value)}")
    return int(value)


def _refuse_unknown(keys: set[str], place: str) -> None:
    if keys:
        raise InputError(
            f"{place} holds {quote_all(sorted(keys))}, which may belong to another problem, such "
            "as one with setup times; state that in a shop file, or remove what does not matter"
        )
