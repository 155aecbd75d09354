"""A composed config as plain dictionaries: reading its values, setting them and resolving them."""

import copy
import re
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from htga_ray.config.overrides import Setting, Verbatim
from htga_ray.errors import InputError, did_you_mean

Config = dict[str, Any]

_JOB_NUMBER = "${hydra.job.num}"


def apply_setting(setting: Setting, config: Config) -> None:
    """Set or delete a value, as an override does in Hydra, with two differences.

    A new key needs no `+`, since the schema checks the keys and can suggest the right one. And a
    map of objectives replaces the earlier one, where Hydra would merge their weights.
    """
    *sections, name = setting.key.split(".")
    node: Any = config
    for section in sections:
        place = _place(node, section, setting)
        if isinstance(node, dict) and not isinstance(node.get(place), dict | list):
            is_measure = section == "objective" and isinstance(node.get(place), str)
            if is_measure and node[place] != "makespan":
                raise InputError(f"{setting.key} cannot join objective={node[place]}: give one map")
            node[place] = {}
        node = node[place]
    place = _place(node, name, setting)
    if setting.deletes:
        if isinstance(node, dict) and place not in node:
            raise InputError(f"cannot delete {setting.key}.{did_you_mean(name, node)}")
        del node[place]
    else:
        earlier = node.get(place) if isinstance(node, dict) else node[place]
        earlier = None if setting.key == "objective" else earlier  # Its weights are no defaults.
        node[place] = merged(earlier, copy.deepcopy(setting.value))


def _place(node: Any, name: str, setting: Setting) -> Any:
    if isinstance(node, dict):
        return name
    if isinstance(node, list) and name.isdecimal() and int(name) < len(node):
        return int(name)
    raise InputError(f"cannot set {setting.key}: there is no item '{name}'")


def merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: merged(base.get(key), value) for key, value in changes.items()}


def resolve_run(config: Config) -> Config:
    """A run's own settings, with every interpolation replaced."""
    return {key: resolve(config, key) for key in config if key not in ("hydra", "study")}


def value_at(config: Config, key: str) -> Any:
    value: Any = config
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value


def resolve(config: Config, key: str) -> Any:
    if (value := value_at(config, key)) == _JOB_NUMBER:
        return str(config["hydra"]["job"]["num"])
    if not _interpolates(value):
        return value
    hydra_node = {part: config["hydra"][part] for part in ("run", "sweep", "job", "runtime")}
    try:
        node = OmegaConf.select(OmegaConf.create(escaped({**config, "hydra": hydra_node})), key)
        return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
    except OmegaConfBaseException as error:
        raise InputError(f"cannot resolve {key}: {first_lines(error, 1)}") from None


def escaped(value: Any, kind: type[str] = Verbatim) -> Any:
    """A copy for OmegaConf, in which text of `kind` stands for itself."""
    if isinstance(value, dict):
        return {key: escaped(item, kind) for key, item in value.items()}
    if isinstance(value, list):
        return [escaped(item, kind) for item in value]
    if isinstance(value, kind):
        return re.sub(r"(\\*)\$\{", r"\1\1\\${", str(value))
    return value


def _interpolates(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_interpolates, value.values() if isinstance(value, dict) else value))
    return type(value) is str and "${" in value


def first_lines(error: BaseException | None, count: int = 2) -> str:
    """The cause in an error of Hydra's or OmegaConf's, without the details that follow."""
    lines = str(error).strip().split("\n\n")[0].splitlines()
    return " ".join(line.strip() for line in lines[:count])
