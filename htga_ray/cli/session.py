"""A plan at work: its cluster, its tracker, and how one of its runs is carried out."""

import gc
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.cli.display import say
from htga_ray.cli.folders import CHECKPOINT_FILE, ERROR_FILE
from htga_ray.cli.plan import Job, Plan
from htga_ray.cli.results import RunResult, read_result, write_config, write_results
from htga_ray.cli.settings import check
from htga_ray.cluster.session import open_cluster
from htga_ray.errors import HtgaError, InputError
from htga_ray.islands import worker
from htga_ray.islands.host import Announce, Cancelled, Crew, Host
from htga_ray.islands.records import Progress
from htga_ray.islands.run import run_search
from htga_ray.tracking import names
from htga_ray.tracking.journal import load_journal
from htga_ray.tracking.run import TrackedRun, TrackedSweep
from htga_ray.tracking.tracker import Tracker


class Ending(NamedTuple):
    """All that is kept of a run. One that was stopped before it had a schedule has nothing."""

    result: RunResult | None = None
    error: HtgaError | None = None

    @property
    def status(self) -> str:
        if self.error:
            return "failed"
        if self.result is None:
            return "waiting"
        return "interrupted" if self.result.stop_reason == "interrupted" else "finished"


class _HostThatTells:
    """Calls `on_ready` once a run has its workers, just before its clock starts."""

    def __init__(self, host: Host, on_ready: Callable[[], None]) -> None:
        self._host, self._on_ready = host, on_ready

    @property
    def cpus(self) -> int:
        return self._host.cpus

    @contextmanager
    def lease(
        self, plan: worker.Plan, cancel: threading.Event, announce: Announce
    ) -> Iterator[Crew]:
        with self._host.lease(plan, cancel, announce) as crew:
            self._on_ready()
            yield crew


class Session:
    def __init__(
        self, plan: Plan, folder: Path, tracker: Tracker, stop: threading.Event, exits: ExitStack
    ) -> None:
        self.plan, self.folder, self.tracker, self.stop = plan, folder, tracker, stop
        self._exits = exits
        self._host: Host | None = None
        self._last_notice = ""
        # Loading MLflow makes many objects and little garbage, so collecting only wastes time.
        gc.disable()
        exits.callback(gc.enable)

    def wait_for_store(self) -> None:
        """Raises if it cannot be opened. Start-up ends here."""
        self.tracker.store()
        if not gc.isenabled():
            gc.freeze()
            gc.enable()

    def start(self) -> Host:
        """Start Ray, or join it, when it is first needed: finished work needs none."""
        if self._host is None:
            host = self._exits.enter_context(open_cluster(self.plan.ray))
            host.wait_until_ready(self.stop)
            self._host = host
        return self._host

    def earlier_result(self, job: Job) -> RunResult | None:
        """The result of a run that has finished before."""
        folder = self.folder / job.folder
        result, journal = read_result(folder), load_journal(folder)
        finished = journal is not None and journal.status == names.FINISHED
        return result if finished else None

    def run(
        self, job: Job, observer: Callable[[Progress], None], parent: TrackedSweep | None = None
    ) -> Ending:
        """Carry out a run, or the rest of one. Any number of threads may call this at once."""
        folder, host = self.folder / job.folder, self.start()
        instance, initial = self.plan.inputs[job.source]
        islands = 1

        # Not before the search begins: a run that is waiting for CPUs is not yet running.
        @cache
        def tracked() -> TrackedRun:
            return self.tracker.start_run(
                folder, job.name, instance, _parameters(job), islands=islands, parent=parent
            )

        def begin() -> None:
            # Workers start while the store opens. The search waits, as opening would take its CPU.
            self.wait_for_store()
            tracked()

        def observe(progress: Progress) -> None:
            tracked().observe(progress)
            observer(progress)

        try:
            settings = check(job.config)
            islands = settings.islands.count_on(host.cpus)
            write_config(folder, job, self.plan.hydra_subdir)
            (folder / ERROR_FILE).unlink(missing_ok=True)
            if parent is None:
                tracked()
            outcome = run_search(
                instance,
                settings.algorithms_for(islands),
                islands=settings.islands,
                stop=settings.stop,
                seed=settings.seed,
                host=_HostThatTells(host, begin),
                observer=observe,
                cancel=self.stop,
                checkpoint=folder / CHECKPOINT_FILE,
                initial=initial,
                announce=self._announce,
            )
            result = write_results(folder, outcome, settings.output, tracked().run_id)
            tracked().finish(outcome, result.best_known)
            if outcome.stop_reason != "interrupted":
                (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
        except Cancelled:
            with suppress(HtgaError):
                if load_journal(folder):
                    tracked().kill()
            return Ending()
        except Exception as error:
            failure = _failure(error, folder)
            with suppress(HtgaError):
                tracked().fail(str(failure))
            return Ending(error=failure)
        return Ending(result)

    def _announce(self, notice: str) -> None:
        if notice != self._last_notice:
            self._last_notice = notice
            say(notice)


def _parameters(job: Job) -> dict[str, Any]:
    config = {key: value for key, value in job.config.items() if key != "tracking"}
    own = {f"algorithm.{key}": value for key, value in config["algorithm"].items() if key != "name"}
    variant = {} if job.variant is None else {"variant": job.variant}
    return config | own | variant | {"algorithm": job.algorithm}


def _failure(error: Exception, folder: Path) -> HtgaError:
    """The short form, which holds on to no stack. The long form goes to a file."""
    with suppress(OSError):
        (folder / ERROR_FILE).write_text(
            "".join(traceback.format_exception(error)), errors="replace"
        )
    if isinstance(error, InputError):
        return InputError(str(error))
    if isinstance(error, HtgaError | OSError):
        return HtgaError(str(error))
    return HtgaError(f"{type(error).__name__}: {error} (the traceback is in {folder / ERROR_FILE})")
