"""The benchmarks: where their files are published, and the bounds that others have listed."""

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from htga_ray.problem.instance import Instance

DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Collection:
    """Where files are published. One downloads from `prefix` plus its entry's `path`."""

    name: str
    licence: str
    prefix: str


@dataclass(frozen=True)
class Source:
    """Who listed a pair of bounds, and when."""

    name: str
    origin: str
    date: str
    caveat: str | None


@dataclass(frozen=True)
class Entry:
    """One benchmark.

    Its sizes and `fingerprint`, the start of `Instance.fingerprint`, are None unless its file was
    at hand to take them from. Where no bounds are listed, both are 0 and `source` is None.
    A lower bound may be 0 on its own.
    """

    name: str
    family: str
    path: str
    jobs: int | None
    machines: int | None
    operations: int | None
    lower_bound: int
    upper_bound: int
    sha256: str
    fingerprint: str | None
    format: str
    authors: str
    collection: Collection
    source: Source | None

    @property
    def credit(self) -> str:
        return f"{self.authors}, from {self.collection.name} ({self.collection.licence})"

    @property
    def takes_shop_file(self) -> bool:
        """Whether a shop file with the published name may stand in, if its fingerprint agrees."""
        return self.family == "workers" and bool(self.fingerprint)


@cache
def entries() -> dict[str, Entry]:
    grid = json.loads((DATA / "benchmarks.json").read_bytes())
    collections = {name: Collection(**each) for name, each in grid["collections"].items()}
    sources = {name: Source(name, **each) for name, each in grid["sources"].items()}

    def entry(name: str, family: str, row: list[Any]) -> Entry:
        group = grid["families"][family]
        file, jobs, machines, operations, lower, upper, sha256, fingerprint, *own_source = row
        return Entry(
            name=name,
            family=family,
            path=f"{group['folder']}/{file}",
            jobs=jobs,
            machines=machines,
            operations=operations,
            lower_bound=lower or 0,
            upper_bound=upper or 0,
            sha256=sha256,
            fingerprint=fingerprint,
            format=group["format"],
            authors=group["authors"],
            collection=collections[group["collection"]],
            source=sources[own_source[0] if own_source else group["source"]] if upper else None,
        )

    return {
        name: entry(name, family, row)
        for family, group in grid["families"].items()
        for name, row in group["instances"].items()
    }


def families() -> dict[str, list[str]]:
    by_family: dict[str, list[str]] = {}
    for entry in entries().values():
        by_family.setdefault(entry.family, []).append(entry.name)
    return by_family


def find(name: str) -> Entry | None:
    """The entry of that name, in any letter case and with any leading zeros: MK1 is mk01."""
    wanted = _unpadded(name.casefold())
    return next((entry for entry in entries().values() if _unpadded(entry.name) == wanted), None)


def identify(instance: Instance) -> Entry | None:
    """The benchmark that this is, going by its numbers or its file's bytes, never by its name."""
    for entry in entries().values():
        if entry.fingerprint:
            if instance.fingerprint.startswith(entry.fingerprint):
                return entry
        elif instance.file_hash == entry.sha256 and instance.format == entry.format:
            return entry
    return None


def format_of(sha256: str) -> str | None:
    """The layout of the file with that hash, if it is a benchmark's."""
    return next((entry.format for entry in entries().values() if entry.sha256 == sha256), None)


def best_known(instance: Instance) -> int | None:
    """The published upper bound, if the instance is a benchmark. Their ticks are their units."""
    entry = identify(instance)
    return entry.upper_bound if entry and entry.source else None


def _unpadded(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)
