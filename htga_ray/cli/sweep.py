"""Runs side by side, each in a thread of the driver, as many at a time as the cluster holds."""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress

from htga_ray.cli.display import StatusLine, complain, duration, say, short_path
from htga_ray.cli.plan import Job
from htga_ray.cli.session import Ending, Session
from htga_ray.cli.status import DONE, FAILED, INTERRUPTED
from htga_ray.cli.summary import print_summary, write_summary
from htga_ray.errors import HtgaError
from htga_ray.islands.records import Progress

_MOST_THREADS = 1024


class Sweep:
    """`expected` is how many runs there will be in all, once every batch has been given."""

    def __init__(self, session: Session, expected: int) -> None:
        self._session, self._expected = session, expected
        self._endings: dict[str, Ending] = {}
        self._counts: Counter[str] = Counter()
        self._fractions: dict[str, float] = {}  # of the runs that are searching
        self._began: float | None = None
        self._skipped = 0
        plan = session.plan
        parameters = {"arguments": " ".join(plan.arguments), "runs": expected}
        parameters |= {"study": plan.study} if plan.study else {}
        parameters |= {"study.report": plan.report} if plan.report else {}
        self._parent = session.tracker.start_sweep(
            session.folder, plan.name, parameters, planned=[job.name for job in plan.jobs]
        )

    def run(self, jobs: Sequence[Job], line: StatusLine) -> list[Ending]:
        """Carry out the jobs that have not finished before, until done or told to stop."""
        waiting = deque(job for job in jobs if not self._skip(job))
        ended: queue.SimpleQueue[tuple[Job, Ending]] = queue.SimpleQueue()
        stop, active = self._session.stop, 0
        while active or (waiting and not stop.is_set()):
            # A few more threads than can search, so that the next run is already in line for the
            # CPUs while the last one's files are written.
            cpus = self._session.start().cpus
            self._session.wait_for_store()  # If it fails, say so once and not for every run.
            while (
                waiting and not stop.is_set() and active < min(cpus + 2 + cpus // 4, _MOST_THREADS)
            ):
                threading.Thread(
                    target=self._run, args=(waiting.popleft(), ended), daemon=True
                ).start()
                active += 1
            with suppress(queue.Empty):
                self._record(*ended.get(timeout=0.5))
                active -= 1
            line.show(*self._progress())
        return [self._endings.get(job.folder, Ending()) for job in jobs]

    def abandon(self, error: BaseException) -> None:
        if self._session.stop.is_set() or not isinstance(error, Exception):
            self._parent.kill()
        else:
            self._parent.fail(str(error))

    def finish(self) -> int:
        """Sum up, and return the exit status."""
        session = self._session
        rows = [(job, self._endings.get(job.folder, Ending())) for job in session.plan.jobs]
        print_summary(rows)
        write_summary(session.folder, rows)
        if (
            self._counts["finished"] + self._counts["failed"] < self._expected
            and session.stop.is_set()
        ):
            self._parent.kill()
            return INTERRUPTED
        self._parent.finish(self._counts["failed"])
        session.wait_for_store()
        if session.plan.study and self._counts["finished"] and not self._report():
            return FAILED
        return FAILED if self._counts["failed"] else DONE

    def _skip(self, job: Job) -> bool:
        if result := self._session.earlier_result(job):
            self._session.tracker.catch_up(self._session.folder / job.folder)
            self._record(job, Ending(result))
            self._skipped += 1
        return result is not None

    def _run(self, job: Job, ended: "queue.SimpleQueue[tuple[Job, Ending]]") -> None:
        def observe(progress: Progress) -> None:
            self._began = self._began or time.monotonic()
            self._fractions[job.folder] = progress.fraction or 0.0

        ending = Ending(error=HtgaError("the run ended its own thread"))
        try:
            ending = self._session.run(job, observe, self._parent)
        finally:
            ended.put((job, ending))

    def _record(self, job: Job, ending: Ending) -> None:
        self._fractions.pop(job.folder, None)
        self._endings[job.folder] = ending
        self._counts[ending.status] += 1
        if ending.error:
            complain(f"{job.name} failed: {ending.error}")

    def _progress(self) -> tuple[str, float]:
        ended = self._counts["finished"] + self._counts["failed"]
        fractions = list(self._fractions.values())
        text = f"{ended}/{self._expected} runs done, {len(fractions)} running"
        if self._counts["failed"]:
            text += f", {self._counts['failed']} failed"
        done = ended + sum(fractions)
        if self._began and done > self._skipped and (spent := time.monotonic() - self._began) > 1:
            text += f", ETA {duration(spent / (done - self._skipped) * (self._expected - done))}"
        return text, done / self._expected

    def _report(self) -> bool:
        session, tracking = self._session, self._session.plan.tracking
        if session.tracker.flush() or self._parent.run_id is None:
            complain("There is no report yet, as MLflow lacks some of the runs.")
            return False
        # It needs scipy and matplotlib, which a plain sweep can do without.
        from htga_ray.analysis.experiment import load_experiment

        say("\nWriting the report...")
        experiment = load_experiment(tracking, sweep=self._parent.run_id)
        report = experiment.report(session.folder / "report")
        say("\n".join([*report.verdict, "", f"{'report':<13}{short_path(report.page)}"]))
        return True


def run_sweep(session: Session) -> int:
    jobs = session.plan.jobs
    say(f"{session.plan.name}: {len(jobs)} runs")
    sweep = Sweep(session, len(jobs))
    try:
        with StatusLine() as line:
            sweep.run(jobs, line)
        return sweep.finish()
    except BaseException as error:
        sweep.abandon(error)
        raise
