"""A sweep whose runs are chosen batch by batch, from the results so far.

Resuming replays it: a seeded sweeper asks for the same runs again, and those that have finished
answer from their folders. So it needs no storage of Optuna's, which is just as well: the sweeper
needs Optuna 2, whose storage does not work with the SQLAlchemy that MLflow installs.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Protocol

from htga_ray.errors import HtgaError
from htga_ray.islands.host import Cancelled
from htga_ray.studies.folders import set_aside
from htga_ray.studies.plan import PlannedRun, check_folders
from htga_ray.studies.runner import RunStatus
from htga_ray.studies.sweep import Sweep

# The overrides that a sweeper has chosen for one run.
Trial = Sequence[str]


class Sweeper(Protocol):
    trials: int

    def plan_run(self, number: int, trial: Trial) -> PlannedRun: ...

    def search(self, evaluate: Callable[[Sequence[Trial]], list[RunStatus]]) -> None: ...


def tune(sweep: Sweep, sweeper: Sweeper) -> None:
    runner, plan, numbers = sweep.runner, sweep.runner.plan, count()
    if plan.runs and "delay" not in plan.runs[0].config.get("islands", {"delay": None}):
        runner.monitor.warn(
            "version 0.1 began this tuning, and its new trials get today's defaults"
        )

    def run_of(trial: Trial) -> PlannedRun:
        if (number := next(numbers)) == len(plan.runs):
            plan.runs.append(sweeper.plan_run(number, trial))
            check_folders(plan)
            set_aside(runner.folder, [plan.runs[number].folder], runner.monitor.warn)
        elif not set(trial) <= set(plan.runs[number].overrides):
            raise HtgaError(f"the sweeper now chooses another run {number}, so it cannot go on")
        return plan.runs[number]

    def evaluate(batch: Sequence[Trial]) -> list[RunStatus]:
        runs = [run_of(trial) for trial in batch]
        plan.save(runner.folder)
        statuses = sweep.carry_out(runs)
        if runner.stop.is_set():
            raise Cancelled
        return statuses

    with suppress(Cancelled):
        sweeper.search(evaluate)
