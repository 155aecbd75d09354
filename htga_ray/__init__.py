"""Flexible job shop scheduling with hybrid Taguchi-genetic islands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from htga_ray.analysis.experiment import Experiment, Report
    from htga_ray.api.result import Result
    from htga_ray.api.solving import solve
    from htga_ray.api.status import Status
    from htga_ray.api.studies import load_experiment, resume, study
    from htga_ray.cluster.settings import RaySettings
    from htga_ray.errors import HtgaError, InputError
    from htga_ray.files.schedule_file import read_schedule
    from htga_ray.files.source import Instance, read
    from htga_ray.islands.settings import IslandSettings
    from htga_ray.problem.schedule import Schedule
    from htga_ray.search.genetic.ega import Ega
    from htga_ray.search.genetic.htga import Htga
    from htga_ray.search.memetic.htga_ts import HtgaTs
    from htga_ray.search.tabu.tabu import Tabu
    from htga_ray.studies.monitor import StudyStatus

# Each is imported on first use, so that `htga --help` loads neither numpy nor numba.
_NAMES = {
    "analysis.experiment": ["Experiment", "Report"],
    "api.result": ["Result"],
    "api.solving": ["solve"],
    "api.status": ["Status"],
    "api.studies": ["load_experiment", "resume", "study"],
    "cluster.settings": ["RaySettings"],
    "errors": ["HtgaError", "InputError"],
    "files.schedule_file": ["read_schedule"],
    "files.source": ["Instance", "read"],
    "islands.settings": ["IslandSettings"],
    "problem.schedule": ["Schedule"],
    "search.genetic.ega": ["Ega"],
    "search.genetic.htga": ["Htga"],
    "search.memetic.htga_ts": ["HtgaTs"],
    "search.tabu.tabu": ["Tabu"],
    "studies.monitor": ["StudyStatus"],
}
__all__ = [
    "Ega",
    "Experiment",
    "Htga",
    "HtgaError",
    "HtgaTs",
    "InputError",
    "Instance",
    "IslandSettings",
    "RaySettings",
    "Report",
    "Result",
    "Schedule",
    "Status",
    "StudyStatus",
    "Tabu",
    "load_experiment",
    "read",
    "read_schedule",
    "resume",
    "solve",
    "study",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
