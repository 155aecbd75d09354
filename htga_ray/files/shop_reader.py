"""Reads a shop file: the whole model as JSON. docs/reference/shop-files.md describes it."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from itertools import count, pairwise
from typing import Any

from htga_ray.errors import (
    InputError,
    naming,
    quote,
    quote_all,
    require_known_format,
    require_whole,
    suggestion,
    warn,
)
from htga_ray.problem.clock import Clock, checked_clock
from htga_ray.problem.details import DoneStep, Progress
from htga_ray.problem.instance import Instance
from htga_ray.problem.model import Model
from htga_ray.problem.model_arguments import as_moment, as_quantity
from htga_ray.problem.ticks import Exact, exact

FORMAT, FORMAT_VERSION = "shop", 1

Record = dict[str, Any]

# A file that has only text under these keys may be from before they had a meaning. That text, and
# any under names like them, is then a note.
_LATER_KEYS = {
    "shop": ("resources",),
    "machine": ("batch",),
    "job": ("deadline", "early_weight"),
    "operation": ("needs", "size", "release", "max_wait", "blocks", "overlap", "start"),
}
# For each kind of object, the keys that it needs and those that it may have.
_KEYS = {
    "shop": (
        ("machines", "jobs"),
        ("format", "format_version", "name", "clock", "resources", "setups", "transport"),
    ),
    "clock": (("start", "unit"), ()),
    "machine": (("name",), ("down", "setup", "batch")),
    "resource": (("name",), ("down",)),
    "job": (("name", "operations"), ("release", "due", "weight", *_LATER_KEYS["job"])),
    "operation": (
        ("on",),
        ("name", "step", "after", "wait", "family", "pauses", *_LATER_KEYS["operation"]),
    ),
    "need": (("any",), ("for",)),
    "table": (("families", "times"), ("first",)),
}
# What each kind of object may have under the key "details". Text there is a note.
_DETAILS = {
    "machine": ("work_centre", "outside"),
    "resource": ("people",),
    "job": ("product", "quantity", "columns"),
    "operation": ("setup", "columns", "pieces", "progress"),
    "shop": ("done",),
}
_PROGRESS = ("start", "machine", "quantity_done", "scrapped")
_NOTES = ("id", "meta", "metadata")  # whatever they hold


def read_shop(document: Any, source: str) -> Instance:
    return replace(_Reader(source).read(document), format=FORMAT)


def read_clock(record: Record) -> Clock | None:
    start = record["start"]
    try:
        # Python reads more, and would take the offset in 2027-03-01+06:00 for a time of day.
        if not re.match(r"\d{4}-\d\d-\d\d([T ]|$)", start):
            raise ValueError
        moment = datetime.fromisoformat(start)
    except (TypeError, ValueError):
        example = "2027-03-01T06:00"
        raise InputError(f"start must be a date such as {example}, not {quote(start)}") from None
    return checked_clock(moment, record["unit"])


class _Reader:
    def __init__(self, source: str) -> None:
        self._source, self._model, self._notes = source, Model(), dict[str, None]()
        self._may_be_older, self._count = True, count()
        self._pieces, self._progress = dict[int, Exact](), dict[int, Progress]()

    def read(self, document: Any) -> Instance:
        version = document.get("format_version", 1) if isinstance(document, dict) else 1
        if type(version) is not int:
            raise InputError(f"format_version must be a whole number, not {quote(version)}")
        require_known_format("the shop file", version, FORMAT_VERSION)
        shop, model = self._record(document, "shop"), self._model
        self._may_be_older = not _has_later_rules(shop)
        with naming("clock"):
            clock = read_clock(self._record(shop["clock"], "clock")) if "clock" in shop else None
        tables = _typed(shop.get("setups", {}), dict, "setups")
        users: dict[str, list[str]] = {name: [] for name in tables}
        for machine in self._named(shop, "machine"):
            table = machine.pop("setup", None)
            name = model.add_machine(**machine)
            with naming(f"machine {name}"):
                _require_disjoint(machine.get("down", ()))
                if table is not None:
                    if str(table) not in tables:
                        hint = suggestion(str(table), tables)
                        raise InputError(f"there is no table of setups {quote(table)}.{hint}")
                    users[str(table)].append(name)
        for resource in self._named(shop, "resource"):
            name = model.add_resource(**resource)
            with naming(f"resource {name}"):
                _require_disjoint(resource.get("down", ()))
        for name, table in tables.items():
            self._add_setups(name, table, users[name])
        for source, row in _typed(shop.get("transport", {}), dict, "transport").items():
            for destination, time in _typed(row, dict, f"transport from {source}").items():
                model.add_transport(source, destination, time)
        for job in self._named(shop, "job"):
            self._add_job(job)
        instance, done = model.instance(), _done_steps(shop.get("done", {}))
        details = replace(instance.details, progress=self._progress, pieces=self._pieces, done=done)
        instance = replace(instance, clock=clock, details=details)
        if self._notes:
            rules = [key for keys in _LATER_KEYS.values() for key in keys if key in self._notes]
            hint = (
                f". Text is only a note: to make {rules[0]} a rule, give it without quotes"
                if rules
                else ""
            )
            warn(f"{self._source}: keys not used: {quote_all(self._notes)}{hint}")
        if idle := [name for name in tables if not users[name]]:
            warn(f"{self._source}: no machine has the setups {quote_all(idle)}")
        return instance

    def _add_job(self, job: Record) -> None:
        given = job.pop("operations")
        name = self._model.add_job(**job)
        operations = _typed(given, list, f"job {name}: operations")
        steps = Counter(str(each.get("step")) for each in operations if isinstance(each, dict))
        for number, operation in enumerate(operations, 1):
            with naming(f"job {name} operation {number}"):
                fields = self._record(operation, "operation")
                self._take_progress(fields)
                if "needs" in fields:
                    needs = _typed(fields["needs"], list, "needs")
                    if not all(isinstance(need, dict) for need in needs):
                        raise InputError('a need must be an object, such as {"any": ["Jig"]}')
                    fields["needs"] = [self._record(need, "need") for need in needs]
            if isinstance(step := fields.get("step"), str) and steps[step] > 1:
                self._notes["step"] = None  # It tells no operation from another, so it is a note.
                del fields["step"]
            self._model.add_operation(name, **fields)

    def _take_progress(self, fields: Record) -> None:
        """The file's durations allow for it already, so the model is not told."""
        operation = next(self._count)
        if "pieces" in fields:
            self._pieces[operation] = as_quantity(fields.pop("pieces"), "pieces") or 0
        if "progress" in fields:
            given = _only(fields.pop("progress"), "progress", _PROGRESS)
            made, lost = (as_quantity(given.get(key), key) or 0 for key in _PROGRESS[2:])
            start, machine = as_moment(given.get("start"), "start"), str(given.get("machine", ""))
            self._progress[operation] = Progress(False, start, None, machine, made, lost)

    def _add_setups(self, name: str, table: Any, machines: list[str]) -> None:
        with naming(f"the setups {quote(name)}"):
            table = self._record(table, "table")
            families = [str(family) for family in _typed(table["families"], list, "families")]
            if len(set(families)) < len(families):
                raise InputError("a family is listed twice")

            def by_family(values: Any, meaning: str) -> dict[str, Any]:
                if len(_typed(values, list, meaning)) != len(families):
                    counts = f"{len(values)} entries for {len(families)} families"
                    raise InputError(f"{meaning} has {counts}")
                return dict(zip(families, values, strict=True))

            first = by_family(table.get("first", [0] * len(families)), "first")
            times = {
                (previous, family): time
                for previous, row in by_family(table["times"], "times").items()
                for family, time in by_family(row, f"the row of {quote(previous)}").items()
            }
        self._model.add_setups(machines, times, first=first, name=name)

    def _named(self, shop: Record, kind: str) -> Iterator[Record]:
        for number, value in enumerate(_typed(shop.get(f"{kind}s", []), list, f"{kind}s"), 1):
            name = value.get("name") if isinstance(value, dict) else None
            with naming(f"{kind} {name}" if name else f"entry {number} of the {kind}s"):
                record = self._record(value, kind)
            yield record

    def _record(self, value: Any, kind: str) -> Record:
        """Its known keys. Text under another key is a note, and anything else may be a rule."""
        needed, optional = _KEYS[kind]
        record, known = dict(_typed(value, dict, f"the {kind}")), needed + optional
        details = {}
        for key, content in value.items():
            if key == "details" and kind in _DETAILS and isinstance(content, dict):
                details = _only(record.pop(key), "details", _DETAILS[kind])
                continue
            if content is None:
                del record[key]
            is_older = self._may_be_older and isinstance(content, str)
            later = _LATER_KEYS.get(kind, ()) if is_older else ()
            if content is None or (key in known and key not in later):
                continue
            meant = _meant_by(key, kind, ("name", "step", *later))
            if meant or not (isinstance(record.pop(key), str) or key in _NOTES):
                keys = f" Its keys are {', '.join(known)}."
                hint = f" Did you mean {meant}?" if meant else keys
                raise InputError(f"a shop file's {kind} has no key {quote(key)}.{hint}")
            self._notes[key] = None
        for key in needed:
            if key not in record:
                missing = (each for each in needed if each not in record)
                raise InputError(f"the {kind} lacks {quote_all(missing)}")
        for key in ("name", "family", "setup"):
            if key in record and isinstance(record[key], (list, dict, bool)):
                raise InputError(f"{key} must be text, not {quote(record[key])}")
        return record | details


