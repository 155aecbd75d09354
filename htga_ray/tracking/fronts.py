"""A run's front as tags, which come with every page of runs and outlive its artifacts."""

import json
from collections.abc import Iterable

from htga_ray.islands.records import ParetoFront
from htga_ray.problem.measures import MEASURES
from htga_ray.tracking import names
from htga_ray.tracking.labels import in_pieces

_FRONT_OF = "front of "


def objective_of_front(measures: Iterable[str]) -> str:
    """The same for any order of the measures, whose hypervolumes compare."""
    return f"{_FRONT_OF}[{','.join(sorted(measures, key=MEASURES.index))}]"


def front_of_objective(objective: str) -> tuple[str, ...]:
    """No measures for any other objective."""
    listed = objective.removeprefix(_FRONT_OF)
    return () if listed == objective else tuple(listed.strip("[]").split(","))


def front_tags(front: ParetoFront) -> dict[str, str]:
    measures = front_of_objective(objective_of_front(front.measures))
    rows = [[point.measures[name] for name in measures] for point in front.points]
    reference = json.dumps({name: front.reference[name] for name in measures})
    points = in_pieces(names.FRONT_PREFIX, json.dumps(rows, separators=(",", ":")))
    return {names.REFERENCE_POINT: reference, **points}
