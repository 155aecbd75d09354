"""The one rule by which settings left at "auto" follow from the islands, the budget and the shop.

Islands should act as one population whose size suits the budget. So each is small, and they
exchange often. An algorithm says how small, how often and with whom in `scaled`; one that does not
gets a plain ring. The first island's algorithm sets the migration for all. Seconds become work at a
nominal speed, and never by a clock, so that every machine chooses alike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.search.algorithm import AUTO, Algorithm, RunSize, is_auto

Parameters = TypeVar("Parameters", Algorithm, IslandSettings)

_RING = {"topology": "ring", "migrants": 1, "selection": "best", "replacement": "most_similar"}
# A short run still gets to exchange, and a long one spends little on it.
_FEWEST_EPOCHS, _MOST_EPOCHS = 20, 200
# How long a run is taken to last if only stagnation ends it, in multiples of that limit.
_STAGNATIONS = 4


def with_defaults(spec: SearchSpec, stop: StopSettings, cpus: int) -> SearchSpec:
    """`cpus` matters only if time is the only budget: islands beyond them share that time."""
    count, settings = len(spec.algorithms), spec.settings
    share_of_time = 1 if stop.is_counted else min(1, cpus / count)
    run = RunSize(
        shop=spec.shop,
        # Islands that never exchange are each sized as a run of their own.
        islands=count if settings.migrants != 0 and settings.topology != "none" else 1,
        generations=stop.generations or (stop.stagnation and _STAGNATIONS * stop.stagnation),
        evaluations=stop.evaluations and stop.evaluations / count,
        seconds=stop.time_limit and stop.time_limit * share_of_time,
    )
    scalings = [algorithm.scaled(run) for algorithm in spec.searches]
    migration: dict[str, Any] = _RING | {"interval": None, "delay": 0}
    if first := scalings[0]:
        interval = min(first.interval, first.generations / _FEWEST_EPOCHS)
        interval = round(max(1, interval, first.generations / _MOST_EPOCHS))
        # An interval of the user's own is kept to exactly.
        timing = {"interval": interval, "delay": first.delay * (settings.interval == AUTO)}
        migration = first._asdict() | timing | {"selection": "tournament"}
    populations = [{"population": each.population} if each else {} for each in scalings]
    return _filled(spec, migration, populations)


def as_in_checkpoint(spec: SearchSpec, identity: Mapping[str, Any]) -> SearchSpec:
    """A resumed run keeps what was chosen for it, whatever its budget and its CPUs are now."""

    def values(described: Mapping[str, str]) -> dict[str, object]:
        words = {name: None if text == "None" else text for name, text in described.items()}
        return words | {name: int(text) for name, text in described.items() if text.isdigit()}

    if len(identity["algorithms"]) != len(spec.algorithms):
        return spec
    spec = spec._replace(generations=identity.get("generations", spec.generations))
    parameters = [values(described) for _, described in identity["algorithms"]]
    return _filled(spec, values(identity["islands"]), parameters)


def chosen_between(given: SearchSpec, filled: SearchSpec) -> dict[str, object]:
    """The config keys that were left at "auto" and mattered, each with its value."""
    chosen: dict[str, object] = {}
    populations = [
        getattr(algorithm, "population", None)
        for algorithm, before in zip(filled.algorithms, given.algorithms, strict=True)
        if "population" in _left_open(before)
    ]
    if distinct := list(dict.fromkeys(populations)):
        chosen["algorithm.population"] = distinct[0] if len(distinct) == 1 else distinct
    values = vars(filled.settings) | {"interval": filled.interval}
    names = _left_open(given.settings) if filled.migrating else []
    return chosen | {f"islands.{name}": values[name] for name in names}


def _filled(
    spec: SearchSpec, migration: Mapping[str, Any], parameters: Sequence[Mapping[str, Any]]
) -> SearchSpec:
    algorithms = tuple(map(_with_values, spec.algorithms, parameters))
    return spec._replace(algorithms=algorithms, settings=_with_values(spec.settings, migration))


def _with_values(parameters: Parameters, values: Mapping[str, Any]) -> Parameters:
    changes = {name: values[name] for name in _left_open(parameters) if name in values}
    return replace(parameters, **changes) if changes else parameters  # type: ignore[type-var]


def _left_open(parameters: object) -> list[str]:
    return [name for name, value in vars(parameters).items() if is_auto(value) and name != "count"]
