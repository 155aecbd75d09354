"""The runs of a calibration: the array's, and those that confirm its choice."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from htga_ray.analysis.calibration.record import CHOSEN, DEFAULTS, row_label
from htga_ray.config.composer import Composer
from htga_ray.config.factors import lay_out
from htga_ray.config.grid import Label, grid_points
from htga_ray.config.overrides import (
    Override,
    Overrides,
    Setting,
    override_of,
    parse_overrides,
    verbatim,
)
from htga_ray.config.own_algorithm import without_digests
from htga_ray.config.study_section import StudySection
from htga_ray.errors import InputError
from htga_ray.studies.plan import CalibrationPlan, Plan, PlannedRun, check_folders
from htga_ray.tracking.labels import flatten


class Planner(Protocol):
    """What a calibration needs of `planner.Planner`."""

    composer: Composer
    study: StudySection

    def search_space(self) -> Overrides: ...

    def grid(self, overrides: Overrides) -> list[Override]: ...

    def plan_run(
        self,
        plan: Plan,
        number: int,
        settings: Sequence[Setting],
        varying: Iterable[str],
        label: Label,
    ) -> PlannedRun: ...


def plan_calibration(planner: Planner, plan: Plan, warn: Callable[[str], None]) -> None:
    """Add all runs but those of the chosen levels. A level wins over any other override."""
    study = planner.study
    layout = lay_out(study.factors, study.array)
    common = {each.key: each for each in planner.grid(study.overrides() | planner.search_space())}
    for key, override in common.items():
        if len(override.choices) > 1 and key not in ("instance", "seed"):
            raise InputError(f"a calibration cannot sweep {key}: make it one of study.factors")
        if len({choice.text for choice in override.choices}) < len(override.choices):
            raise InputError(f"a calibration takes each {key} once, unlike {override.text}")

    rows = {row_label(row): layout.overrides(levels) for row, levels in enumerate(layout.rows)}
    grids: dict[Label, list[Override]] = {DEFAULTS: [*common.values()]}
    grids |= {label: _with_levels(planner, common, texts) for label, texts in rows.items()}
    for settings, _, label in grid_points(grids):
        try:
            plan.runs.append(planner.plan_run(plan, len(plan.runs), settings, (), label))
        except InputError as error:
            cause = str(error).removeprefix(f"variant '{label}': ")
            if label not in rows:
                raise InputError(cause) from None
            where = f"{label} of the {layout.array} ({' '.join(rows[label])})"
            raise InputError(f"study.factors, in {where}: {cause}") from None

    array_runs = len(plan.runs)
    for settings, _, label in grid_points({DEFAULTS: _confirming(planner, common, plan)}):
        plan.runs.append(planner.plan_run(plan, len(plan.runs), settings, (), label))
    _check_held_out(plan, array_runs, study, warn)
    check_folders(plan)
    plan.calibration = CalibrationPlan(layout, array_runs, len(plan.runs) - array_runs)


def plan_chosen(
    planner: Planner, plan: Plan, defaults: Sequence[PlannedRun], levels: Sequence[str]
) -> list[PlannedRun]:
    """The runs `defaults` at other levels. The config files must be as they were."""

    def planned(run: PlannedRun, texts: Sequence[str], number: int) -> PlannedRun:
        own = parse_overrides(run.overrides, planner.composer.loader)
        settings = [override.choices[0] for override in _with_levels(planner, own, texts)]
        return planner.plan_run(plan, number, settings, (), CHOSEN)

    # Keys that a later release has added are no change.
    again, first = (
        flatten(without_digests(run.config)) for run in (planned(defaults[0], [], 0), defaults[0])
    )
    sections = (key.partition(".")[0] for key in first if again.get(key) != first[key])
    if changed := [section for section in sections if section != "tracking"]:
        raise InputError(
            f"the config files now give another {changed[0]}. Restore them, and resume"
        )
    runs = [planned(run, levels, number) for number, run in enumerate(defaults, len(plan.runs))]
    check_folders(replace(plan, runs=plan.runs + runs))
    return runs


def _with_levels(planner: Planner, common: Overrides, texts: Sequence[str]) -> list[Override]:
    levels = parse_overrides(texts, planner.composer.loader)
    return [*(each for key, each in common.items() if key not in levels), *levels.values()]


def _confirming(planner: Planner, common: Overrides, plan: Plan) -> list[Override]:
    """Fresh seeds, on the array's instances and on those held out."""
    wanted, used = planner.study.confirmation, {run.config.get("seed", 0) for run in plan.runs}
    seeds = wanted.seeds
    if isinstance(seeds, int):
        seeds = list(range(max(used) + 1, max(used) + 1 + seeds))
    elif stale := used.intersection(seeds):
        raise InputError(f"study.confirmation.seeds must be fresh, but the array has {min(stale)}")
    fresh = StudySection(wanted.instances, list(dict.fromkeys(seeds))).overrides()
    names = list(dict.fromkeys(run.source.instance for run in plan.runs))
    if "instance" in fresh:
        (held_out,) = planner.grid({"instance": fresh["instance"]})
        for choice in held_out.choices:
            if choice.value in names:
                raise _not_fresh(choice.value)
            names.append(choice.value)
    instances = override_of([verbatim("instance", name) for name in names])
    return [*(common | fresh | {"instance": instances}).values()]


def _check_held_out(
    plan: Plan, array_runs: int, study: StudySection, warn: Callable[[str], None]
) -> None:
    """A file may be one of the array's instances under another name."""
    used = {run.source for run in plan.runs[:array_runs]}
    fingerprints = {plan.inputs[source].instance.fingerprint for source in used}
    for source in {run.source for run in plan.runs} - used:
        if plan.inputs[source].instance.fingerprint in fingerprints:
            raise _not_fresh(source.instance)
    if not study.confirmation.instances:
        warn("no instances are held out to confirm on: name some in study.confirmation.instances")


def _not_fresh(instance: str) -> InputError:
    return InputError(f"study.confirmation.instances must be fresh, but the array has {instance}")
