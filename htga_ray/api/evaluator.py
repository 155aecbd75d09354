"""Our decoder, for an optimiser that has a loop of its own."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from htga_ray.errors import InputError, require_choice
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import MEASURES, scale_of
from htga_ray.problem.objective import Objective
from htga_ray.problem.own_measure import Function, OwnMeasure
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.schedule_view import ScheduleView
from htga_ray.problem.verify import verify
from htga_ray.search.arrays import INVALID
from htga_ray.search.ask_tell.random_keys import RandomKeys
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.decoder import DECODERS


class Evaluator:
    """Measures batches of chromosomes, for another library's optimiser such as pymoo's.

    Chromosomes have the same form as for a `Metaheuristic`; derive from that class instead if you
    want islands, budgets and reports. Give each thread an evaluator of its own. A chromosome that
    misses a deadline or a fixed start is infinite in every measure.

    Args:
        instance: The shop, from `read`, a `Model`, `Instance.from_lists` or
            `Instance.from_dataframe`.
        measures: The measure to compute, or a list of them. Each is a name such as "flow_time", or
            your own function.
        decoder: How a chromosome becomes a schedule: "insertion" or "append", as for a
            `Metaheuristic`.

    Attributes:
        operations: The number of operations. A chromosome has the shape (2, operations).

    Raises:
        InputError: A measure or the decoder is unknown, the shop has longest waits or blocking,
            or chromosomes have another shape or are not finite.
    """

    def __init__(
        self,
        instance: Instance,
        measures: str | Function | Sequence[str | Function] = "makespan",
        decoder: str = "insertion",
    ) -> None:
        if not isinstance(instance, Instance):
            kind = type(instance).__name__
            raise InputError(f"an Evaluator needs an Instance, not {kind}: use htga_ray.read")
        given = [measures] if isinstance(measures, str) or callable(measures) else list(measures)
        self._own = {n: OwnMeasure.of(each) for n, each in enumerate(given) if callable(each)}
        names = ["makespan" if callable(each) else each for each in given]  # holds its column
        for name in names:
            require_choice("measure", name, MEASURES)
            _ = Problem(instance, Objective.of(name)).ranks  # refuses one that would overflow
        require_choice("decoder", decoder, DECODERS)
        if instance.constraints.max_wait or instance.constraints.blocking:
            raise InputError(
                "an Evaluator cannot honour max_wait or blocks, since its decoder places one "
                "operation at a time"
            )
        self.operations = instance.num_operations
        self._columns = [MEASURES.index(name) for name in names]
        self._scales = [scale_of(instance, name) for name in names]
        # Under any objective but the makespan, the decoder computes every measure.
        self._converter = ProblemConverter(Problem(instance, Objective.of("total_workload")))
        self._keys = RandomKeys(self._converter.shop(), decoder)

    def __call__(self, chromosomes: ArrayLike) -> NDArray[np.float64]:
        """Measure a batch of chromosomes.

        Args:
            chromosomes: An array of the shape (n, 2, operations).

        Returns:
            A row for each chromosome and a column for each measure, in the instance's own units.
        """
        found = self._keys.decode_all(self._keys.checked(chromosomes, "chromosomes"))
        values = np.asarray(found.measures[:, self._columns] / self._scales)
        values[found.cost >= INVALID] = np.inf
        for row in np.flatnonzero(found.cost < INVALID).tolist() if self._own else ():
            view = ScheduleView.of(self._converter.schedule_of(found.at(row)))
            values[row, list(self._own)] = [measure(view) for measure in self._own.values()]
        return values

    def schedule(self, chromosome: ArrayLike) -> Schedule:
        """Decode one chromosome into a verified schedule, which `solve` can take as `initial`.

        Args:
            chromosome: An array of the shape (2, operations).

        Raises:
            HtgaError: The schedule misses a deadline or a fixed start.
        """
        found = self._keys.decode(self._keys.checked([chromosome], "[chromosome]"))
        verify(schedule := self._converter.schedule_of(found.at(0)))
        return schedule
