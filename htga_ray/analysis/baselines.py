"""Choose which variants to compare. Every further test costs the others some of their power."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from htga_ray.analysis.variants import UNSET, Variant, by_algorithm, differing_keys
from htga_ray.errors import InputError

# The settings that switch a mechanism off, the most basic first.
_CONTROLS = (
    ("algorithm.taguchi", "false"),
    ("islands.count", "1"),
    ("islands.topology", "none"),
    ("islands.migrate", "false"),
)
MOST_FOR_ALL_PAIRS = 4


class Pair(NamedTuple):
    variant: Variant
    baseline: Variant

    @property
    def name(self) -> str:
        return f"{self.variant.name} against {self.baseline.name}"


def choose_pairs(variants: Sequence[Variant], baseline: str | None = None) -> list[Pair]:
    """Only variants with the same objective meet."""
    if baseline is not None:
        named = [variant for variant in variants if variant.name == baseline]
        if len(named := named or [one for one in variants if one.algorithm == baseline]) != 1:
            known = "; ".join(variant.name for variant in variants[:20])
            raise InputError(f"no variant is called {baseline!r}. There are: {known}")
        (chosen,) = named
        rivals = [variant for variant in variants if variant.objective == chosen.objective]
        return [Pair(variant, chosen) for variant in rivals if variant is not chosen]
    return [
        pair
        for objective in dict.fromkeys(variant.objective for variant in variants)
        for pair in _usual_pairs([one for one in variants if one.objective == objective])
    ]


def _usual_pairs(variants: Sequence[Variant]) -> list[Pair]:
    """Within each algorithm, variants meet their controls; then the algorithms meet each other."""
    pairs: list[Pair] = []
    leaders, all_controlled = [], True
    for group in by_algorithm(variants).values():
        controls = _controls(group)
        pairs += _against_controls(group, controls) if controls else _among(group)
        leaders.append(controls[0][0] if controls else group[0])
        all_controlled &= bool(controls)
    if all_controlled:
        # Each algorithm is an ablation of its own, and the ranks still show how they compare.
        return pairs
    # Listed first, a control among the algorithms becomes the others' baseline.
    leaders.sort(key=lambda variant: variant.settings.get("algorithm.taguchi") != "false")
    return pairs + _among(leaders)


def _among(variants: Sequence[Variant]) -> list[Pair]:
    if len(variants) <= MOST_FOR_ALL_PAIRS:
        return [Pair(later, earlier) for earlier, later in combinations(variants, 2)]
    return [Pair(variant, variants[0]) for variant in variants[1:]]


def _controls(group: Sequence[Variant]) -> list[list[Variant]]:
    """For each mechanism that some variants switch off and others do not, those that do."""
    kinds, rest = [], list(group)
    for key, off in _CONTROLS:
        kind = [variant for variant in rest if variant.settings.get(key, UNSET) == off]
        if 0 < len(kind) < len(rest):
            kinds.append(kind)
            rest = [variant for variant in rest if variant not in kind]
    return kinds


def _against_controls(group: Sequence[Variant], kinds: list[list[Variant]]) -> Iterator[Pair]:
    rest = list(group)
    for kind in kinds:
        rest = [variant for variant in rest if variant not in kind]
        for variant in rest:
            distance = {one: len(differing_keys([one.settings, variant.settings])) for one in kind}
            yield Pair(variant, min(kind, key=distance.__getitem__))
    # Controls of a later kind have already met the first kind.
    yield from _among(kinds[0])
