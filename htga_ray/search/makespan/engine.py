"""The makespan engine as a population uses it: on the whole shop, or one window after another."""

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Indices
from htga_ray.search.constraints import has_downtime
from htga_ray.search.local_search import (
    ITERATION,
    LAST_GAIN,
    LEFT,
    LOCAL_COST,
    LOCAL_WORKLOAD,
    PATIENCE,
    STOP,
    WORKLOAD,
    LocalSearchState,
    Start,
    Tenure,
    Timing,
    Windows,
    new_local_state,
    restart,
    section_of,
)
from htga_ray.search.makespan.graph import new_graph, rebuild, write_starts
from htga_ray.search.makespan.iteration import iterate
from htga_ray.search.makespan.windows import Window, cut, window_size
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.state import BEST_COST, EVALUATIONS, TABU_ITERATIONS, SearchState

_BEST = [LOCAL_COST, LOCAL_WORKLOAD]
# A round takes this share of the island's iterations so far: quick gains first, deep ones later.
_ROUND_SHARE = 0.25
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 1000, 30_000  # of a window


class TabuSearch:
    def __init__(
        self, shop: ProblemData, local: LocalSearchState, search: SearchState, tenure: Tenure
    ) -> None:
        if shop.rules and not has_downtime(shop.rules):  # Its kernel is a fifth quicker for this.
            shop = shop._replace(rules=shop.rules._replace(calendars=None))
        self._shop, self._local, self._search, self._tenure = shop, local, search, tenure
        self._graph = new_graph(shop, local.order, local.option)
        self._scratch = new_graph(shop, local.order.copy(), local.option.copy())
        rebuild(shop, self._graph)

    def timing(self, order: Indices, option: Indices) -> Timing:
        shop, scratch, size = self._shop, self._scratch, len(order)
        scratch.order[:], scratch.option[:] = order, option
        cost = rebuild(shop, scratch)
        write_starts(shop, scratch, start := np.empty(size, np.int64))
        makespan = int(scratch.end[:size].max())
        latest = makespan - scratch.tail[:size].astype(np.int64)
        return Timing(cost, makespan, option.copy(), start, latest)

    def begin(self, random: np.random.Generator) -> None:
        rebuild(self._shop, self._graph)

    def take_up(self) -> None:
        shop, graph, local = self._shop, self._graph, self._local
        rebuild(shop, graph)
        local.counters[WORKLOAD] = graph.duration.sum(dtype=np.int64)
        iterate(shop, graph, local, self._search, self._tenure, 0, StepLimits(0, 0, 0.0))

    def sort(self, early: float) -> None:
        """The order, by a blend of the operations' earliest and latest times."""
        graph, size = self._graph, self._shop.num_operations
        half = graph.duration[:size] / 2
        middle = early * (graph.end[:size] - half) - (1 - early) * (graph.tail[:size] - half)
        graph.order[:] = graph.order[np.argsort(middle[graph.order], kind="stable")]
        rebuild(self._shop, graph)

    def cut(self, positions: slice) -> Window:
        """From the schedule that was last taken up."""
        return cut(self._shop, self._graph, positions)

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        state = self._graph, self._local, self._search
        return iterate(self._shop, *state, self._tenure, iterations, limits)


