"""Short local searches, each from a point of the archive and with an aim of its own."""

import numpy as np

from htga_ray.search.algorithm import Memory
from htga_ray.search.constraints import has_plain_machines, has_time_rules
from htga_ray.search.conversion import rules_of
from htga_ray.search.decoder import STEP_WORK
from htga_ray.search.front.archive import Archive
from htga_ray.search.front.front import Front
from htga_ray.search.front.scalarisation import log_uniform, made_for, near_point, take_aim
from htga_ray.search.front.tabu import Weights, choices_of, iterate
from htga_ray.search.general.annealing import TRIALS, Cooling, Window, anneal
from htga_ray.search.general.builder import Timer
from htga_ray.search.general.energy import Scalarisation, new_scalarisation
from htga_ray.search.general.parameters import PARAMETERS
from htga_ray.search.general.timetable import MISSED, new_timetable
from htga_ray.search.local_search import (
    HEAT,
    ITERATION,
    LAST_GAIN,
    PATIENCE,
    Start,
    Walk,
    deadline_weights,
    new_walk,
    restart,
)
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.objective import FLOW_TIME, MAKESPAN, MEASURE_COUNT
from htga_ray.search.population.improving import TabuParameters, work_of
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import EVALUATIONS, GENERATIONS, SearchState
from htga_ray.search.traits import typical_changes, typical_duration, weighs_earliness

# The share of walks by tabu search, where it can heed every measure and where only some.
_TABU_ALONE, _TABU_BESIDE = 0.75, 0.1
_AFRESH = 0.03  # of the walks, which start from a dispatching rule
_DISPATCHING_WORK = 1000  # for each operation
_ANNEALING_WORK = 2  # as a multiple of a tabu search's
# A walk's work is drawn between the least and this many times that. The least grows with the run.
_LEAST_WORK, _GROWTH, _SPREAD = 300_000, 0.002, 8
_HEATS, _COOLING = (0.15, 3.0), 6
_PACES, _LIGHTEST = (0.005, 0.1), (0.05, 1.0)


def walks_memory(shop: ProblemData) -> Memory:
    arrays = new_walk(shop)._asdict() | new_scalarisation()._asdict()
    arrays |= {"weights": np.zeros(3), "overload_weights": np.zeros(shop.num_machines)}
    arrays |= {"work": np.zeros(1, np.int64), "walks": np.zeros(1, np.int64)}
    return {f"front_{name}": array for name, array in arrays.items()}


class Walks:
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
        self._walks = memory["front_walks"]
        self._walk = Walk._make(memory[f"front_{name}"] for name in Walk._fields)
        self._aim = Scalarisation._make(memory[f"front_{name}"] for name in Scalarisation._fields)
        self._weights = Weights(memory["front_weights"], memory["front_overload_weights"])
        self._objective = front.objective
        self._shop = own = shop._replace(objective=self._objective)
        self._graph = new_graph(own, self._walk.order, self._walk.option)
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
        schedule = self._walk.order, self._walk.option
        self._table = new_timetable(shop, self._rules, self._objective, *schedule)
        self._table = self._table._replace(weight=deadline_weights(shop, self._walk))
        self._timer = Timer(shop, self._rules, self._objective, may_idle)

    def step(self, most_evaluations: int) -> None:
        counters, steps, work = self._search.counters, self._walk.counters, self._work
        generation_ends = (int(work[0]) // self._generation + 1) * self._generation
        step_ends = min(generation_ends, int(work[0]) + STEP_WORK)
        while work[0] < step_ends and counters[EVALUATIONS] < most_evaluations:
            if steps[ITERATION] - steps[LAST_GAIN] >= steps[PATIENCE]:
                self._begin()
            is_annealing, before = self._walk.phase[HEAT] > 0, int(steps[ITERATION])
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
        shop, objective, walk, rng = self._shop, self._objective, self._walk, self._search.rng
        store = self._archive.store
        if is_annealing:
            self._timer.timing(self._table, self._aim)
            factor, size = _COOLING ** (-1 / max(walk.counters[PATIENCE], 1)), shop.num_operations
            heat = walk.phase[HEAT] * factor ** (
                walk.counters[ITERATION] - walk.counters[LAST_GAIN]
            )
            cooling = Cooling(float(heat), float(factor), 1 / self._duration, 0.0, self._duration)
            self._aim.price[MISSED] = PARAMETERS.breach * cooling.price
            bare, window = shop._replace(objective=None, rules=None), Window(0, size, size)
            state = (
                bare,
                self._rules,
                objective,
                self._aim,
                self._table,
                self._timer.workspace,
                walk,
                store,
                rng,
            )
            walk.counters[ITERATION] += anneal(*state, PARAMETERS, cooling, window, iterations, -1)
        else:
            rebuild(shop, self._graph)
            own = self._tenure, self._weights, self._choices
            iterate(shop, objective, self._graph, walk, self._aim, store, rng, iterations, *own)
        self._archive.make_room()

    def _begin(self) -> None:
        walk, search, done = self._walk, self._search, int(self._work[0])
        random = np.random.default_rng([int(search.rng[0]), done])
        number, self._walks[0] = int(self._walks[0]), self._walks[0] + 1
        # Each end of the front is first sought from a schedule made for it, and later now and then.
        end = number if number < len(self._columns) else None
        if end is None and random.random() < _AFRESH:
            end = int(random.integers(len(self._columns)))
        values = self._archive.points.values
        row = take_aim(self._aim, values, self._columns, self._changes, random, end)
        by_tabu = random.random() < self._tabu_share
        work = (_LEAST_WORK + _GROWTH * done) * log_uniform(random, 1, _SPREAD)
        work *= 1 if by_tabu else _ANNEALING_WORK
        length = 1 + int(work / (self._tabu_work if by_tabu else self._annealing_work))
        if end is None:
            order, option = near_point(self._shop, self._archive.points, row, by_tabu, random)
        else:
            order, option = made_for(self._shop, int(self._columns[end]), random)
            self._work[0] += _DISPATCHING_WORK * self._shop.num_operations
        restart(self._shop, walk, self._tenure, Start(order, option, 1.0, length))
        if by_tabu:
            pace, lightest = 1 + log_uniform(random, *_PACES), log_uniform(random, *_LIGHTEST)
            self._weights.shop[:], self._weights.overload[:] = (1.0, lightest, pace), 1.0
        else:
            walk.phase[HEAT] = log_uniform(random, *_HEATS)
