"""A study's folder or archive, for whatever needs neither Ray nor the user's code."""

import os
import sys
import warnings
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from htga_ray.cluster.job import require_lasting
from htga_ray.errors import HtgaError, InputError
from htga_ray.studies.archive import opened, write_archive
from htga_ray.studies.folders import plan_folder
from htga_ray.studies.monitor import StudyStatus
from htga_ray.studies.plan import load_plan
from htga_ray.studies.records import FolderStore, journals, status_of
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.tracker import Tracker

if TYPE_CHECKING:
    from htga_ray.analysis.experiment import Experiment

Source = str | os.PathLike[str]


def status(folder: Source) -> StudyStatus:
    """Show how far a sweep has got, as `htga status` does. The sweep may still be running.

    Args:
        folder: The sweep's folder or archive.

    Returns:
        The counts. Runs that are not finished, failed or running are waiting or were interrupted.

    Raises:
        InputError: It holds no run or sweep.
    """
    with opened(_path(folder), _notice) as found:
        return status_of(found)


def archive(folder: Source, out: Source) -> Path:
    """Write all that another person needs to analyse a study or run it again, as `htga archive`.

    The archive holds the instances, your own code and configs, the results, the curves and the
    versions of the software. It holds no absolute path, password or server's address.

    Args:
        folder: The study's folder.
        out: The zip file to write.

    Returns:
        The path of that file.

    Raises:
        InputError: The folder holds no run or sweep, or a command is at work in it.
        HtgaError: The file cannot be written.
    """
    return archive_with(folder, out, warnings.warn)


def archive_with(folder: Source, out: Source, warn: Callable[[str], None]) -> Path:
    found, out = plan_folder(_path(folder), _notice), _path(out).expanduser()
    require_lasting(out, "the archive")
    if out.suffix.lower() != ".zip" or out.is_dir():
        raise InputError(f"an archive is a file whose name ends in .zip, unlike {out}")
    write_archive(found, out, warn)
    if unfinished := (counts := status_of(found)).total - counts.finished:
        warn(f"{unfinished} of its {counts.total} runs have not finished")
    return out


def upload(source: Source, *, name: str | None = None, tracking_uri: Source | None = None) -> int:
    """Load a study's runs into an MLflow store, as `htga upload` does. No run is added twice.

    Args:
        source: The study's folder or archive, which stays as it is.
        name: The MLflow experiment to load the runs into, by default the one that they were run in.
        tracking_uri: The store, by default MLFLOW_TRACKING_URI or else ./mlflow.db.

    Returns:
        How many of the study's runs the store now has.

    Raises:
        InputError: It holds no run or sweep.
        HtgaError: The store cannot be written.
    """
    with opened(_path(source), _notice, copy=True) as folder:
        plan, uri = load_plan(folder), os.fspath(tracking_uri or "") or None
        tracker = Tracker(Tracking(uri, name or plan.tracking.experiment), _notice)
        try:
            stored, runs = {run.tags.get(names.KEY) for run in read_runs(tracker.store())}, []
            for own, journal in journals(plan, folder):
                if journal.status == names.RUNNING:  # Its driver was killed.
                    journal.status = names.KILLED
                journal.uploaded &= journal.key in stored  # One that was deleted comes back.
                journal.save(own)
                tracker.upload(own, journal)
                runs.append(own)
        finally:
            tracker.close()
        if left := sum(not journal.uploaded for _, journal in journals(plan, folder)):
            raise HtgaError(f"the store lacks {left} of the runs. Mend the cause, and try again")
        return len(runs) - plan.is_sweep


def experiment_in(source: Source) -> "Experiment":
    from htga_ray.analysis.experiment import Experiment  # It needs pandas and scipy.

    unpacked = ExitStack()
    store = FolderStore(unpacked.enter_context(opened(_path(source), _notice)))
    weakref.finalize(store, unpacked.close)
    if all(record.is_sweep for record in store.records):
        raise InputError(f"no run of {source} has begun")
    return Experiment(store, store.records, None)


def _path(named: Source) -> Path:
    if not isinstance(named, str | os.PathLike):
        raise InputError(f"give a path, not {named!r}")
    return Path(named)


def _notice(text: str) -> None:
    print(text, file=sys.stderr)
