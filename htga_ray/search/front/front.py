"""What the search sees of a front that it is to find."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from htga_ray.problem.bounds import measure_bounds
from htga_ray.problem.hypervolume import reference_point
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.arrays import Integers
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.problem_data import ProblemData

# Every point holds a schedule, so a large shop has room for fewer.
_MOST_POINTS, _FEWEST_POINTS, _OPERATIONS_KEPT = 500, 10, 500_000
_NOT_TEXTBOOK = Objective.of("total_workload")


class Front(NamedTuple):
    """The first measure is the cost of a schedule."""

    columns: Integers  # each measure's place in `MEASURES`
    bounds: Integers  # no schedule has less
    reference: tuple[int, ...]  # for the hypervolume, which steers no search
    capacity: int
    objective: (
        ObjectiveData  # which even the textbook problem needs, to measure more than its makespan
    )


def front_for(problem: Problem, shop: ProblemData) -> Front:
    of_all = replace(problem, objective=Objective.of(dict.fromkeys(problem.front, 1)))
    objective = (
        shop.objective
        or ProblemConverter(replace(problem, objective=_NOT_TEXTBOOK)).shop().objective
    )
    assert objective is not None
    bounds = measure_bounds(of_all)
    return Front(
        columns=np.array([MEASURES.index(name) for name in problem.front], np.int64),
        bounds=np.array([bounds[name] for name in problem.front], np.int64),
        reference=reference_point(problem),
        capacity=min(max(_OPERATIONS_KEPT // shop.num_operations, _FEWEST_POINTS), _MOST_POINTS),
        objective=objective,
    )
