"""Brings one run in the store up to date. Any step may fail and be repeated, without duplicates."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from htga_ray.errors import HtgaError
from htga_ray.files.atomic import write_json
from htga_ray.tracking import names
from htga_ray.tracking.failures import describe, is_outage
from htga_ray.tracking.journal import STATE_FOLDER, Journal
from htga_ray.tracking.run import Tracked
from htga_ray.tracking.store import Store

# A run that is shorter than this needs a single batch.
_LIVE_SECONDS = 3.0
# For files, while the store itself answers. A server says 500 also where it can never keep them.
_FILE_ATTEMPTS = 3


class RemoteRun:
    """What the store is known to hold of a run. Only the uploading thread touches it."""

    def __init__(self, run: Tracked, *, is_new: bool) -> None:
        self.run = run
        self.done = False
        self._may_exist = not is_new
        self._may_have_twin = False
        self._sent_params: set[str] = set()  # They cannot change, as an archive's paths have.
        self._failed_attempts = 0
        self._last_step: dict[str, int] = {}
        self._due = time.monotonic() + _LIVE_SECONDS

    def register(self, store: Store, id_of: Callable[[str], str | None]) -> str:
        """The run's id, once it is found or made. `id_of` gives the id of its parent's key."""
        if self.run.run_id is None:
            journal, _ = self.run.snapshot()
            found = self._reopen(store, journal) if self._may_exist else None
            self.run.run_id = found or self._create(store, journal, id_of)
        return self.run.run_id

    def send(self, store: Store, run_id: str) -> Iterator[None]:
        """Send what is due, yielding after each call to the store."""
        journal, points = self.run.snapshot()
        ended = journal.status != names.RUNNING
        if (not ended or self._failed_attempts) and time.monotonic() < self._due:
            return
        new = [point for point in points if point.step > self._last_step.get(point.key, -1)]
        params = {k: v for k, v in journal.params.items() if k not in self._sent_params}
        tags = {k: v for k, v in journal.tags.items() if ended and k.startswith(names.ENDING_TAGS)}
        # MLflow ignores a point that it has already, so a batch that may have arrived is safe.
        yield from store.log(run_id, new, params, tags)
        self._sent_params.update(params)
        for point in new:
            self._last_step[point.key] = max(point.step, self._last_step.get(point.key, -1))
        self._due = time.monotonic() + _LIVE_SECONDS
        if ended:
            # Before the files, which may go to another service: the figures do not depend on it.
            self._terminate(store, run_id, journal)
            yield from self._send_files(store, run_id, journal)

    def abandon(self, store: Store) -> None:
        """After a lasting error. A run that is left running would seem to run for ever."""
        self.done = True
        if self.run.run_id and not self._failed_attempts:
            with suppress(Exception):
                store.client.set_terminated(self.run.run_id, names.FAILED)

    def _create(self, store: Store, journal: Journal, id_of: Callable[[str], str | None]) -> str:
        tags = {**journal.tags, names.KEY: journal.key}
        if journal.parent_key and (parent := id_of(journal.parent_key)):
            tags[names.PARENT] = parent
        # A request that timed out may yet be served, even after a search has found nothing.
        self._may_have_twin, self._may_exist = self._may_exist, True
        run = store.client.create_run(store.experiment_id, journal.started, tags, journal.name)
        return run.info.run_id

    def _reopen(self, store: Store, journal: Journal) -> str | None:
        found = store.runs_with_key(journal.key)
        if not found:
            return None
        self._may_have_twin = True
        run = max(found, key=lambda run: len(run.data.params))
        self._sent_params = set(run.data.params)
        self._last_step = {metric.key: metric.step for metric in run.data.to_proto().metrics}
        for stale in (names.ERROR, names.STOP_REASON, names.ARTIFACT_ERROR):
            if stale in run.data.tags:
                store.client.delete_tag(run.info.run_id, stale)
        if journal.status == names.RUNNING != run.info.status:
            store.client.update_run(run.info.run_id, names.RUNNING)
        return run.info.run_id

    def _terminate(self, store: Store, run_id: str, journal: Journal) -> None:
        if self._may_have_twin:
            for twin in store.runs_with_key(journal.key):
                if twin.info.run_id != run_id:
                    store.client.delete_run(twin.info.run_id)
        store.client.set_terminated(run_id, journal.status, journal.ended)

    def _send_files(self, store: Store, run_id: str, journal: Journal) -> Iterator[None]:
        _fill_in_run_id(self.run.folder / "result.json", run_id)
        try:
            for name in journal.files:
                if (path := self.run.folder / name).is_file():
                    folder = name.removeprefix(f"{STATE_FOLDER}/").rpartition("/")[0]
                    store.client.log_artifact(run_id, str(path), folder or None)
                    yield
        except Exception as error:
            # If the store itself is away this raises too, and the attempt does not count.
            store.client.set_tag(run_id, names.ARTIFACT_ERROR, describe(error))
            self._failed_attempts += 1
            if is_outage(error) and self._failed_attempts < _FILE_ATTEMPTS:
                return
            raise HtgaError(f"it has the figures, but not the files: {describe(error)}") from None
        if self._failed_attempts:
            store.client.delete_tag(run_id, names.ARTIFACT_ERROR)
        self.done = True
        # At worst, on a full disk, the same is sent again.
        with suppress(HtgaError):
            replace(journal, uploaded=True).save(self.run.folder)


def _fill_in_run_id(path: Path, run_id: str) -> None:
    """A run that ended while the store was away could not know its id."""
    with suppress(OSError, ValueError, HtgaError):
        result = json.loads(path.read_bytes())
        if isinstance(result, dict) and result.get("mlflow_run_id", run_id) != run_id:
            write_json(path, {**result, "mlflow_run_id": run_id}, indent=2)
