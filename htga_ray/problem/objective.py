"""What is to be minimised: measures, weighted within a rank and ranked one after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from htga_ray.errors import InputError, naming, quote, require_choice
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.ticks import Exact, exact_amount

Rank = tuple[tuple[str, Exact], ...]  # measures with their weights, in the order of `MEASURES`
ObjectiveLike = str | Mapping[str, float] | Sequence[str | Mapping[str, float]]


@dataclass(frozen=True)
class Objective:
    """A later rank only decides between schedules that tie in all earlier ones."""

    ranks: tuple[Rank, ...]

    @classmethod
    def of(cls, value: Any) -> Self:
        """From a measure's name, a mapping that weights measures, or a list that ranks those."""
        ranks = tuple(map(_rank, value if isinstance(value, list | tuple) else [value]))
        if not ranks:
            raise InputError("objective needs at least one measure")
        if len(set(ranks)) < len(ranks):
            raise InputError("objective ranks the same measure twice")
        return cls(ranks)

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(measure for rank in self.ranks for measure, _ in rank))

    @property
    def leading(self) -> str:
        """The name of the first rank, whose value is shown as that of the objective."""
        (measure, weight), *others = self.ranks[0]
        return "weighted_sum" if others or weight != 1 else measure

    def __str__(self) -> str:
        """As on the command line. Objectives that mean the same read the same."""
        ranks = [
            rank[0][0]
            if rank == ((rank[0][0], 1),)
            else "{" + ",".join(f"{measure}:{weight}" for measure, weight in rank) + "}"
            for rank in self.ranks
        ]
        return ranks[0] if len(ranks) == 1 else f"[{','.join(ranks)}]"


def _rank(value: Any) -> Rank:
    given = {value: 1} if isinstance(value, str) else value
    if not isinstance(given, Mapping):
        raise InputError(
            f"objective must be a measure, a map of measures to weights or a list of those, not "
            f"{quote(value)}"
        )
    weights = {}
    for measure, weight in given.items():
        require_choice("objective", measure, MEASURES)
        with naming(f"objective.{measure}"):
            weights[measure] = exact_amount(weight, "weight")
    if not any(weights.values()):
        raise InputError("objective needs a measure with a weight above 0")
    return tuple((measure, weights[measure]) for measure in MEASURES if weights.get(measure))


MAKESPAN = Objective.of("makespan")
