"""What a resume may change: where the work is done, and not what is done."""

from collections.abc import Sequence
from dataclasses import replace

from htga_ray.cluster.settings import RaySettings
from htga_ray.config.overrides import parse_overrides
from htga_ray.config.schema import build
from htga_ray.errors import InputError
from htga_ray.studies.plan import Plan
from htga_ray.tracking.settings import Tracking

CHANGEABLE = ("ray.address", "ray.num_cpus", "tracking.uri")


def is_changeable(override: str) -> bool:
    return override.partition("=")[0].lstrip("+") in CHANGEABLE


def with_overrides(plan: Plan, overrides: Sequence[str]) -> Plan:
    values = {"ray": dict(vars(plan.ray)), "tracking": dict(vars(plan.tracking))}
    for key, override in parse_overrides(overrides).items():
        if key not in CHANGEABLE or override.is_sweep:
            raise InputError(
                f"{key} cannot change in a resume; only {', '.join(CHANGEABLE)} can. "
                "To add runs to a sweep, use `htga extend`. "
                "To search on from a result, give `htga run` initial_schedule=DIR/schedule.csv"
            )
        section, name = key.split(".")
        values[section][name] = override.choices[0].value
    return replace(
        plan,
        ray=build(RaySettings, values["ray"], "ray"),
        tracking=build(Tracking, values["tracking"], "tracking"),
    )
