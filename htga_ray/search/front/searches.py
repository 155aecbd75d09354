"""Short local searches, each from a point of the archive and with a scalarisation of its own.

A tabu move or a trial of annealing counts as one evaluation. Neither counts in `tabu_iterations`,
which has only the algorithm's own search for the front's first measure.
"""

import numpy as np

from htga_ray.search.algorithm import Memory
from htga_ray.search.constraints import has_plain_machines, has_time_rules
from htga_ray.search.conversion import rules_of
from htga_ray.search.decoder import STEP_WORK
from htga_ray.search.front.archive import Archive
from htga_ray.search.front.front import Front
from htga_ray.search.front.scalarisation import (
    draw_scalarisation,
    log_uniform,
    made_for,
    near_point,
)
from htga_ray.search.front.tabu import Weights, choices_of, iterate
from htga_ray.search.general.annealing import TRIALS, Cooling, Window, anneal
from htga_ray.search.general.builder import ScheduleBuilder
from htga_ray.search.general.energy import Scalarisation, new_scalarisation
from htga_ray.search.general.parameters import PARAMETERS
from htga_ray.search.general.timetable import MISSED, new_timetable
from htga_ray.search.local_search import (
    HEAT,
    ITERATION,
    LAST_GAIN,
    PATIENCE,
    LocalSearchState,
    Start,
    deadline_weights,
    new_local_state,
    restart,
)
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.objective import FLOW_TIME, MAKESPAN, MEASURE_COUNT
from htga_ray.search.population.improving import TabuParameters, work_of
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import EVALUATIONS, GENERATIONS, SearchState
from htga_ray.search.traits import typical_changes, typical_duration, weighs_earliness

# The share of local searches by tabu search, where it can heed every measure and where only some.
_TABU_ALONE, _TABU_BESIDE = 0.75, 0.1
_AFRESH = 0.03  # of the local searches, which start from a dispatching rule
_DISPATCHING_WORK = 1000  # for each operation
_ANNEALING_WORK = 2  # as a multiple of a tabu search's
# Each one's work is drawn between the least and this many times that. The least grows with the run.
_LEAST_WORK, _GROWTH, _SPREAD = 300_000, 0.002, 8
_HEATS, _COOLING = (0.15, 3.0), 6
_RATES, _LIGHTEST = (0.005, 0.1), (0.05, 1.0)


def searches_memory(shop: ProblemData) -> Memory:
    """Checkpoints fix the names: "walks" counts the local searches that have begun."""
    arrays = new_local_state(shop)._asdict() | new_scalarisation()._asdict()
    arrays |= {"weights": np.zeros(3), "overload_weights": np.zeros(shop.num_machines)}
    arrays |= {"work": np.zeros(1, np.int64), "walks": np.zeros(1, np.int64)}
    return {f"front_{name}": array for name, array in arrays.items()}


