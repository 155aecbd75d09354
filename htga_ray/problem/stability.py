"""How far a new plan departs from the earlier one, and what that costs under an objective.

The search adds this cost to the objective's first rank, so a run's curve and `stop.target` include
it. The objective value and the lower bound of its result do not.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE, Integers

DEFAULT_STABILITY, MOST_STABILITY = 1.0, 10_000
# An operation's *disruption* counts the steps by which its end has moved, rounded up. Past about a
# working day its list is another one anyway, so further steps are free. Another machine means
# other programs and tools, and so counts for more than any move. Other people count for little.
MOST_STEPS, OTHER_MACHINE, OTHER_RESOURCES = 16, 32, 2
_EASILY_TOLD = 50  # operations. A few changes are little trouble, even if they are a whole plan.


@dataclass(frozen=True, eq=False)
class Stability:
    """The wish to stay near `begun.earlier`.

    With a `strength` of 1, moving all open operations far is about as bad as ending every job one
    typical operation later.
    """

    begun: FrozenPrefix
    strength: Fraction

    @cached_property
    def typical_duration(self) -> int:
        shop = self.begun.earlier.instance
        shortest = np.minimum.reduceat(shop.option_duration, shop.first_option[:-1])
        return max(math.ceil(shortest.mean()), 1)

    @cached_property
    def step_bits(self) -> int:
        """A step is a power of two in ticks, for the kernels' sake: about half an operation."""
        return max(round(math.log2(self.typical_duration)) - 1, 0)

    @property
    def most(self) -> int:
        """No plan's disruption is higher."""
        return int(self.begun.is_open.sum()) * (MOST_STEPS + OTHER_MACHINE)

    def price(self, coefficients: dict[str, int]) -> Fraction:
        """Of a unit of disruption, in a rank that sums the measures with those coefficients."""
        shop, time = self.begun.earlier.instance, self.typical_duration
        weights = sum(map(shop.constraints.weight_of, range(shop.num_jobs)))
        growth = dict.fromkeys(("weighted_tardiness", "flow_time"), Fraction(weights * time))
        growth["weighted_earliness"] = Fraction(sum(shop.constraints.early_weight.values()) * time)
        growth["tardy_jobs"] = Fraction(weights, 10)  # Few jobs end just before their dates.
        growth["total_workload"] = growth["setup_time"] = Fraction(shop.num_machines * time)
        # The rest are maxima, which would otherwise rearrange a whole shop to gain very little.
        worth = sum(times * growth.get(name, 3 * time) for name, times in coefficients.items())
        return self.strength * worth / MOST_STEPS / (int(self.begun.is_open.sum()) + _EASILY_TOLD)

    def of_modes(self, operation: Integers, machine: Integers, resources: Integers) -> Integers:
        """The part of the disruption that does not depend on when those operations run."""
        earlier = self.begun.earlier
        width = min(resources.shape[1], earlier.resources.shape[1])
        former = earlier.resources[operation, :width]
        has_others = ((resources[:, :width] != former) & (former != NONE)).any(axis=1)
        is_elsewhere = machine != earlier.machine[operation]
        steps = np.where(is_elsewhere, OTHER_MACHINE, has_others * OTHER_RESOURCES)
        return np.asarray(steps * self.begun.is_open[operation])

    def of_ends(self, operation: Integers, end: Integers | int) -> Integers:
        steps = -(-abs(end - self.begun.as_stated.end[operation]) >> self.step_bits)
        return np.asarray(steps.clip(max=MOST_STEPS) * self.begun.is_open[operation])

    def of_operation(self, operation: int, machine: int, held: tuple[int, ...], end: int) -> int:
        own, resources = np.array([operation]), np.array([held], np.int64)
        return int((self.of_modes(own, np.array([machine]), resources) + self.of_ends(own, end))[0])

    def disruption(self, schedule: Schedule) -> int:
        every = np.arange(len(schedule.end))
        of_modes = self.of_modes(every, schedule.machine, schedule.resources)
        return int(of_modes.sum() + self.of_ends(every, schedule.end).sum())

    def numbers(self) -> bytes:
        """What checkpoints rest on."""
        earlier = self.begun.as_stated.only(self.begun.is_open)
        parts = earlier.machine, earlier.end, earlier.resources[earlier.resources != NONE]
        return b"".join(each.astype("<i8").tobytes() for each in parts) + b"%a" % self.strength