def _only(given: Any, meaning: str, keys: tuple[str, ...]) -> Record:
    for key in (key for key in _typed(given, dict, meaning) if key not in keys):
        raise InputError(f"there is no key {quote(key)} under {meaning}, only {', '.join(keys)}")
    return {key: value for key, value in given.items() if value is not None}


def _done_steps(given: Any) -> dict[str, tuple[DoneStep, ...]]:
    def step(value: Any) -> DoneStep:
        own = _only(value, "done", DoneStep._fields)
        require_whole("a done step's number", number := own.get("number", 0), 1)
        return DoneStep(
            number,
            str(own.get("step", number)),
            str(own.get("label", "")),
            as_quantity(own.get("scrapped"), "scrapped") or 0,
            Fraction(as_quantity(own.get("wait"), "wait") or 0),
            as_moment(own.get("latest"), "latest"),
        )

    jobs = _typed(given, dict, "done").items()
    return {job: tuple(map(step, _typed(own, list, f"done of job {job}"))) for job, own in jobs}


def _has_later_rules(shop: Record) -> bool:
    def listed(parents: list[Record], kind: str) -> list[Record]:
        lists = (own for parent in parents if type(own := parent.get(f"{kind}s")) is list)
        return [record for own in lists for record in own if type(record) is dict]

    records = {"shop": [shop], "machine": listed([shop], "machine"), "job": listed([shop], "job")}
    records["operation"] = listed(records["job"], "operation")
    return any(
        not isinstance(record[key], str | None)
        for kind, keys in _LATER_KEYS.items()
        for key in keys
        for record in records[kind]
        if key in record
    )


@lru_cache(maxsize=256)  # Every operation may have the same note.
def _meant_by(key: str, kind: str, apart: tuple[str, ...]) -> str | None:
    known = [each for keys in _KEYS[kind] for each in keys if each not in apart]
    words = re.findall(r"[a-z]+", re.sub(r"(?=[A-Z][a-z])", " ", key).casefold())
    near = difflib.get_close_matches(key.casefold(), known, n=1, cutoff=0.8)
    return next(iter(near + [each for each in known if each in words[:1]]), None)


def _typed(value: Any, kind: type, meaning: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{meaning} must be {'a list' if kind is list else 'an object'}")
    return value


def _require_disjoint(spans: Any) -> None:
    ordered = sorted((exact(since), exact(until)) for since, until in spans)
    for (_, until), (since, later) in pairwise(span for span in ordered if span[0] < span[1]):
        if since < until:
            raise InputError(
                f"the downtime from {since} until {later} overlaps the one until {until}; "
                "join them into one span"
            )
