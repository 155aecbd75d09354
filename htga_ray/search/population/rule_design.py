"""The Taguchi step on the dispatching rule: orthogonal arrays find each operation's head start.

In a sum over jobs it matters most which jobs go first, but annealing moves one operation at a time.
A row of an array moves every job at once, and all its rows together show what each move was worth.

The best of some random rules is the first *centre*. In an experiment, each factor has a level on
either side of it. Each row is dispatched and scored by its exact cost, and the centre then moves
against the main effects. The factors are first the traits that a rule may go by, and then the jobs
one by one, with levels that draw closer as the step's share of the budget is spent.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.algorithm import Memory, StepLimits
from htga_ray.search.arrays import NEVER, Indices, Integers, Reals
from htga_ray.search.constraints import END, has_setups
from htga_ray.search.local_search import LOCAL_COST, Engine, LocalSearchState
from htga_ray.search.objective import FLOW_TIME, SETUPS, TARDINESS, TARDY_JOBS
from htga_ray.search.orthogonal_array import level, rows_for
from htga_ray.search.population.construction import dispatching_rules, work_ahead
from htga_ray.search.population.dispatch import dispatch, queues_of
from htga_ray.search.population.improving import evaluations_of
from htga_ray.search.problem_data import ProblemData, own_work
from htga_ray.search.state import BEST_COST, EVALUATIONS, TABU_ITERATIONS, SearchState

_FEWEST_OPERATIONS = 250
_SHARE, _SHARE_FOR_SETUPS = 0.3, 0.1  # of the budget, at most
_PATIENCE = 30  # experiments without a gain
_FEWEST_RULES = 16  # of which the best is the first centre
_TRAIT_EXPERIMENTS = 12
# How far a level lies from the centre, at first and at last, in deviations of the head starts.
_TRAIT_STEPS, _JOB_STEPS = (0.15, 0.04), (0.2, 0.04)
_STRETCH = 4  # the step of the factor that scales all head starts, in those of a trait
_JOB_MOVE = 0.5  # of the centre, in steps. Less than a whole one, as jobs' effects are noisy.
_INITIAL_SPREAD = 0.1  # of further individuals around the best row, in the same deviations
_ROW_WORK, _ROW_WORK_BY_RULES = 200, 800  # for each operation, in rough nanoseconds

# Places in the cursor. The last gain is the number of an experiment.
_SEED, _EXPERIMENT, _ROW, _LAST_GAIN, _HAS_ENDED = range(5)

# Beyond this, factors share columns: many small experiments gain more than a few large ones.
MOST_ROWS = 64

Array = NDArray[np.int8]  # [row, factor], with the levels -1 and 1


def suits_rule_design(shop: ProblemData) -> bool:
    """Where it gains at equal time: see docs/results/findings.md."""
    if shop.objective is None or shop.num_operations < _FEWEST_OPERATIONS:
        return False
    sums = [TARDINESS, TARDY_JOBS, FLOW_TIME] + [SETUPS] * has_setups(shop.rules)
    return bool(shop.objective.coefficients[0, sums].any())


def _counts_every_job(shop: ProblemData) -> bool:
    """Whether the objective's first rank has a measure of tardiness, or the flow time."""
    objective = shop.objective
    return objective is not None and bool(
        objective.coefficients[0, TARDINESS : FLOW_TIME + 1].any()
    )


def rule_design_memory(shop: ProblemData) -> Memory:
    return {
        "rule_cursor": np.zeros(5, np.int64),
        "rule_option": shop.first_option[:-1].copy(),
        "rule_centre": np.zeros(shop.num_operations),
        "rule_best": np.zeros(shop.num_operations),
        "rule_step": np.zeros(1),
        "rule_costs": np.zeros(MOST_ROWS),
    }


