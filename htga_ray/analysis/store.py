"""What the analysis reads from a store of runs, and what it logs there."""

from collections.abc import Callable, Container, Iterable, Sequence
from pathlib import Path
from typing import Protocol

from htga_ray.analysis.calibration.record import ARRAY_PARAMETER, RECORD_FILE, Record, read_record
from htga_ray.errors import HtgaError, InputError
from htga_ray.tracking.names import KEY
from htga_ray.tracking.reading import RunRecord, read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store

# Given a run's id and the name of one of its files, the content, if it has such a file.
ReadFile = Callable[[str, str], bytes | None]


class RunStore(Protocol):
    """MLflow, or a study's folder."""

    settings: Tracking

    def read_file(self, run_id: str, name: str) -> bytes | None: ...

    def log_files(self, run_id: str, files: Iterable[Path], folder: str | None = None) -> None: ...


def select_runs(store: Store, sweep: str | None, keys: Container[str] | None) -> list[RunRecord]:
    """All runs, or those of one `sweep`: "latest", or its name or the start of its run id.

    With the `keys` of a folder's journals, other runs are left out.
    """
    records = [run for run in read_runs(store) if keys is None or run.tags.get(KEY) in keys]
    if sweep not in (None, "all"):
        parent = _find_sweep([record for record in records if record.is_sweep], str(sweep))
        records = [record for record in records if parent.id in (record.id, record.parent)]
    if not records:
        raise InputError(f"experiment {store.settings.experiment!r} has no runs")
    return records


def calibration_record(store: RunStore, sweep: RunRecord, folder: Path | None) -> Record | None:
    """None unless the sweep is a calibration whose array has been run."""
    if ARRAY_PARAMETER not in sweep.params:
        return None
    if folder and (path := folder / RECORD_FILE).is_file():
        return read_record(path.read_bytes(), path)
    content = store.read_file(sweep.id, RECORD_FILE)
    return read_record(content, f"{sweep.name}'s {RECORD_FILE}") if content else None


def log_report(store: RunStore, sweep: RunRecord, files: Sequence[Path]) -> list[str]:
    """The page is the last of `files`. Returns a sentence if the store did not take them."""
    try:
        store.log_files(sweep.id, files[-1:])
        store.log_files(sweep.id, files[:-1], "report")
    except HtgaError as error:
        return [f"The report was written, but not logged on its sweep: {error}"]
    return []


def _find_sweep(sweeps: Sequence[RunRecord], wanted: str) -> RunRecord:
    if not sweeps:
        raise InputError("this experiment has no sweeps, so none can be chosen")
    if wanted == "latest":
        return sweeps[-1]
    matches = [sweep for sweep in sweeps if sweep.name == wanted or sweep.id.startswith(wanted)]
    if len(matches) == 1:
        return matches[0]
    choices = "".join(f"\n  {sweep.id[:12]}  {sweep.name}" for sweep in (matches or sweeps)[-10:])
    problem = "several sweeps match" if matches else "no sweep matches"
    raise InputError(f"{problem} {wanted!r}. Give `latest`, or one of these ids:{choices}")
