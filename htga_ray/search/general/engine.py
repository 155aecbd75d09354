"""The general engine as a population uses it: how it cools, and which window it works in."""

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices, Reals
from htga_ray.search.conversion import rules_of
from htga_ray.search.general import parameters
from htga_ray.search.general.annealing import TRIALS, Cooling, Window, anneal
from htga_ray.search.general.builder import ScheduleBuilder
from htga_ray.search.general.energy import new_scalarisation
from htga_ray.search.general.timetable import MISSED, new_timetable
from htga_ray.search.local_search import (
    HEAT,
    ITERATION,
    LAST_GAIN,
    LEFT,
    LOCAL_COST,
    OWN_CHANGE,
    PATIENCE,
    RANK,
    SINCE,
    STOP,
    UNTIL,
    LocalSearchState,
    Timing,
    Windows,
    deadline_weights,
    section_of,
    window_or_whole,
)
from htga_ray.search.objective import (
    DISRUPTION,
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX_LOAD,
    MAX_TARDINESS,
    MEASURE_COUNT,
    WORKLOAD,
)
from htga_ray.search.problem_data import ProblemData, machines_in_use, own_measures
from htga_ray.search.state import BEST_COST, EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.traits import (
    rigidity,
    settles,
    typical_changes,
    typical_duration,
    weighs_earliness,
)


def window_size(shop: ProblemData) -> int:
    """The number of operations that a trial may retime."""
    if own_measures(shop) or settles(shop):  # Each trial then needs the whole schedule.
        return shop.num_operations
    return window_or_whole(shop, parameters.PARAMETERS.window + parameters.PARAMETERS.lookahead)


def _holds(order: Indices, option: Indices, other_order: Indices, other_option: Indices) -> bool:
    return np.array_equal(order, other_order) and np.array_equal(option, other_option)


