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
from htga_ray.files.source import read
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule


class InputFiles(NamedTuple):
    """The config keys that say what to read."""

    instance: str
    format: str | None
    initial_schedule: str | None


class RunInput(NamedTuple):
    instance: Instance
    initial: Schedule | None


Inputs = dict[InputFiles, RunInput]


def instances_named(name: str) -> list[str]:
    """A family's members, what a pattern like `mk0*` or `shops/*.csv` matches, or `name`."""
    path = os.path.expanduser(name)
    if os.path.isfile(path):
        return [name]
    if members := catalogue.families().get(name.casefold()):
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
        instance = given.get(source.instance) or read(source.instance, source.format)
        path = source.initial_schedule
        initial = read_schedule(instance, os.path.expanduser(path)) if path else None
    return RunInput(instance, initial)


def save_inputs(inputs: Inputs, folder: Path) -> None:
    """With these copies a run resumes unchanged, whatever has become of the user's files."""
    for number, (instance, initial) in enumerate(inputs.values()):
        if not (folder / f"{number}.json").exists():
            if initial is not None:
                write_schedule(initial, folder / f"{number}.csv")
            save_instance(instance, folder / f"{number}.json")


def load_inputs(sources: list[InputFiles], folder: Path) -> Inputs:
    inputs = {}
    for number, source in enumerate(sources):
        instance = load_instance(folder / f"{number}.json")
        initial = (
            read_schedule(instance, folder / f"{number}.csv") if source.initial_schedule else None
        )
        inputs[source] = RunInput(instance, initial)
    return inputs
