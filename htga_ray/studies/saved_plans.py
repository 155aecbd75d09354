"""Two plans to compare: each the folder of a run, or a schedule's file."""

from pathlib import Path

import numpy as np

from htga_ray.answers.comparison import Comparison
from htga_ray.errors import InputError, summarise, warn
from htga_ray.files.schedule_matching import match_operations
from htga_ray.files.schedule_reader import Now, audit_schedule
from htga_ray.problem.instance import Instance
from htga_ray.problem.replanning import rows_of
from htga_ray.problem.schedule import Schedule, neighbours
from htga_ray.problem.timing import NONE
from htga_ray.studies.folders import short_path
from htga_ray.studies.inputs import RunInput
from htga_ray.studies.plan import PLAN_FILE, load_plan, planned_folders

# With these faults, there is no telling where or when some operation runs.
_FATAL = ("missing", "unknown", "duplicate", "label", "shape")


def saved_input(path: Path) -> RunInput | None:
    """What the run was given that has this folder, or has this file in it."""
    folder = path.resolve() if path.is_dir() else path.resolve().parent
    for top in (folder, *folder.parents):
        if folder in map(top.joinpath, planned_folders(top)):
            plan = load_plan(top)
            return plan.inputs[next(run for run in plan.runs if top / run.folder == folder).source]
    if not path.is_dir():
        return None
    if runs := planned_folders(folder):
        example = short_path(folder / runs[0])
        raise InputError(f"{path} holds a sweep; name one of its runs, such as {example}")
    if (folder / PLAN_FILE).exists():
        load_plan(folder)  # to say what is wrong with it
    raise InputError(f"{path} holds no run of htga; name a schedule's file, with --shop")


def read_plan(path: Path, instance: Instance, now: Now | None) -> Schedule:
    """One that breaks a rule comes with a warning, since it may be the very plan in question."""
    if path.is_dir() and not (path := path / "schedule.csv").exists():
        raise InputError(f"{path.parent} has no schedule, as its run has not ended with one")
    schedule, broken = audit_schedule(instance, path, now)
    if fatal := [line for line in broken if line.startswith(_FATAL)]:
        raise InputError(f"{path} is not a plan of {instance.name}: {summarise(fatal)}")
    if broken:
        warn(f"{path} is not valid for {instance.name}: {summarise(broken)}")
    return schedule


def compare(before: Schedule, after: Schedule) -> Comparison:
    """Operations are matched as those of an earlier plan are."""
    operations, conflicts = match_operations(after.instance, [*rows_of(before)], None)
    if conflicts:
        warn(f"some operations may be mismatched: {summarise(conflicts).partition('; ')[0]}")
    match = np.full(after.instance.num_operations, NONE)
    for own, earlier in zip(operations, neighbours(before)[1].tolist(), strict=True):
        if own is not None:
            match[own] = earlier
    return Comparison(before, after, match)
