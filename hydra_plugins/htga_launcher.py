"""The launcher through which Hydra's sweepers, such as Optuna's, reach htga-ray.

Every Hydra application imports this module as it starts, so it imports nothing of ours.
"""

from collections.abc import Sequence
from typing import cast

from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class BatchLauncher(Launcher):
    """Hands each batch, whole, to the task function, which runs its jobs side by side."""

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self._run_batch = task_function

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        return cast(Sequence[JobReturn], self._run_batch(job_overrides))
