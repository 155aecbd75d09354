"""The instances and starting schedules of a plan, each read once and kept with the results."""

import fnmatch
import glob
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from htga_ray.errors import InputError, forwarding_warnings
from htga_ray.files import catalogue
from htga_ray.files.instance_file import load_instance, save_instance
from htga_ray.files.schedule_file import read_schedule, write_schedule
from htga_ray.files.schedule_reader import read_begun
from htga_ray.files.source import read
from htga_ray.problem.front import front_of, objective_with
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule


class InputFiles(NamedTuple):
    """The config keys that say what to read."""

    instance: str
    format: str | None
    initial_schedule: str | None
    now: float | str | None = None
    columns: str | None = None  # a mapping, as text
    frozen: float | str | None = None


class RunInput(NamedTuple):
    instance: Instance
    initial: Schedule | None = None
    begun: FrozenPrefix | None = None

    def problem(self, objective: object, front: object = None, stability: float = 0) -> Problem:
        measures = front_of(front)
        problem = Problem(self.instance, objective_with(measures, objective), self.begun, measures)
        return problem.with_stability(stability)


Inputs = dict[InputFiles, RunInput]


def instances_named(name: str) -> list[str]:
    """A family's members, what a pattern like `mk0*` or `shops/*.csv` matches, or `name`."""
    path = os.path.expanduser(name)
    if os.path.isfile(path):
        return [name]
    if (members := catalogue.families().get(name.casefold())) and not _holds_a_shop(path):
        return members
    if not set(name) & set("*?"):
        return [name]
    files = sorted(filter(os.path.isfile, glob.glob(path) or glob.glob(path.replace("[", "[[]"))))
    if matches := files or fnmatch.filter(catalogue.entries(), name.casefold()):
        return matches
    raise InputError(f"instance={name} matches no file and no benchmark")


def read_input(
    source: InputFiles, given: Mapping[str, Instance], warn: Callable[[str], None]
) -> RunInput:
    with forwarding_warnings(warn):
        instance = given.get(source.instance) or read(
            source.instance, source.format, columns=source.columns
        )
        return _run_input(instance, source.initial_schedule, source)


def save_inputs(inputs: Inputs, folder: Path) -> None:
    """With these copies a run resumes unchanged, whatever has become of the user's files."""
    for number, (instance, initial, begun) in enumerate(inputs.values()):
        if not (folder / f"{number}.json").exists():
            schedule = begun.as_stated if begun else initial
            if schedule is not None and len(schedule.options):
                write_schedule(schedule, folder / f"{number}.csv")
            save_instance(instance, folder / f"{number}.json")


def load_inputs(sources: list[InputFiles], folder: Path) -> Inputs:
    inputs = {}
    for number, source in enumerate(sources):
        instance = load_instance(folder / f"{number}.json")
        plan = folder / f"{number}.csv"
        is_saved = source.initial_schedule and (source.now is None or plan.exists())
        with forwarding_warnings(lambda _: None):  # They were given when it was first read.
            path = str(plan) if is_saved else None
            inputs[source] = _run_input(instance, path, source, is_saved=True)
    return inputs


def _holds_a_shop(folder: str) -> bool:
    """A user's tables may be in a folder called `large`, but so may results or the benchmarks."""
    if not glob.glob("*.[cC][sS][vV]", root_dir=folder):
        return False
    try:
        with forwarding_warnings(lambda _: None):  # They come when it is read for the run.
            read(folder)
    except InputError:
        return False
    return True


def _run_input(
    instance: Instance, path: str | None, source: InputFiles, *, is_saved: bool = False
) -> RunInput:
    if source.now is None:
        return RunInput(instance, read_schedule(instance, path) if path else None)
    begun = read_begun(instance, path or None, source.now, frozen=source.frozen, is_saved=is_saved)
    return RunInput(begun.earlier.instance, begun=begun)