class RuleDesign:
    """Takes the place of an island's first tabu search, whose best schedule is then its best row.

    An experiment tries head starts on both sides of a *centre*, which then moves by the effects.
    """

    def __init__(
        self,
        shop: ProblemData,
        engine: Engine,
        local: LocalSearchState,
        search: SearchState,
        memory: Memory,
        iteration_work: int,
    ) -> None:
        self._shop, self._engine, self._local, self._search = shop, engine, local, search
        self._cursor, self._option = memory["rule_cursor"], memory["rule_option"]
        self._centre, self._best = memory["rule_centre"], memory["rule_best"]
        self._step, self._costs = memory["rule_step"], memory["rule_costs"]
        self._job, self._layout = jobs_of(shop), queues_of(shop)
        self._share = _SHARE if _counts_every_job(shop) else _SHARE_FOR_SETUPS
        row_work = _ROW_WORK if shop.rules is None else _ROW_WORK_BY_RULES
        self._row_iterations = (
            1 + (row_work * shop.num_operations + own_work(shop)) // iteration_work
        )

    @property
    def is_running(self) -> bool:
        return not self._cursor[_HAS_ENDED]

    def end_if_due(self, progress: float) -> bool:
        has_stalled = self._cursor[_EXPERIMENT] - self._cursor[_LAST_GAIN] > _PATIENCE
        self._cursor[_HAS_ENDED] = has_stalled or progress >= self._share
        return not self.is_running

    def first_schedule(self, random: np.random.Generator) -> tuple[Indices, Indices]:
        """The island's very first is by the best of some random rules. Others vary the best row."""
        if not self.is_running:
            noise = random.normal(0, _INITIAL_SPREAD * self._best.std(), self._job[-1] + 1)
            return self._dispatch(self._best + noise[self._job])
        self._cursor[_SEED], least = random.integers(NEVER), NEVER
        for option, head_start in dispatching_rules(self._shop, random, _FEWEST_RULES):
            self._option[:] = option
            self._search.counters[EVALUATIONS] += 1
            if (cost := self._cost(head_start)) < least:
                least, self._best[:] = cost, head_start
        return self._dispatch(self._best)

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        """Do as much work as that many tabu iterations, and count it as those."""
        counters, each = self._search.counters, evaluations_of(self._shop)
        self._engine.take_up()
        last = int(counters[TABU_ITERATIONS]) + iterations
        while (done := int(counters[TABU_ITERATIONS])) < last:
            left = limits.evaluations - int(counters[EVALUATIONS])
            if left <= 0 or counters[BEST_COST] <= max(limits.target, 0):
                break
            to_row = self._row_iterations - done % self._row_iterations
            spent = min(to_row, last - done, -(-left // each))
            counters[TABU_ITERATIONS] += spent
            counters[EVALUATIONS] += spent * each
            if spent == to_row:
                self._run_row(limits.progress)
        return False

    def _run_row(self, progress: float) -> None:
        """After an array's rows comes one more: the new centre."""
        cursor = self._cursor
        if (row := int(cursor[_ROW])) == 0:
            self._begin_experiment(progress)
        if row < len(self._array):
            self._costs[row] = self._try(self._head_start_at(self._array[row].astype(float)))
            cursor[_ROW] += 1
            return
        move = 1 if self._varies_traits else _JOB_MOVE
        self._centre[:] = self._head_start_at(-move * main_effects(self._array, self._costs[:row]))
        self._try(self._centre)
        cursor[_EXPERIMENT], cursor[_ROW] = cursor[_EXPERIMENT] + 1, 0
        del self._array

    def _begin_experiment(self, progress: float) -> None:
        number = int(self._cursor[_EXPERIMENT])
        if number <= _TRAIT_EXPERIMENTS:  # Among many jobs, the best row is mostly luck.
            self._centre[:] = self._best
        if self._varies_traits:
            (first, last), spent = _TRAIT_STEPS, number / _TRAIT_EXPERIMENTS
        else:
            (first, last), spent = _JOB_STEPS, progress / self._share
        self._step[0] = first ** (1 - spent) * last**spent * self._centre.std()

    @property
    def _varies_traits(self) -> bool:
        return bool(self._cursor[_EXPERIMENT] < _TRAIT_EXPERIMENTS)

    @cached_property
    def _array(self) -> Array:
        factors = len(self._traits) + 1 if self._varies_traits else int(self._job[-1]) + 1
        return draw_array(factors, np.random.default_rng(self._cursor[[_SEED, _EXPERIMENT]]))

    @cached_property
    def _traits(self) -> Reals:
        return traits_of(self._shop, self._option, self._job)

    def _head_start_at(self, levels: Reals) -> Reals:
        if self._varies_traits:
            shift = np.einsum("t,to->o", levels[:-1], self._traits)
            shift += levels[-1] * _STRETCH * standard_scores(self._centre)
        else:
            shift = levels[self._job]
        return np.asarray(self._centre + self._step[0] * shift)

    def _try(self, head_start: Reals) -> int:
        cost = self._cost(head_start)
        if cost < self._search.counters[BEST_COST]:
            self._cursor[_LAST_GAIN] = self._cursor[_EXPERIMENT]
        if cost < self._local.counters[LOCAL_COST]:
            self._best[:] = head_start
            self._engine.take_up()
        return cost

    def _cost(self, head_start: Reals) -> int:
        self._local.order[:], self._local.option[:] = schedule = self._dispatch(head_start)
        return self._engine.timing(*schedule).cost

    def _dispatch(self, head_start: Reals) -> tuple[Indices, Indices]:
        option = self._option.copy()
        return dispatch(self._shop, option, head_start, self._layout), option


def draw_array(factors: int, random: np.random.Generator) -> Array:
    """Columns and signs are drawn afresh, so that what confounds an effect is never the same."""
    rows = min(rows_for(factors), MOST_ROWS)
    columns = random.permutation(max(factors, rows - 1))[:factors] % (rows - 1)
    return _whole_array(rows)[:, columns] * random.choice(np.array([-1, 1], np.int8), factors)


@cache
def _whole_array(rows: int) -> Array:
    levels = [[level(row, column) for column in range(rows - 1)] for row in range(rows)]
    return 1 - 2 * np.array(levels, np.int8)


def main_effects(array: Array, costs: Reals) -> Reals:
    """How much each factor's higher level costs, scaled to a root mean square of 1."""
    effects = np.einsum("r,rf->f", costs - costs.mean(), array)
    return np.asarray(effects / (np.sqrt(np.mean(effects**2)) or 1))


def jobs_of(shop: ProblemData) -> Integers:
    """Each operation's job in the objective, where a job that branches is still one.

    That is the job of the next operation, by number, at which a job may end.
    """
    if shop.objective is None:
        return shop.job_of.astype(np.int64)
    is_sink = shop.objective.sinks.other != END
    sinks, job = shop.objective.sinks.other[is_sink], np.cumsum(~is_sink)[is_sink]
    return job[np.searchsorted(sinks[:-1], np.arange(shop.num_operations))]


def traits_of(shop: ProblemData, option: Indices, job: Integers) -> Reals:
    """What a rule may go by: a row for each trait, with a standard score for each operation."""
    duration = shop.option_duration[option]
    work_left = work_ahead(shop, option, np.zeros(len(option)))
    traits = [work_left, duration, np.roll(duration, -1), np.bincount(job, duration)[job]]
    if (objective := shop.objective) is not None:
        due = np.minimum(objective.due, shop.horizon)
        weight = np.log(np.maximum(objective.weight, 0.1))
        traits += [due[job], weight[job]]
    return np.array([standard_scores(np.asarray(trait, float)) for trait in traits])


def standard_scores(values: Reals) -> Reals:
    if values.min() == values.max():
        return np.zeros(len(values))
    return np.asarray((values - values.mean()) / values.std())
