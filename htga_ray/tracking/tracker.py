"""Tracks runs and sweeps in MLflow, from any number of threads."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from htga_ray import __version__
from htga_ray.problem.instance import Instance
from htga_ray.problem.objective import MAKESPAN
from htga_ray.problem.problem import Problem
from htga_ray.tracking import names
from htga_ray.tracking.fronts import objective_of_front
from htga_ray.tracking.journal import Journal, load_journal
from htga_ray.tracking.labels import as_name, flatten, plan_tags, version_tags
from htga_ray.tracking.metrics import SPACING, SWEEP_SPACING, CurveThinner
from htga_ray.tracking.remote_run import RemoteRun
from htga_ray.tracking.run import Tracked, TrackedRun, TrackedSweep
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store, require_reachable
from htga_ray.tracking.uploader import Uploader

# How long a store may be silent. A file is only ever slow, or locked for a while.
_SERVER_PATIENCE, _FILE_PATIENCE, _OPENING_PATIENCE = 8.0, 60.0, 300.0


class Tracker:
    """Make it early: it fails at once if a server is down, and opens the store in the background.

    Each run's folder holds a journal, so starting in the same folder reopens the same MLflow run.
    """

    def __init__(
        self,
        settings: Tracking,
        warn: Callable[[str], None] = warnings.warn,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        """Every run that it begins gets `tags`."""
        require_reachable(settings)
        self._settings, self._tags = settings, dict(tags or {})
        self._keys_of_family = cache(lambda key: self.store().keys_of_family(key))
        self._uploader = Uploader(settings, warn)

    def store(self) -> Store:
        """Wait until the store is open, and raise if it cannot be."""
        return self._uploader.store(_OPENING_PATIENCE)

    def start_run(
        self,
        folder: Path,
        name: str,
        problem: Problem | Instance,
        params: Mapping[str, object],
        *,
        islands: int,
        parent: TrackedSweep | None = None,
    ) -> TrackedRun:
        """Start a run, or reopen the folder's. `params` may be nested."""
        problem = Problem.of(problem)
        identity = problem.identity()
        own = {names.INSTANCE: problem.instance.name, names.INSTANCE_HASH: identity["instance"]}
        own |= {names.OBJECTIVE: identity["objective"]} if problem.objective != MAKESPAN else {}
        own |= {names.OBJECTIVE: objective_of_front(problem.front)} if problem.front else {}
        own |= {names.BEGUN: identity["now"]} if problem.begun else {}
        journal, is_new = _begin(folder, name, params, self._tags | own, names.RUN, parent)
        spacing = SWEEP_SPACING if journal.parent_key else SPACING
        thinner = CurveThinner(islands, problem.scale, journal.started, spacing)
        run = TrackedRun(folder.absolute(), journal, self._uploader.wake, thinner)
        self._uploader.add(RemoteRun(run, is_new=is_new))
        return run

    def start_sweep(
        self,
        folder: Path,
        name: str,
        params: Mapping[str, object],
        *,
        planned: Sequence[str] = (),
    ) -> TrackedSweep:
        """Start or reopen a sweep's parent run.

        `planned` names the runs to come, so that a report can tell which are missing.
        """
        journal, is_new = _begin(folder, name, params, self._tags, names.SWEEP, None)
        journal.tags.update(plan_tags(planned))
        sweep = TrackedSweep(folder.absolute(), journal, self._uploader.wake)
        self._uploader.add(RemoteRun(sweep, is_new=is_new))
        return sweep

    def catch_up(self, folder: Path, journal: Journal | None = None) -> bool:
        """If the folder's run has finished, upload what the store lacks of it, and return True."""
        journal = journal or load_journal(folder)
        if journal is None or journal.status != names.FINISHED:
            return False
        self.upload(folder, journal)
        return True

    def upload(self, folder: Path, journal: Journal) -> None:
        """A run that has ended, after its parent. It may have been uploaded to another store."""
        family = journal.parent_key or journal.key
        if not (journal.uploaded and journal.key in self._keys_of_family(family)):
            if journal.uploaded:  # Should this upload be cut short, the next one goes on.
                (journal := replace(journal, uploaded=False)).save(folder)
            run = Tracked(folder.absolute(), journal, self._uploader.wake)
            self._uploader.add(RemoteRun(run, is_new=False))

    def flush(self) -> int:
        """Wait for the runs that have ended, while the store answers. Returns how many remain."""
        local = self._settings.database() is not None
        return self._uploader.flush(_FILE_PATIENCE if local else _SERVER_PATIENCE)

    def close(self) -> int:
        """Flush and stop. Returns how many ended runs are left for `catch_up`."""
        try:
            return self.flush()
        finally:
            self._uploader.stop()


def _begin(
    folder: Path,
    name: str,
    params: Mapping[str, object],
    tags: Mapping[str, object],
    kind: str,
    parent: TrackedSweep | None,
) -> tuple[Journal, bool]:
    if earlier := load_journal(folder):
        kept = {k: v for k, v in earlier.tags.items() if not k.startswith(names.ENDING_TAGS)}
        if kept.get(names.VERSION) != __version__ or names.RESUMED_WITH in earlier.tags:
            kept[names.RESUMED_WITH] = __version__
        journal = replace(
            earlier,
            tags=kept,
            status=names.RUNNING,
            ended=None,
            metrics=[],
            files=[],
            uploaded=False,
        )
    else:
        own = {names.FORMAT: names.FORMAT_VERSION, names.KIND: kind, **version_tags()}
        parent_key = parent.key if parent else None
        journal = Journal(as_name(name), flatten(params), flatten({**tags, **own}), parent_key)
    journal.save(folder)
    return journal, earlier is None
