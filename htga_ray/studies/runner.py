"""Carries out the runs of a plan, each in its folder, on one cluster and with one tracker."""

import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.charts import load_charts
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.private_ray import RayDiedError
from htga_ray.compat.journals import with_metrics
from htga_ray.errors import HtgaError, InfeasibleError, InputError, NoScheduleError
from htga_ray.islands.host import Cancelled, Host, in_background, usable_cpus
from htga_ray.islands.records import Progress
from htga_ray.islands.run import PROGRESS_SECONDS, run_search
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.algorithm import is_auto
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.studies.folders import CHECKPOINT_FILE, ERROR_FILE
from htga_ray.studies.monitor import Monitor
from htga_ray.studies.plan import Plan, PlannedRun
from htga_ray.studies.run_files import RunResult, read_result, render_files, write_results
from htga_ray.studies.settings import RunSettings
from htga_ray.tracking import names
from htga_ray.tracking.journal import load_journal
from htga_ray.tracking.run import TrackedRun, TrackedSweep
from htga_ray.tracking.tracker import Tracker

_SWEEP_PROGRESS_SECONDS = 1.0
_BEFORE_A_RULE = "\n  "  # in the error file of a run without a valid schedule

# Turns a run's config into settings, and saves it in the run's folder.
Configure = Callable[[PlannedRun, Path], RunSettings]


class RunStatus(NamedTuple):
    """How a run of a plan stands: it has a result, an error or, without a schedule yet, neither."""

    result: RunResult | None = None
    error: HtgaError | None = None

    @property
    def stop_reason(self) -> str | None:
        if isinstance(self.error, NoScheduleError):
            return self.error.reason
        return self.result.stop_reason if self.result else None

    @property
    def state(self) -> str:
        """As the column `status` of summary.csv has it."""
        if self.error:
            return "failed"
        if self.result is None:
            return "waiting"
        return "interrupted" if self.result.stop_reason == "interrupted" else "finished"


