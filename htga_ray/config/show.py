"""Hydra's `--cfg` and `--info`."""

import io
from contextlib import redirect_stdout
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from htga_ray.config.planner import Planner
from htga_ray.config.schema import dotted_keys
from htga_ray.config.values import escaped, resolve
from htga_ray.errors import InputError, did_you_mean
from htga_ray.tracking.settings import without_credentials


def config_text(planner: Planner, part: str, package: str | None, resolved: bool) -> str:
    """Of a sweep, what its runs have in common."""
    config, heading = planner.config, []
    if not planner.is_sweep:
        planner.check_without_reading()
    shown: Any = {
        key: resolve(config, key) if resolved and key != "hydra" else value
        for key, value in config.items()
        if part == "all" or (key == "hydra") == (part == "hydra")
    }
    if package and package != "_global_":
        if package not in (keys := list(dotted_keys(shown))):
            raise InputError(f"there is no key '{package}'.{did_you_mean(package, keys)}")
        for name in package.split("."):
            shown = shown[name]
        heading = [f"# @package {package}"] if isinstance(shown, dict) else []
    if isinstance(shown, dict | list):
        shown = OmegaConf.to_yaml(
            escaped(shown, str) if resolved and part == "job" else escaped(shown)
        )
    return "\n".join([*heading, *map(without_credentials, str(shown).splitlines())])


def info_text(planner: Planner, topic: str) -> str:
    hydra, composer = GlobalHydra.instance().hydra, planner.composer
    assert hydra is not None, "the composer has set Hydra up"
    with redirect_stdout(io.StringIO()) as text:
        hydra.show_info(topic, composer.name, list(composer.for_hydra(planner.fixed)))
    return "\n".join(map(without_credentials, text.getvalue().splitlines()))
