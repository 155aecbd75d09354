"""Counts what a JSON text holds, since loading it takes up to 30 times its size."""

import json
import re
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import chain, groupby
from typing import Any

from htga_ray.errors import NO_LINE, InputError
from htga_ray.files.ambiguity import Entries
from htga_ray.files.formats.json_keys import has, meanings
from htga_ray.files.sheets.sheet import Row
from htga_ray.files.tables.size import count_operations
from htga_ray.problem.limits import MAX_COUNT, require_counted_within_limits

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
# A part of the text that splits no string.
_PIECE = re.compile(rf'(?:[^"]{{1,200}}+|{_STRING.pattern}){{1,1000}}+', re.DOTALL)
_BLANKS = str.maketrans("", "", " \t\n")
_GAP = re.compile(r"[\s,:]*")
_DECODER = json.JSONDecoder()


def check_size_of_json(text: str, given: Entries | None = None) -> None:
    if len(text) >= 4 * MAX_COUNT["operations"]:
        _count_brackets(text)
        _count_jobs_and_operations(text, given or {})


def _count_brackets(text: str) -> None:
    """Refuse what no shop within the limits needs, however it is spelled."""
    operations, options = MAX_COUNT["operations"], MAX_COUNT["options"]
    # One for each option, and a few for each operation, its predecessors and its job.
    most_containers = options + 4 * operations
    # An option has two keys, so only operations, jobs and machines have objects with fewer.
    most_sparse = 2 * (operations + MAX_COUNT["jobs"] + MAX_COUNT["machines"])
    containers = sparse = entries = 0
    for found in _PIECE.finditer(text):
        piece = _STRING.sub("0", found[0]).translate(_BLANKS)
        objects = piece.count("{")
        opened = objects + piece.count("[")
        containers += opened
        sparse += max(0, 2 * objects - piece.count(":")) + piece.count("[]")
        entries = 0 if opened else entries + piece.count(",")
        if containers > most_containers or sparse > most_sparse or entries > options:
            raise InputError(
                "the JSON holds more lists, objects or entries than a shop within the limits of "
                f"{operations:,} operations and {options:,} options"
            )


def _count_jobs_and_operations(text: str, given: Entries) -> None:
    """One entry is decoded at a time, and dropped."""
    operations, precedences = 0, None
    for key, group in groupby(_entries(text), lambda pair: pair[0]):
        entries = chain([first := next(group)[1]], (entry for _, entry in group))  # noqa: B031
        if key.casefold() == "precedences":
            precedences = sum(1 for _ in entries)
        elif _route(key, first) is not None:
            count = 0
            for jobs, job in enumerate(entries, 1):
                require_counted_within_limits(count := count + len(_route(key, job) or ()), 0, jobs)
        elif isinstance(first, dict):
            records = (entry for entry in entries if isinstance(entry, dict))
            rows = (Row(NO_LINE, [str(each.get(name)) for name in first]) for each in records)
            operations = max(operations, count_operations(Row(NO_LINE, [*first]), rows, given))
    if precedences is not None:  # Each joins at most two jobs into one.
        require_counted_within_limits(0, jobs=operations - precedences)


def _route(key: str, entry: Any) -> list[Any] | dict[str, Any] | None:
    """Its operations, if the entry under that key is a job."""
    if isinstance(entry, list):
        return entry if not key or {"jobs", "duration"} & {*meanings(key)} else None
    for name, value in entry.items() if isinstance(entry, dict) else ():
        if isinstance(value, list | dict) and (
            "operations" in meanings(name)
            or ("duration" in meanings(name) and not has(entry, "operation"))
        ):
            return value
    return None


def _entries(text: str) -> Iterator[tuple[str, Any]]:
    """Those of the outermost list, or of each list and object in the outermost object, by its key.

    Under keys such as "J1", the outermost object's own values are the entries.
    """

    def after_gap(at: int) -> int:
        return gap.end() if (gap := _GAP.match(text, at)) else at

    def within(at: int, key: str | None) -> Generator[tuple[str, Any], None, int]:
        is_object, name, at = text[at] == "{", "0", at + 1
        while text[at := after_gap(at)] not in "]}":
            if is_object:
                name, at = _DECODER.raw_decode(text, at)
                at, name = after_gap(at), str(name)
            if key is None and text[at] in "[{" and not name[-1:].isdecimal():
                at = yield from within(at, name)
            else:
                entry, at = _DECODER.raw_decode(text, at)
                yield key or "", entry
        return at + 1

    with suppress(ValueError, IndexError, RecursionError):  # Loading it will name the damage.
        yield from within(after_gap(0), None)
