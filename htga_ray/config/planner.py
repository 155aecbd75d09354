"""From a command line to a plan in which every run has been checked."""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from htga_ray.cluster.settings import RaySettings
from htga_ray.config.calibration import plan_calibration
from htga_ray.config.code_digest import code_files
from htga_ray.config.composer import OWN_ALGORITHM, Composer
from htga_ray.config.grid import Label, check_fits_grid, grid_points, with_members
from htga_ray.config.ignored_keys import ignored_keys, is_ignored
from htga_ray.config.overrides import (
    Override,
    Overrides,
    Setting,
    override_of,
    parse_overrides,
    verbatim,
)
from htga_ray.config.own_algorithm import code_named_in
from htga_ray.config.schema import build
from htga_ray.config.settings import check, with_every_parameter
from htga_ray.config.study_section import ConfirmationSection, StudySection
from htga_ray.config.values import Config, escaped, resolve, resolve_run
from htga_ray.errors import InputError, forwarding_warnings, naming
from htga_ray.files.ambiguity import Entries, UnansweredError
from htga_ray.files.tables.entries import entries_of, option_text
from htga_ray.islands.run import check_algorithms
from htga_ray.problem.instance import Instance
from htga_ray.studies.inputs import InputFiles, read_input
from htga_ray.studies.plan import CONF_FOLDER, ConfigSource, Plan, PlannedRun, check_folders
from htga_ray.studies.settings import RunSettings
from htga_ray.tracking.journal import CODE_FOLDER
from htga_ray.tracking.labels import as_text, run_name
from htga_ray.tracking.settings import Tracking

# How many values of a key that a sweeper will choose from are tried beforehand.
_VALUES_CHECKED = 50

# From a table, its format and a mapping that leaves questions, to one that answers them.
Ask = Callable[[str, str | None, Entries], Entries]


