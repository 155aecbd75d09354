"""A run or a sweep as its driver sees it. Nothing here waits for the store."""

import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from htga_ray.errors import HtgaError
from htga_ray.files.front_file import point_files
from htga_ray.islands.records import Outcome, Progress
from htga_ray.tracking import names
from htga_ray.tracking.convergence import encode_convergence, encode_hypervolumes
from htga_ray.tracking.fronts import front_tags
from htga_ray.tracking.journal import CODE_FOLDER, JOURNAL_FILE, Journal, now
from htga_ray.tracking.labels import as_overrides, as_text
from htga_ray.tracking.metrics import CurveThinner, final_metrics
from htga_ray.tracking.store import MetricPoint

_ARTIFACT = re.compile(r".*\.(csv|html|json|md|pdf|png|svg|tex|xlsx|yaml)")


class Tracked:
    """What runs and sweeps share. The first ending counts, and later ones are ignored."""

    def __init__(self, folder: Path, journal: Journal, wake: Callable[[], None]) -> None:
        self.folder, self.key = folder, journal.key
        self.run_id: str | None = None  # until the store has answered
        self._journal = journal
        self._wake = wake
        self._lock = threading.RLock()
        self._points: list[MetricPoint] = list(journal.metrics)

    def fail(self, error: str, stop_reason: str | None = None) -> None:
        reason = {names.STOP_REASON: stop_reason} if stop_reason else {}
        self._abandon(names.FAILED, {names.ERROR: as_text(error), **reason})

    def kill(self) -> None:
        self._abandon(names.KILLED, {names.STOP_REASON: "interrupted"})

    def snapshot(self) -> tuple[Journal, list[MetricPoint]]:
        """For the uploader: the journal, and every metric point so far."""
        with self._lock:
            return self._journal, list(self._points)

    def _abandon(self, status: str, tags: Mapping[str, str]) -> None:
        # The cause may be a full disk, and must not be hidden by its next victim.
        with suppress(HtgaError):
            self._end(status, tags, {})

    def _last_points(self) -> list[MetricPoint]:
        return []

    def _end(self, status: str, tags: Mapping[str, str], metrics: Mapping[str, float]) -> None:
        with self._lock:
            if self._journal.status != names.RUNNING:
                return
            ended = now()
            self._points += self._last_points()
            self._points += [MetricPoint(k, float(v), ended, 0) for k, v in metrics.items()]
            self._journal = replace(
                self._journal,
                status=status,
                ended=ended,
                tags={**self._journal.tags, **tags},
                metrics=self._points,
                files=artifacts_in(self.folder, tags),
            )
            try:
                self._journal.save(self.folder)
            finally:
                self._wake()


class TrackedRun(Tracked):
    """One search."""

    def __init__(
        self, folder: Path, journal: Journal, wake: Callable[[], None], thinner: CurveThinner
    ) -> None:
        super().__init__(folder, journal, wake)
        self._thinner = thinner

    def observe(self, progress: Progress) -> None:
        with self._lock:
            if self._journal.status == names.RUNNING:
                self._points += self._thinner.add([*progress.points, *progress.hypervolumes])

    def finish(
        self, outcome: Outcome, best_known: float | None = None, designs_rule: bool | None = None
    ) -> None:
        """Call this once the folder's files are written. `best_known` is in the user's units.

        An interrupted search is marked killed, and has no final metrics until it is resumed.
        `designs_rule` is what `algorithm.taguchi=auto` decided, where it had the choice.
        """
        front, chosen = outcome.front, outcome.chosen
        if self._journal.params.get("islands.count") == "auto" and outcome.nodes:
            chosen = chosen | {"islands.count": len(outcome.nodes)}
        tags = {
            names.STOP_REASON: outcome.stop_reason,
            names.NODES: as_text(",".join(outcome.nodes)),
            names.CHOSEN: as_overrides(chosen),
            names.CONVERGENCE: encode_convergence(outcome.curve, outcome.problem.scale),
        }
        if designs_rule is not None:
            tags[names.TAGUCHI_STEP] = names.RULE_DESIGN if designs_rule else "false"
        if front:
            tags[names.CONVERGENCE] = encode_hypervolumes(front.curve)
        with self._lock:
            if self._journal.status != names.RUNNING:
                return
            # The whole curve again: a driver that was killed may not have sent its part.
            self._thinner.restart()
            self._points = self._thinner.add([*outcome.curve, *(front.curve if front else ())])
            if outcome.stop_reason == "interrupted":
                self._end(names.KILLED, tags, {})
            else:
                tags |= front_tags(front) if front else {}
                self._end(names.FINISHED, tags, final_metrics(outcome, best_known))

    def _last_points(self) -> list[MetricPoint]:
        return self._thinner.end()


class TrackedSweep(Tracked):
    """The parent of a sweep's runs."""

    def finish(self, failed_runs: int = 0) -> None:
        """Call this once the folder's files are written."""
        if failed_runs:
            self._end(names.FAILED, {names.ERROR: f"{failed_runs} of its runs failed"}, {})
        else:
            self._end(names.FINISHED, {}, {})


def artifacts_in(folder: Path, tags: Mapping[str, str]) -> list[str]:
    """The results in a folder and the user's code, without what only serves to resume it."""
    code = [path.relative_to(folder).as_posix() for path in folder.glob(f"{CODE_FOLDER}/**/*.py")]
    # An unfinished front may shrink, and MLflow would keep the points that it lost.
    points = point_files(folder) if names.REFERENCE_POINT in tags else []
    at_top = sorted(
        path.name
        for path in folder.glob("*.*")
        if _ARTIFACT.fullmatch(path.name)
        and not path.name.startswith((".", "checkpoint", JOURNAL_FILE))
        and path.is_file()
    )
    return at_top + points + sorted(code)
