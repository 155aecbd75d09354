"""Flexible job shop scheduling with hybrid Taguchi-genetic islands."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from htga_ray.api.result import Result
    from htga_ray.api.solving import solve
    from htga_ray.api.status import Status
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

__all__ = [
    "Ega",
    "Htga",
    "HtgaError",
    "HtgaTs",
    "InputError",
    "Instance",
    "IslandSettings",
    "RaySettings",
    "Result",
    "Schedule",
    "Status",
    "Tabu",
    "read",
    "read_schedule",
    "solve",
]

# Each is imported on first use, so that `htga --help` loads neither numpy nor numba.
_MODULES = {
    "Ega": "search.genetic.ega",
    "Htga": "search.genetic.htga",
    "HtgaError": "errors",
    "HtgaTs": "search.memetic.htga_ts",
    "InputError": "errors",
    "Instance": "files.source",
    "IslandSettings": "islands.settings",
    "RaySettings": "cluster.settings",
    "Result": "api.result",
    "Schedule": "problem.schedule",
    "Status": "api.status",
    "Tabu": "search.tabu.tabu",
    "read": "files.source",
    "read_schedule": "files.schedule_file",
    "solve": "api.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