class WindowSearch(TabuSearch):
    """Alone, it goes through the schedule in rounds. Islands that share it take a window each."""

    def __init__(
        self,
        shop: ProblemData,
        local: LocalSearchState,
        search: SearchState,
        tenure: Tenure,
        windows: Windows,
    ) -> None:
        super().__init__(shop, local, search, tenure)
        self._windows, self._size = windows, window_size(shop)

    def iterate(self, iterations: int, limits: StepLimits) -> bool:
        size, local, cursor = self._shop.num_operations, self._local, self._windows.cursor
        self.take_up()
        if self._windows.is_shared:
            window = self.cut(self._windows.positions(size))
        else:
            if cursor[LEFT] == 0:
                self._next_window()
            stop = int(np.clip(cursor[STOP], self._size, size))
            window = self.cut(slice(stop - self._size, stop))
            iterations = min(iterations, int(cursor[LEFT]))
        before = int(local.counters[ITERATION])
        own = self._search_in(window, iterations, limits)
        is_cut_short = local.counters[ITERATION] - before < iterations
        cursor[LEFT] = 0 if is_cut_short else max(0, cursor[LEFT] - iterations)
        window.put(local, own.best_order, own.best_option)
        self._take_as_best()
        window.put(local, own.order, own.option)
        return bool(
            local.counters[ITERATION] - local.counters[LAST_GAIN] >= local.counters[PATIENCE]
        )

    def contribution(self) -> tuple[int, Indices, Indices]:
        return (
            int(self._local.counters[LOCAL_COST]),
            self._local.best_order,
            self._local.best_option,
        )

    def divide(self, share: int, count: int, random: np.random.Generator) -> slice:
        """Smaller windows would lose more than they gain, so further islands try the same."""
        size = self._shop.num_operations
        self._take_as_best()
        self._sort(random.random())
        count = min(count, round(size / self._size))
        section = section_of(size, share, count, random)
        length = min(self._size, section.stop - section.start)
        stop = section.start + random.random() * (section.stop - section.start + length)
        stop = int(np.clip(stop, section.start + length, section.stop))
        return slice(stop - length, stop)

    def _next_window(self) -> None:
        """Each round has other borders."""
        local, cursor, size = self._local, self._windows.cursor, self._shop.num_operations
        local.order[:], local.option[:] = local.best_order, local.best_option
        self.take_up()
        if 0 < cursor[STOP] < size:
            cursor[STOP] += self._size
        else:
            random = np.random.default_rng(self._search.rng)
            cursor[STOP] = random.integers(self._size) + 1
            self._sort(random.random())
        share = _ROUND_SHARE * self._search.counters[TABU_ITERATIONS] * self._size / size
        cursor[LEFT] = min(_FEWEST_ITERATIONS + share, _MOST_ITERATIONS)

    def _sort(self, early: float) -> None:
        """The best schedule, which is also the present one."""
        self.sort(early)
        self._local.best_order[:] = self._local.order

    def _search_in(self, window: Window, iterations: int, limits: StepLimits) -> LocalSearchState:
        """From the local search's present schedule, to beat its best one."""
        whole, search, tenure = self._local, self._search, self._tenure
        own, weight = new_local_state(window.shop), float(whole.workload_weight[0])
        border = window.border(self._graph.end, self._graph.tail)
        graph = new_graph(window.shop, own.order, own.option, border)
        # A window's schedule is not the island's, so none may count as that one's best.
        counting = search._replace(counters=search.counters.copy())
        counting.counters[BEST_COST], best = 0, np.array([NEVER, 0])
        turns = (whole.best_order, whole.best_option, 0), (whole.order, whole.option, iterations)
        for order, option, count in turns:
            restart(window.shop, own, tenure, Start(*window.take(order, option), weight, NEVER))
            own.counters[_BEST] = best
            rebuild(window.shop, graph)
            iterate(window.shop, graph, own, counting, tenure, count, limits._replace(target=0))
            best = own.counters[_BEST]
        done = int(counting.counters[TABU_ITERATIONS] - search.counters[TABU_ITERATIONS])
        search.counters[[TABU_ITERATIONS, EVALUATIONS]] += done
        whole.counters[ITERATION] += done
        return own

    def _take_as_best(self) -> None:
        """A gain in a window need not show in the makespan, until other windows gain too."""
        counters = self._local.counters
        best, last_gain = tuple(counters[_BEST]), counters[LAST_GAIN]
        counters[LOCAL_COST] = NEVER
        self.take_up()
        if tuple(counters[_BEST]) >= best:
            counters[LAST_GAIN] = last_gain
