"""The classic benchmarks, with the bounds that FJSPLib listed in August 2026."""

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from htga_ray.problem.instance import Instance

DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Entry:
    """One benchmark. `fingerprint` is the start of `Instance.fingerprint`, where it is known."""

    name: str
    family: str
    path: str
    jobs: int
    machines: int
    operations: int
    lower_bound: int
    upper_bound: int
    sha256: str
    fingerprint: str | None


@cache
def entries() -> dict[str, Entry]:
    grid = json.loads((DATA / "benchmarks.json").read_bytes())
    return {
        name: Entry(name, family_name, f"{group['folder']}/{file}", *figures)
        for family_name, group in grid["families"].items()
        for name, (file, *figures) in group["instances"].items()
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
        elif instance.file_hash == entry.sha256 and instance.format == "standard":
            return entry
    return None


def best_known(instance: Instance) -> int | None:
    """The published upper bound, if the instance is a benchmark. Their ticks are their units."""
    entry = identify(instance)
    return entry.upper_bound if entry else None


def _unpadded(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)
