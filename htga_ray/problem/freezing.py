"""The frozen period of a new plan, in which the earlier plan is kept wherever it is possible."""

import math
from fractions import Fraction

import numpy as np

from htga_ray.errors import InputError, summarise, warn
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.insertion import still_possible
from htga_ray.problem.pins import with_pins


def frozen_until(begun: FrozenPrefix, until: Fraction) -> FrozenPrefix:
    """Pin what was to start before that time. What a breakdown has displaced is left free."""
    plan, shop = begun.earlier, begun.earlier.instance
    if not len(plan.options):
        raise InputError("frozen needs an earlier plan to keep")
    if until * shop.time_scale < begun.now:
        raise InputError("frozen is when the frozen period ends, so it cannot be before now")
    is_frozen = begun.is_open & (plan.start < min(math.ceil(until * shop.time_scale), 2**62))
    wanted: list[int] = np.flatnonzero(is_frozen).tolist()
    pinned = [n for n in shop.constraints.fixed_start if begun.is_open[n]]
    kept = still_possible(begun, [*wanted, *pinned])
    if displaced := sorted({*wanted} - {*kept}, key=plan.start.__getitem__):
        names = summarise([*map(shop.describe, displaced)])
        warn(f"work in the frozen period can no longer run as planned, so it moves: {names}")
    return with_pins(begun, kept)
