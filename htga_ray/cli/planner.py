"""From a command line to a plan in which every run has been checked."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

from htga_ray.cli.composer import Composer, Config, ConfigSource, escaped, resolve, resolve_job
from htga_ray.cli.display import warn
from htga_ray.cli.ignored_keys import ignored_keys, is_ignored
from htga_ray.cli.inputs import Source, instances_named, read_problem
from htga_ray.cli.overrides import MAX_RUNS, Axis, Setting, axis_of, parse_axes, verbatim
from htga_ray.cli.plan import Job, Plan, is_inside
from htga_ray.cli.schema import build
from htga_ray.cli.settings import check, with_every_parameter
from htga_ray.cli.study import Study
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import InputError
from htga_ray.tracking.labels import as_text, run_name
from htga_ray.tracking.settings import Tracking

Axes = dict[str, Axis]

# How many values of a key that a sweeper will choose from are tried beforehand.
_VALUES_CHECKED = 50


class Planner:
    """Precedence, from weakest to strongest: config files, a study's variant, the command line."""

    def __init__(self, arguments: Sequence[str], source: ConfigSource, multirun: bool) -> None:
        self.composer = Composer(source)
        self._source = source
        self._typed = _with_study_lists(parse_axes(arguments, self.composer.loader))
        _refuse_sweeps_of_shared_keys(self._typed.values())
        self.fixed = [axis.choices[0] for axis in self._typed.values() if not axis.is_sweep]
        self.config = self.composer.compose(self.fixed)
        self._study = build(Study, resolve(self.config, "study") or {}, "study")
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
        self._typed = {key: axis for key, axis in self._typed.items() if not is_ignored(key)}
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
            warn(f"these keys have no effect here, and are ignored: {', '.join(self._ignored)}")
        plan = self._empty_plan()
        if self._sweeper:
            self._check_search_space(plan)
            return plan
        for label, settings, varying in self._runs():
            plan.jobs.append(self.job(plan, len(plan.jobs), settings, varying, label))
        if len({Path(job.folder) for job in plan.jobs}) < len(plan.jobs):
            raise InputError("hydra.sweep.subdir gives several runs the same folder")
        return plan

    def check_without_reading(self) -> None:
        """Check the keys and values of a single run, but not its files."""
        self._expanded(self._typed)
        config = resolve_job(self.config)
        check(config | {"tracking": self._with_experiment(config.get("tracking"))})

    def search_space(self) -> Axes:
        """The overrides of a sweep, with those that a config file gives Hydra's sweeper."""
        listed = self.config["hydra"]["sweeper"].get("params") or {} if self.is_sweep else {}
        overrides = [f"{key}={value}" for key, value in listed.items()]
        return parse_axes(overrides, self.composer.loader) | self._typed

    def job(
        self,
        plan: Plan,
        number: int,
        settings: Sequence[Setting],
        varying: Iterable[str] = (),
        label: str | None = None,
    ) -> Job:
        """Check one run, and read into the plan what it needs."""
        whole = self.composer.compose(settings)
        whole["hydra"]["job"] |= {"num": number, "id": number}
        config = resolve_job(whole)
        config["tracking"] = self._with_experiment(config.get("tracking"))
        try:
            checked = check(config)
        except InputError as error:
            if label is None:
                raise
            raise InputError(f"variant '{label}': {error}") from None
        if (checked.ray, checked.tracking) != self._shared:
            raise InputError("the runs of a sweep must all have the same ray.* and tracking.* keys")
        source = Source(checked.instance, checked.format, checked.initial_schedule)
        if source not in plan.inputs:
            plan.inputs[source] = read_problem(source)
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
        return Job(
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
        swept = [axis.text for axis in self.search_space().values() if axis.is_sweep]
        ray, tracking = self._shared
        return Plan(
            name=self._experiment or " ".join([self._sweeper or "sweep", *swept]),
            is_sweep=self.is_sweep,
            ray=ray,
            tracking=tracking,
            arguments=[axis.text for axis in self._typed.values()],
            config_source=self._source,
            working_folder=os.getcwd(),
            hydra_subdir=self.config["hydra"]["output_subdir"],
            study=(self._experiment or "study") if self._study.is_defined() else None,
            report=self._study.report,
            sweeper=self._sweeper,
        )

    def _runs(self) -> Iterator[tuple[str | None, Sequence[Setting], list[str]]]:
        """Each run's variant, settings and swept keys. Variants take turns, under equal load."""
        grids = {label: self._expanded(axes) for label, axes in self._variants().items()}
        count = sum(math.prod(len(axis.choices) for axis in grid) for grid in grids.values())
        if count > MAX_RUNS:
            raise InputError(f"that is {count:,} runs, and a sweep holds at most {MAX_RUNS:,}")
        points = [product(*(axis.choices for axis in grid)) for grid in grids.values()]
        varying = [[axis.key for axis in grid if len(axis.choices) > 1] for grid in grids.values()]
        for turn in zip_longest(*points):
            for label, settings, keys in zip(grids, turn, varying, strict=True):
                if settings is not None:
                    yield label, settings, keys

    def _variants(self) -> dict[str | None, Axes]:
        common, typed = self._study.axes(), self.search_space()
        own = {
            label: parse_axes(overrides, self.composer.loader)
            for label, overrides in self._study.chosen_variants().items()
        }
        for key in typed:
            if len({axes[key].text if key in axes else None for axes in own.values()}) > 1:
                warn(f"the variants differ in {key}, but now all get {typed[key].text}")
        return {label: common | axes | typed for label, axes in own.items()} or {
            None: common | typed
        }

    def _expanded(self, axes: Axes) -> list[Axis]:
        """The axes of a grid, with families and patterns replaced by their instances."""
        if "instance" in axes:
            axes = axes | {"instance": _with_members(axes["instance"])}
        elif isinstance(name := self.config.get("instance"), str) and "${" not in name:
            from_file = _with_members(axis_of("instance", [verbatim("instance", name)]))
            axes = {"instance": from_file} | axes if from_file.is_sweep else axes
        for axis in axes.values():
            if axis.is_interval:
                raise InputError(f"{axis.text} needs a sweeper that samples: hydra/sweeper=optuna")
            if axis.is_sweep and not self.is_sweep:
                raise InputError(_needs_multirun(axis))
        return list(axes.values())

    def _check_search_space(self, plan: Plan) -> None:
        """A sweeper's runs are not known yet, so try the values of one key at a time."""
        axes = self.search_space()
        if not any(axis.is_sweep for axis in axes.values()):
            raise InputError("give the sweeper a range, such as 'islands.interval=range(5,50)'")
        if self.config["hydra"]["sweeper"].get("storage"):
            raise InputError("hydra.sweeper.storage is not supported: `htga resume` needs none")
        first = {key: axis.choices[0] for key, axis in axes.items()}
        for key, axis in axes.items():
            for choice in [*axis.choices[1:_VALUES_CHECKED], axis.choices[-1]]:
                self.job(plan, 0, list((first | {key: choice}).values()))


def _with_members(axis: Axis) -> Axis:
    choices: dict[str, Setting] = {}
    for choice in axis.choices:
        names = instances_named(choice.value) if isinstance(choice.value, str) else [choice.value]
        members = [choice] if names == [choice.value] else [verbatim("instance", n) for n in names]
        choices |= {member.text: member for member in members}
    is_sweep = axis.is_sweep or len(choices) > 1
    return axis._replace(choices=list(choices.values()), is_sweep=is_sweep)


def _with_study_lists(axes: Axes) -> Axes:
    """`study.instances=a,b` can only mean a list."""
    for key, axis in axes.items():
        if key.startswith("study.") and axis.is_sweep:
            values = [choice.value for choice in axis.choices]
            axes[key] = Axis(key, axis.text, [Setting(key, values, axis.text)], is_sweep=False)
    return axes


def _refuse_sweeps_of_shared_keys(axes: Iterable[Axis]) -> None:
    for axis in axes:
        if axis.is_sweep and re.match(r"(hydra|ray|tracking|experiment)\b", axis.key):
            raise InputError(f"{axis.key} cannot be swept: all runs of a sweep share it")


def _needs_multirun(axis: Axis) -> str:
    message = f"{axis.text} names several runs: add -m to sweep over them."
    value = axis.text.partition("=")[2]
    if "," in value and axis.key in ("instance", "initial_schedule"):
        return f"{message} If it is one file, there is none of that name."
    return message
