"""A plan's runs once more in another folder, and which of their results differ."""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from htga_ray.analysis.calibration.record import CHOSEN
from htga_ray.files.atomic import write_atomically
from htga_ray.files.front_file import FRONT_FILE, point_files
from htga_ray.files.spreadsheet_text import escape_formula
from htga_ray.problem.objective import Objective
from htga_ray.studies.folders import RERUN_FILE
from htga_ray.studies.plan import CONF_FOLDER, Plan, PlannedRun
from htga_ray.studies.provenance import PROVENANCE_FILE, read_provenance
from htga_ray.studies.run_files import RunResult, csv_file, read_result
from htga_ray.tracking import names
from htga_ray.tracking.journal import CODE_FOLDER, load_journal
from htga_ray.tracking.reading import record_of_journal
from htga_ray.tracking.settings import Tracking

SAME, DIFFERENT, UNFINISHED = "same", "different", "unfinished"


class Repetition(NamedTuple):
    """A row of rerun.csv."""

    folder: str
    name: str
    schedule: str  # SAME, DIFFERENT, or UNFINISHED at either time
    earlier_value: float | None
    value: float | None
    reproducible: bool  # whether a seed determines its schedule


def plan_again(plan: Plan, source: Path) -> Plan:
    """For the default store. A sweeper's trials are repeated, and a calibration chooses anew."""
    runs = [run for run in plan.runs if not (plan.calibration and run.variant == CHOSEN)]
    tracking = Tracking(experiment=plan.tracking.experiment)
    runs = [_with_its_islands(run, source / run.folder) for run in runs]
    return replace(plan, tracking=tracking, sweeper=None, runs=runs)


def code_in(plan: Plan, source: Path) -> list[str]:
    """Its modules, and whatever its configs call. This imports nothing."""
    modules = (source / CODE_FOLDER).rglob("*.py")
    configs = json.dumps([run.config for run in plan.runs])
    targets = re.findall(r'"(?:_target_|name)": "(\w+\.[^"]*)"', configs)
    targets += [own.name for run in plan.runs for own in Objective.of(run.objective).own]
    return sorted({*(str(file.relative_to(source / CODE_FOLDER)) for file in modules), *targets})


def copy_own_files(source: Path, folder: Path) -> None:
    for name in (CODE_FOLDER, CONF_FOLDER):
        if (source / name).is_dir():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(source / name, folder / name, ignore=ignored)
    if (source / PROVENANCE_FILE).is_file():
        shutil.copyfile(source / PROVENANCE_FILE, folder / PROVENANCE_FILE)


@contextmanager
def importing_copies(folder: Path, working_folder: str) -> Iterator[None]:
    """The folder's modules go before any of the same names, even those imported already."""
    own = {path.name.partition(".")[0] for path in (folder / CODE_FOLDER).glob("*")}

    def unload() -> dict[str, ModuleType]:
        loaded = [name for name in sys.modules if name.partition(".")[0] in own]
        return {name: sys.modules.pop(name) for name in loaded}

    path, hidden = list(sys.path), unload()
    sys.path[:] = [str(folder / CODE_FOLDER), *path, working_folder]
    try:
        yield
    finally:
        unload()
        sys.modules.update(hidden)
        sys.path[:] = path


def compare(plan: Plan, source: Path, folder: Path) -> list[Repetition]:
    """The runs in `folder` with those in `source`. It writes rerun.csv."""
    rows = [_repetition(run, source / run.folder, folder / run.folder) for run in plan.runs]
    cells = ([*map(escape_formula, row[:2]), *row[2:]] for row in rows)
    write_atomically(folder / RERUN_FILE, csv_file(Repetition._fields, cells))
    return rows


def changed_versions(source: Path, folder: Path) -> Iterator[str]:
    """Of what a schedule may depend on."""
    if earlier := read_provenance(source):
        then, now = (
            {"python": each.get("python"), **each.get("packages", {})}
            for each in (earlier[0], read_provenance(folder)[-1])
        )
        for name in ("htga-ray", "python", "numpy", "numba", "ortools"):
            if then.get(name) != now.get(name):
                yield f"{name} was {then.get(name)} and is {now.get(name)}"


def _with_its_islands(run: PlannedRun, folder: Path) -> PlannedRun:
    """`auto` would follow this machine's CPUs."""
    islands = run.config.get("islands", {})
    journal = load_journal(folder) if islands.get("count") == "auto" else None
    if not (journal and (nodes := journal.tags.get(names.NODES))):
        return run
    chosen = record_of_journal(journal, journal.key).chosen
    count = int(chosen.get("islands.count", nodes.count(",") + 1))
    return run._replace(config=run.config | {"islands": islands | {"count": count}})


def _repetition(run: PlannedRun, before: Path, after: Path) -> Repetition:
    earlier, later = (_finished(folder) for folder in (before, after))
    values = [
        result and (result.hypervolume or result.objective_value) for result in (earlier, later)
    ]
    same = _schedules(before) == _schedules(after) and values[0] == values[1]
    verdict = UNFINISHED if not (earlier and later) else SAME if same else DIFFERENT
    stop = run.config.get("stop", {})
    is_counted = not stop.get("seconds") and any(
        map(stop.get, ("generations", "evaluations", "stagnation"))
    )
    in_step = run.config.get("islands", {}).get("synchronous", True)
    return Repetition(run.folder, run.name, verdict, values[0], values[1], is_counted and in_step)


def _finished(folder: Path) -> RunResult | None:
    result = read_result(folder)
    return result if result and result.stop_reason != "interrupted" else None


def _schedules(folder: Path) -> dict[str, bytes]:
    files = ["schedule.csv", FRONT_FILE, *point_files(folder)]
    return {name: (folder / name).read_bytes() for name in files if (folder / name).is_file()}
