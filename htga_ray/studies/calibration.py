"""A sweep in two stages: the rows of an orthogonal array, then the levels that they favour."""

from collections.abc import Callable, Sequence
from itertools import chain

from htga_ray.analysis.calibration.record import CHOSEN, Observation, Record
from htga_ray.analysis.calibration.responses import best_levels
from htga_ray.errors import InputError
from htga_ray.problem.objective import Objective
from htga_ray.studies.folders import set_aside
from htga_ray.studies.plan import CalibrationPlan, PlannedRun
from htga_ray.studies.runner import RunStatus
from htga_ray.studies.sweep import Sweep

# Plans some runs of the defaults once more, with the overrides of the chosen levels.
PlanChosen = Callable[[Sequence[PlannedRun], Sequence[str]], list[PlannedRun]]


def calibrate(sweep: Sweep, calibration: CalibrationPlan, plan_chosen: PlanChosen) -> None:
    runner, plan = sweep.runner, sweep.runner.plan
    layout, array_runs, pairs = calibration
    runs, defaults = plan.runs[:array_runs], plan.runs[array_runs : array_runs + pairs]
    observations = _observations(runs, sweep.carry_out(runs))
    if runner.stop.is_set():
        return
    if len(observations) < len(runs):
        runner.monitor.warn("no levels can be chosen until every run of the array has finished")
        return
    front = runs[0].front
    measure = "hypervolume" if front else str(Objective.of(runs[0].objective))
    record = Record(plan.name, layout, measure, bool(front), observations, [], [])
    record = record._replace(chosen=best_levels(record))
    record.save(runner.folder)

    if not (chosen := [run for run in plan.runs if run.variant == CHOSEN]):
        try:
            chosen = plan_chosen(defaults, layout.overrides(record.chosen))
        except InputError as error:
            runner.monitor.warn(f"the chosen levels cannot be confirmed: {error}")
            return
        set_aside(runner.folder, [run.folder for run in chosen], runner.monitor.warn)
        plan.runs += chosen
        plan.save(runner.folder)
    # In turn, so that both meet the same load.
    runs = list(chain.from_iterable(zip(defaults, chosen, strict=True)))
    record._replace(confirmation=_observations(runs, sweep.carry_out(runs))).save(runner.folder)


def _observations(runs: Sequence[PlannedRun], statuses: Sequence[RunStatus]) -> list[Observation]:
    return [
        Observation(
            str(run.variant),
            run.source.instance,
            run.config.get("seed", 0),
            status.result.objective_value
            if status.result.hypervolume is None
            else status.result.hypervolume,
        )
        for run, status in zip(runs, statuses, strict=True)
        if status.result and status.state == "finished"
    ]
