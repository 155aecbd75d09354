"""Runs side by side, as many as the cluster holds. A thread of the driver follows each."""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress

from htga_ray.analysis.calibration.record import ARRAY_PARAMETER
from htga_ray.errors import HtgaError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.islands.records import Progress
from htga_ray.islands.settings import IslandSettings
from htga_ray.problem.objective import Objective
from htga_ray.studies.monitor import StudyStatus
from htga_ray.studies.plan import PlannedRun
from htga_ray.studies.run_files import csv_file
from htga_ray.studies.runner import Runner, RunStatus

_MOST_THREADS = 1024  # and so the most runs that one command has under way at once
_FIGURES = ("makespan", "lower_bound", "best_known", "gap", "generations", "evaluations")
_RESULT_COLUMNS = (*_FIGURES, "search_seconds")
_SUMMARY_COLUMNS = (
    *("folder", "instance", "variant", "seed", "status", *_RESULT_COLUMNS, "stop_reason", "error"),
    *("objective", "objective_value", "hypervolume"),
)


class Sweep:
    """`total` is how many runs there will be, once every batch has been given."""

    def __init__(self, runner: Runner, total: int) -> None:
        self.runner, self._total = runner, total
        self._statuses: dict[str, RunStatus] = {}
        self._counts: Counter[str] = Counter()
        self._ended: queue.SimpleQueue[tuple[PlannedRun, RunStatus]] = queue.SimpleQueue()
        self._fractions: dict[str, float] = {}  # of the runs that are searching
        self._began: float | None = None
        self._skipped = self._active = 0
        plan = runner.plan
        runner.monitor.notice(f"{plan.name}: {total} runs")
        parameters = {"arguments": " ".join(plan.arguments), "runs": total}
        parameters |= {"study": plan.study} if plan.study else {}
        parameters |= {"study.report": plan.report} if plan.report else {}
        parameters |= {ARRAY_PARAMETER: plan.calibration.layout.array} if plan.calibration else {}
        self.parent = runner.tracker.start_sweep(
            runner.folder, plan.name, parameters, planned=[run.name for run in plan.runs]
        )

    def carry_out(self, runs: Sequence[PlannedRun]) -> list[RunStatus]:
        """Those that have not finished before, until all have ended or it is told to stop."""
        waiting = deque(run for run in runs if not self._skip(run))
        stop, expected = self.runner.stop, sum(map(_cpus_of, waiting))
        while self._active or (waiting and not stop.is_set()):
            # A few more threads than can search, so that the next run is already in line for the
            # CPUs while the last one's files are written.
            cpus = self.runner.host.cpus
            threads = min(cpus + 2 + cpus // 4, _MOST_THREADS)
            self.runner.tracker.store()  # If it fails, say so once and not for every run.
            while waiting and not stop.is_set() and self._active < threads:
                expected -= _cpus_of(run := waiting.popleft())
                threading.Thread(target=self._run, args=[run], daemon=True).start()
                self._active += 1
            self.runner.host.expect(0 if stop.is_set() else expected)
            with suppress(queue.Empty):
                ended = self._ended.get(timeout=0.5)
                self._active -= 1
                self._record(*ended)
            self.runner.monitor.show(self._study_status())
        return self.statuses(runs)

    def statuses(self, runs: Sequence[PlannedRun]) -> list[RunStatus]:
        return [self._statuses.get(run.folder, RunStatus()) for run in runs]

    def abandon(self, error: BaseException) -> None:
        if self.runner.stop.is_set() or not isinstance(error, Exception):
            self.parent.kill()
        else:
            self.parent.fail(str(error))
        self.runner.stop.set()
        # Let the runs under way save themselves, unless a second Ctrl-C asks for no more waiting.
        for _ in range(self._active if isinstance(error, Exception) else 0):
            self._ended.get()

    def finish(self) -> bool:
        """Write summary.csv and end the parent run. Returns False if the sweep was cut short."""
        runs = self.runner.plan.runs
        rows = map(_summary_row, runs, self.statuses(runs))
        write_atomically(self.runner.folder / "summary.csv", csv_file(_SUMMARY_COLUMNS, rows))
        status = self._study_status()
        if status.finished + status.failed < status.total and self.runner.stop.is_set():
            self.parent.kill()
            return False
        self.parent.finish(status.failed)
        return True

    def _skip(self, run: PlannedRun) -> bool:
        if status := self.runner.earlier_status(run):
            self._record(run, status)
            self._skipped += 1
        return status is not None

    def _run(self, run: PlannedRun) -> None:
        def observe(progress: Progress) -> None:
            self._began = self._began or time.monotonic()
            self._fractions[run.folder] = progress.fraction or 0.0

        status = RunStatus(error=HtgaError("the run ended its own thread"))
        try:
            status = self.runner.carry_out(run, observe, self.parent)
        finally:
            self._ended.put((run, status))

    def _record(self, run: PlannedRun, status: RunStatus) -> None:
        self._fractions.pop(run.folder, None)
        self._statuses[run.folder] = status
        self._counts[status.state] += 1
        if status.error:
            self.runner.monitor.warn(f"{run.name} failed: {status.error}")

    def _study_status(self) -> StudyStatus:
        finished, failed = self._counts["finished"], self._counts["failed"]
        fractions = list(self._fractions.values())
        done, left = finished + failed + sum(fractions), None
        if self._began and done > self._skipped and (spent := time.monotonic() - self._began) > 1:
            left = spent / (done - self._skipped) * (self._total - done)
        return StudyStatus(self._total, finished, failed, len(fractions), done / self._total, left)


def _cpus_of(run: PlannedRun) -> int:
    """`auto` takes the CPUs that there are, and asks for no more."""
    count = run.config.get("islands", {}).get("count", IslandSettings.count)
    return 0 if count == "auto" else int(count)


def _summary_row(run: PlannedRun, status: RunStatus) -> list[object]:
    figures = [getattr(status.result, name, None) for name in _RESULT_COLUMNS]
    return [
        *map(escape_formula, (run.folder, run.source.instance, run.factors)),
        run.config.get("seed", 0),
        status.state,
        *(round(figure, 9) if isinstance(figure, float) else figure for figure in figures),
        status.stop_reason,
        escape_formula(str(status.error or "")),
        Objective.of(run.objective),
        status.result and status.result.objective_value,
        status.result and status.result.hypervolume,
    ]
