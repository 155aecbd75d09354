"""Hydra's composition, made quick enough for a sweep of thousands of runs.

Every run is composed and checked before the first one starts. With `hydra.compose` for each, a
large sweep would wait for minutes. So Hydra composes each distinct choice of config files once,
and a run's plain values are set on a copy. The copy is of dictionaries, which is several times as
quick as one of OmegaConf's. `python -m experiments.composition` times the three ways.
"""

import copy
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from htga_ray.config.conf_folder import bundled_conf
from htga_ray.config.overrides import Setting, Verbatim, quoted
from htga_ray.config.values import Config, apply_setting, first_lines
from htga_ray.errors import InputError, did_you_mean
from htga_ray.files.atomic import is_inside
from htga_ray.studies.plan import ConfigSource

# The option of the group `algorithm` that stands for any class of a user's.
OWN_ALGORITHM = "own"

_OUTPUT_KEYS = {"hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"}


class Composer:
    """Turns a run's settings into its config, from the bundled files and the user's own."""

    def __init__(self, source: ConfigSource, copies: Path | None = None) -> None:
        """A plan's `copies` of the user's config files go before those, which may be gone."""
        self.name = source.name
        own = [Path(folder).resolve() for folder in (source.path, source.extra) if folder]
        if copies and (copies.is_dir() or not source.path):
            own = [*filter(Path.is_dir, [copies, *own])]
        if missing := next((folder for folder in own if not folder.is_dir()), None):
            raise InputError(f"there is no config folder {missing}")
        # With a primary config of their own, users still get the bundled groups.
        self._folders = [*own, bundled_conf()] if source.path else [bundled_conf(), *own]
        GlobalHydra.instance().clear()
        primary = str(self._folders[0].resolve())
        hydra.initialize_config_dir(primary, job_name="htga", version_base="1.3")
        self.loader = GlobalHydra.instance().config_loader()
        self.own_files: dict[str, Path] = {}  # of the user's, that it has read so far
        self._composed: dict[tuple[str, ...], Config] = {}
        self._options: dict[tuple[str, tuple[str, ...]], list[str]] = {}
        began = datetime.now()
        OmegaConf.register_new_resolver("now", lambda form: began.strftime(form), replace=True)
        OmegaConf.register_new_resolver("hydra", _select_in_hydra, replace=True)

    def compose(self, settings: Sequence[Setting]) -> Config:
        """The whole config, Hydra's own node included, with interpolations left as they are."""
        for_hydra = self.for_hydra(settings)
        if for_hydra not in self._composed:
            whole = OmegaConf.to_container(self.hydra_config(for_hydra))
            self._composed[for_hydra] = cast(Config, whole)
            self.own_files |= self._own_files(settings, for_hydra)
        config = copy.deepcopy(self._composed[for_hydra])
        for section in filter(None, map(_class_in, settings)):
            config["algorithm"] |= copy.deepcopy(section)
        for setting in settings:
            if not (setting.text in for_hydra or setting.key == "experiment" or _class_in(setting)):
                apply_setting(setting, config)
        config["hydra"]["job"]["override_dirname"] = Verbatim(_dirname(settings, config))
        return config

    def hydra_config(self, overrides: Sequence[str]) -> DictConfig:
        with _short_errors():
            return hydra.compose(self.name, list(overrides), return_hydra_config=True)

    def hydra_defaults(self) -> Config:
        """Hydra's own node, where no config has touched it."""
        return cast(Config, OmegaConf.to_container(hydra.compose(return_hydra_config=True).hydra))

    def for_hydra(self, settings: Sequence[Setting]) -> tuple[str, ...]:
        """The overrides that choose config files or set up Hydra itself."""
        search_path = self._search_path(settings)
        chosen = list(search_path)
        for setting in settings:
            group = setting.key.partition("@")[0]
            if group == "hydra/launcher":
                raise InputError("runs always go to Ray: set ray.address in place of a launcher")
            options = self.options(group, search_path)
            if _class_in(setting):
                chosen.append(f"algorithm={OWN_ALGORITHM}")
            elif options and not isinstance(setting.value, dict):
                _check_option(group, setting, options)
                # Hydra refuses the habitual `+experiment=NAME`, as the defaults list has the group.
                chosen.append(setting.text.lstrip("+") if group == "experiment" else setting.text)
            elif re.match(r"hydra[./]", group) and group not in {*_OUTPUT_KEYS, "hydra.searchpath"}:
                chosen.append(setting.text)
        return tuple(chosen)

    def options(self, group: str, search_path: tuple[str, ...] = ()) -> list[str]:
        """The files of a config group. A key that is no group has none."""
        if "." in group or not group:
            return []
        if (group, search_path) not in self._options:
            with _short_errors():
                self._options[group, search_path] = self.loader.get_group_options(
                    group, config_name=self.name, overrides=list(search_path)
                )
        return self._options[group, search_path]

    def _own_files(self, settings: Sequence[Setting], overrides: Sequence[str]) -> dict[str, Path]:
        others = [each.removeprefix("file://") for each in self._other_folders(settings)]
        if not others:
            return {}
        folders, found = [self._folders[0], *map(Path, others)], {}
        with _short_errors():
            used = self.loader.compute_defaults_list(self.name, list(overrides), RunMode.RUN)
        for name in (
            f"{str(each.config_path).removesuffix('.yaml')}.yaml" for each in used.defaults
        ):
            folder = next((folder for folder in folders if (folder / name).is_file()), None)
            if folder not in (None, bundled_conf()) and is_inside(name):
                found[name] = Path(str(folder), name).resolve()
        return found

    def _search_path(self, settings: Sequence[Setting]) -> tuple[str, ...]:
        folders = self._other_folders(settings)
        return (f"hydra.searchpath=[{','.join(map(quoted, folders))}]",) if folders else ()

    def _other_folders(self, settings: Sequence[Setting]) -> list[str]:
        folders = [f"file://{folder}" for folder in self._folders[1:]]
        for setting in settings:
            if setting.key == "hydra.searchpath":
                if not isinstance(setting.value, list):
                    raise InputError("hydra.searchpath must be a list, as in [file://FOLDER]")
                folders += setting.value
        return folders