@dataclass
class Runner:
    plan: Plan
    folder: Path
    configure: Configure
    tracker: Tracker
    monitor: Monitor
    stop: threading.Event
    cleanup: ExitStack
    _last_notice: str = field(default="", init=False)

    @cached_property
    def host(self) -> Host:
        """Ray is started or joined when it is first needed: finished work needs none."""
        host = self.cleanup.enter_context(open_cluster(self.plan.ray))
        host.wait_until_ready(self.stop)
        return host

    def earlier_status(self, run: PlannedRun) -> RunStatus | None:
        """Of a run that need not be made again. What MLflow lacks of it is uploaded."""
        folder = self.folder / run.folder
        if proof := self._earlier_proof(folder):
            return RunStatus(error=proof)
        if not ((result := read_result(folder)) and (journal := load_journal(folder))):
            return None
        journal = with_metrics(journal, folder, self.plan.inputs[run.source])
        return RunStatus(result) if self.tracker.catch_up(folder, journal) else None

    def carry_out(
        self,
        run: PlannedRun,
        observer: Callable[[Progress], None],
        parent: TrackedSweep | None = None,
    ) -> RunStatus:
        """A run, or the rest of one. Any number of threads may call this at once."""
        folder, host = self.folder / run.folder, self.host
        given = self.plan.inputs[run.source]
        problem = given.problem(run.objective, run.front, run.stability)
        islands = 1

        # Not before the search begins: a run that is waiting for CPUs is not yet running.
        @cache
        def tracked() -> TrackedRun:
            return self.tracker.start_run(
                folder, run.name, problem, _parameters(run), islands=islands, parent=parent
            )

        def begin() -> None:
            # Workers start while the driver loads. The search waits, if that would take its CPU.
            if parent or islands >= usable_cpus():
                loading.result()
            tracked()

        def observe(progress: Progress) -> None:
            if loading.done():
                loading.result()
            tracked().observe(progress)
            observer(progress)

        try:
            settings = self.configure(run, folder)
            islands = settings.islands.count_on(host.cpus)
            if islands * len(self.plan.runs) < host.cpus and not self.plan.sweeper:
                self._announce(f"To use all {host.cpus} CPUs for each run, add islands.count=auto")
            (folder / ERROR_FILE).unlink(missing_ok=True)
            if parent is None:
                tracked()
            loading = in_background(self._load, settings.output.charts and parent is None)
            render = partial(render_files, settings.output)
            outcome = run_search(
                problem,
                settings.algorithms_for(islands),
                islands=settings.islands,
                stop=settings.stop,
                seed=settings.seed,
                host=host,
                observer=observe,
                cancel=self.stop,
                checkpoint=folder / CHECKPOINT_FILE,
                initial=given.initial,
                announce=self._announce,
                on_start=begin,
                progress_seconds=_SWEEP_PROGRESS_SECONDS if parent else PROGRESS_SECONDS,
                render=render if parent else None,
            )
            if parent is None:  # Its driver has the time to draw, and the user's own fonts.
                # Leaving Ray is mostly waiting, so that goes on meanwhile.
                self.cleanup.callback(in_background(self.cleanup.pop_all().close).result)
                outcome = replace(outcome, files=render(outcome))
            result = write_results(folder, outcome, tracked().run_id)
            if ERROR_FILE in outcome.files:
                self.monitor.warn(f"{run.name} lacks some of its files: see {folder / ERROR_FILE}")
            tracked().finish(outcome, result.best_known, _designs_rule(settings, problem))
            if outcome.stop_reason != "interrupted":
                (folder / CHECKPOINT_FILE).unlink(missing_ok=True)
        except Cancelled:
            with suppress(HtgaError):
                if load_journal(folder):
                    tracked().kill()
            return RunStatus()
        except Exception as error:
            status = RunStatus(error=_failure(error, folder))
            with suppress(HtgaError):
                tracked().fail(str(status.error), status.stop_reason)
            return status
        return RunStatus(result)

    def _earlier_proof(self, folder: Path) -> InfeasibleError | None:
        """That the run has no valid schedule. Unlike other failures, it would only be repeated."""
        try:
            text = (folder / ERROR_FILE).read_text(errors="replace")
        except OSError:
            return None
        journal = load_journal(folder)
        if not journal or journal.tags.get(names.STOP_REASON) != InfeasibleError.reason:
            return None
        self.tracker.upload(folder, journal)
        _, *rules = text.removesuffix("\n").split(_BEFORE_A_RULE)
        return InfeasibleError.of(rules)

    def _load(self, charts: bool) -> None:
        self.tracker.store()
        if charts:
            load_charts()

    def _announce(self, notice: str) -> None:
        if notice != self._last_notice:
            self._last_notice = notice
            self.monitor.notice(notice)


def _parameters(run: PlannedRun) -> dict[str, Any]:
    config = {key: value for key, value in run.config.items() if key != "tracking"}
    own = {f"algorithm.{key}": value for key, value in config["algorithm"].items() if key != "name"}
    variant = {} if run.variant is None else {"variant": run.variant}
    objective = str(Objective.of(run.objective))
    return config | own | variant | {"algorithm": run.algorithm, "objective": objective}


def _designs_rule(settings: RunSettings, problem: Problem) -> bool | None:
    """What `taguchi=auto` decides. None where no island leaves that to it."""
    own = [each for each in settings.algorithms if isinstance(each, HtgaTs)]
    if not (undecided := [each for each in own if is_auto(each.taguchi)]):
        return None
    converter = ProblemConverter(problem)
    return bool(len(converter.operations)) and undecided[0].designs_rule(converter.shop())


def _failure(error: Exception, folder: Path) -> HtgaError:
    """The short form, which holds on to no stack. The long form goes to a file."""
    if isinstance(error, NoScheduleError):
        with suppress(OSError):
            (folder / CHECKPOINT_FILE).unlink(missing_ok=True)  # Its budget is spent.
            headline = str(error).partition("\n")[0]
            (folder / ERROR_FILE).write_text(
                _BEFORE_A_RULE.join([headline, *error.rules]) + "\n", errors="replace"
            )
        return error.of(error.rules)
    with suppress(OSError):
        (folder / ERROR_FILE).write_text(
            "".join(traceback.format_exception(error)), errors="replace"
        )
    for kind in (InputError, RayDiedError):
        if isinstance(error, kind):
            return kind(str(error))
    if isinstance(error, HtgaError | OSError):
        return HtgaError(str(error))
    return HtgaError(f"{type(error).__name__}: {error} (the traceback is in {folder / ERROR_FILE})")
