"""What one run solves, and the one whole number, its *cost*, by which it compares schedules."""

import hashlib
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import chain
from operator import add, mul
from typing import Any, NamedTuple

from htga_ray.errors import HtgaError, InputError, require_range, warn
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import (
    MEASURES,
    OF_DUE_DATES,
    Measures,
    measure,
    measures_from,
    scale_of,
    weighted_earliness,
)
from htga_ray.problem.objective import MAKESPAN, Objective, Rank, is_own
from htga_ray.problem.own_measure import digits_of, level_of, values_of
from htga_ray.problem.progress import require_reported_by
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.schedule_view import ScheduleView
from htga_ray.problem.stability import MOST_STABILITY, Stability
from htga_ray.problem.ticks import decimals, exact, exact_amount, format_ticks, in_units, scaled

_COST_BITS = 60
_FEWEST_BITS_OF_A_RANK = 12
# Before its low bits are dropped. Up to this width, `search.objective` computes a rank exactly.
_MOST_BITS_OF_A_RANK = 96
_FEWEST_BITS_OF_A_FLOAT, _DIGITS_EXPECTED = 29, 9
_LEAST_PRICE = 4  # of a unit of disruption, so that rounding changes it little


class RankBits(NamedTuple):
    """A rank's place in a cost. Its value is a sum of `MEASURES` times these coefficients."""

    coefficients: tuple[int, ...]
    dropped: int  # low bits that do not fit, and are rounded up
    shift: int
    # With a user's measure the value is a float, and its level has this many of its bits. The
    # coefficients then only say which other measures it has.
    float_bits: int = 0


