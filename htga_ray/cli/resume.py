"""`htga resume`: go on with a run or a sweep, and upload what MLflow lacks of it."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from htga_ray.cli.display import say, short_path
from htga_ray.cli.execute import execute
from htga_ray.cli.folders import holding, sweep_around
from htga_ray.cli.overrides import parse_axes
from htga_ray.cli.plan import PLAN_FILE, Plan, load_plan
from htga_ray.cli.schema import build
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import InputError
from htga_ray.tracking.settings import Tracking

# Where the work is done may change. What is done may not, or the result would be another's.
_CHANGEABLE = ("ray.address", "ray.num_cpus", "tracking.uri")


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="htga resume",
        description="Continue an interrupted run or sweep. Finished runs are skipped, failed ones "
        "are tried again, and whatever MLflow lacks is uploaded.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="its output folder")
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help=f"any of {', '.join(_CHANGEABLE)}"
    )
    options = parser.parse_args(argv)
    folder = _plan_folder(options.folder)
    with holding(folder):
        plan = _with_overrides(load_plan(folder), options.overrides)
        # A `_target_` may name a module that lies where the command was first given.
        sys.path.append(plan.working_folder)
        return execute(plan, folder)


def _plan_folder(named: Path) -> Path:
    folder = named.expanduser().resolve()
    if (folder / PLAN_FILE).is_file():
        return folder
    if sweep := sweep_around(folder):
        say(f"{named} is one run of the sweep in {short_path(sweep)}, which goes on as a whole.")
        return sweep
    if not folder.is_dir():
        raise InputError(f"there is no folder {named}")
    inside = [
        path.parent.parent for depth in ("*", "*/*") for path in folder.glob(f"{depth}/{PLAN_FILE}")
    ]
    hint = f" Did you mean {short_path(max(inside))}?" if inside else ""
    raise InputError(f"{named} holds no run or sweep of htga.{hint}")


def _with_overrides(plan: Plan, overrides: Sequence[str]) -> Plan:
    values = {"ray": dict(vars(plan.ray)), "tracking": dict(vars(plan.tracking))}
    for key, axis in parse_axes(overrides).items():
        if key not in _CHANGEABLE or axis.is_sweep:
            raise InputError(
                f"{key} cannot change in a resume; only {', '.join(_CHANGEABLE)} can. "
                "To search on from a result, give `htga run` initial_schedule=DIR/schedule.csv"
            )
        section, name = key.split(".")
        values[section][name] = axis.choices[0].value
    return replace(
        plan,
        ray=build(RaySettings, values["ray"], "ray"),
        tracking=build(Tracking, values["tracking"], "tracking"),
    )