@contextmanager
def preserving_hydra() -> Iterator[None]:
    """A `Composer` takes over Hydra's globals, which the calling program may be using too."""
    theirs = GlobalHydra.instance().hydra
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = theirs
        setup_globals()


def _class_in(setting: Setting) -> Config | None:
    """The section, if this names a user's algorithm, which then starts from its own defaults."""
    key, value = setting.key, setting.value
    is_path = isinstance(value, str) and "." in value and not value.endswith(".yaml")
    if (key == "algorithm._target_" and not setting.deletes) or (key == "algorithm" and is_path):
        return {"_target_": value}
    return value if key == "algorithm" and isinstance(value, dict) and "_target_" in value else None


def _check_option(group: str, setting: Setting, options: list[str]) -> None:
    option = setting.value
    if setting.deletes or isinstance(option, list) or option in options or "/" in str(option):
        return
    hint = did_you_mean(str(option), options)
    if group == "algorithm":
        hint += " For your own, give MODULE.CLASS."
    if (group, option) == ("hydra/sweeper", "optuna"):
        hint = " Install it with: pip install 'htga-ray[optuna]'"
    raise InputError(f"there is no {group} '{option}'.{hint}")


@contextmanager
def _short_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        raise InputError(first_lines(error if str(error) else error.__cause__)) from None
    except KeyError as error:
        raise InputError(f"{error} is not set, but hydra.job.env_copy names it") from None


def _select_in_hydra(path: str, *, _root_: DictConfig) -> Any:
    return OmegaConf.select(_root_, f"hydra.{path}")


def _dirname(settings: Iterable[Setting], config: Config) -> str:
    style = config["hydra"]["job"]["config"]["override_dirname"]
    texts = (
        setting.text
        for setting in settings
        if not setting.key.startswith("hydra") and setting.key not in style["exclude_keys"]
    )
    return str(style["item_sep"].join(sorted(texts)).replace("=", style["kv_sep"]))
