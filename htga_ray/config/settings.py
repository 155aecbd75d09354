"""Checking a run's config, and turning it into settings."""

from typing import Any

from htga_ray.config.composer import OWN_ALGORITHM
from htga_ray.config.own_algorithm import own_class, plain_defaults, with_digests, without_digests
from htga_ray.config.schema import UnknownKeyError, build, convert, dotted_keys
from htga_ray.config.values import Config, merged
from htga_ray.errors import InputError, did_you_mean, nearest_name
from htga_ray.search.algorithm import AUTO, Algorithm, is_auto
from htga_ray.search.registry import ALGORITHMS
from htga_ray.studies.settings import RunSettings, Sections


def check(config: Config) -> RunSettings:
    """Raises `InputError` for the first key or value that is wrong."""
    config = without_digests(config)
    sections = {key: value for key, value in config.items() if key != "algorithm"}
    changes: Any = []
    if isinstance(sections.get("islands"), dict):
        sections["islands"] = dict(sections["islands"])
        changes = sections["islands"].pop("parameters", [])
        changes = [*map(_named, changes)] if isinstance(changes, list) else changes
    try:
        common = build(Sections, sections)
        base = _algorithm(_named(config.get("algorithm")), "algorithm")
    except UnknownKeyError as error:
        raise _with_nearest_key(error, config) from None
    per_island = tuple(
        _algorithm(_changed(_named(config["algorithm"]), change), f"islands.parameters.{island}")
        for island, change in enumerate(
            convert(changes, list[dict[str, Any]], "islands.parameters")
        )
    )
    count = common.islands.count
    if isinstance(count, int) and len(per_island) > count:
        raise InputError(f"islands.parameters has {len(per_island)} items for {count} islands")
    return RunSettings(**vars(common), algorithms=per_island or (base,))


def with_every_parameter(config: Config) -> Config:
    """Spell out the defaults that no config file holds, since a release or a user may edit them."""
    base = _named(config["algorithm"])

    def complete(values: Config) -> Config:
        if (name := values["name"]) in ALGORITHMS:
            defaults = vars(ALGORITHMS[name]()).items()
            return {key: AUTO if is_auto(value) else value for key, value in defaults} | values
        return plain_defaults(own_class(name, "algorithm")) | values

    config = config | {"algorithm": base if base["name"] in ALGORITHMS else complete(base)}
    islands = config.get("islands", {})
    if not islands.get("parameters"):
        return with_digests(config)
    changes = [
        change if change.get("name", base["name"]) == base["name"] else complete(change)
        for change in map(_named, islands["parameters"])
    ]
    return with_digests(config | {"islands": islands | {"parameters": changes}})


def _named(values: Any) -> Any:
    """With a `_target_` as the name, which the rest of a plan goes by."""
    if not (isinstance(values, dict) and "_target_" in values):
        return values
    if values["_target_"] is None:
        raise InputError("give your algorithm's class, as in algorithm=evolution.Evolution")
    if values.get("name") in ALGORITHMS:
        raise InputError(
            f"the algorithm is both {values['name']} and {values['_target_']}: in the config file, "
            f"add `- override /algorithm: {OWN_ALGORITHM}` to the defaults"
        )
    return {k: v for k, v in values.items() if k != "_target_"} | {"name": values["_target_"]}


def _changed(algorithm: Config, change: Config) -> Config:
    """Another algorithm starts from its own defaults."""
    is_same = change.get("name", algorithm["name"]) == algorithm["name"]
    return merged(algorithm, change) if is_same else change


def _algorithm(values: Any, where: str) -> Algorithm:
    if not isinstance(values, dict) or "name" not in values:
        raise InputError(f"{where} needs a name, one of {', '.join(ALGORITHMS)}")
    name = str(values["name"])
    parameters = {key: value for key, value in values.items() if key != "name"}
    if name in ALGORITHMS:
        kind = type((preset := ALGORITHMS[name])())
        parameters = getattr(preset, "keywords", {}) | parameters
    elif "." in name:
        kind = own_class(name, where)
    else:
        raise InputError(f"there is no {where} '{name}'.{did_you_mean(name, ALGORITHMS)}")
    try:
        return build(kind, parameters, where)
    except UnknownKeyError:
        raise
    except InputError as error:
        # An algorithm does not know where in the config it stands.
        message = str(error).removeprefix("algorithm.").removeprefix(f"{where}.")
        raise InputError(f"{where}.{message}") from None
    except (ValueError, AssertionError) as error:  # from a user's own checks
        raise InputError(f"{where}: {error}") from None


def _with_nearest_key(error: UnknownKeyError, config: Config) -> InputError:
    section, parameter, *_ = f"{error.key}.".split(".")
    if section == "algorithm":
        owners = [name for name, preset in ALGORITHMS.items() if hasattr(preset(), parameter)]
        if owners:
            own = _named(config["algorithm"])["name"]
            return InputError(
                f"{own} has no key 'algorithm.{parameter}'. It belongs to {', '.join(owners)}"
            )
    valid = [key for key in dotted_keys(config) if not f"{key}.".startswith(f"{error.stem}.")]
    nearest = nearest_name(error.key, [*valid, *error.valid, "experiment"])
    return UnknownKeyError(error.key, [nearest], error.stem) if nearest else error
