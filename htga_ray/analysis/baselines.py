"""Choose which variants to compare. Every further test costs the others some of their power."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from htga_ray.analysis.equivalence import MIGRATION, TOPOLOGY
from htga_ray.analysis.variants import (
    OBJECTIVE,
    UNSET,
    Variant,
    by_algorithm,
    differing_keys,
    setting_name,
)
from htga_ray.errors import InputError
from htga_ray.islands.topology import TOPOLOGIES

# The settings that switch a mechanism off, the most basic first.
_CONTROLS = (
    ("algorithm.taguchi", "false"),
    ("islands.count", "1"),
    ("islands.topology", "none"),
    ("islands.migrate", "false"),
)
MOST_FOR_ALL_PAIRS = 4
_FEWEST_OF_GRID = 0.75  # Three of two by two change one thing at a time, and are no grid.

Factor = tuple[str, ...]  # keys that change only together


class Pair(NamedTuple):
    variant: Variant
    baseline: Variant

    @property
    def name(self) -> str:
        return f"{self.variant.name} against {self.baseline.name}"


def choose_pairs(variants: Sequence[Variant], baseline: str | None = None) -> list[Pair]:
    """The pairs to test. Only variants with the same objective are compared.

    Without a `baseline`, each variant is compared with its algorithm's most similar control of each
    kind. With no controls, up to four variants are all compared, and more only with the first.
    Variants that differ in one setting of migration are compared too. In a grid of more than four,
    only those that differ in one factor are compared.
    """
    if baseline is not None:
        named = [variant for variant in variants if variant.name == baseline]
        if len(named := named or [one for one in variants if one.algorithm == baseline]) != 1:
            known = "; ".join(variant.name for variant in variants[:20])
            raise InputError(f"no variant is called {baseline!r}. There are: {known}")
        (chosen,) = named
        rivals = [variant for variant in variants if variant.objective == chosen.objective]
        return _once(Pair(variant, chosen) for variant in rivals)
    pairs: list[Pair] = []
    for group in by_objective(variants):
        if not (grid := grid_factors(group)) or len(group) <= MOST_FOR_ALL_PAIRS:
            pairs += _usual_pairs(group)
        migration = [(key,) for key in MIGRATION if any(key in one.factors for one in group)]
        pairs += [pair for own in contrasts(group, grid or migration).values() for pair in own]
    return _once(pairs)


def by_objective(variants: Sequence[Variant]) -> list[list[Variant]]:
    objectives = dict.fromkeys(variant.objective for variant in variants)
    return [[one for one in variants if one.objective == objective] for objective in objectives]


def grid_factors(variants: Sequence[Variant]) -> list[Factor]:
    """None, unless there are several and nearly every combination of levels has one variant."""
    factors = defaultdict(list)
    for key in differing_keys([variant.factors for variant in variants]):
        levels = [variant.factors.get(key, UNSET) for variant in variants]
        factors[tuple(map(levels.index, levels))].append(key)
    cells = math.prod(len(set(levels)) for levels in factors)
    is_full = len(variants) == len(set(zip(*factors, strict=True))) > _FEWEST_OF_GRID * cells
    return [tuple(keys) for keys in factors.values()] if is_full and len(factors) > 1 else []


def contrasts(variants: Sequence[Variant], factors: Sequence[Factor]) -> dict[Pair, list[Pair]]:
    """For two levels of a factor, the pairs that differ in nothing else, where it has an effect.

    A level comes as a variant that has only a name and an objective.
    """
    found = {}
    for keys in factors:
        cells: dict[tuple[str, ...], dict[frozenset[object], Variant]] = defaultdict(dict)
        for one in variants:
            own = {key: text for key, text in one.factors.items() if text != UNSET}
            level = tuple(own.pop(key, UNSET) for key in keys)
            cells[level].setdefault(frozenset(own.items()), one)
        levels = {}
        for level in sorted(cells, key=lambda own: (keys[0], own[0]) not in _CONTROLS):
            name = ", ".join(map(setting_name, keys, level))
            levels[Variant(name, {OBJECTIVE: variants[0].objective}, {})] = cells[level]
        most = len(TOPOLOGIES) if keys == (TOPOLOGY,) else MOST_FOR_ALL_PAIRS
        for two in _among([*levels], most):
            own_level, base = levels[two.variant], levels[two.baseline]
            if pairs := _once(Pair(own_level[at], base[at]) for at in own_level if at in base):
                found[two] = pairs
    return found


def _once(pairs: Iterable[Pair]) -> list[Pair]:
    """No search meets itself, or another twice."""
    found: dict[frozenset[Variant], Pair] = {}
    for variant, baseline in pairs:
        if (pair := Pair(variant.original, baseline.original)).variant is not pair.baseline:
            found.setdefault(frozenset(pair), pair)
    return [*found.values()]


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


def _among(variants: Sequence[Variant], most: int = MOST_FOR_ALL_PAIRS) -> list[Pair]:
    if len(variants) <= most:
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
