"""Starting, resuming and reporting on a plan: the calls that Python and the commands share."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from htga_ray.config.calibration import plan_chosen
from htga_ray.config.planner import Planner
from htga_ray.config.resume_overrides import with_overrides
from htga_ray.config.saved_config import write_config
from htga_ray.config.settings import check
from htga_ray.config.sweeper import HydraSweeper
from htga_ray.errors import HtgaError
from htga_ray.studies.execution import Execution, execute
from htga_ray.studies.folders import holding, make_folder, plan_folder, set_earlier_results_aside
from htga_ray.studies.monitor import Monitor
from htga_ray.studies.plan import Plan, PlannedRun, load_plan
from htga_ray.studies.settings import RunSettings
from htga_ray.tracking.store import require_reachable

if TYPE_CHECKING:
    from htga_ray.analysis.experiment import Experiment


def start_plan(planner: Planner, monitor: Monitor) -> Execution:
    plan, (wanted, must_be_new) = planner.plan(), planner.output_folder()
    require_reachable(plan.tracking)
    folder = make_folder(wanted, must_be_new)
    with holding(folder):
        set_earlier_results_aside(folder, plan, monitor.warn)
        plan.save(folder)
        return _execute(plan, folder, monitor)


def resume_plan(named: Path, overrides: Sequence[str], monitor: Monitor) -> Execution:
    folder = plan_folder(named, monitor.notice)
    with holding(folder):
        plan = with_overrides(load_plan(folder), overrides)
        # A `_target_` may name a module that lies where the plan was made.
        sys.path.append(plan.working_folder)
        return _execute(plan, folder, monitor)


def experiment_of(execution: Execution) -> "Experiment":
    """The runs of a sweep, as MLflow has them."""
    # It needs pandas and scipy, which a plain sweep can do without.
    from htga_ray.analysis.experiment import read_experiment

    experiment = read_experiment(execution.plan.tracking, execution.sweep_id, execution.folder)
    if experiment.runs().empty:  # Its report would replace one of the runs.
        store = execution.plan.tracking.location()
        raise HtgaError(f"the runs are not in {store}: they stay in the store that first got them")
    return experiment


def _execute(plan: Plan, folder: Path, monitor: Monitor) -> Execution:
    def configure(run: PlannedRun, run_folder: Path) -> RunSettings:
        write_config(run_folder, run, plan.hydra_subdir)
        return check(run.config)

    def at_levels(defaults: Sequence[PlannedRun], levels: Sequence[str]) -> list[PlannedRun]:
        # Its warnings were given when the plan was made.
        planner = Planner(plan.arguments, plan.config_source, True, warn=lambda _: None)
        return plan_chosen(planner, plan, defaults, levels)

    sweeper = HydraSweeper(plan, folder) if plan.sweeper else None
    return execute(plan, folder, configure, sweeper, at_levels, monitor)
