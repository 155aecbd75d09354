"""Tabu search on a large schedule, one window after another, in rounds from start to end."""

import numpy as np

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER, Integers
from htga_ray.search.shop import Shop
from htga_ray.search.state import BEST_COST, EVALUATIONS, TABU_ITERATIONS, SearchState
from htga_ray.search.tabu.graph import Graph, new_graph, rebuild
from htga_ray.search.tabu.iteration import iterate, keep_present
from htga_ray.search.tabu.tabu_state import (
    ITERATION,
    LAST_GAIN,
    LOCAL_COST,
    LOCAL_WORKLOAD,
    PATIENCE,
    WORKLOAD,
    Start,
    TabuState,
    Tenure,
    new_tabu_state,
    restart,
)
from htga_ray.search.tabu.windows import Window, cut, window_size

# Places in a cursor: the rank at which the window ends, and the iterations that it still gets.
_STOP, _LEFT = range(2)
_BEST = [LOCAL_COST, LOCAL_WORKLOAD]
# A round takes this share of the island's iterations so far: quick gains first, deep ones later.
_ROUND_SHARE = 0.25
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 1000, 30_000  # of a window


def new_cursor() -> Integers:
    return np.zeros(2, np.int64)


class WindowSearch:
    """Works on the whole shop's tabu state, and keeps nothing else between steps but its cursor."""

    def __init__(
        self, shop: Shop, graph: Graph, tabu: TabuState, search: SearchState, cursor: Integers
    ) -> None:
        self._shop, self._graph, self._tabu, self._search = shop, graph, tabu, search
        self._cursor, self._size = cursor, window_size(shop)

    def leave_window(self) -> None:
        self._cursor[_LEFT] = 0

    def iterate(
        self, tenure: Tenure, iterations: int, limits: StepLimits, random: np.random.Generator
    ) -> bool:
        """As `iteration.iterate`."""
        shop, graph, tabu, cursor = self._shop, self._graph, self._tabu, self._cursor
        keep_present(shop, graph, tabu, self._search)
        if cursor[_LEFT] == 0:
            self._next_window(random)
        stop = int(np.clip(cursor[_STOP], self._size, shop.num_operations))
        window = cut(shop, graph, slice(stop - self._size, stop))
        iterations, before = min(iterations, int(cursor[_LEFT])), int(tabu.tally[ITERATION])
        own = self._search_in(window, tenure, iterations, limits)
        is_cut_short = tabu.tally[ITERATION] - before < iterations
        cursor[_LEFT] = 0 if is_cut_short else cursor[_LEFT] - iterations
        if has_gained := (own.tally[_BEST] != tabu.tally[_BEST]).any():
            window.put(graph, own.best_order, own.best_option)
            self._take_up(own.tally[LOCAL_WORKLOAD])
        if cursor[_LEFT]:
            window.put(graph, own.order, own.option)
            self._take_up(own.tally[WORKLOAD])
        elif not has_gained:
            graph.order[:], graph.option[:] = tabu.best_order, tabu.best_option
            self._take_up(tabu.tally[LOCAL_WORKLOAD])
        return bool(tabu.tally[ITERATION] - tabu.tally[LAST_GAIN] >= tabu.tally[PATIENCE])

    def _next_window(self, random: np.random.Generator) -> None:
        """Each round has other borders."""
        shop, graph, cursor, size = self._shop, self._graph, self._cursor, len(self._graph.order)
        if 0 < cursor[_STOP] < size:
            cursor[_STOP] += self._size
        else:
            cursor[_STOP], early = random.integers(self._size) + 1, random.random()
            half = graph.duration[:size] / 2
            middle = early * (graph.end[:size] - half) - (1 - early) * (graph.tail[:size] - half)
            graph.order[:] = graph.order[np.argsort(middle[graph.order], kind="stable")]
            rebuild(shop, graph)
        share = _ROUND_SHARE * self._search.tally[TABU_ITERATIONS] * self._size / size
        cursor[_LEFT] = min(_FEWEST_ITERATIONS + share, _MOST_ITERATIONS)

    def _search_in(
        self, window: Window, tenure: Tenure, iterations: int, limits: StepLimits
    ) -> TabuState:
        graph, whole, search = self._graph, self._tabu, self._search
        own, weight = new_tabu_state(window.shop), float(whole.workload_weight[0])
        start = Start(*window.take(graph.order, graph.option), weight, NEVER)
        restart(window.shop, own, tenure, start)
        own.tally[WORKLOAD], own.tally[_BEST] = whole.tally[WORKLOAD], whole.tally[_BEST]
        own_graph = new_graph(window.shop, own.order, own.option, window.border)
        rebuild(window.shop, own_graph)
        # A window's schedule is not the island's, so none may count as that one's best.
        counting = search._replace(tally=search.tally.copy())
        counting.tally[BEST_COST] = 0
        iterate(window.shop, own_graph, own, counting, tenure, iterations, limits)
        done = int(counting.tally[TABU_ITERATIONS] - search.tally[TABU_ITERATIONS])
        search.tally[[TABU_ITERATIONS, EVALUATIONS]] += done
        whole.tally[ITERATION] += done
        return own

    def _take_up(self, workload: int) -> None:
        """After the graph's order and options have been written."""
        self._tabu.tally[WORKLOAD] = workload
        rebuild(self._shop, self._graph)
        keep_present(self._shop, self._graph, self._tabu, self._search)
