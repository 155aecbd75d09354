"""What a plan's folder says of its runs, with no store and none of the user's code."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from htga_ray.compat.journals import with_metrics
from htga_ray.studies.folders import held_since
from htga_ray.studies.monitor import StudyStatus
from htga_ray.studies.plan import Plan, load_plan
from htga_ray.studies.run_files import read_result
from htga_ray.tracking import names
from htga_ray.tracking.journal import JOURNAL_FILE, Journal, load_journal
from htga_ray.tracking.reading import RunRecord, record_of_journal


def journals(plan: Plan, folder: Path) -> Iterator[tuple[Path, Journal]]:
    """Of the sweep, and then of each run that has begun, with its folder."""
    if plan.is_sweep and (journal := load_journal(folder)):
        yield folder, journal
    for run in plan.runs:
        if journal := load_journal(own := folder / run.folder):
            yield own, with_metrics(journal, own, plan.inputs[run.source])


class FolderStore:
    """Stands in for MLflow in a report."""

    def __init__(self, folder: Path) -> None:
        plan = load_plan(folder)
        self.settings, self._folders = plan.tracking, {}
        self.records: list[RunRecord] = []
        for own, journal in journals(plan, folder):
            result = read_result(own)
            run_id = (result and result.mlflow_run_id) or journal.key
            self._folders[run_id] = own
            self.records.append(record_of_journal(journal, run_id))
        self.records.sort(key=lambda record: (record.started, record.id))

    def read_file(self, run_id: str, name: str) -> bytes | None:
        path = self._folders[run_id] / name
        return path.read_bytes() if path.is_file() else None

    def log_files(self, run_id: str, files: Iterable[Path], folder: str | None = None) -> None:
        """A report leaves the folder that it is of as it was."""


def status_of(folder: Path) -> StudyStatus:
    plan, since = load_plan(folder, with_inputs=False), held_since(folder)
    counts: Counter[str] = Counter()
    for own in (folder / run.folder for run in plan.runs):
        if (journal := load_journal(own)) is None:
            continue
        if journal.status == names.RUNNING:
            # A driver that was killed has left its runs so.
            counts[journal.status] += (own / JOURNAL_FILE).stat().st_mtime >= since
        elif journal.status != names.FINISHED or read_result(own):
            counts[journal.status] += 1
    # Tuning and calibration plan some of their runs later.
    sweep = load_journal(folder) if plan.is_sweep else None
    total = max(len(plan.runs), int(sweep.params.get("runs", 0)) if sweep else 0)
    finished, failed = counts[names.FINISHED], counts[names.FAILED]
    fraction = (finished + failed) / max(total, 1)
    return StudyStatus(total, finished, failed, counts[names.RUNNING], fraction, None)
