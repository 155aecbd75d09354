"""Carry out a plan in its folder, from the start or from where it was left."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

from htga_ray.cluster.private_ray import RayDiedError
from htga_ray.errors import HtgaError
from htga_ray.islands.host import Cancelled
from htga_ray.studies.calibration import PlanChosen, calibrate
from htga_ray.studies.monitor import Monitor
from htga_ray.studies.plan import Plan
from htga_ray.studies.provenance import record_provenance
from htga_ray.studies.runner import Configure, Runner, RunStatus
from htga_ray.studies.sweep import Sweep
from htga_ray.studies.tuning import Sweeper, tune
from htga_ray.tracking.tracker import Tracker


@dataclass
class Execution:
    """How far a plan has got. `statuses` follows `plan.runs`, unless no run could begin."""

    plan: Plan
    folder: Path
    statuses: list[RunStatus] = field(default_factory=list)
    interrupted: bool = True
    left_to_upload: int = 0  # runs that MLflow lacks
    sweep_id: str | None = None  # of the parent run in MLflow


def execute(
    plan: Plan,
    folder: Path,
    configure: Configure,
    sweeper: Sweeper | None,
    plan_chosen: PlanChosen,
    monitor: Monitor,
) -> Execution:
    """The caller holds the folder, and has saved the plan in it."""
    execution, sweep = Execution(plan, folder), None
    with monitor.watch(plan) as stop:
        tags = record_provenance(folder, [*plan.own_files.values()])
        tracker = Tracker(plan.tracking, monitor.warn, tags)
        try:
            with suppress(Cancelled), ExitStack() as cleanup:
                runner = Runner(plan, folder, configure, tracker, monitor, stop, cleanup)
                if plan.is_sweep:
                    sweep = Sweep(runner, _total(plan, sweeper))
                    execution.interrupted = not _complete(sweep, sweeper, plan_chosen)
                    execution.statuses = sweep.statuses(plan.runs)
                else:
                    execution.statuses = [_single_run(runner)]
                    execution.interrupted = execution.statuses[0].state != "finished"
                if not execution.interrupted:
                    tracker.store()  # Raises if it cannot open, even where no run was left to do.
        except Exception as error:
            tracker.close()  # Not after a second Ctrl-C, which asks for no more waiting.
            if isinstance(error, RayDiedError):
                raise HtgaError(f"{error}. To go on: {monitor.how_to_resume(folder)}") from None
            raise
        execution.left_to_upload = tracker.close()
    execution.sweep_id = sweep.parent.run_id if sweep else None
    return execution


def _single_run(runner: Runner) -> RunStatus:
    (run,) = runner.plan.runs
    if earlier := runner.earlier_status(run):
        runner.monitor.notice("This run has already finished.")
    status = earlier or runner.carry_out(run, runner.monitor.show)
    if status.error:
        raise status.error
    return status


def _total(plan: Plan, sweeper: Sweeper | None) -> int:
    if plan.calibration:
        return plan.calibration.array_runs + 2 * plan.calibration.pairs
    return sweeper.trials if sweeper else len(plan.runs)


def _complete(sweep: Sweep, sweeper: Sweeper | None, plan_chosen: PlanChosen) -> bool:
    try:
        if sweeper:
            tune(sweep, sweeper)
        elif calibration := sweep.runner.plan.calibration:
            calibrate(sweep, calibration, plan_chosen)
        else:
            sweep.carry_out(sweep.runner.plan.runs)
        return sweep.finish()
    except BaseException as error:
        sweep.abandon(error)
        raise
