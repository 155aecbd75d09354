"""One of Hydra's sweepers, such as Optuna's, choosing the runs of a plan."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import open_dict

from htga_ray.config.overrides import parse_overrides
from htga_ray.config.planner import Planner
from htga_ray.config.values import escaped
from htga_ray.errors import HtgaError
from htga_ray.studies.plan import Plan, PlannedRun
from htga_ray.studies.runner import RunStatus
from htga_ray.studies.tuning import Trial


class HydraSweeper:
    def __init__(self, plan: Plan, folder: Path) -> None:
        with contextlib.chdir(plan.working_folder if Path(plan.working_folder).is_dir() else "."):
            planner = Planner.of(plan, folder)
        self._plan, self._planner, self._space = plan, planner, planner.search_space().values()
        self._config = planner.composer.hydra_config(planner.composer.for_hydra(planner.fixed))
        hydra, sweeper = self._config.hydra, self._config.hydra.sweeper
        with open_dict(hydra):
            hydra.launcher = {"_target_": "hydra_plugins.htga_launcher.BatchLauncher"}
        hydra.sweep.dir = escaped(str(folder), str)
        if "params" in sweeper:
            sweeper.params = None  # The planner has merged them with the command line.
        if "seed" in sweeper.get("sampler", {}) and sweeper.sampler.seed is None:
            sweeper.sampler.seed = 0
        self.trials = int(sweeper.get("n_trials", 1))

    def plan_run(self, number: int, trial: Trial) -> PlannedRun:
        chosen = parse_overrides(trial)
        overrides = [*(fixed for fixed in self._space if not fixed.is_sweep), *chosen.values()]
        settings = [override.choices[0] for override in overrides]
        return self._planner.plan_run(self._plan, number, settings, varying=chosen)

    def search(self, evaluate: Callable[[Sequence[Trial]], list[RunStatus]]) -> None:
        def launch(batch: Sequence[Trial]) -> list[JobReturn]:
            trials = [[o.choices[0].text for o in parse_overrides(t).values()] for t in batch]
            return list(map(_job_return, batch, evaluate(trials)))

        context = HydraContext(config_loader=self._planner.composer.loader, callbacks=None)  # type: ignore[arg-type]
        logging.disable(logging.WARNING)
        try:
            sweeper = Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=launch, config=self._config
            )
            sweeper.sweep([override.text for override in self._space if override.is_sweep])
        except HtgaError:
            raise
        except Exception as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise HtgaError(f"the sweeper failed: {cause}") from error
        finally:
            logging.disable(logging.NOTSET)


def _job_return(trial: Trial, status: RunStatus) -> JobReturn:
    answer = JobReturn(overrides=trial, status=JobStatus.FAILED)
    answer.return_value = status.error
    if status.result:
        answer.status, answer.return_value = JobStatus.COMPLETED, status.result.score
    return answer
