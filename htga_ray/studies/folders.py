"""Output folders: one command at a time in each, and no earlier result overwritten."""

import itertools
import math
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from htga_ray.analysis.calibration.record import RECORD_FILE
from htga_ray.charts import FORMATS
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.front_file import FRONT_FILE, POINTS_FOLDER, point_files
from htga_ray.studies.plan import PLAN_FILE, Plan, planned_folders
from htga_ray.studies.provenance import PROVENANCE_FILE
from htga_ray.tracking.journal import JOURNAL_FILE, STATE_FOLDER

CHECKPOINT_FILE = "checkpoint.htga"
ERROR_FILE = "error.txt"
RERUN_FILE = "rerun.csv"
_LOCK_FILE = ".htga.lock"
_LOCK_SECONDS = 0.5  # `htga status` takes the lock for a moment.
_EARLIER = "earlier"
_CHARTS = ("convergence", "gantt", "gantt_by_job", "front")
_OF_PLANS = (JOURNAL_FILE, PROVENANCE_FILE, RERUN_FILE)
RUN_FILES = (
    *("schedule.csv", "schedule.xlsx", "result.json", "convergence.csv", "migrations.csv"),
    *(f"{chart}.{suffix}" for chart in _CHARTS for suffix in FORMATS),
    *(FRONT_FILE, "hypervolume.csv", "changes.csv"),
    *("gantt.html", "config.yaml", CHECKPOINT_FILE, ERROR_FILE, *_OF_PLANS),
)
SWEEP_FILES = ("summary.csv", "report", "optimization_results.yaml", RECORD_FILE, *_OF_PLANS)


def make_folder(folder: Path, must_be_new: bool) -> Path:
    """Make the folder. If it must be new and is not, `-2`, `-3` and so on are tried."""
    candidate = folder
    try:
        for attempt in itertools.count(2):
            try:
                candidate.mkdir(parents=True, exist_ok=not must_be_new)
                break
            except FileExistsError:
                if not (must_be_new and candidate.exists()):
                    raise InputError(
                        f"cannot make the folder {folder}: a file is in the way"
                    ) from None
                candidate = folder.with_name(f"{folder.name}-{attempt}")
    except OSError as error:
        raise HtgaError(f"cannot make the folder {folder}: {error.strerror}") from None
    return candidate.resolve()


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other commands out. The system lets go of the lock however this process ends."""
    lock = FileLock(folder / _LOCK_FILE)
    try:
        lock.acquire(_LOCK_SECONDS)
    except Timeout:
        raise in_use(folder) from None
    try:
        (folder / _LOCK_FILE).touch()
        yield
    finally:
        lock.release()


def held_since(folder: Path) -> float:
    """When the command that is at work in it began, or infinity. This writes nothing."""
    import fcntl  # Windows lacks it.

    with suppress(OSError), (folder / _LOCK_FILE).open("rb") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return (folder / _LOCK_FILE).stat().st_mtime
    return math.inf


def in_use(folder: Path) -> InputError:
    return InputError(f"{folder} is in use by an htga command that is still running")


def plan_folder(named: Path, notice: Callable[[str], None]) -> Path:
    """The folder of a plan: the one named, or that of the sweep which it belongs to."""
    folder = named.expanduser().resolve()
    if (folder / PLAN_FILE).is_file():
        return folder
    for sweep in folder.parents:
        if folder in map(sweep.joinpath, planned_folders(sweep)):
            notice(f"{named} is one run of the sweep in {short_path(sweep)}, which is taken whole.")
            return sweep
    if not folder.is_dir():
        raise InputError(f"there is no folder {named}")
    inside = [path for depth in ("*", "*/*") for path in folder.glob(f"{depth}/{PLAN_FILE}")]
    hint = f" Did you mean {short_path(max(inside).parent.parent)}?" if inside else ""
    raise InputError(f"{named} holds no run or sweep of htga.{hint}")


def short_path(path: Path) -> str:
    """From the working folder where it lies within, and ready to paste into a shell."""
    with suppress(OSError, ValueError):
        path = path.relative_to(Path.cwd())
    return shlex.quote(str(path))


def set_earlier_results_aside(folder: Path, plan: Plan, warn: Callable[[str], None]) -> None:
    """Move whatever the plan would overwrite into `earlier/N`, where it can still be resumed."""
    names = {STATE_FOLDER, *(SWEEP_FILES if plan.is_sweep else RUN_FILES)}
    if (folder / PLAN_FILE).exists():
        earlier_runs = planned_folders(folder)
        names.update(RUN_FILES if earlier_runs == ["."] else [*SWEEP_FILES, *earlier_runs])
    if plan.is_sweep:
        names.update(run.folder for run in plan.runs)
    if (folder / PLAN_FILE).exists() or not plan.is_sweep:
        names.add(".hydra")
    if FRONT_FILE in names and point_files(folder):  # Any other folder of that name is the user's.
        names.add(POINTS_FOLDER)
    set_aside(folder, names, warn)


def set_aside(folder: Path, names: Iterable[str], warn: Callable[[str], None]) -> None:
    present = [name for name in sorted(names) if (folder / name).exists()]
    if not present:
        return
    numbers = (folder / _EARLIER / str(number) for number in itertools.count(1))
    target = next(path for path in numbers if not path.exists())
    for name in present:
        if (folder / name).exists():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(target / name)
    warn(f"{folder} held earlier results. They are now in {target}")
