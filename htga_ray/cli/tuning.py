"""A sweep whose runs are chosen, batch by batch, by one of Hydra's sweepers, such as Optuna's.

Resuming replays it: a seeded sweeper asks for the same runs again, and those that have finished
answer from their folders.
"""

import contextlib
import logging
from collections.abc import Sequence

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from htga_ray.cli.composer import escaped
from htga_ray.cli.display import StatusLine, say
from htga_ray.cli.folders import set_aside
from htga_ray.cli.overrides import parse_axes
from htga_ray.cli.plan import Job
from htga_ray.cli.planner import Planner
from htga_ray.cli.session import Ending, Session
from htga_ray.cli.sweep import Sweep
from htga_ray.errors import HtgaError, InputError
from htga_ray.islands.host import Cancelled


class _Trials:
    """Turns the sweeper's batches into jobs, and their makespans into its answers."""

    def __init__(self, session: Session, planner: Planner, sweep: Sweep, line: StatusLine) -> None:
        self._session, self._planner, self._sweep, self._line = session, planner, sweep, line
        space = planner.search_space()
        self._fixed = [axis.choices[0] for axis in space.values() if not axis.is_sweep]
        self._asked = 0
        self.best: tuple[float, Sequence[str]] | None = None

    def __call__(self, batch: Sequence[Sequence[str]]) -> list[JobReturn]:
        jobs = [self._job(overrides) for overrides in batch]
        self._session.plan.save(self._session.folder)
        endings = self._sweep.run(jobs, self._line)
        if self._session.stop.is_set():
            raise Cancelled
        return [self._answer(*trial) for trial in zip(batch, endings, strict=True)]

    def _job(self, overrides: Sequence[str]) -> Job:
        plan, number = self._session.plan, self._asked
        self._asked += 1
        chosen = parse_axes(overrides)
        settings = [*self._fixed, *(axis.choices[0] for axis in chosen.values())]
        if number < len(plan.jobs):
            if not {axis.choices[0].text for axis in chosen.values()} <= {
                *plan.jobs[number].overrides
            }:
                raise HtgaError(f"the sweeper now chooses another run {number}, so it cannot go on")
            return plan.jobs[number]
        job = self._planner.job(plan, number, settings, varying=chosen)
        if any(job.folder == earlier.folder for earlier in plan.jobs):
            raise InputError("hydra.sweep.subdir gives several runs the same folder")
        set_aside(self._session.folder, [job.folder])
        plan.jobs.append(job)
        return job

    def _answer(self, overrides: Sequence[str], ending: Ending) -> JobReturn:
        answer = JobReturn(overrides=overrides, status=JobStatus.FAILED)
        answer.return_value = ending.error
        if ending.result:
            answer.status, answer.return_value = JobStatus.COMPLETED, ending.result.makespan
            if self.best is None or ending.result.makespan < self.best[0]:
                self.best = ending.result.makespan, overrides
        return answer


def run_tuning(session: Session) -> int:
    plan = session.plan
    with contextlib.chdir(plan.working_folder):
        planner = Planner(plan.arguments, plan.config_source, multirun=True)
    config = _sweeper_config(planner, session)
    ranges = [axis.text for axis in planner.search_space().values() if axis.is_sweep]
    count = int(config.hydra.sweeper.get("n_trials", 1))
    say(f"{plan.name}: {count} runs")
    sweep = Sweep(session, count)
    try:
        with StatusLine() as line:
            trials = _Trials(session, planner, sweep, line)
            _let_sweeper_choose(config, planner, trials, ranges)
        status = sweep.finish()
    except BaseException as error:
        sweep.abandon(error)
        raise
    if trials.best:
        say(f"{'best':<13}{trials.best[0]} with {' '.join(trials.best[1])}")
    return status


def _sweeper_config(planner: Planner, session: Session) -> DictConfig:
    config = planner.composer.hydra_config(planner.composer.for_hydra(planner.fixed))
    sweeper = config.hydra.sweeper
    with open_dict(config.hydra):
        config.hydra.launcher = {"_target_": "hydra_plugins.htga_launcher.BatchLauncher"}
    config.hydra.sweep.dir = escaped(str(session.folder), str)
    if "params" in sweeper:
        sweeper.params = None  # The planner has merged them with the command line.
    if "seed" in sweeper.get("sampler", {}) and sweeper.sampler.seed is None:
        sweeper.sampler.seed = 0
    return config


def _let_sweeper_choose(
    config: DictConfig, planner: Planner, trials: _Trials, ranges: list[str]
) -> None:
    context = HydraContext(config_loader=planner.composer.loader, callbacks=None)  # type: ignore[arg-type]
    logging.disable(logging.WARNING)
    try:
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=trials, config=config
        )
        sweeper.sweep(ranges)
    except Cancelled:
        pass
    except HtgaError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise HtgaError(f"the sweeper failed: {cause}") from error
    finally:
        logging.disable(logging.NOTSET)