class ScalarisedSearches:
    """Work is in nominal nanoseconds, and a generation has as much as one of `parameters`."""

    def __init__(
        self,
        parameters: TabuParameters,
        shop: ProblemData,
        front: Front,
        search: SearchState,
        memory: Memory,
        archive: Archive,
    ) -> None:
        self._generation = parameters.generation_iterations * parameters.iteration_work(shop)
        self._tenure, self._columns = parameters.tenure, front.columns
        self._search, self._archive, self._work = search, archive, memory["front_work"]
        self._searches = memory["front_walks"]
        self._local = LocalSearchState._make(
            memory[f"front_{name}"] for name in LocalSearchState._fields
        )
        self._scalarisation = Scalarisation._make(
            memory[f"front_{name}"] for name in Scalarisation._fields
        )
        self._weights = Weights(memory["front_weights"], memory["front_overload_weights"])
        self._objective = front.objective
        self._shop = own = shop._replace(objective=self._objective)
        self._graph = new_graph(own, self._local.order, self._local.option)
        self._choices, self._changes = choices_of(own), typical_changes(own, self._objective)
        self._tabu_work = 2 * work_of(shop._replace(objective=None))
        weighed = self._objective._replace(
            coefficients=np.eye(MEASURE_COUNT, dtype=np.int64)[front.columns]
        )
        self._annealing_work = work_of(own._replace(objective=weighed), rank=1)
        may_idle = weighs_earliness(own._replace(objective=weighed))
        of_ends = set(front.columns.tolist()) & set(range(FLOW_TIME + 1))
        is_plain = has_plain_machines(shop.rules) and not (has_time_rules(shop.rules) or may_idle)
        self._tabu_share = (MAKESPAN in of_ends and is_plain) * (
            _TABU_BESIDE if len(of_ends) > 1 else _TABU_ALONE
        )
        self._rules, self._duration = rules_of(shop), typical_duration(shop)
        schedule = self._local.order, self._local.option
        self._table = new_timetable(shop, self._rules, self._objective, *schedule)
        self._table = self._table._replace(weight=deadline_weights(shop, self._local))
        self._builder = ScheduleBuilder(shop, self._rules, self._objective, may_idle)

    def step(self, most_evaluations: int) -> None:
        counters, steps, work = self._search.counters, self._local.counters, self._work
        generation_ends = (int(work[0]) // self._generation + 1) * self._generation
        step_ends = min(generation_ends, int(work[0]) + STEP_WORK)
        while work[0] < step_ends and counters[EVALUATIONS] < most_evaluations:
            if steps[ITERATION] - steps[LAST_GAIN] >= steps[PATIENCE]:
                self._begin()
            is_annealing, before = self._local.phase[HEAT] > 0, int(steps[ITERATION])
            each, trials = (self._annealing_work, TRIALS) if is_annealing else (self._tabu_work, 1)
            iterations = min(
                steps[LAST_GAIN] + steps[PATIENCE] - before,
                -((work[0] - step_ends) // each),
                -((counters[EVALUATIONS] - most_evaluations) // trials),
            )
            self._advance(bool(is_annealing), max(int(iterations), 0))
            work[0] += each * (steps[ITERATION] - before)
            counters[EVALUATIONS] += trials * (steps[ITERATION] - before)
        counters[GENERATIONS] += work[0] >= generation_ends

    def compile_kernels(self) -> None:
        made_for(self._shop, MAKESPAN, np.random.default_rng(0))
        for is_annealing in (True, False) if self._tabu_share else (True,):
            self._advance(is_annealing, 0)

    def _advance(self, is_annealing: bool, iterations: int) -> None:
        """From a graph built anew, as it would be after a checkpoint."""
        shop, objective, local, rng = self._shop, self._objective, self._local, self._search.rng
        archive = self._archive.data
        if is_annealing:
            self._builder.timing(self._table, self._scalarisation)
            factor, size = _COOLING ** (-1 / max(local.counters[PATIENCE], 1)), shop.num_operations
            heat = local.phase[HEAT] * factor ** (
                local.counters[ITERATION] - local.counters[LAST_GAIN]
            )
            cooling = Cooling(float(heat), float(factor), 1 / self._duration, 0.0, self._duration)
            self._scalarisation.price[MISSED] = PARAMETERS.breach * cooling.price
            bare, window = shop._replace(objective=None, rules=None), Window(0, size, size)
            state = (
                bare,
                self._rules,
                objective,
                self._scalarisation,
                self._table,
                self._builder.workspace,
                local,
                archive,
                rng,
            )
            local.counters[ITERATION] += anneal(*state, PARAMETERS, cooling, window, iterations, -1)
        else:
            rebuild(shop, self._graph)
            own = iterations, self._tenure, self._weights, self._choices
            iterate(shop, objective, self._graph, local, self._scalarisation, archive, rng, *own)
        self._archive.make_room()

    def _begin(self) -> None:
        local, search, done = self._local, self._search, int(self._work[0])
        random = np.random.default_rng([int(search.rng[0]), done])
        number, self._searches[0] = int(self._searches[0]), self._searches[0] + 1
        # Each end of the front is first sought from a schedule made for it, and later now and then.
        end = number if number < len(self._columns) else None
        if end is None and random.random() < _AFRESH:
            end = int(random.integers(len(self._columns)))
        values = self._archive.points.values
        row = draw_scalarisation(
            self._scalarisation, values, self._columns, self._changes, random, end
        )
        by_tabu = random.random() < self._tabu_share
        work = (_LEAST_WORK + _GROWTH * done) * log_uniform(random, 1, _SPREAD)
        work *= 1 if by_tabu else _ANNEALING_WORK
        length = 1 + int(work / (self._tabu_work if by_tabu else self._annealing_work))
        if end is None:
            order, option = near_point(self._shop, self._archive.points, row, by_tabu, random)
        else:
            order, option = made_for(self._shop, int(self._columns[end]), random)
            self._work[0] += _DISPATCHING_WORK * self._shop.num_operations
        restart(self._shop, local, self._tenure, Start(order, option, 1.0, length))
        if by_tabu:
            rate, lightest = 1 + log_uniform(random, *_RATES), log_uniform(random, *_LIGHTEST)
            self._weights.shop[:], self._weights.overload[:] = (1.0, lightest, rate), 1.0
        else:
            local.phase[HEAT] = log_uniform(random, *_HEATS)
