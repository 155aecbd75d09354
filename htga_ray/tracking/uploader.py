"""The one thread that talks to the store, so that no search ever waits for it."""

import re
import shlex
import threading
import time
from collections.abc import Callable

from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from htga_ray.tracking.failures import describe, is_outage
from htga_ray.tracking.quiet import quiet_client
from htga_ray.tracking.remote_run import RemoteRun
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store

_ROUND_SECONDS = 1.0


class Uploader:
    """Opens the store, then goes round the runs, and forgets each once it is all uploaded."""

    def __init__(self, settings: Tracking, warn: Callable[[str], None]) -> None:
        self._settings, self._warn = settings, warn
        self._store: Store | None = None
        self._problem: HtgaError | None = None
        self._uploads: dict[str, RemoteRun] = {}
        self._changed = threading.Condition()
        self._work = threading.Event()
        self._stopped = False
        self._failed_rounds = 0
        self._last_answer = time.monotonic()
        self._gave_up = 0.0  # when a flush last found the store silent
        self._away = False
        self._warned_of: set[str] = set()
        # A daemon, so that a call which hangs cannot keep the process alive.
        threading.Thread(target=self._serve, name="htga-tracking", daemon=True).start()

    def add(self, upload: RemoteRun) -> None:
        with self._changed:
            self._uploads[upload.run.key] = upload
        self.wake()

    def wake(self) -> None:
        self._work.set()

    def stop(self) -> None:
        self._stopped = True
        self.wake()

    def store(self, patience: float) -> Store:
        with self._changed:
            self._changed.wait_for(lambda: self._store or self._problem, patience)
        if self._store:
            return self._store
        location = self._settings.location()
        raise self._problem or HtgaError(f"the MLflow store {location} does not answer")

    def flush(self, patience: float) -> int:
        """Wait for the ended runs, until the store fails or is silent. Returns how many remain."""
        began = time.monotonic()
        if self._gave_up > self._last_answer:
            patience = min(patience, _ROUND_SECONDS)
        with self._changed:
            # The round under way may have begun before the store came back.
            last_try = self._failed_rounds + 2
            while (waiting := self._ended()) and self._failed_rounds < last_try:
                if time.monotonic() - max(began, self._last_answer) > patience:
                    self._gave_up = time.monotonic()
                    break
                self.wake()
                self._changed.wait(0.2)
        return waiting

    def _ended(self) -> int:
        return sum(u.run.snapshot()[0].status != names.RUNNING for u in self._uploads.values())

    def _serve(self) -> None:
        while not self._stopped:
            self._work.clear()
            with quiet_client():
                succeeded = self._open() and self._round()
            with self._changed:
                self._failed_rounds += not succeeded
                self._changed.notify_all()
            self._work.wait(_ROUND_SECONDS if self._store else 5 * _ROUND_SECONDS)

    def _open(self) -> bool:
        if self._store is None:
            try:
                self._store = Store(self._settings, create=True)
            except HtgaError as error:
                self._problem = error
                return False
            self._last_answer = time.monotonic()
            with self._changed:
                self._changed.notify_all()
        return True

    def _round(self) -> bool:
        with self._changed:
            uploads = list(self._uploads.values())
        began = time.monotonic()
        for upload in uploads:
            if self._stopped:
                break
            try:
                self._advance(upload)
            except Exception as error:
                if is_outage(error):
                    self._postpone(upload, error)
                    return False
                self._give_up(upload, error)
            if upload.done:
                with self._changed:
                    if self._uploads.get(upload.run.key) is upload:
                        del self._uploads[upload.run.key]
        if self._away and self._last_answer > began:
            self._away = False
            self._warn("MLflow answers again, and has caught up.")
        return True

    def _advance(self, upload: RemoteRun) -> None:
        store = self.store(0)
        for _ in upload.send(store, upload.register(store, self._id_of)):
            self._last_answer = time.monotonic()

    def _give_up(self, upload: RemoteRun, error: Exception) -> None:
        upload.abandon(self.store(0))
        # Once for a sweep, though each message names its own run.
        if (cause := re.sub("[0-9a-f]{32}", "RUN", describe(error))) not in self._warned_of:
            self._warned_of.add(cause)
            self._warn(
                f"MLflow refused a run ({cause}). Nothing is lost: mend the cause, and "
                f"upload the rest with `htga resume {shlex.quote(str(upload.run.folder))}`"
            )

    def _postpone(self, upload: RemoteRun, error: Exception) -> None:
        with self._changed:
            # To the back, lest the fault be this run's own and hold up the others.
            self._uploads[upload.run.key] = self._uploads.pop(upload.run.key)
        if not self._away and not self._stopped:
            self._away = True
            self._warn(
                f"Cannot write to the MLflow store {self._settings.location()} "
                f"({describe(error)}). The search goes on, and its data is uploaded later."
            )

    def _id_of(self, key: str) -> str | None:
        store = self.store(0)
        if parent := self._uploads.get(key):
            return parent.register(store, self._id_of)
        return next((run.info.run_id for run in store.runs_with_key(key)), None)
