"""Where values fall along an axis, and which of them get a label."""

import math
from typing import NamedTuple


class Scale(NamedTuple):
    """Maps `low` to the pixel `start` and `high` to the pixel `end`."""

    low: float
    high: float
    start: float
    end: float

    def pixel(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def marks(self, most: int, finest: float = 0.0) -> list[tuple[float, str]]:
        """The pixel and text of round values, `most` steps at most and `finest` apart at least."""
        rough = max((self.high - self.low) / most, finest)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough * (1 - 1e-9))
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step + 1e-9) + 1)
        return [(self.pixel(n * step), f"{n * step:,.{decimals}f}") for n in multiples]
