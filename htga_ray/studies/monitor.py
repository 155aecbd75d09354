"""How a plan tells its caller what is going on, and learns that it is to stop."""

import threading
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from htga_ray.islands.records import Progress
from htga_ray.studies.plan import Plan


@dataclass(frozen=True)
class StudyStatus:
    """How far a study has got.

    `study` passes one to its progress callback, and `status` returns one. It prints as one line.

    Attributes:
        total: The number of runs in the study.
        finished: The number of runs that have finished, including those from before a resume.
        failed: The number of runs that have failed.
        running: The number of runs that are searching now.
        fraction: The share of the work that is done, from 0 to 1.
        seconds_left: An estimate of the time until the study ends, or None if there is none.
    """

    total: int
    finished: int
    failed: int
    running: int
    fraction: float
    seconds_left: float | None

    def __str__(self) -> str:
        text = f"{self.finished + self.failed}/{self.total} runs done, {self.running} running"
        text += f", {self.failed} failed" if self.failed else ""
        return text if self.seconds_left is None else f"{text}, ETA {_duration(self.seconds_left)}"


class Monitor(Protocol):
    """Any thread may call its methods."""

    def watch(self, plan: Plan) -> AbstractContextManager[threading.Event]:
        """Lasts as long as the work. Setting its event stops the runs, and saves them."""

    def notice(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def how_to_resume(self, folder: Path) -> str: ...

    def show(self, progress: Progress | StudyStatus) -> None:
        """Of a single run, or of a sweep."""


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
