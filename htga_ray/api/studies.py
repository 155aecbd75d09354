"""Running, resuming, extending, repeating and loading studies from Python."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pandas as pd

from htga_ray.analysis.experiment import Experiment, read_experiment
from htga_ray.api.folders import experiment_in
from htga_ray.api.interrupts import ctrl_c_event
from htga_ray.api.result import FilePath
from htga_ray.api.running import experiment_of, extend_plan, rerun_plan, resume_plan, start_plan
from htga_ray.cluster.settings import RaySettings
from htga_ray.config.composer import preserving_hydra
from htga_ray.config.from_python import given_overrides, overrides_of, study_section
from htga_ray.config.planner import Planner
from htga_ray.errors import HtgaError, InputError
from htga_ray.islands.settings import IslandSettings
from htga_ray.problem.instance import Instance
from htga_ray.problem.objective import ObjectiveLike
from htga_ray.studies.execution import Execution
from htga_ray.studies.monitor import StudyStatus
from htga_ray.studies.plan import PLAN_FILE, ConfigSource, Plan
from htga_ray.tracking.settings import Tracking

OnProgress = Callable[[StudyStatus], object]


def study(
    instances: FilePath | Instance | Iterable[FilePath | Instance] | None = None,
    variants: Mapping[str, Any] | Iterable[str] | None = None,
    seeds: int | Iterable[int] | None = None,
    *,
    factors: Mapping[str, Iterable[Any]] | None = None,
    held_out: FilePath | Instance | Iterable[FilePath | Instance] | None = None,
    objective: ObjectiveLike | None = None,
    front: Sequence[str] | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    islands: int | str | IslandSettings | None = None,
    config: Mapping[str, Any] | Sequence[str] = (),
    config_dir: FilePath | None = None,
    name: str | None = None,
    folder: FilePath | None = None,
    tracking_uri: FilePath | None = None,
    ray: str | RaySettings | None = None,
    progress: OnProgress | None = None,
) -> Experiment:
    """Run every variant on every instance with every seed, on Ray and tracked in MLflow.

    It does what `htga run` does for a study: the same runs, run folders and report. Whatever is
    not given has the default of the command. If some runs fail, each gets a warning and the
    others are returned. A study is saved without pickles, so your own operator or topology must be
    a function in a module, and not in the notebook or script.

    Args:
        instances: The shops to run: files, benchmarks, families such as "brandimarte", patterns
            such as "mk0*", or `Instance` objects with distinct names. The default is the bundled
            example.
        variants: The settings to compare, as a list of algorithms' names or a dict by label. A
            label's value is an algorithm such as `Htga(taguchi=False)`, its name, a dict of config
            keys, or a list of these and of overrides such as "islands.count=4". A variant wins over
            the arguments below.
        seeds: How many seeds to run, counted from 0, or a list of seeds. The default is seed 0
            alone.
        factors: In place of variants, two to five levels for each of some config keys, as in
            `{"algorithm.population": [50, 100, 200]}`. The study then runs an orthogonal array
            over them and confirms the best levels: see `Experiment.calibration`.
        held_out: With `factors`, other instances on which to confirm those levels.
        objective: What to minimise, as for `solve`. Runs with different objectives are never
            pooled.
        front: The measures of a Pareto front, as for `solve`. Runs are then compared by their
            hypervolume.
        seconds: How long each run searches. With no limit at all, it is 10 seconds.
        generations: How many generations each island makes.
        evaluations: How many schedules the islands of each run evaluate together.
        islands: How many islands each run has: a count, "auto" for one per CPU, or
            `IslandSettings`. The default is two.
        config: Any other keys of `htga run`, as a dict or a list of overrides. The other arguments
            win over these. `{"experiment": "paper_quick"}` takes a study from a config file.
        config_dir: A folder of your own config groups.
        name: The MLflow experiment to log the runs in, "htga" by default.
        folder: The folder for the runs' files and the report, by default multirun/DATE/TIME.
            Earlier results in it are moved aside; to continue them, use `resume`.
        tracking_uri: The MLflow store, by default MLFLOW_TRACKING_URI or else ./mlflow.db.
        ray: The address of a Ray cluster, or `RaySettings`. The default is RAY_ADDRESS, or else a
            private Ray.
        progress: A function that is given a `StudyStatus` whenever runs have ended, such as
            `print`.

    Returns:
        This study's runs, with their curves, comparisons and report.

    Raises:
        InputError: A key, value or file is wrong. No run has started.
        HtgaError: The cluster or the store cannot be used, or every run failed.
        KeyboardInterrupt: After Ctrl-C, once the runs are saved for `resume`.
    """
    names, given = (None, {}) if instances is None else _named(instances)
    fresh, held = (None, {}) if held_out is None else _named(held_out)
    if shared := next((name for name in fresh or () if name in (names or ())), None):
        raise InputError(f"{shared} is among the instances, so it cannot be held out")
    keys = {
        "study.confirmation.instances": fresh,
        "objective": objective,
        "front": front,
        "stop.seconds": seconds,
        "stop.generations": generations,
        "stop.evaluations": evaluations,
        "islands" if isinstance(islands, IslandSettings) else "islands.count": islands,
        "tracking.experiment": name,
        "hydra.sweep.dir": folder,
    }
    arguments = overrides_of(config) + given_overrides(keys | _where(ray, tracking_uri))
    monitor = _PythonMonitor(progress)
    source = ConfigSource(extra=os.path.abspath(config_dir) if config_dir else None)
    with preserving_hydra():
        section, arguments = study_section(names, variants, seeds, arguments)
        section |= {} if factors is None else {"factors": _listed(factors)}
        planner = Planner(arguments, source, True, monitor.warn, section, given | held)
        return _conclude(start_plan(planner, monitor))


def resume(
    folder: FilePath,
    *,
    tracking_uri: FilePath | None = None,
    ray: str | RaySettings | None = None,
    progress: OnProgress | None = None,
) -> Experiment:
    """Finish a study or a sweep that `study` or `htga run` began, as `htga resume` does.

    Finished runs are skipped, failed ones are tried again unless they were proved infeasible, the
    others go on from their checkpoints, and whatever MLflow lacks is uploaded.

    Args:
        folder: The study's folder.
        tracking_uri: The MLflow store, where it has moved or needs a password.
        ray: Another cluster to go on with, as an address or `RaySettings`.
        progress: As for `study`.

    Returns:
        All of its runs, earlier ones included.

    Raises:
        InputError: The folder holds no sweep, or another process is using it.
        HtgaError: As for `study`.
        KeyboardInterrupt: As for `study`.
    """
    overrides, monitor = given_overrides(_where(ray, tracking_uri)), _PythonMonitor(progress)
    with preserving_hydra():
        return _conclude(resume_plan(Path(str(folder)), overrides, monitor))


def extend(
    folder: FilePath,
    instances: FilePath | Instance | Iterable[FilePath | Instance] | None = None,
    variants: Mapping[str, Any] | Iterable[str] | None = None,
    seeds: int | Iterable[int] | None = None,
    *,
    config: Mapping[str, Any] | Sequence[str] = (),
    tracking_uri: FilePath | None = None,
    ray: str | RaySettings | None = None,
    progress: OnProgress | None = None,
) -> Experiment:
    """Widen a study or a sweep, and make only the runs that it lacks, as `htga extend` does.

    Each of its runs is planned again with the values given here in place of its own.

    Args:
        folder: The study's folder.
        instances: The shops to add, written as for `study`.
        variants: The variants to add, written as for `study`. Each starts from the settings that
            the earlier variants share.
        seeds: How many seeds there are to be in all, counted from 0, or a list of seeds.
        config: Other keys to set. An override may list several values, as in "islands.count=2,4".
        tracking_uri, ray, progress: As for `resume`.

    Returns:
        All of its runs, earlier ones included.

    Raises:
        InputError: A key or value is wrong, your code has changed, or the folder holds a tuning
            or a calibration. No run has been added.
        HtgaError: As for `study`.
        KeyboardInterrupt: As for `study`.
    """
    names, given = (None, {}) if instances is None else _named(instances)
    section, _ = study_section(names, variants, seeds, [])
    overrides = overrides_of(config) + given_overrides(_where(ray, tracking_uri))
    monitor = _PythonMonitor(progress)
    with preserving_hydra():
        return _conclude(extend_plan(Path(str(folder)), overrides, monitor, section, given))


def rerun(
    source: FilePath,
    folder: FilePath,
    *,
    tracking_uri: FilePath | None = None,
    ray: str | RaySettings | None = None,
    progress: OnProgress | None = None,
) -> pd.DataFrame:
    """Run a study again, as `htga rerun` does. This runs any code that it holds or names.

    Args:
        source: The study's archive or folder.
        folder: A new folder for the runs, which `load_experiment` can then read.
        tracking_uri, ray, progress: As for `study`.

    Returns:
        A row per run, with its `folder` and `name`; `schedule`, which is "same", "different" or
        "unfinished"; its `earlier_value` and `value`; and whether it is `reproducible`, which a
        run with a time limit is not.

    Raises:
        InputError: `source` holds no sweep, or `folder` is not empty.
        HtgaError: As for `study`.
        KeyboardInterrupt: As for `study`.
    """
    overrides, monitor = given_overrides(_where(ray, tracking_uri)), _PythonMonitor(progress)
    with preserving_hydra():
        again = rerun_plan(Path(str(source)), Path(str(folder)), overrides, monitor)
        _conclude(again.execution)
    return pd.DataFrame(again.repetitions)


def load_experiment(
    name: FilePath = "htga", *, sweep: str | None = None, tracking_uri: FilePath | None = None
) -> Experiment:
    """Read earlier runs, as `htga report` does. It needs no Ray, and runs no code of a study's.

    Args:
        name: The name of an MLflow experiment, or a study's folder or archive. If a folder has the
            same name as an experiment, write the folder as "./NAME" or a `Path`.
        sweep: The one sweep to read: "latest", its name, or the start of its run id. By default all
            runs are read.
        tracking_uri: The MLflow store, by default MLFLOW_TRACKING_URI or else ./mlflow.db.

    Returns:
        The runs, with their curves, comparisons and report.

    Raises:
        InputError: There is no such store, experiment or sweep, or it has no runs.
        HtgaError: The store cannot be read.
    """
    uri = os.fspath(tracking_uri or "") or None
    if sweep or uri:
        if not isinstance(name, str):
            raise InputError(f"give the experiment's name, not {name!r}: a folder needs no store")
        return read_experiment(Tracking(uri, name), sweep)
    if not isinstance(name, str) or name.endswith(".zip") or ("/" in name and os.path.exists(name)):
        return experiment_in(name)
    try:
        return read_experiment(Tracking(None, name), sweep)
    except HtgaError:
        if not (name and os.path.exists(Path(name, PLAN_FILE))):
            raise
    return experiment_in(name)


def _where(ray: str | RaySettings | None, tracking_uri: FilePath | None) -> dict[str, Any]:
    if not isinstance(ray, str | RaySettings | None):
        raise InputError(f"a study always runs on Ray: ray is an address or settings, not {ray!r}")
    ray_key = "ray" if isinstance(ray, RaySettings) else "ray.address"
    return {ray_key: ray, "tracking.uri": tracking_uri}


def _named(instances: Any) -> tuple[list[str], dict[str, Instance]]:
    """The name of each, and those that need no reading."""
    is_one = isinstance(instances, str) or not isinstance(instances, Iterable)
    names: list[str] = []
    given: dict[str, Instance] = {}
    for each in [instances] if is_one else instances:
        if not isinstance(each, str | os.PathLike | Instance):
            raise InputError(f"a {type(each).__name__} is no file, benchmark or Instance")
        names.append(each.name if isinstance(each, Instance) else os.fspath(each))
        given |= {each.name: each} if isinstance(each, Instance) else {}
    if repeated := next((name for name in given if names.count(name) > 1), None):
        raise InputError(f"several instances have the name {repeated!r}: give each its own")
    return names, given


def _listed(factors: Any) -> dict[str, Any]:
    if not (isinstance(factors, Mapping) and factors):
        raise InputError('factors need keys and levels, as in {"algorithm.population": [50, 100]}')
    return {
        key: own if isinstance(own, str | Mapping) or not isinstance(own, Iterable) else list(own)
        for key, own in factors.items()
    }


def _conclude(execution: Execution) -> Experiment:
    how = f"to go on, call htga_ray.resume({str(execution.folder)!r})"
    if execution.interrupted:
        raise KeyboardInterrupt(f"the runs are saved: {how}")
    if not any(status.result for status in execution.statuses):
        errors = [status.error for status in execution.statuses]
        raise HtgaError(f"every run failed, the first with: {errors[0]}")
    if execution.left_to_upload or execution.sweep_id is None:
        raise HtgaError(f"MLflow lacks some of the runs. Once it is back, {how}")
    experiment = experiment_of(execution)
    if execution.plan.study:
        experiment.report()
    return experiment


class _PythonMonitor:
    def __init__(self, progress: OnProgress | None) -> None:
        if progress is not None and not callable(progress):
            raise InputError("progress must be a function that takes a StudyStatus, such as print")
        self._progress, self._ended = progress, 0

    def watch(self, plan: Plan) -> AbstractContextManager[threading.Event]:
        if not plan.is_sweep:
            raise InputError(f"{plan.runs[0].name} is a single run: continue it with `htga resume`")
        return ctrl_c_event()

    def notice(self, text: str) -> None:
        print(text, file=sys.stderr)

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)

    def how_to_resume(self, folder: Path) -> str:
        return f"htga_ray.resume({str(folder)!r})"

    def show(self, progress: Any) -> None:
        if self._progress and progress.finished + progress.failed > self._ended:
            self._ended = progress.finished + progress.failed
            self._progress(progress)
