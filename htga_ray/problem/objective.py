"""What is to be minimised: measures, weighted within a rank and ranked one after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from htga_ray.errors import InputError, naming, quote, require_choice
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.own_measure import Function, OwnMeasure
from htga_ray.problem.ticks import Exact, exact_amount

# Measures with their weights, in the order of `MEASURES`, and then a user's own by their names.
Rank = tuple[tuple[str, Exact], ...]
_RankLike = str | Function | Mapping[Any, float]
ObjectiveLike = _RankLike | Sequence[_RankLike]


@dataclass(frozen=True)
class Objective:
    """A later rank only decides between schedules that tie in all earlier ones."""

    ranks: tuple[Rank, ...]
    own: tuple[OwnMeasure, ...] = ()

    @classmethod
    def of(cls, value: Any) -> Self:
        """From a measure, a mapping that weights measures, or a list that ranks those.

        A measure is a built-in one's name, a function, or a function's path, which is not imported.
        """
        own: dict[str, OwnMeasure] = {}
        given = value if isinstance(value, list | tuple) else [value]
        ranks = tuple(_rank(each, own) for each in given)
        if not ranks:
            raise InputError("objective needs at least one measure")
        if len(set(ranks)) < len(ranks):
            raise InputError("objective ranks the same measure twice")
        used = sorted({name for rank in ranks for name, _ in rank} & own.keys())
        return cls(ranks, tuple(own[name] for name in used))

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


def is_own(rank: Rank) -> bool:
    """Whether it has a user's measure."""
    return rank[-1][0] not in MEASURES


def _rank(value: Any, own: dict[str, OwnMeasure]) -> Rank:
    """Adds to `own`."""
    if not (isinstance(value, str | Mapping) or callable(value)):
        raise InputError(
            f"objective must be a measure, a map of measures to weights or a list of those, not "
            f"{quote(value)}"
        )
    weights = {}
    for measure, weight in value.items() if isinstance(value, Mapping) else [(value, 1)]:
        with naming(f"objective.{(name := _name(measure, own))}"):
            weights[name] = exact_amount(weight, "weight")
    if not any(weights.values()):
        raise InputError("objective needs a measure with a weight above 0")
    return tuple((name, weights[name]) for name in (*MEASURES, *sorted(own)) if weights.get(name))


def _name(measure: Any, own: dict[str, OwnMeasure]) -> str:
    if not (callable(measure) or (isinstance(measure, str) and "." in measure)):
        require_choice("objective", measure, MEASURES)
        return str(measure)
    new = OwnMeasure.of(measure)
    if own.setdefault(new.name, new).given is not new.given:
        raise InputError(f"objective has two functions with the name {new.name}")
    return new.name


MAKESPAN = Objective.of("makespan")
