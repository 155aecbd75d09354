"""Starting, resuming, extending and repeating a plan, for Python and for the commands."""

import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from htga_ray.cluster.job import TEMPORARY, is_temporary, require_lasting
from htga_ray.config.calibration import plan_chosen
from htga_ray.config.extension import widened_runs
from htga_ray.config.own_algorithm import without_digests
from htga_ray.config.planner import Ask, Planner
from htga_ray.config.resume_overrides import is_changeable, with_overrides
from htga_ray.config.saved_config import write_config
from htga_ray.config.settings import check
from htga_ray.config.sweeper import HydraSweeper
from htga_ray.config.values import Config
from htga_ray.errors import HtgaError, InputError
from htga_ray.problem.instance import Instance
from htga_ray.studies.archive import opened
from htga_ray.studies.execution import Execution, execute
from htga_ray.studies.folders import (
    holding,
    make_folder,
    plan_folder,
    set_aside,
    set_earlier_results_aside,
    short_path,
)
from htga_ray.studies.monitor import Monitor
from htga_ray.studies.plan import Plan, PlannedRun, load_plan
from htga_ray.studies.records import journals
from htga_ray.studies.rerun import (
    Repetition,
    changed_versions,
    code_in,
    compare,
    copy_own_files,
    importing_copies,
    plan_again,
)
from htga_ray.studies.settings import RunSettings
from htga_ray.tracking.journal import CODE_FOLDER
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import require_reachable

if TYPE_CHECKING:
    from htga_ray.analysis.experiment import Experiment


class Rerun(NamedTuple):
    execution: Execution
    repetitions: list[Repetition]
    changed_versions: list[str]


def start_plan(planner: Planner, monitor: Monitor) -> Execution:
    plan, (wanted, must_be_new) = planner.plan(), planner.output_folder()
    require_lasting(wanted, "hydra.sweep.dir" if plan.is_sweep else "hydra.run.dir")
    require_reachable(plan.tracking)
    folder = make_folder(wanted, must_be_new)
    with holding(folder):
        set_earlier_results_aside(folder, plan, monitor.warn)
        plan.save(folder)
        return _execute(plan, folder, monitor)


def resume_plan(named: Path, overrides: Sequence[str], monitor: Monitor) -> Execution:
    with _reopened(named, overrides, monitor) as (plan, folder):
        return _execute(plan, folder, monitor)


def extend_plan(
    named: Path,
    overrides: Sequence[str],
    monitor: Monitor,
    study: Config | None = None,
    instances: Mapping[str, Instance] | None = None,
    ask: Ask | None = None,
) -> Execution:
    places = [*filter(is_changeable, overrides)]
    widening = [text for text in overrides if text not in places]
    with _reopened(named, places, monitor) as (plan, folder):
        require_reachable(plan.tracking)
        _require_same_code(plan, folder)
        runs = widened_runs(plan, folder, widening, monitor.warn, study, instances, ask)
        added = runs[len(plan.runs) :]
        monitor.notice(f"Adding {len(added)} runs to the {len(plan.runs)} that the sweep has.")
        set_aside(folder, [run.folder for run in added], monitor.warn)
        plan.runs = runs
        plan.save(folder)
        return _execute(plan, folder, monitor)


def rerun_plan(named: Path, out: Path, overrides: Sequence[str], monitor: Monitor) -> Rerun:
    require_lasting(out := out.expanduser(), "the folder")
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} is not empty: name a new folder for the rerun")
    with opened(named, monitor.notice) as source:
        plan = with_overrides(plan_again(load_plan(source), source), overrides)
        require_reachable(plan.tracking)
        code = ", ".join(code_in(plan, source)) or "it seems to have none"
        monitor.notice(f"This runs any code that {named} holds or names: {code}.")
        with holding(folder := make_folder(out, False)):
            copy_own_files(source, folder)
            with importing_copies(folder, plan.working_folder):
                try:
                    _require_same_code(plan, source)
                except InputError:
                    shutil.rmtree(folder)  # It was empty, and must be so for another try.
                    raise
                plan.save(folder)
                execution = _execute(plan, folder, monitor)
            repetitions = compare(plan, source, folder)
            return Rerun(execution, repetitions, [*changed_versions(source, folder)])


def experiment_of(execution: Execution) -> "Experiment":
    """The runs of a sweep, as MLflow has them."""
    # It needs pandas and scipy, which a plain sweep can do without.
    from htga_ray.analysis.experiment import read_experiment

    plan, folder = execution.plan, execution.folder
    # A copy of the folder may have added runs of its own to the same parent.
    keys = {journal.key for _, journal in journals(plan, folder)}
    experiment = read_experiment(plan.tracking, execution.sweep_id, folder, keys)
    if experiment.runs().empty:  # Its report would replace one of the runs.
        raise HtgaError(f"the runs have been deleted from {execution.plan.tracking.location()}")
    return experiment


@contextmanager
def _reopened(
    named: Path, overrides: Sequence[str], monitor: Monitor
) -> Iterator[tuple[Plan, Path]]:
    if named.is_file():
        raise InputError(f"{named} is a file. To go on with an archive, unpack it and name that")
    require_lasting(folder := plan_folder(named, monitor.notice), "the folder")
    with holding(folder):
        plan = load_plan(folder)
        if (database := plan.tracking.database()) and not database.parent.is_dir():
            plan.tracking = Tracking(experiment=plan.tracking.experiment)  # The folder has moved.
        # A `_target_` may name a module that lies where the plan was made, or that is gone.
        sys.path += [plan.working_folder, str(folder / CODE_FOLDER)]
        yield with_overrides(plan, overrides), folder


def _require_same_code(plan: Plan, folder: Path) -> None:
    try:
        for run in plan.runs:
            without_digests(run.config)
    except InputError as error:
        copies = folder / CODE_FOLDER
        hint = f". The sweep's own copy is in {short_path(copies)}" * copies.is_dir()
        raise InputError(f"{error}{hint}") from None


def _execute(plan: Plan, folder: Path, monitor: Monitor) -> Execution:
    if is_temporary((plan.tracking.artifact_root() or "/").removeprefix("file://")):
        monitor.warn(
            f"MLflow's files go to {TEMPORARY}. Set tracking.uri to a server, or load "
            f"{short_path(folder)} into one later with `htga upload`"
        )

    def configure(run: PlannedRun, run_folder: Path) -> RunSettings:
        write_config(run_folder, run, plan.hydra_subdir)
        return check(run.config)

    def at_levels(defaults: Sequence[PlannedRun], levels: Sequence[str]) -> list[PlannedRun]:
        return plan_chosen(Planner.of(plan, folder), plan, defaults, levels)

    sweeper = HydraSweeper(plan, folder) if plan.sweeper else None
    return execute(plan, folder, configure, sweeper, at_levels, monitor)
