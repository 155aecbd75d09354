"""Find what varies between runs, and sort them into variants that are alike in all that matters."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from htga_ray.analysis.releases import pooled_across_releases, release_of
from htga_ray.compat.settings import ADDED_KEYS, EARLIER_VALUES
from htga_ray.tracking import names
from htga_ray.tracking.fronts import front_of_objective
from htga_ray.tracking.labels import as_text
from htga_ray.tracking.reading import RunRecord

ALGORITHM, LABEL, VERSION = "algorithm", "variant", names.VERSION
OBJECTIVE, _FRONT, UNSET, SOURCE = "objective", "front", "null", "._source_"
TARGET, OWN_OBJECTIVE = "._target_", OBJECTIVE + SOURCE
_BUILT_IN = ("algorithm.crossover", "algorithm.mutation", "algorithm.selection")  # where unset

# These say what was solved or where the results went, not how the search behaved.
_NO_FACTOR = re.compile(
    r"(seed|instance|format|columns|variant|experiment|study|tracking|hydra|output|ray\.address)(\..*)?"
    r"|objective\._source_"
)
# A study may give each instance its own budget or first schedule.
_MAY_FOLLOW_INSTANCE = re.compile(r"stop\..*|initial.*|now|frozen")

Settings = Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Variant:
    """One way of searching. `factors` are the settings in which it differs from others.

    One that is the `same_as` another differs from it in nothing that has an effect.
    """

    name: str
    settings: Settings
    factors: Settings
    same_as: "Variant | None" = None

    @property
    def original(self) -> "Variant":
        """The one that stands for it in tests, ranks and figures."""
        return self.same_as or self

    @property
    def algorithm(self) -> str:
        return self.settings.get(ALGORITHM, "")

    @property
    def objective(self) -> str:
        return self.settings.get(OBJECTIVE, "makespan")

    @property
    def sign(self) -> int:
        """Times this, a lower value is better."""
        return -1 if front_of_objective(self.objective) else 1


def shop_name(run: RunRecord) -> str:
    name = run.tags.get(names.INSTANCE) or run.params.get("instance") or "unnamed"
    return name + f" from {_canonical(run.params.get('now', ''))}" * (names.BEGUN in run.tags)


def instance_name(run: RunRecord) -> str:
    return shop_name(run) + f" ({run.objective})" * (names.OBJECTIVE in run.tags)


def instance_key(run: RunRecord) -> str:
    """Under another or an edited objective, or with other work begun, a shop is another one."""
    own = [run.tags.get(name, "") for name in (names.BEGUN, names.INSTANCE_HASH, names.OBJECTIVE)]
    if digest := run.params.get(OWN_OBJECTIVE):  # The key's start must tell instances apart.
        own = [hashlib.sha256("".join([digest, *own]).encode()).hexdigest()]
    return "".join(own) if names.INSTANCE_HASH in run.tags else instance_name(run)


def seed_of(run: RunRecord) -> str:
    """A run with no seed on record pairs with no other."""
    return run.params.get("seed", run.id)


def named_code(params: Settings) -> dict[str, str]:
    """A user's function or topology is the value of its key, as a built-in one would be."""
    named = {k.removesuffix(TARGET): v for k, v in params.items() if k.endswith(TARGET)}
    rest = {k: v for k, v in params.items() if not k.endswith((TARGET, "._partial_"))}
    return rest | {key: path for key, path in named.items() if key != ALGORITHM}


def natural_order(text: str) -> list[str | int]:
    """A key that sorts mk2 before mk10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,18})", text))]


def find_variants(runs: Sequence[RunRecord]) -> dict[str, Variant]:
    """Each run's variant, by run id."""
    settings = {run.id: _settings(run) for run in runs}
    for key in keys_that_follow_instance(runs):
        for one in settings.values():
            one.pop(key, None)
    _pool_releases(runs, settings)
    identity = {run.id: (_label(run), tuple(sorted(settings[run.id].items()))) for run in runs}
    distinct = list(dict.fromkeys(identity.values()))
    everyone = [dict(items) for _, items in distinct]
    namesakes = defaultdict(list)
    for label, items in distinct:
        namesakes[label].append(dict(items))

    overall, short = _Factors(everyone), _class_names(everyone)
    among_namesakes = {label: _Factors(group) for label, group in namesakes.items()}
    variants, taken = {}, Counter[str]()
    for (label, items), own in zip(distinct, everyone, strict=True):
        if label:
            detail = _describe(among_namesakes[label].of(own), short)
            name = f"{label} ({detail})" if detail else label
        else:
            name = _describe(overall.of(own), short) or short[own.get(ALGORITHM, "")] or "all runs"
        taken[name] += 1
        name = name if taken[name] == 1 else f"{name} #{taken[name]}"
        variants[label, items] = Variant(name, own, overall.of(own))
    return {run_id: variants[key] for run_id, key in identity.items()}


