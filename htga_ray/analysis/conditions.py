"""The first lines of a verdict: what was compared, and what else may explain a difference."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from htga_ray.analysis.auto_settings import AUTO, AutoSettings
from htga_ray.analysis.design import Design
from htga_ray.analysis.equivalence import is_reproducible
from htga_ray.analysis.variants import (
    ALGORITHM,
    OWN_OBJECTIVE,
    SOURCE,
    VERSION,
    Variant,
    differing_keys,
)
from htga_ray.analysis.wording import listed
from htga_ray.answers.words import counted
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

_TAGUCHI, _PROOF = "algorithm.taguchi", "algorithm.proof"
_PAPERS_STEP = (
    "taguchi=true adds the paper's Taguchi step, which builds further offspring by orthogonal "
    "array in each generation, and false removes it."
)
# What the switch does in each algorithm.
_TAGUCHI_STEPS = {
    "htga": _PAPERS_STEP,
    "tga": _PAPERS_STEP,
    "htga_ts": (
        "taguchi=true lets an orthogonal array choose between the parents in each crossover. That "
        "is not the step of the default, auto, which designs the dispatching rule. For the "
        "makespan, auto is the same as false. With false there is neither step."
    ),
}
_ISOLATES = (
    "isolates the islands, and also sizes an auto population as for a lone island. To measure "
    "migration alone, use islands.migrate=false."
)
_SWITCHES = {
    ("islands.migrate", "false"): "sends no migrant, and changes nothing else.",
    ("islands.topology", "none"): _ISOLATES,
    ("islands.migrants", "0"): _ISOLATES,
}
_MOST_VALUES = 8
# Islands with a CPU each search for nearly all of a run, and seeds do so at nearly one speed.
_LEAST_BUSY, _MOST_SPREAD = 0.7, 1.5
_SHORTEST_TIMED = 0.5  # seconds; in less, starting and stopping outweigh the search


def algorithms_of(design: Design) -> str:
    return listed(filter(None, (variant.algorithm for variant in design.variants))) or "No results"


def what_was_compared(design: Design) -> Iterator[str]:
    variants = design.variants
    if not (algorithms := [*dict.fromkeys(filter(None, (one.algorithm for one in variants)))]):
        return
    keys = sorted({key for variant in variants for key in variant.factors} - {ALGORITHM})
    text = f"The algorithm{' is' if len(algorithms) == 1 else 's are'} {listed(algorithms)}."
    yield text + f" The variants differ in {listed(keys)}." * bool(keys)
    for algorithm in algorithms:
        own = [variant for variant in variants if variant.algorithm == algorithm]
        is_switched = any(_TAGUCHI in variant.factors for variant in own)
        if algorithm in _TAGUCHI_STEPS and is_switched:
            yield f"In {algorithm}, {_TAGUCHI_STEPS[algorithm]}{_what_auto_did(design, own)}"
    if {"htga", "tga"} <= {*algorithms}:
        yield "tga is htga without the paper's Taguchi step."
    for (key, value), effect in _SWITCHES.items():
        if any(one.factors.get(key) == value and _islands_may_meet(one) for one in variants):
            yield f"{key}={value} {effect}"
    if repeats := len(variants) - len(design.distinct):
        yield (
            f"Of the {len(variants):,} variants, {repeats:,} only repeat{'s' * (repeats == 1)} "
            "another, since the settings that differ have no effect there. Each search is tested, "
            "ranked and drawn once. The table of variants says which are the same."
        )


def confounders(design: Design) -> Iterator[str]:
    yield from _chosen_values(design)
    yield from _other_code(design)
    if len(design.variants) > 1:
        yield from _proofs(design)
        yield from _shared_cpus(design)


def _named(variants: list[Variant], design: Design) -> str:
    return "every variant" if variants == design.variants else listed(v.name for v in variants)


def _islands_may_meet(variant: Variant) -> bool:
    return variant.settings.get("islands.count") != "1"


def _what_auto_did(design: Design, variants: list[Variant]) -> str:
    steps = defaultdict(list)
    for instance in design.instances:
        for variant in variants:
            if variant.settings.get(_TAGUCHI) == AUTO and variant in instance.cells:
                for run in instance.cells[variant].values():
                    steps[run.chosen.get(_TAGUCHI)].append(instance.name)
    words = {names.RULE_DESIGN: "designed the rule", "false": "was the same as false"}
    parts = [f"{text} on {listed(steps[step])}" for step, text in words.items() if steps[step]]
    return f" Here auto {', and '.join(parts)}." * bool(parts)


def _chosen_values(design: Design) -> Iterator[str]:
    auto = AutoSettings(design)
    for key in auto.confounding:
        variants = defaultdict(list)
        for variant in design.variants:
            variants[auto.summary(key, variant)].append(variant.name)
        parts = [f"{value} in {listed(own)}" for value, own in variants.items() if value]
        parts[_MOST_VALUES:] = ["and others"] * (len(parts) > _MOST_VALUES)
        yield f"With what auto chose, {key} differs between runs: {'; '.join(parts)}."
    named = {key for variant in design.variants for key in variant.factors}
    if unnamed := [key for key in auto.confounding if key not in named]:
        yield f"To rule that out as the cause of a difference, set {listed(unnamed)} yourself."


def _other_code(design: Design) -> Iterator[str]:
    variants = design.variants
    if edited := _edited(variants):
        yield f"The code of {listed(edited)} was edited between runs. Each version is a variant."
    if differing_keys([{VERSION: variant.settings.get(VERSION, "")} for variant in variants]):
        releases = listed(variant.settings.get(VERSION, "unknown") for variant in variants)
        yield (
            f"The variants are of the releases {releases} of htga-ray, which may search "
            "differently. Only htga, tga and ega on the textbook problem are pooled."
        )
    reproducible = [pair for pair in design.repeats if all(map(is_reproducible, pair))]
    if changed := sum(first.value != again.value for first, again in reproducible):
        yield (
            f"Of the duplicates that are left out, {changed:,} ended with another result, though "
            "a seed should repeat there. Something that is not on record has changed, such as a "
            "file that they read. `--sweep` chooses one sweep."
        )


def _edited(variants: list[Variant]) -> list[str]:
    """The keys at which the same code has two digests. Those of version 0.3 are shorter."""
    digests = defaultdict(set)
    for variant in variants:
        for key, digest in variant.settings.items():
            if (owner := key.removesuffix(SOURCE)) != key:
                path = variant.settings.get(owner), variant.settings.get(f"{owner}.path")
                digests[owner, len(digest), path].add(digest)
    return [owner for (owner, _, _), own in digests.items() if len(own) > 1]


def _proofs(design: Design) -> Iterator[str]:
    proving = [one for one in design.variants if one.settings.get(_PROOF) == "true"]
    runs = [run for run in design.used if design.variant_of[run.id] in proving]
    if runs := [run for run in runs if OWN_OBJECTIVE not in run.params]:  # which has no proofs
        optimal = sum(run.tags.get(names.STOP_REASON) == "optimal" for run in runs)
        yield (
            f"Proofs were on in {_named(proving, design)}, and {optimal:,} of those "
            f"{counted(len(runs), 'run')} ended as optimal. CP-SAT takes time from the search, its "
            "gains pass for the search's, and its work counts as no evaluations. For an ablation, "
            "add algorithm.proof=false."
        )


def _shared_cpus(design: Design) -> Iterator[str]:
    busy = {variant: _busy_share(design, variant) for variant in design.variants}
    if idle := [variant for variant, share in busy.items() if share < _LEAST_BUSY]:
        yield (
            f"In {_named(idle, design)}, islands shared a CPU or waited for each other, and "
            f"searched for as little as {min(busy.values()):.0%} of the time. Equal time is not "
            "equal CPU time."
        )
    spread = max(
        _spread_of_speed(cell.values())
        for instance in design.instances
        for cell in instance.cells.values()
    )
    if spread > _MOST_SPREAD:
        yield (
            f"Seeds of one variant on one instance differ in speed by a factor of {spread:.1f}. "
            "If other work shared their CPU, do not trust the comparisons by time."
        )


def _busy_share(design: Design, variant: Variant) -> float:
    """Of the time that its islands had, where there were several."""
    runs = [run for one in design.instances for run in one.cells.get(variant, {}).values()]
    runs = [run for run in runs if _islands(run) > 1 and names.BUSY_SECONDS in run.metrics]
    offered = sum(_islands(run) * run.metrics[names.SEARCH_SECONDS] for run in runs)
    busy = sum(run.metrics[names.BUSY_SECONDS] for run in runs)
    return busy / offered if offered >= _SHORTEST_TIMED else 1


def _spread_of_speed(runs: Iterable[RunRecord]) -> float:
    speeds = [
        run.metrics[names.EVALUATIONS] / seconds
        for run in runs
        if (seconds := run.metrics.get(names.BUSY_SECONDS, 0)) >= _SHORTEST_TIMED
        and run.params.get(_PROOF) != "true"  # Its attempts are busy, but evaluate nothing.
    ]
    return max(speeds) / min(speeds) if speeds and all(speeds) else 1


def _islands(run: RunRecord) -> int:
    count = run.chosen.get("islands.count", run.params.get("islands.count", ""))
    return int(count) if count.isdecimal() else len(run.tags.get(names.NODES, "").split(","))
