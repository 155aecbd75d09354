"""Finds an experiment's instances under the names that another solver's results give them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from pathlib import PurePosixPath

from htga_ray.analysis.design import InstanceRuns
from htga_ray.files import catalogue
from htga_ray.files.tables.column import folded
from htga_ray.tracking import names

_EXTENSIONS = re.compile(r"(\.(fjs|fjsp|jss|jsp|txt|dat|dzn|in|json|csv|tsv|xlsx?|ods|zip|gz))+$")


class InstanceNames:
    """Case, zeros before a number, punctuation, folders and extensions count only if need be."""

    def __init__(self, instances: Sequence[InstanceRuns]) -> None:
        self._by_name = _grouped(instances, lambda one: [one.name])
        self._by_own_name = _grouped(instances, lambda one: [one.own_name])
        self._by_words = _grouped(instances, lambda one: {_words(n) for n in _spellings(one)})

    def __contains__(self, name: str) -> bool:
        return bool(self.find(name))

    def find(self, name: str) -> list[InstanceRuns]:
        """Several where a shop has several objectives, or where the name is ambiguous."""
        *folders, file = re.split(r"[/\\]", name)
        folder = folders[-1] if folders else ""
        # Hurink's edata/la01.fjs is la01_edata.
        loose = (_words(file) + _words(folder), _words(folder) + _words(file), _words(file))
        exact = self._by_own_name.get(name) or self._by_name.get(name)
        return exact or next(filter(None, map(self._by_words.get, loose)), [])


def benchmark_of(instance: InstanceRuns) -> catalogue.Entry | None:
    """By its numbers, as a user's own file may have a benchmark's name."""
    run, entries = instance.runs[0], catalogue.entries().values()
    # Some have no fingerprint, but a run has a best known value only if it knew its file.
    named = catalogue.find(instance.own_name)
    if named and named.upper_bound == run.metrics.get(names.BEST_KNOWN):
        return named
    own = run.tags.get(names.INSTANCE_HASH, "")
    return next((e for e in entries if e.fingerprint and own.startswith(e.fingerprint)), None)


def _spellings(instance: InstanceRuns) -> list[str]:
    """A benchmark also goes by the name of its file, as dpp07a does by 07a, if no other does."""
    if not (entry := benchmark_of(instance)) or names.BEGUN in instance.runs[0].tags:
        return [instance.own_name]
    stem = PurePosixPath(entry.path).stem
    is_telling = _benchmarks_by_file()[stem] == 1 and not stem.isdecimal()
    is_telling &= catalogue.find(stem) in (None, entry)  # Behnke1.fjs may also be behnke1.
    return [instance.own_name, entry.name, *[stem] * is_telling]


@cache
def _benchmarks_by_file() -> Counter[str]:
    return Counter(PurePosixPath(entry.path).stem for entry in catalogue.entries().values())


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    words = re.findall(r"\d+|[^\W\d_]+", _EXTENSIONS.sub("", folded(name)))
    return tuple(word.lstrip("0") or "0" for word in words)


def _grouped(
    instances: Sequence[InstanceRuns], keys: Callable[[InstanceRuns], Iterable[object]]
) -> dict[object, list[InstanceRuns]]:
    groups = defaultdict(list)
    for instance in instances:
        for key in filter(None, keys(instance)):
            groups[key].append(instance)
    return groups