@dataclass(frozen=True, eq=False)
class Problem:
    """A cost holds the values of the objective's ranks side by side, the first in the highest bits.

    The first rank's *value* is what users see, in units of 1 / `scale`. The cost holds it without
    the common factor of its weights, so that twice the makespan is searched like the makespan. For
    the makespan, the cost and the value are both the makespan in ticks. With a user's measure in
    that rank, the value is a float and the scale is 1.

    With `stability`, the first rank also has the price of the changes to the earlier plan, and may
    count in fractions for that. So `value` then includes that price, and `value_of` does not.
    """

    instance: Instance
    objective: Objective = MAKESPAN
    begun: FrozenPrefix | None = None
    front: tuple[str, ...] = ()  # measures, of which the first is the objective
    keeps_factor: bool = False  # as do the costs in checkpoints of version 0.3
    stability: Stability | None = None

    @staticmethod
    def of(given: "Problem | Instance") -> "Problem":
        """An instance alone stands for its makespan."""
        return given if isinstance(given, Problem) else Problem(given)

    def with_stability(self, strength: float) -> "Problem":
        """A front has no one value to trade for it, and a user's measure has no known scale."""
        amount = Fraction(exact_amount(strength, "stability"))
        require_range("stability", float(amount), 0, MOST_STABILITY)
        is_traded = amount and not (self.front or is_own(self.objective.ranks[0]))
        if not (is_traded and self.begun and self.begun.is_open.any()):
            return self
        return replace(self, stability=Stability(self.begun, amount))

    @property
    def is_textbook(self) -> bool:
        """Whether it is the least makespan of chains of operations, and nothing more."""
        timed = self.instance.constraints.affect_timing or self.begun is not None
        is_makespan = self.objective.measures == ["makespan"] and len(self.objective.ranks) == 1
        return is_makespan and self.ranks[0].coefficients[0] == 1 and not timed

    @property
    def horizon(self) -> int:
        if self.stability:  # It may pay to wait for an operation's former time.
            begun = self.stability.begun
            return self.instance.horizon + max(begun.over, begun.as_stated.makespan)
        return self.instance.horizon + (self.begun.over if self.begun else 0)

    @cached_property
    def scale(self) -> int:
        return self._scale_of(self.objective.ranks[0])

    @cached_property
    def factor(self) -> int:
        """By which the first rank's value exceeds its part of the cost."""
        first = self.objective.ranks[0]
        return 1 if self.keeps_factor or is_own(first) else math.gcd(*self._coefficients(first))

    @cached_property
    def fraction_bits(self) -> int:
        """The first rank's bits below its unit."""
        if not self.stability:
            return 0
        needed = math.ceil(_LEAST_PRICE / self._exact_price) if self._exact_price else 2**_COST_BITS
        return min((needed - 1).bit_length(), (_LEAST_PRICE * self.stability.most).bit_length())

    @cached_property
    def disruption_price(self) -> int:
        """In the first rank of the cost. At the least, it decides between plans that tie."""
        return max(round(self._exact_price * 2**self.fraction_bits), 1) if self.stability else 0

    @cached_property
    def _exact_price(self) -> Fraction:
        assert self.stability
        coefficients = zip(MEASURES, self._coefficients(self.objective.ranks[0]), strict=True)
        return self.stability.price(dict(coefficients)) / self.factor

    @cached_property
    def ranks(self) -> list[RankBits]:
        instance, horizon = self.instance, self.horizon
        setups = instance.constraints.longest_setup * instance.num_operations
        highest = measures_from(
            instance, [horizon] * instance.num_jobs, [instance.most_work], setups
        )
        # What has happened may have ended before time 0.
        soonest = [int(self.begun.kept.end.min(initial=0)) if self.begun else 0] * instance.num_jobs
        highest = {**highest, "weighted_earliness": weighted_earliness(instance, soonest)}
        coefficients = [self._coefficients(rank) for rank in self.objective.ranks]
        coefficients[0] = tuple(n // self.factor << self.fraction_bits for n in coefficients[0])
        values = [_value(each, highest) for each in coefficients]
        values[0] += self.disruption_price * self.stability.most if self.stability else 0
        needed = [(value + 1).bit_length() for value in values]
        floats = [n for n, rank in enumerate(self.objective.ranks) if is_own(rank)]
        spare = _COST_BITS - sum(bits for n, bits in enumerate(needed) if n not in floats)
        for n in floats:
            needed[n] = max(spare // len(floats), _FEWEST_BITS_OF_A_FLOAT)
        kept, later = list(needed), [n for n in range(1, len(needed)) if n not in floats]
        while sum(kept) > _COST_BITS:
            widest = max(reversed(later), key=kept.__getitem__, default=0)
            if not widest or kept[widest] <= _FEWEST_BITS_OF_A_RANK:
                break
            kept[widest] -= 1
        held = sum(kept), max(map(max, coefficients)).bit_length()
        if max(held) > _COST_BITS or max(needed) > _MOST_BITS_OF_A_RANK:
            raise InputError(
                f"the objective {self.objective} could grow too large to compare exactly; "
                "use a larger unit, fewer decimals or fewer ranks"
            )
        # One more is dropped than does not fit, since rounding up may carry.
        dropped = [bits - kept[n] + 1 if bits > kept[n] else 0 for n, bits in enumerate(needed)]
        return [
            RankBits(each, dropped[n], sum(kept[n + 1 :]), kept[n] * (n in floats))
            for n, each in enumerate(coefficients)
        ]

    def check(self) -> None:
        """Raise if the objective cannot be compared, and warn if it will not do as expected."""
        if not self.begun:
            require_reported_by(self.instance)
        for own in self.objective.own:
            _ = own.runnable
        for rank, bits in zip(self.objective.ranks, self.ranks, strict=True):
            if bits.float_bits and (digits := digits_of(bits.float_bits)) < _DIGITS_EXPECTED:
                warn(f"the rank {Objective((rank,))} is compared to {digits} significant digits")
            # In a dated plan, a part of one operation's time is nothing to tell of.
            is_slight = (
                self.instance.clock and 2**bits.dropped < self.instance.option_duration.mean()
            )
            if bits.dropped and not is_slight:
                step = format_ticks(2**bits.dropped, self._scale_of(rank))
                warn(
                    f"the rank {Objective((rank,))} is compared in steps of {step}, to fit the rest"
                )
        for name in self.front[1:]:
            Problem(self.instance, Objective.of(name), self.begun).check()
        if not self.instance.constraints.due:
            for name in (name for name in self.objective.measures if name in OF_DUE_DATES):
                warn(f"no job of {self.instance.name} has a due date, so {name} is always 0")
        has_early_weight = any(self.instance.constraints.early_weight.values())
        if (name := "weighted_earliness") in self.objective.measures and not has_early_weight:
            warn(f"no job of {self.instance.name} has an early_weight, so {name} is always 0")

    def cost(self, schedule: Schedule) -> int:
        return sum(self._parts(schedule))

    def require_cost(self, schedule: Schedule, reported: int) -> None:
        """A float may be a little off, since another processor may round it otherwise."""
        rest = reported
        for rank, part in zip(self.ranks, self._parts(schedule), strict=True):
            level, rest = divmod(rest, 1 << rank.shift)
            slack = 1 << max(rank.float_bits - 42, 0) if rank.float_bits else 0
            if abs(level - (part >> rank.shift)) <= slack:
                continue
            if rank.float_bits:
                found, true = values_of([level, part >> rank.shift], rank.float_bits)
                raise HtgaError(
                    f"the objective {self.objective} gave {found:.12g} in the search, and now "
                    f"{true:.12g} for that schedule: it must depend on the schedule alone"
                )
            cost = self.cost(schedule)
            raise HtgaError(f"the search reported a cost of {reported} for a schedule of {cost}")

    def fits(self, schedule: Schedule) -> bool:
        """Whether a cost can hold it. Needless idle time may take a rank past its bits."""
        ceilings = _COST_BITS, *(rank.shift for rank in self.ranks)
        return not any(map(int.__rshift__, self._parts(schedule), ceilings))

    def least_cost(self, bounds: Measures) -> int:
        """Only a schedule that meets the bound of every rank costs as little."""
        return sum(_value(each, bounds) >> low << shift for each, low, shift, _ in self.ranks)

    def cost_of_target(self, target: float) -> int:
        """The highest cost whose value is at most `target`, in the user's units."""
        bits = self.ranks[0].float_bits
        highest = level_of(target, bits) if bits else scaled(exact(target), self.scale)
        return ((highest // self.factor + 1) << self.value_shift) - 1

    @property
    def value_shift(self) -> int:
        """The bits of a cost that lie below the unit of the first rank."""
        return self.ranks[0].shift + self.fraction_bits

    def value(self, cost: int) -> Any:
        """A float has only the digits that the cost holds."""
        _, _, shift, bits = self.ranks[0]
        if bits:
            return float(f"{values_of(cost >> shift, bits):.{digits_of(bits)}g}")
        return (cost >> self.value_shift) * self.factor

    def value_of(self, schedule: Schedule) -> Any:
        """With all its digits."""
        if self.ranks[0].float_bits:
            return self._floats(schedule, measure(schedule))[0]
        return _value(self._coefficients(self.objective.ranks[0]), measure(schedule))

    def to_units(self, value: float) -> int | float:
        return value if self.ranks[0].float_bits else in_units(int(value), self.scale)

    def format_value(self, value: float) -> str:
        return f"{value:.14g}" if self.ranks[0].float_bits else format_ticks(int(value), self.scale)

    def float_weights(self, rank: Rank) -> tuple[list[float], list[float]]:
        """Of each of the user's measures, and of each built-in one as `measure` gives it."""
        weights = {name: float(weight) for name, weight in rank}
        built_in = [weights.get(name, 0.0) / scale_of(self.instance, name) for name in MEASURES]
        return [weights.get(own.name, 0.0) for own in self.objective.own], built_in

    def identity(self) -> dict[str, str]:
        """What two runs must share for their costs to be comparable. Checkpoints store it."""
        begun = hashlib.sha256(self.begun.numbers()).hexdigest() if self.begun else ""
        front = {"front": f"[{','.join(self.front)}]"} if self.front else {}
        near = self.stability and hashlib.sha256(self.stability.numbers()).hexdigest()
        return (
            front
            | ({"stability": near} if near else {})
            | {
                "instance": self.instance.fingerprint,
                "objective": str(self.objective),
                "now": begun,
            }
        )

    def _parts(self, schedule: Schedule) -> list[int]:
        measures = measure(schedule)
        floats = self._floats(schedule, measures) if self.objective.own else []
        parts = [
            (level_of(floats[n], bits) if bits else -(-_value(each, measures) >> low)) << shift
            for n, (each, low, shift, bits) in enumerate(self.ranks)
        ]
        if self.stability:
            price = self.disruption_price * self.stability.disruption(schedule)
            parts[0] += price << self.ranks[0].shift
        return parts

    def _floats(self, schedule: Schedule, measures: Measures) -> list[float]:
        """Each rank's value in the user's units, summed in the order in which kernels do."""
        view = ScheduleView.of(schedule)
        figures = [*(own(view) for own in self.objective.own), *map(measures.__getitem__, MEASURES)]
        weights = (chain(*self.float_weights(rank)) for rank in self.objective.ranks)
        values = [reduce(add, map(mul, each, figures)) for each in weights]
        if not all(map(math.isfinite, values)):
            raise InputError(f"the objective {self.objective} is too large for a float")
        return values

    def _scale_of(self, rank: Rank) -> int:
        if is_own(rank):
            return 1
        return int(max(scale_of(self.instance, m) * 10 ** decimals(weight) for m, weight in rank))

    def _coefficients(self, rank: Rank) -> tuple[int, ...]:
        weights, scale = dict(rank), self._scale_of(rank)
        if is_own(rank):
            return tuple(int(name in weights) for name in MEASURES)
        return tuple(
            scaled(weights.get(name, 0), scale // scale_of(self.instance, name))
            for name in MEASURES
        )


def _value(coefficients: tuple[int, ...], measures: Measures) -> int:
    return sum(each * measures[name] for each, name in zip(coefficients, MEASURES, strict=True))
