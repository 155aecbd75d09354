"""Checking a run's config, and turning it into settings."""

from typing import Any

from htga_ray.config.composer import Config, merged
from htga_ray.config.schema import UnknownKeyError, build, convert, dotted_keys
from htga_ray.errors import InputError, did_you_mean, nearest_name
from htga_ray.search.algorithm import AUTO, Algorithm, is_auto
from htga_ray.search.registry import ALGORITHMS
from htga_ray.studies.settings import RunSettings, Sections


def check(config: Config) -> RunSettings:
    """Raises `InputError` for the first key or value that is wrong."""
    sections = {key: value for key, value in config.items() if key != "algorithm"}
    changes: Any = []
    if isinstance(sections.get("islands"), dict):
        sections["islands"] = dict(sections["islands"])
        changes = sections["islands"].pop("parameters", [])
    try:
        common = build(Sections, sections)
        base = _algorithm(config.get("algorithm"), "algorithm")
    except UnknownKeyError as error:
        raise _with_nearest_key(error, config) from None
    per_island = tuple(
        _algorithm(_changed(config["algorithm"], change), f"islands.parameters.{island}")
        for island, change in enumerate(
            convert(changes, list[dict[str, Any]], "islands.parameters")
        )
    )
    count = common.islands.count
    if isinstance(count, int) and len(per_island) > count:
        raise InputError(f"islands.parameters has {len(per_island)} items for {count} islands")
    return RunSettings(**vars(common), algorithms=per_island or (base,))


def with_every_parameter(config: Config) -> Config:
    """Spell out the defaults of islands with another algorithm, since a release may change them."""

    def complete(change: Config) -> Config:
        name = change.get("name", config["algorithm"]["name"])
        if name == config["algorithm"]["name"]:
            return change
        defaults = vars(ALGORITHMS[name]()).items()
        return {key: AUTO if is_auto(value) else value for key, value in defaults} | change

    islands = config.get("islands", {})
    if not islands.get("parameters"):
        return config
    return config | {"islands": islands | {"parameters": [*map(complete, islands["parameters"])]}}


def _changed(algorithm: Config, change: Config) -> Config:
    """Another algorithm starts from its own defaults."""
    is_same = change.get("name", algorithm["name"]) == algorithm["name"]
    return merged(algorithm, change) if is_same else change


def _algorithm(values: Any, where: str) -> Algorithm:
    if not isinstance(values, dict) or "name" not in values:
        raise InputError(f"{where} needs a name, one of {', '.join(ALGORITHMS)}")
    name = str(values["name"])
    if name not in ALGORITHMS:
        raise InputError(f"there is no {where} '{name}'.{did_you_mean(name, ALGORITHMS)}")
    parameters = {key: value for key, value in values.items() if key != "name"}
    preset = ALGORITHMS[name]
    try:
        return build(type(preset()), getattr(preset, "keywords", {}) | parameters, where)
    except UnknownKeyError:
        raise
    except InputError as error:
        # An algorithm does not know where in the config it stands.
        message = str(error).removeprefix("algorithm.").removeprefix(f"{where}.")
        raise InputError(f"{where}.{message}") from None


def _with_nearest_key(error: UnknownKeyError, config: Config) -> InputError:
    section, _, parameter = error.key.partition(".")
    if section == "algorithm":
        owners = [name for name, preset in ALGORITHMS.items() if hasattr(preset(), parameter)]
        if owners:
            own = config["algorithm"]["name"]
            return InputError(f"{own} has no key '{error.key}'. It belongs to {', '.join(owners)}")
    valid = [key for key in dotted_keys(config) if not f"{key}.".startswith(f"{error.stem}.")]
    nearest = nearest_name(error.key, [*valid, *error.valid, "experiment"])
    return UnknownKeyError(error.key, [nearest], error.stem) if nearest else error
