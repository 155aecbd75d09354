"""What `solve` tells a progress callback."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Status:
    """The run so far, over all islands."""

    makespan: int | float  # the best, in the instance's own units
    generations: int
    evaluations: int
    seconds: float
    fraction: float | None  # of the budget, where it has an end
