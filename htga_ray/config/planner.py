"""From a command line to a plan in which every run has been checked."""

import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

from htga_ray.cluster.settings import RaySettings
from htga_ray.config.composer import Composer, Config, escaped, resolve, resolve_run
from htga_ray.config.ignored_keys import ignored_keys, is_ignored
from htga_ray.config.overrides import (
    MAX_RUNS,
    Override,
    Setting,
    override_of,
    parse_overrides,
    verbatim,
)
from htga_ray.config.schema import build
from htga_ray.config.settings import check, with_every_parameter
from htga_ray.config.study_section import StudySection
from htga_ray.errors import InputError
from htga_ray.problem.instance import Instance
from htga_ray.studies.inputs import InputFiles, instances_named, read_input
from htga_ray.studies.plan import (
    ConfigSource,
    Plan,
    PlannedRun,
    is_inside,
    require_distinct_folders,
)
from htga_ray.tracking.labels import as_text, run_name
from htga_ray.tracking.settings import Tracking

Overrides = dict[str, Override]

# How many values of a key that a sweeper will choose from are tried beforehand.
_VALUES_CHECKED = 50


class Planner:
    """Precedence, from weakest to strongest: config files, a study's variant, the command line.

    From Python, `study` adds to the config's section, and `instances` are already read.
    """

    def __init__(
        self,
        arguments: Sequence[str],
        source: ConfigSource,
        multirun: bool,
        warn: Callable[[str], None],
        study: Config | None = None,
        instances: Mapping[str, Instance] | None = None,
    ) -> None:
        self.composer = Composer(source)
        self._source, self._warn, self._instances = source, warn, instances or {}
        self._typed = _with_study_lists(parse_overrides(arguments, self.composer.loader))
        _refuse_sweeps_of_shared_keys(self._typed.values())
        self.fixed = [
            override.choices[0] for override in self._typed.values() if not override.is_sweep
        ]
        self.config = self.composer.compose(self.fixed)
        section = (resolve(self.config, "study") or {}) | (study or {})
        self._study = build(StudySection, section, "study")
        hydra = self.config["hydra"]
        self._experiment = hydra["runtime"]["choices"].get("experiment")
        sweeper = hydra["runtime"]["choices"]["hydra/sweeper"]
        self._sweeper = None if sweeper == "basic" else sweeper
        self.is_sweep = bool(
            multirun
            or getattr(hydra["mode"], "name", None) == "MULTIRUN"
            or self._study.is_defined()
            or self._sweeper
        )
        if self._sweeper and self._study.is_defined():
            raise InputError(f"a study lists its own runs, so it cannot use the {sweeper} sweeper")
        self._ignored = ignored_keys(
            hydra, self.composer.hydra_defaults(), self._typed, self.is_sweep
        )
        # They are not saved either: hydra.job.env_set is a usual place for a password.
        self._typed = {
            key: override for key, override in self._typed.items() if not is_ignored(key)
        }
        self.fixed = [setting for setting in self.fixed if setting.key in self._typed]

    def output_folder(self) -> tuple[Path, bool]:
        """The folder, and whether its name comes from the clock and may be changed to be new."""
        kind = "sweep" if self.is_sweep else "run"
        # A study needs no -m, so its user may well name the folder as for one run.
        if "hydra.run.dir" in self._typed and "hydra.sweep.dir" not in self._typed:
            kind = "run"
        name = resolve(self._for_names(self.config), f"hydra.{kind}.dir")
        if name in (None, ""):
            raise InputError(f"hydra.{kind}.dir must name a folder")
        by_clock = "${now:" in str(self.config["hydra"][kind]["dir"])
        return Path(os.path.expanduser(str(name))), by_clock

    def plan(self) -> Plan:
        if self._ignored:
            self._warn(
                f"these keys have no effect here, and are ignored: {', '.join(self._ignored)}"
            )
        plan = self._empty_plan()
        if self._sweeper:
            self._check_search_space(plan)
            return plan
        for label, settings, varying in self._runs():
            plan.runs.append(self.plan_run(plan, len(plan.runs), settings, varying, label))
        require_distinct_folders(plan.runs)
        return plan

    def check_without_reading(self) -> None:
        """Check the keys and values of a single run, but not its files."""
        self._expanded(self._typed)
        config = resolve_run(self.config)
        check(config | {"tracking": self._with_experiment(config.get("tracking"))})

    def search_space(self) -> Overrides:
        """The overrides of a sweep, with those that a config file gives Hydra's sweeper."""
        listed = self.config["hydra"]["sweeper"].get("params") or {} if self.is_sweep else {}
        texts = [f"{key}={value}" for key, value in listed.items()]
        return parse_overrides(texts, self.composer.loader) | self._typed

    def plan_run(
        self,
        plan: Plan,
        number: int,
        settings: Sequence[Setting],
        varying: Iterable[str] = (),
        label: str | None = None,
    ) -> PlannedRun:
        """Check one run, and read into the plan what it needs."""
        whole = self.composer.compose(settings)
        whole["hydra"]["job"] |= {"num": number, "id": number}
        config = resolve_run(whole)
        config["tracking"] = self._with_experiment(config.get("tracking"))
        try:
            checked = check(config)
        except InputError as error:
            if label is None:
                raise
            raise InputError(f"variant '{label}': {error}") from None
        if (checked.ray, checked.tracking) != self._shared:
            raise InputError("the runs of a sweep must all have the same ray.* and tracking.* keys")
        source = InputFiles(checked.instance, checked.format, checked.initial_schedule)
        if source not in plan.inputs:
            plan.inputs[source] = read_input(source, self._instances, self._warn)
        folder = (
            str(resolve(self._for_names(whole), "hydra.sweep.subdir")) if self.is_sweep else "."
        )
        if self.is_sweep and (not is_inside(folder) or Path(folder) == Path()):
            raise InputError(f"hydra.sweep.subdir must be inside hydra.sweep.dir, not '{folder}'")

        values = {setting.key: setting.value for setting in settings}
        algorithm = str(
            values.get("algorithm.name")
            or whole["hydra"]["runtime"]["choices"].get("algorithm")
            or config["algorithm"]["name"]
        )
        factors = {key: values[key] for key in varying if key not in ("instance", "seed")}
        shown = [f"{key}={as_text(value)}" for key, value in factors.items()]
        instance = plan.inputs[source].instance
        config["tracking"] = vars(plan.tracking.for_storage())
        return PlannedRun(
            name=run_name(instance.name, label or algorithm, checked.seed, factors),
            folder=folder,
            source=source,
            config=json.loads(json.dumps(with_every_parameter(config), default=str)),
            overrides=[setting.text for setting in settings],
            algorithm=algorithm,
            variant=label,
            factors=" ".join(filter(None, [label, *shown])) or algorithm,
        )

    @cached_property
    def _shared(self) -> tuple[RaySettings, Tracking]:
        tracking = self._with_experiment(resolve(self.config, "tracking"))
        return (
            build(RaySettings, resolve(self.config, "ray") or {}, "ray"),
            build(Tracking, tracking, "tracking"),
        )

    def _for_names(self, config: Config) -> Config:
        """What a folder's name may interpolate."""
        tracking = self._shared[1].for_storage()
        return config | {"tracking": escaped(vars(tracking), str)}

    def _with_experiment(self, tracking: Any) -> Any:
        if tracking is None or (isinstance(tracking, dict) and tracking.get("experiment") is None):
            return (tracking or {}) | {"experiment": self._experiment or Tracking.experiment}
        return tracking

    def _empty_plan(self) -> Plan:
        swept = [override.text for override in self.search_space().values() if override.is_sweep]
        ray, tracking = self._shared
        return Plan(
            name=self._experiment or " ".join([self._sweeper or "sweep", *swept]),
            is_sweep=self.is_sweep,
            ray=ray,
            tracking=tracking,
            arguments=[override.text for override in self._typed.values()],
            config_source=self._source,
            working_folder=os.getcwd(),
            hydra_subdir=self.config["hydra"]["output_subdir"],
            study=(self._experiment or "study") if self._study.is_defined() else None,
            report=self._study.report,
            sweeper=self._sweeper,
        )

    def _runs(self) -> Iterator[tuple[str | None, Sequence[Setting], list[str]]]:
        """Each run's variant, settings and swept keys. Variants take turns, under equal load."""
        grids = {label: self._expanded(overrides) for label, overrides in self._variants().items()}
        count = sum(
            math.prod(len(override.choices) for override in grid) for grid in grids.values()
        )
        if count > MAX_RUNS:
            raise InputError(f"that is {count:,} runs, and a sweep holds at most {MAX_RUNS:,}")
        points = [product(*(override.choices for override in grid)) for grid in grids.values()]
        varying = [
            [override.key for override in grid if len(override.choices) > 1]
            for grid in grids.values()
        ]
        for turn in zip_longest(*points):
            for label, settings, keys in zip(grids, turn, varying, strict=True):
                if settings is not None:
                    yield label, settings, keys

    def _variants(self) -> dict[str | None, Overrides]:
        common, typed = self._study.overrides(), self.search_space()
        own = {
            label: parse_overrides(texts, self.composer.loader)
            for label, texts in self._study.chosen_variants().items()
        }
        for key in typed:
            if (
                len(
                    {
                        overrides[key].text if key in overrides else None
                        for overrides in own.values()
                    }
                )
                > 1
            ):
                self._warn(f"the variants differ in {key}, but now all get {typed[key].text}")
        return {label: common | overrides | typed for label, overrides in own.items()} or {
            None: common | typed
        }

    def _expanded(self, overrides: Overrides) -> list[Override]:
        """The overrides of a grid, with families and patterns replaced by their instances."""
        if "instance" in overrides:
            overrides = overrides | {"instance": self._with_members(overrides["instance"])}
        elif isinstance(name := self.config.get("instance"), str) and "${" not in name:
            from_file = self._with_members(override_of("instance", [verbatim("instance", name)]))
            overrides = {"instance": from_file} | overrides if from_file.is_sweep else overrides
        for override in overrides.values():
            if override.is_interval:
                raise InputError(
                    f"{override.text} needs a sweeper that samples: hydra/sweeper=optuna"
                )
            if override.is_sweep and not self.is_sweep:
                raise InputError(_needs_multirun(override))
        return list(overrides.values())

    def _check_search_space(self, plan: Plan) -> None:
        """A sweeper's runs are not known yet, so try the values of one key at a time."""
        overrides = self.search_space()
        if not any(override.is_sweep for override in overrides.values()):
            raise InputError("give the sweeper a range, such as 'islands.interval=range(5,50)'")
        if self.config["hydra"]["sweeper"].get("storage"):
            raise InputError("hydra.sweeper.storage is not supported: `htga resume` needs none")
        first = {key: override.choices[0] for key, override in overrides.items()}
        for key, override in overrides.items():
            for choice in [*override.choices[1:_VALUES_CHECKED], override.choices[-1]]:
                self.plan_run(plan, 0, list((first | {key: choice}).values()))

    def _with_members(self, override: Override) -> Override:
        choices: dict[str, Setting] = {}
        for choice in override.choices:
            name = choice.value
            is_named = isinstance(name, str) and name not in self._instances
            names = instances_named(name) if is_named else [name]
            members = [choice] if names == [name] else [verbatim("instance", n) for n in names]
            choices |= {member.text: member for member in members}
        is_sweep = override.is_sweep or len(choices) > 1
        return override._replace(choices=list(choices.values()), is_sweep=is_sweep)


def _with_study_lists(overrides: Overrides) -> Overrides:
    """`study.instances=a,b` can only mean a list."""
    for key, override in overrides.items():
        if key.startswith("study.") and override.is_sweep:
            values = [choice.value for choice in override.choices]
            overrides[key] = Override(
                key, override.text, [Setting(key, values, override.text)], is_sweep=False
            )
    return overrides


def _refuse_sweeps_of_shared_keys(overrides: Iterable[Override]) -> None:
    for override in overrides:
        if override.is_sweep and re.match(r"(hydra|ray|tracking|experiment)\b", override.key):
            raise InputError(f"{override.key} cannot be swept: all runs of a sweep share it")


def _needs_multirun(override: Override) -> str:
    message = f"{override.text} names several runs: add -m to sweep over them."
    value = override.text.partition("=")[2]
    if "," in value and override.key in ("instance", "initial_schedule"):
        return f"{message} If it is one file, there is none of that name."
    return message