def keys_that_follow_instance(runs: Sequence[RunRecord]) -> list[str]:
    """Budgets that differ between instances, but never between runs on the same one."""
    by_instance = defaultdict(list)
    for run in runs:
        by_instance[instance_key(run)].append(run.params)
    within = {key for group in by_instance.values() for key in differing_keys(group)}
    between = differing_keys([run.params for run in runs])
    return [key for key in between if key not in within and _MAY_FOLLOW_INSTANCE.fullmatch(key)]


def differing_keys(settings: Sequence[Settings]) -> list[str]:
    keys = sorted({key for one in settings for key in one})
    return [key for key in keys if len({one.get(key, UNSET) for one in settings}) > 1]


def by_algorithm(variants: Iterable[Variant]) -> dict[str, list[Variant]]:
    groups = defaultdict(list)
    for variant in variants:
        groups[variant.algorithm].append(variant)
    return dict(groups)


def _pool_releases(runs: Sequence[RunRecord], settings: dict[str, dict[str, str]]) -> None:
    """Give one version to all the runs for which the release makes no difference."""
    groups = defaultdict(list)
    for run in runs:
        rest = frozenset(item for item in settings[run.id].items() if item[0] != VERSION)
        groups[_label(run), rest].append(run)
    pooled = [run for group in groups.values() for run in pooled_across_releases(group)]
    releases = " or ".join(sorted({release_of(run) for run in pooled}, key=natural_order))
    for run in pooled:
        settings[run.id][VERSION] = releases


class _Factors:
    """A key that belongs to another counts only where it differs with that one the same."""

    def __init__(self, settings: Sequence[Settings]) -> None:
        self._values: dict[str, dict[str | None, set[str]]] = {}
        for key in differing_keys(settings):
            self._values[key] = defaultdict(set)
            for one in settings:
                self._values[key][one.get(_owner(key))].add(one.get(key, UNSET))

    def of(self, settings: Settings) -> dict[str, str]:
        return {
            key: settings.get(key, UNSET)
            for key, by_owner in self._values.items()
            if len(by_owner[settings.get(_owner(key))]) > 1
        }


def _owner(key: str) -> str:
    """A digest or an argument belongs to its code, and parameters and releases to an algorithm."""
    if key.count(".") > 1 or key.endswith(SOURCE):
        return key.rpartition(".")[0]
    return ALGORITHM if key.startswith("algorithm.") or key == VERSION else ""


def _label(run: RunRecord) -> str:
    label = run.params.get(LABEL, UNSET)
    return "" if label == UNSET else label


def _settings(run: RunRecord) -> dict[str, str]:
    settings = ADDED_KEYS | named_code(run.params)
    settings |= {OBJECTIVE: run.objective, VERSION: release_of(run)}
    if run.front:  # Their order is a setting too, which the objective leaves out.
        settings[_FRONT] = settings.get(_FRONT, UNSET).replace('"', "")
    earlier = EARLIER_VALUES.get(settings.get(ALGORITHM, ""), {})
    settings = {f"algorithm.{name}": as_text(value) for name, value in earlier.items()} | settings
    return {
        key: _canonical(value)
        for key, value in settings.items()
        if value != UNSET and not _NO_FACTOR.fullmatch(key)
    }


def _canonical(value: str) -> str:
    """`stop.seconds=2` and `stop.seconds=2.0` are the same budget."""
    return value[:-2] if re.fullmatch(r"-?[0-9]+\.0", value) else value


def _class_names(settings: Sequence[Settings]) -> dict[str, str]:
    """A user's algorithm goes by the name of its class, unless another has that name too."""
    last = {(path := one.get(ALGORITHM, "")): path.rpartition(".")[2] for one in settings}
    uses = Counter(last.values())
    return {path: n if uses[n] == 1 and n.isidentifier() else path for path, n in last.items()}


def _describe(factors: Settings, short: Mapping[str, str]) -> str:
    implied = _FRONT if factors.get(_FRONT, UNSET) == UNSET else OBJECTIVE
    return ", ".join(
        short.get(value, value) if key == ALGORITHM else setting_name(key, value)
        for key, value in factors.items()
        if key != implied
    )


def setting_name(key: str, value: str) -> str:
    value = "built-in" if key in _BUILT_IN and value == UNSET else value
    return f"{key.replace(SOURCE, '.source').removeprefix('algorithm.').strip('_')}={value}"
