"""What is to be run, saved before it starts so that it can be resumed."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from htga_ray.analysis.calibration.record import Layout
from htga_ray.cluster.settings import RaySettings
from htga_ray.compat.settings import switch_additions_off
from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import is_inside, write_atomically, write_json
from htga_ray.studies.inputs import InputFiles, Inputs, load_inputs, save_inputs
from htga_ray.tracking.journal import STATE_FOLDER
from htga_ray.tracking.settings import Tracking, without_credentials

PLAN_FILE = f"{STATE_FOLDER}/plan.json"
CONF_FOLDER = f"{STATE_FOLDER}/conf"
INPUTS_FOLDER = f"{STATE_FOLDER}/inputs"
# 2 adds `now` to a run's source, 3 `columns` and dates, 5 `answers` and `frozen`, and 4 the rest.
_FORMAT_VERSION = 5


class ConfigSource(NamedTuple):
    """The command's flags `--config-name`, `--config-path` and `--config-dir`."""

    name: str = "config"
    path: str | None = None
    extra: str | None = None


class PlannedRun(NamedTuple):
    """One run. It holds plain values only, and no credentials."""

    name: str
    folder: str  # relative to the plan's
    source: InputFiles
    config: dict[str, Any]
    overrides: list[str]
    algorithm: str  # the config file that was chosen
    variant: str | None  # its label in a study
    factors: str  # what sets it apart from other runs, the instance and the seed aside

    @property
    def objective(self) -> object:
        return self.front[0] if self.front else self.config.get("objective", "makespan")

    @property
    def front(self) -> list[str] | None:
        return self.config.get("front")

    @property
    def stability(self) -> float:
        """Earlier releases planned freely."""
        return float(self.config.get("stability", 0))


class CalibrationPlan(NamedTuple):
    """A plan's runs are the array's, then those that confirm the defaults, then their partners."""

    layout: Layout
    array_runs: int
    pairs: int


@dataclass
class Plan:
    """One run, or a sweep. With a `sweeper`, the runs are chosen as it goes."""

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
    runs: list[PlannedRun] = field(default_factory=list)
    inputs: Inputs = field(default_factory=dict)
    calibration: CalibrationPlan | None = None
    # For runs that are added later: a table, its `columns` as stated, and those with the answers.
    answers: list[list[Any]] = field(default_factory=list)
    # The user's modules and config files, by the places of their copies in the plan's folder.
    own_files: dict[str, Path] = field(default_factory=dict)

    def save(self, folder: Path) -> None:
        save_inputs(self.inputs, folder / INPUTS_FOLDER)
        for name, file in self.own_files.items():
            if not (folder / name).exists():
                write_atomically(folder / name, copy_of(file))
        write_json(folder / PLAN_FILE, self.content())

    def content(self) -> dict[str, Any]:
        content = vars(self) | {
            "format_version": _FORMAT_VERSION,
            "ray": vars(self.ray),
            "tracking": vars(self.tracking.for_storage()),
            "config_source": self.config_source._asdict(),
            "jobs": [run._asdict() for run in self.runs],
            "inputs": list(self.inputs),
        }
        del content["own_files"], content["runs"]  # The format has Hydra's word for the runs.
        return content


def load_plan(folder: Path, *, with_inputs: bool = True) -> Plan:
    path = folder / PLAN_FILE
    try:
        saved = _read(path)
        sources = [InputFiles(*source) for source in saved["inputs"]]
        saved.update(
            ray=RaySettings(**saved["ray"]),
            tracking=Tracking(**saved["tracking"]),
            config_source=ConfigSource(**saved["config_source"]),
            runs=[_run(run) for run in saved.pop("jobs")],
            inputs=load_inputs(sources, folder / INPUTS_FOLDER) if with_inputs else {},
            own_files={},
        )
        if saved.get("calibration"):
            layout, *counts = saved["calibration"]
            saved["calibration"] = CalibrationPlan(Layout(*layout), *counts)
        return Plan(**saved)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is damaged, so this cannot be resumed or read") from None


def planned_folders(folder: Path) -> list[str]:
    """The run folders of the plan in `folder`, as far as they can be told."""
    try:
        return [_run(run).folder for run in _read(folder / PLAN_FILE)["jobs"]]
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return []


def check_folders(plan: Plan) -> None:
    """Each run of a sweep needs a folder of its own, within the sweep's."""
    for run in plan.runs if plan.is_sweep else []:
        if not is_inside(run.folder) or Path(run.folder) == Path():
            problem = f"must be inside hydra.sweep.dir, not '{run.folder}'"
            raise InputError(f"hydra.sweep.subdir {problem}")
    if len({Path(run.folder) for run in plan.runs}) < len(plan.runs):
        raise InputError("hydra.sweep.subdir gives several runs the same folder")


def copy_of(file: Path) -> bytes:
    """Of one of the user's own files. A config loses its passwords."""
    if file.suffix != ".yaml":
        return file.read_bytes()
    return "\n".join(
        map(without_credentials, file.read_text(errors="replace").split("\n"))
    ).encode()


def _read(path: Path) -> dict[str, Any]:
    saved: dict[str, Any] = json.loads(path.read_bytes())
    require_known_format(path, version := saved.pop("format_version"), _FORMAT_VERSION)
    for run in saved["jobs"] if version < 4 else []:
        switch_additions_off(run["config"])
    return saved


def _run(saved: dict[str, Any]) -> PlannedRun:
    if not is_inside(saved["folder"]):
        raise ValueError("a folder outside the plan's")
    return PlannedRun(**saved)._replace(source=InputFiles(*saved["source"]))