class Annealing:
    """Works on a `LocalSearchState`, and keeps nothing else between steps but its windows."""

    def __init__(
        self,
        shop: ProblemData,
        local: LocalSearchState,
        search: SearchState,
        windows: Windows | None,
    ) -> None:
        assert shop.objective is not None
        self._objective = shop.objective
        self._rules = rules_of(shop)
        self._tuning = parameters.PARAMETERS
        # Its kernels take these two by themselves, and so are the same for every kind of shop.
        self._shop = shop._replace(objective=None, rules=None)
        self._local, self._search, self._windows = local, search, windows
        self._table = new_timetable(shop, self._rules, self._objective, local.order, local.option)
        self._table = self._table._replace(weight=deadline_weights(shop, local))
        self._scratch = new_timetable(
            shop, self._rules, self._objective, local.order.copy(), local.option.copy()
        )
        # Timing a large shop takes as long as a step's trials, so none is timed twice.
        self._timed: Timing | None = None
        self._taken_up = local.order[:0], local.option[:0]
        self._changes = typical_changes(shop, self._objective)
        self._duration = typical_duration(shop)
        self._builder = ScheduleBuilder(shop, self._rules, self._objective, weighs_earliness(shop))
        self._rigidity = rigidity(shop)
        # Each rank has its weight in the cost.
        self._weights = 2.0 ** (self._objective.shift - self._objective.dropped)
        self._by_cost = new_scalarisation()
        self._by_cost.price[:MEASURE_COUNT] = self._weights @ self._objective.coefficients
        self._by_cost.price[DISRUPTION] = self._weights[0] * self._objective.baseline.price
        self._machines = machines_in_use(shop)

    def timing(self, order: Indices, option: Indices) -> Timing:
        scratch = self._scratch
        if not (self._timed and _holds(scratch.order, scratch.option, order, option)):
            scratch.order[:], scratch.option[:] = order, option
            self._timed = self._builder.timing(scratch, self._by_cost)
        return self._timed

    def take_up(self) -> None:
        local, search = self._local, self._search
        self._present = self._builder.timing(self._table, self._by_cost)
        if self._present.cost < local.counters[LOCAL_COST]:
            local.counters[LOCAL_COST] = self._present.cost
            local.best_order[:], local.best_option[:] = local.order, local.option
            self._scratch.order[:], self._scratch.option[:] = local.order, local.option
            self._timed = self._present
        if local.counters[LOCAL_COST] < search.counters[BEST_COST]:
            # A trial sets idle time by its own prices, which may be those of one rank.
            best = self.timing(local.best_order, local.best_option)
            local.counters[LOCAL_COST] = best.cost
            if best.cost < search.counters[BEST_COST]:
                search.counters[BEST_COST] = best.cost
                search.best_option[:], search.best_start[:] = best.option, best.start
        self._taken_up = local.order.copy(), local.option.copy()

    def begin(self, random: np.random.Generator) -> None:
        """Short searches differ in their heat, as the best one is not known."""
        self._local.phase[HEAT] = 1 if self._local.phase[UNTIL] else 2 ** random.uniform(-1, 1)
        self._builder.make_way(self._table, self._by_cost)

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        local, counters, size = self._local, self._search.counters, self._shop.num_operations
        until, spent = local.phase[UNTIL], local.counters[ITERATION] - local.counters[LAST_GAIN]
        left = NEVER if until else local.counters[PATIENCE] - spent
        allowed = -((counters[EVALUATIONS] - limits.evaluations) // TRIALS)
        iterations = int(max(0, min(iterations, allowed, left)))
        if local.counters[LOCAL_COST] == NEVER or not _holds(
            *self._taken_up, local.order, local.option
        ):
            self.take_up()
        self._scalarise()
        cooling, target = self._cooling(limits.progress), max(limits.target, 0)
        if self._windows is None:
            done = self._anneal(cooling, Window(0, size, size), iterations, target)
        else:
            done = self._sweep(self._windows, cooling, iterations, target)
        self.take_up()
        local.counters[ITERATION] += done
        counters[[TABU_ITERATIONS, EVALUATIONS]] += done, TRIALS * done
        return bool(done >= left or 0 < until <= limits.progress)

    def contribution(self) -> tuple[int, Indices, Indices]:
        local = self._local
        return self.timing(local.order, local.option).cost, local.order, local.option

    def divide(self, share: int, count: int, random: np.random.Generator) -> slice:
        self.take_up()
        self._sort(slice(None))
        size, window = self._shop.num_operations, self._tuning.window
        section = section_of(size, share, min(count, 2 * size // window), random)
        assert self._windows
        # An epoch may be too short for the whole section, so each begins somewhere else.
        self._windows.cursor[STOP] = random.integers(section.start - window, section.stop)
        return section

    def compile_kernels(self) -> None:
        self._local.counters[LOCAL_COST] = NEVER  # A user's measure must see only real schedules.
        self.take_up()
        self._scalarise()
        self._anneal(Cooling(0.0, 0.0, 0.0, 0.0, 0.0), Window(0, 0, 0), 0, 0)

    def _sweep(self, windows: Windows, cooling: Cooling, iterations: int, target: int) -> int:
        """Through the island's section, window by window, each time with other borders."""
        tuning, cursor, size = self._tuning, windows.cursor, self._shop.num_operations
        section, done, effort = windows.positions(size), 0, None
        while done < iterations and self._local.counters[LOCAL_COST] > target:
            if cursor[LEFT] == 0 and cursor[STOP] <= section.start:
                self.take_up()
                self._sort(section)
                offset = np.random.default_rng(self._search.rng).integers(tuning.window // 2)
                cursor[STOP], effort = section.start - offset, None
            if effort is None:
                self._anneal(cooling, Window(0, size, size), 0, target)
                effort = self._effort(section)
            is_new = cursor[LEFT] == 0
            cursor[STOP] += tuning.window * is_new
            ends = [cursor[STOP] - tuning.window, cursor[STOP]]
            opens, until = np.clip(ends, section.start, section.stop).tolist()
            if is_new:
                cursor[LEFT] = np.ceil(effort[opens:until].sum() / TRIALS)
            count = int(min(cursor[LEFT], iterations - done))
            window = Window(opens, until, min(size, until + tuning.lookahead))
            self._anneal(cooling, window, count, -1)
            cooling = cooling._replace(temperature=cooling.temperature * cooling.factor**count)
            done, cursor[LEFT] = done + count, cursor[LEFT] - count
            if cursor[LEFT] == 0 and until == section.stop:
                cursor[STOP] = 0
        return done

    def _effort(self, section: slice) -> Reals:
        """By position, the trials of a sweep. Most go where the critical operations are."""
        tuning, is_critical = self._tuning, (self._table.nodes["price"] > 0)[self._local.order]
        share = max(is_critical[section].mean(), 1 / tuning.deepest)
        return np.asarray(tuning.depth * (tuning.shallowest + is_critical / share))

    def _sort(self, positions: slice) -> None:
        order = self._local.order[positions]
        order[:] = order[np.argsort(self._present.start[order], kind="stable")]
        self.take_up()

    def _anneal(self, cooling: Cooling, window: Window, iterations: int, target: int) -> int:
        problem = self._shop, self._rules, self._objective, self._scalarisation
        state = self._table, self._builder.workspace, self._local, None, self._search.rng
        plan = self._tuning, cooling, window, iterations, int(target)
        return anneal(*(*problem, *state, *plan))

    def _scalarise(self) -> None:
        """The present rank's weight is the unit."""
        objective, rank, tuning = self._objective, int(self._local.phase[RANK]), self._tuning
        self._prices = objective.coefficients * (self._weights / self._weights[rank])[:, None]
        self._own_change = 0.0
        if (
            objective.own
        ):  # A float has no weight in the cost, so its trials compare the ranks in turn.
            self._prices[np.arange(len(objective.shift)) != rank] = 0
            if objective.own.bits[rank]:
                self._prices[rank] = objective.own.price[rank]
                self._own_change = tuning.own_heat * self._local.phase[OWN_CHANGE + rank]
        self._scalarisation, own = new_scalarisation(), self._prices[rank]
        self._scalarisation.price[:MEASURE_COUNT] = self._prices.sum(axis=0)
        self._scalarisation.price[DISRUPTION] = (
            self._by_cost.price[DISRUPTION] / self._weights[rank]
        )
        # Idle time is slow to work out, and harms no earlier rank, so it waits for its own.
        self._scalarisation.price[EARLINESS] *= self._prices[: rank + 1, EARLINESS].any()
        if self._scalarisation.price[
            DISRUPTION
        ]:  # The earlier plan is its guide, and the others lead away.
            return
        of_load, weights = own[[MAKESPAN, MAX_LOAD]].sum(), max(objective.weight.sum(), 1)
        self._scalarisation.price[WORKLOAD] += tuning.guide_by_load * of_load / self._machines
        self._scalarisation.price[WORKLOAD] += (
            tuning.guide_by_work * (own @ self._changes) / self._duration
        )
        if not self._rules.couplings:  # There it would leave no job any slack to be pushed into.
            self._scalarisation.price[FLOW_TIME] += tuning.guide_by_ends * own[MAKESPAN] / weights

    def _cooling(self, progress: float) -> Cooling:
        """A search cools over its patience, or else over its share of the budget."""
        counters, phase, tuning = self._local.counters, self._local.phase, self._tuning
        size, rank = self._shop.num_operations, int(phase[RANK])
        length = float(max(counters[PATIENCE], 1))
        spent = float(counters[ITERATION] - counters[LAST_GAIN])
        if phase[UNTIL]:
            share = max(phase[UNTIL] - phase[SINCE], 1e-9)
            length = max(share * self._search.counters[TABU_ITERATIONS] / (progress or 1), 1)
            spent = length * np.clip((progress - phase[SINCE]) / share, 0, 1)
        if self._windows:
            section = self._windows.positions(size)
            size = section.stop - section.start
        first = min(tuning.heat * (length * TRIALS / size) ** 0.25, tuning.hottest) * phase[HEAT]
        fall = min(tuning.coolest / first, 1 / tuning.least_cooling)
        first *= (tuning.rigid_heat / first) ** self._rigidity
        fall *= (tuning.rigid_coolest / tuning.rigid_heat / fall) ** self._rigidity
        changes = self._prices @ self._changes
        changes[rank] += self._own_change
        if of_a_step := self._scalarisation.price[DISRUPTION]:
            fall = min(fall, tuning.calmest * of_a_step / (first * changes[rank] or 1))
        factor = fall ** (1 / length)
        price = (changes[rank] or 1) / self._duration
        # No delay may leave a window if it could harm an earlier rank, or a maximum.
        caution = tuning.caution * price + changes[:rank].sum()
        caution += self._prices[rank, [MAKESPAN, MAX_TARDINESS]].sum()
        self._scalarisation.price[MISSED] = tuning.breach * (price + changes[:rank].sum())
        caution += self._scalarisation.price[MISSED] * self._table.weight.max(initial=0)
        temperature = changes[rank] * first * factor**spent
        factor = 1 if phase[UNTIL] else factor  # Its length is only a guess, so each step sets it.
        return Cooling(*map(float, (temperature, factor, price, caution, self._duration)))
