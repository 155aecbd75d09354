"""What a command is to run, saved before it starts so that `htga resume` can finish it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.cli.composer import Config, ConfigSource
from htga_ray.cli.inputs import Inputs, Source, load_inputs, save_inputs
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.tracking.settings import Tracking

STATE_FOLDER = ".htga"
PLAN_FILE = f"{STATE_FOLDER}/plan.json"
_INPUTS_FOLDER = f"{STATE_FOLDER}/inputs"
_FORMAT_VERSION = 1


class Job(NamedTuple):
    """One run. It holds plain values only, and no credentials."""

    name: str
    folder: str  # relative to the plan's
    source: Source
    config: Config
    overrides: list[str]
    algorithm: str  # the config file that was chosen
    variant: str | None  # its label in a study
    factors: str  # what sets it apart from other runs, the instance and the seed aside


@dataclass
class Plan:
    """One run, or a sweep. With a `sweeper` of Hydra's, the jobs are chosen as it goes."""

    name: str
    is_sweep: bool
    ray: RaySettings
    tracking: Tracking
    arguments: list[str]
    config_source: ConfigSource
    working_folder: str
    hydra_subdir: str | None = ".hydra"
    study: str | None = None
    report: str | None = None
    sweeper: str | None = None
    jobs: list[Job] = field(default_factory=list)
    inputs: Inputs = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        save_inputs(self.inputs, folder / _INPUTS_FOLDER)
        content = vars(self) | {
            "format_version": _FORMAT_VERSION,
            "ray": vars(self.ray),
            "tracking": vars(self.tracking.for_storage()),
            "config_source": self.config_source._asdict(),
            "jobs": [job._asdict() for job in self.jobs],
            "inputs": list(self.inputs),
        }
        write_atomically(folder / PLAN_FILE, json.dumps(content).encode())


def load_plan(folder: Path) -> Plan:
    path = folder / PLAN_FILE
    try:
        saved = _read(path)
        sources = [Source(*source) for source in saved["inputs"]]
        saved.update(
            ray=RaySettings(**saved["ray"]),
            tracking=Tracking(**saved["tracking"]),
            config_source=ConfigSource(**saved["config_source"]),
            jobs=[_job(job) for job in saved["jobs"]],
            inputs=load_inputs(sources, folder / _INPUTS_FOLDER),
        )
        return Plan(**saved)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged, so this cannot be resumed") from None


def planned_folders(folder: Path) -> list[str]:
    """The run folders of the plan in `folder`, as far as they can be told."""
    try:
        return [_job(job).folder for job in _read(folder / PLAN_FILE)["jobs"]]
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return []


def is_inside(relative: str) -> bool:
    return not Path(relative).is_absolute() and ".." not in Path(relative).parts


def _read(path: Path) -> dict[str, Any]:
    saved: dict[str, Any] = json.loads(path.read_bytes())
    if (version := saved.pop("format_version")) > _FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a newer htga-ray: upgrade to resume")
    return saved


def _job(saved: dict[str, Any]) -> Job:
    if not is_inside(saved["folder"]):
        raise ValueError("a folder outside the plan's")
    return Job(**saved)._replace(source=Source(*saved["source"]))
