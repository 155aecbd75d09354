"""A plan at work, as the terminal shows it."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from htga_ray.answers.words import counted
from htga_ray.api.interrupts import stop_requests
from htga_ray.cli.status_line import StatusLine
from htga_ray.cli.terminal import say, warn
from htga_ray.islands.records import Progress
from htga_ray.studies.folders import short_path
from htga_ray.studies.monitor import StudyStatus
from htga_ray.studies.plan import Plan

_STOPPING = b"\nStopping and saving. Press Ctrl-C again to quit at once.\n"


class TerminalMonitor:
    notice, warn = staticmethod(say), staticmethod(warn)

    @contextmanager
    def watch(self, plan: Plan) -> Iterator[threading.Event]:
        if not plan.is_sweep:
            run = plan.runs[0]
            self._problem = plan.inputs[run.source].problem(run.objective, run.front)
            instance = self._problem.instance
            resources = f"{count} resources, " if (count := len(instance.resource_labels)) else ""
            machines = instance.num_machines - len(instance.details.outside)
            say(
                f"{plan.runs[0].name}: {instance.num_jobs} jobs, {machines} machines, "
                f"{resources}{instance.num_operations} operations"
            )
            if begun := self._problem.begun:
                now = instance.format_time(begun.now)
                if instance.clock:
                    now = instance.clock.format_moment(begun.now, instance.time_scale)
                operations = counted(len(begun.kept.options), "operation")
                say(f"planning from {now}, with {operations} begun")
            if instance.format.startswith("wide"):
                # A column of numbers that is no machine can look just like one.
                say(f"columns read as machines: {', '.join(instance.machine_labels)}")
        signals = [signal.SIGINT, signal.SIGTERM]
        # A closed terminal stops the run too, unless `nohup` has said otherwise.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signals.append(signal.SIGHUP)
        # Loading MLflow makes many objects and little garbage, so collecting only wastes time.
        gc.disable()
        try:
            with stop_requests(signals, _STOPPING) as stop, StatusLine() as self._line:
                yield stop
        finally:
            gc.enable()

    def how_to_resume(self, folder: Path) -> str:
        return f"htga resume {short_path(folder)}"

    def show(self, progress: Progress | StudyStatus) -> None:
        if not gc.isenabled():  # Start-up ends here.
            gc.freeze()
            gc.enable()
        if isinstance(progress, StudyStatus):
            text = str(progress)
        else:
            point, front = progress.overall, progress.front
            found = "still breaks rules"
            if progress.makespan is not None:
                found = f"best {self._problem.format_value(point.best)}"
            if front:
                found = f"points {front.points}  hypervolume {front.hypervolume:.5f}"
            text = (
                f"{point.seconds:5.1f} s  {found}  "
                f"generation {point.generation:,}  evaluations {point.evaluations:,}"
            )
        self._line.show(text, progress.fraction)