class Planner:
    """Precedence, from weakest to strongest: config files, a study's variant, the command line.

    From Python, `study` adds to the config's section, and `instances` are already read.
    With `ask`, a table's open questions are no error, and the answers become its runs' `columns`.
    """

    def __init__(
        self,
        arguments: Sequence[str],
        source: ConfigSource,
        multirun: bool,
        warn: Callable[[str], None],
        study: Config | None = None,
        instances: Mapping[str, Instance] | None = None,
        copies: Path | None = None,
        ask: Ask | None = None,
    ) -> None:
        self.composer = Composer(source, copies)
        self._sources: dict[str, InputFiles] = {}  # by the keys that name them
        self._code: set[str] = set()  # the paths whose modules the plan has
        self._source, self._warn, self._given = source, warn, instances or {}
        self._ask = ask
        # Each with an objective and a front, or with algorithms too.
        self._checked: set[tuple[InputFiles, str]] = set()
        typed = list(map(as_typed, parse_overrides(arguments, self.composer.loader).values()))
        self.fixed = [override.choices[0] for override in typed if not override.is_sweep]
        self.config = self.composer.compose(self.fixed)
        section = (resolve(self.config, "study") or {}) | (study or {})
        self.study = build(StudySection, section, "study")
        hydra = self.config["hydra"]
        self._experiment = hydra["runtime"]["choices"].get("experiment")
        sweeper = hydra["runtime"]["choices"]["hydra/sweeper"]
        self._sweeper = None if sweeper == "basic" else sweeper
        self.is_sweep = bool(
            multirun
            or getattr(hydra["mode"], "name", None) == "MULTIRUN"
            or self.study.is_defined()
            or self._sweeper
        )
        if self._sweeper and self.study.is_defined():
            raise InputError(f"a study lists its own runs, so it cannot use the {sweeper} sweeper")
        defaults, keys = self.composer.hydra_defaults(), [override.key for override in typed]
        if ignored := ignored_keys(hydra, defaults, keys, self.is_sweep):
            warn(f"these keys have no effect here, and are ignored: {', '.join(ignored)}")
        # They are not saved either: hydra.job.env_set is a usual place for a password.
        self._typed = {override.key: override for override in typed if not is_ignored(override.key)}

    @classmethod
    def of(
        cls,
        plan: Plan,
        folder: Path,
        warn: Callable[[str], None] = lambda _: None,
        instances: Mapping[str, Instance] | None = None,
        ask: Ask | None = None,
    ) -> Self:
        """To add runs to a saved plan, from its own copies of the user's files."""
        # Its warnings were given when the plan was made.
        quiet, copies = (lambda _: None), folder / CONF_FOLDER
        self = cls(plan.arguments, plan.config_source, True, quiet, None, None, copies, ask)
        self._warn, self._given = warn, instances or {}
        self._sources = {_input_keys(run.config): run.source for run in plan.runs}
        return self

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
        plan = self._empty_plan()
        if self.study.factors:
            plan_calibration(self, plan, self._warn)
            return plan
        if self.study.array or self.study.confirmation != ConfirmationSection():
            raise InputError("study.array and study.confirmation need study.factors")
        if self._sweeper:
            self._check_search_space(plan)
            return plan
        for number, point in enumerate(grid_points(self._grids())):
            plan.runs.append(self.plan_run(plan, number, *point))
        check_folders(plan)
        labels: dict[str, Label] = {}
        for run in plan.runs:
            if (first := labels.setdefault(repr(run.config), run.variant)) != run.variant:
                self._warn(f"the variants '{first}' and '{run.variant}' have the same settings")
                break
        return plan

    def check_without_reading(self) -> None:
        """Check the keys and values of a single run, but not its files."""
        self.grid(self._typed)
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
        source = self._read(plan, config, checked)
        sought = checked.objective, checked.front, checked.stability
        if (source, repr(sought)) not in self._checked:
            self._checked.add((source, repr(sought)))
            with forwarding_warnings(self._warn):
                plan.inputs[source].problem(*sought).check()
        if (source, key := repr((sought, checked.algorithms))) not in self._checked:
            self._checked.add((source, key))
            with naming(source.instance), forwarding_warnings(self._warn):
                check_algorithms(plan.inputs[source].problem(*sought), checked.algorithms)
        folder = resolve(self._for_names(whole), "hydra.sweep.subdir") if self.is_sweep else "."

        values = {setting.key: setting.value for setting in settings}
        config = with_every_parameter(config)
        self._note_own_files(plan, config)
        chosen = whole["hydra"]["runtime"]["choices"].get("algorithm")
        by_name = "algorithm.name" in values or chosen in (None, OWN_ALGORITHM)
        algorithm = str(config["algorithm"]["name"] if by_name else chosen)
        factors = {key: values[key] for key in varying if key not in ("instance", "seed")}
        shown = [f"{key}={as_text(value)}" for key, value in factors.items()]
        instance = plan.inputs[source].instance
        config["tracking"] = vars(plan.tracking.for_storage())
        return PlannedRun(
            name=run_name(instance.name, label or algorithm, checked.seed, factors),
            folder=str(folder),
            source=source,
            config=json.loads(json.dumps(config, default=str)),
            overrides=[setting.text for setting in settings],
            algorithm=algorithm,
            variant=label,
            factors=" ".join(filter(None, [label, *shown])) or algorithm,
        )

    def _read(self, plan: Plan, config: Config, checked: RunSettings) -> InputFiles:
        """Read a run's files into the plan. Answers about its table go into its `config`."""
        table, stated = checked.instance, config.get("columns")
        for *asked, answers in plan.answers:
            if asked == [table, stated]:
                config["columns"] = answers
        if (keys := _input_keys(config)) not in self._sources:
            columns = option_text(given) if (given := entries_of(config.get("columns"))) else None
            self._sources[keys] = InputFiles(
                table,
                checked.format,
                checked.initial_schedule,
                checked.now,
                columns,
                checked.frozen,
            )
        if (source := self._sources[keys]) in plan.inputs:
            return source
        try:
            plan.inputs[source] = read_input(source, self._given, self._warn)
        except UnansweredError:
            given = entries_of(source.columns)
            if not self._ask or (entries := self._ask(table, source.format, given)) == given:
                raise  # It is about another file, such as the earlier schedule.
            plan.answers.append([table, stated, option_text(entries)])
            config["columns"] = stated
            return self._read(plan, config, checked)
        return source

    def _note_own_files(self, plan: Plan, config: Config) -> None:
        for path, value in code_named_in(config):
            if path not in self._code:
                self._code.add(path)
                modules = code_files(path, value).items()
                plan.own_files |= {f"{CODE_FOLDER}/{name}": file for name, file in modules}
        configs = self.composer.own_files.items()
        plan.own_files |= {f"{CONF_FOLDER}/{name}": file for name, file in configs}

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
        (ray, tracking), labels = self._shared, self.study.chosen_variants()
        kind = self._sweeper or ("calibration" if self.study.factors else "sweep")
        return Plan(
            name=self._experiment or " ".join([kind, *swept, *labels]),
            is_sweep=self.is_sweep,
            ray=ray,
            tracking=tracking,
            arguments=[override.text for override in self._typed.values()],
            config_source=self._source,
            working_folder=os.getcwd(),
            hydra_subdir=self.config["hydra"]["output_subdir"],
            study=(self._experiment or "study") if self.study.is_defined() else None,
            report=self.study.report,
            sweeper=self._sweeper,
        )

    def _grids(self) -> dict[Label, list[Override]]:
        common, typed = self.study.overrides(), self.search_space()
        variants: dict[Label, Overrides] = {
            label: parse_overrides(texts, self.composer.loader)
            for label, texts in self.study.chosen_variants().items()
        } or {None: {}}
        for key in typed:
            if len({own[key].text if key in own else None for own in variants.values()}) > 1:
                self._warn(f"the variants differ in {key}, but now all get {typed[key].text}")
        return {label: self.grid(common | own | typed) for label, own in variants.items()}

    def grid(self, overrides: Overrides) -> list[Override]:
        name = self.config.get("instance")
        if "instance" not in overrides and isinstance(name, str) and "${" not in name:
            in_file = with_members(override_of([verbatim("instance", name)]), self._given)
            overrides = {"instance": in_file} | overrides if in_file.is_sweep else overrides
        return self.expanded(overrides)

    def expanded(self, overrides: Overrides) -> list[Override]:
        """With families and patterns replaced by their instances."""
        if "instance" in overrides:
            read = {*self._given, *(source.instance for source in self._sources.values())}
            overrides = overrides | {"instance": with_members(overrides["instance"], read)}
        for override in overrides.values():
            check_fits_grid(override, self.is_sweep)
        return list(overrides.values())

    def _check_search_space(self, plan: Plan) -> None:
        """A sweeper's runs are not known yet, so try the values of one key at a time."""
        overrides = self.search_space()
        if not any(override.is_sweep for override in overrides.values()):
            raise InputError("give the sweeper a range, such as 'islands.interval=range(5,50)'")
        if any(
            re.match(r"(objective|front|now)\b", key) and overrides[key].is_sweep
            for key in overrides
        ):
            raise InputError(
                "a sweeper cannot vary the objective, front or now: it compares runs by them"
            )
        if self.config["hydra"]["sweeper"].get("storage"):
            raise InputError("hydra.sweeper.storage is not supported: `htga resume` needs none")
        first = {key: override.choices[0] for key, override in overrides.items()}
        for key, override in overrides.items():
            for choice in [*override.choices[1:_VALUES_CHECKED], override.choices[-1]]:
                run = self.plan_run(plan, 0, list((first | {key: choice}).values()))
                check_folders(replace(plan, runs=[run]))


def _input_keys(config: Config) -> str:
    return json.dumps([config.get(key) for key in InputFiles._fields], default=str)


def as_typed(override: Override) -> Override:
    key, text = override.key, override.text
    if override.is_interval and key.startswith("study."):
        raise InputError(f"{key} needs a list of values, not an interval")
    if override.is_sweep and key.startswith("study."):  # `study.instances=a,b` can only be a list.
        override = override_of([Setting(key, [choice.value for choice in override.choices], text)])
    if (factor := key.removeprefix("study.factors.")) != key:  # Its dots are part of its name.
        (levels,) = override.choices
        text = f"{key}=null" if levels.deletes else levels.text
        return override._replace(choices=[Setting("study.factors", {factor: levels.value}, text)])
    if override.is_sweep and re.match(r"(hydra|ray|tracking|experiment)\b", key):
        raise InputError(f"{key} cannot be swept: all runs of a sweep share it")
    return override
