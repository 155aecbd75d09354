"""Which runs of different releases may be pooled. Unless it is promised here, none may."""

import re
from collections import defaultdict
from collections.abc import Sequence

from htga_ray import __version__
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

# On the textbook problem these give the same schedules in every release, as tests/release holds.
_KEEP_THEIR_SCHEDULES = ("htga", "tga", "ega")


def release_of(run: RunRecord) -> str:
    """A run that two releases had a part in is like those of neither."""
    first, last = run.tags.get(names.VERSION, "null"), run.tags.get(names.RESUMED_WITH)
    return f"{first} then {last}" if last else first


def pooled_across_releases(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """Of runs that are alike in all their settings, those whose release makes no difference."""
    if not all(map(_keeps_its_schedules, runs)):
        return []
    # This release cannot answer for a later one.
    known = [run for run in runs if all(map(_is_known, release_of(run).split(" then ")))]
    choices: dict[str | None, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for run in known:
        if run.status == names.FINISHED:
            chosen = str(sorted(run.chosen.items()))
            choices[run.tags.get(names.INSTANCE_HASH)][release_of(run)].add(chosen)
    # The rule behind `auto` is no part of the promise.
    alike = all(len({*map(frozenset, by_release.values())}) == 1 for by_release in choices.values())
    return known if alike else []


def _keeps_its_schedules(run: RunRecord) -> bool:
    # Only a run that is not of the textbook problem logs its objective's value.
    is_textbook = names.OBJECTIVE_VALUE not in run.metrics and not run.front
    has_guests = any(key.endswith("._target_") for key in run.params) or re.search(
        '"(name|_target_)"', run.params.get("islands.parameters", "")
    )
    return run.params.get("algorithm") in _KEEP_THEIR_SCHEDULES and is_textbook and not has_guests


def _is_known(release: str) -> bool:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})*", release):
        return False
    return [*map(int, release.split("."))] <= [*map(int, re.findall("[0-9]+", __version__))]
