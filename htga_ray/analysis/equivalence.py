"""Find the variants whose differing settings have no effect, so that no search counts twice."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from htga_ray.analysis.variants import Variant, instance_key, seed_of
from htga_ray.islands.topology import TOPOLOGIES, routes_at
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

COUNT, TOPOLOGY = "islands.count", "islands.topology"
# These act only where migrants travel.
MIGRATION = (
    *(TOPOLOGY, "islands.migrate", "islands.interval", "islands.migrants"),
    *("islands.selection", "islands.replacement", "islands.delay"),
)
_MOST_ALIKE = 3  # More islands are fully connected in no other way, and have many routes.
_COUNTERS = (names.TABU_ITERATIONS, names.MIGRATIONS, names.MIGRATIONS_ACCEPTED)
_FEWEST_STEPS = 4  # Shorter curves can be equal by chance.


class _Search(NamedTuple):
    """What a run was told to do, as far as it matters; and what it did, if a seed repeats that."""

    settings: frozenset[tuple[str, object]]
    trace: tuple[object, ...] | None
    steps: int


def with_equivalents(
    variant_of: Mapping[str, Variant], runs: Sequence[RunRecord]
) -> dict[str, Variant]:
    """`variant_of`, with `same_as` filled in. The first with most `runs` stands for the rest."""
    searches: dict[Variant, dict[tuple[str, str], _Search]] = defaultdict(dict)
    for run in runs:
        variant = variant_of[run.id]
        searches[variant].setdefault((instance_key(run), seed_of(run)), _search(variant, run))
    originals: list[Variant] = []
    equivalents = {}
    for variant in sorted(searches, key=lambda one: -len(searches[one])):
        alike = (one for one in originals if _are_equivalent(variant, one, searches))
        if original := next(alike, None):
            equivalents[variant] = replace(variant, same_as=original)
        else:
            originals.append(variant)
    return {run_id: equivalents.get(variant, variant) for run_id, variant in variant_of.items()}


def is_reproducible(run: RunRecord) -> bool:
    is_counted = run.tags.get(names.STOP_REASON) in ("generations", "evaluations")
    is_timed = run.params.get("stop.seconds", "null") != "null"
    return is_counted and not is_timed and run.params.get("islands.synchronous") != "false"


def _are_equivalent(
    one: Variant, other: Variant, searches: Mapping[Variant, Mapping[tuple[str, str], _Search]]
) -> bool:
    """The runs have the last word: a clock makes equal searches differ, but a count does not."""
    if one.algorithm != other.algorithm:
        return False
    first, second = searches[one], searches[other]
    both = [(first[case], second[case]) for case in first if case in second]
    repeatable = [(a, b) for a, b in both if a.trace and b.trace]
    if not both or any(a.trace != b.trace for a, b in repeatable):
        return False
    if len(repeatable) == len(both) and any(a.steps >= _FEWEST_STEPS for a, _ in both):
        return True
    # Two labels for the same settings are a deliberate test of the noise.
    return one.settings != other.settings and all(a.settings == b.settings for a, b in both)


def _search(variant: Variant, run: RunRecord) -> _Search:
    settings = frozenset(_effective({**variant.settings, **run.chosen}).items())
    if not ((curve := run.convergence) and is_reproducible(run)) or run.front:
        return _Search(settings, None, 0)
    # Overall evaluations before the end are interpolated by the clock.
    trace = (*curve.best, curve.evaluations[-1], *map(run.metrics.get, _COUNTERS))
    return _Search(settings, trace, len(curve.best))


def _effective(settings: Mapping[str, str]) -> Mapping[str, object]:
    count, topology = settings.get(COUNT, ""), settings.get(TOPOLOGY, "")
    is_alone = count == "1" or topology == "none" or settings.get("islands.migrants") == "0"
    if is_alone or settings.get("islands.migrate") == "false":
        kept = {k: v for k, v in settings.items() if not k.startswith(MIGRATION)}
        # An auto population that is not on record still follows from this.
        return kept | {"alone": is_alone and settings.get("algorithm.population") == "auto"}
    if count.isdecimal() and topology in TOPOLOGIES and (topology != "random" or count == "2"):
        return {**settings, TOPOLOGY: _routes(topology, int(count))}
    return settings


@cache
def _routes(topology: str, count: int) -> object:
    is_large = topology == "fully_connected" and count > _MOST_ALIKE
    return topology if is_large else tuple(routes_at(topology, count, 0, 0))
