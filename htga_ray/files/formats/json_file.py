"""JSON: a shop file, nested jobs, FJSPLib's operations and precedences, records, or a saved one."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from htga_ray.errors import NO_LINE, InputError, at_line, quote, quote_all
from htga_ray.files import instance_file
from htga_ray.files.ambiguity import Entries
from htga_ray.files.formats.arcs import Arc, instance_from_arcs
from htga_ray.files.formats.json_size import check_size_of_json
from htga_ray.files.formats.nested_jobs import PAIR_FORMATS, is_nested, read_nested
from htga_ray.files.formats.number_lines import Options
from htga_ray.files.sheets.sheet import Row, Sheet, cell_text
from htga_ray.files.shop_reader import FORMAT, is_shop, read_shop
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.ticks import exact_duration

JSON_FORMATS = ("json", *PAIR_FORMATS)


def read_json(
    text: str,
    source: str,
    *,
    as_shop: bool = False,
    format: str | None = None,
    given: Entries | None = None,
) -> Instance | Sheet:
    """Records are a sheet. One of `PAIR_FORMATS` states the order within unnamed pairs."""
    text = re.sub(r"(?m)^ *//.*", "", text)
    check_size_of_json(text, given)
    document = _load(text)
    if as_shop or (is_shop(document) and _has_marks_of_a_shop(document)):
        return read_shop(document, source)
    if isinstance(document, dict) and document.get("kind") == instance_file.KIND:
        return instance_file.instance_from_dict(document)
    if is_nested(document):
        return read_nested(document, source, format)
    document = _folded(document) if isinstance(document, dict) else document
    if isinstance(document, list):
        document = {"data": document}
    if not isinstance(document, dict):
        raise InputError("the JSON must be an object or a list")
    lists = {key for key, value in document.items() if isinstance(value, list | dict) and value}
    if "precedences" in document and "operations" in lists:
        _refuse_unknown(lists - {"operations", "precedences"}, "the JSON")
        return _operations_and_precedences(document)
    if len(lists) != 1:
        raise InputError(
            "the JSON must be a shop file, hold 'jobs' with their operations, hold 'operations' "
            "and 'precedences' as FJSPLib's does, or hold one list of records with job, operation, "
            f"machine and duration; it has {quote_all(document)}"
        )
    return _table_of_records(document, lists.pop())


def _has_marks_of_a_shop(document: dict[str, Any]) -> bool:
    """Other programs' JSON has jobs with operations too."""
    if document.get("format") == FORMAT or "format_version" in document:
        return True
    routes = (job.get("operations") for job in document["jobs"] if isinstance(job, dict))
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
        raise at_line(error.lineno, f"the JSON is damaged: {error.msg}") from None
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
        try:
            options[machine] = exact_duration(record.get("duration", "no duration"))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        job_of[operation] = cell_text(record.get("job"))

    arcs = []
    for place, record in _records(document, "precedences"):
        _refuse_unknown(record.keys() - {"before", "after", "job"}, place)
        before, after = _whole(record, "before", place), _whole(record, "after", place)
        arcs.append(Arc(before, after, cell_text(record.get("job")) or job_of.get(before), place))

    named = {operation: job for operation, job in job_of.items() if job}
    instance = instance_from_arcs(operations, arcs, _machines(document, operations), named)
    if type(declared := document.get("jobs")) is int and declared != instance.num_jobs:
        raise InputError(f"the file declares {declared} jobs, but holds {instance.num_jobs}")
    return replace(instance, format="json")


def _machines(document: dict[str, Any], operations: dict[int, Options]) -> list[int]:
    """Those in use, and the idle ones too if the file states how many there are."""
    used = {machine for options in operations.values() for machine in options}
    declared, first = document.get("machines"), int(0 not in used)
    if type(declared) is not int:
        return sorted(used)
    require_within_limit("machines", declared)
    if max(used) >= first + declared:
        raise InputError(f"machine {max(used)} occurs, but the file declares only {declared}")
    return list(range(first, first + declared))


def _table_of_records(document: dict[str, Any], key: str) -> Sheet:
    records = [record for _, record in _records(document, key)]
    names = list(dict.fromkeys(name for record in records for name in record))
    require_within_limit("cells", len(names) * len(records))
    rows = [
        Row(number, [cell_text(record.get(name)) for name in names])
        for number, record in enumerate(records, 1)
    ]
    return Sheet("", [Row(NO_LINE, names), *rows], "json")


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
