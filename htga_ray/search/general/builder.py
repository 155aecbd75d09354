"""From any order of the operations to a timetable that the general engine can work on."""

from functools import cached_property

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers
from htga_ray.search.constraints import END, Arcs, ConstraintData, arcs_of, in_order_of
from htga_ray.search.general.energy import Scalarisation
from htga_ray.search.general.idle_time import new_flow
from htga_ray.search.general.network import new_network
from htga_ray.search.general.place_tree import new_tree
from htga_ray.search.general.settling import settle
from htga_ray.search.general.timetable import Timetable
from htga_ray.search.general.timing import rebuild, settled_cost
from htga_ray.search.general.workspace import Workspace
from htga_ray.search.jit import kernel
from htga_ray.search.local_search import Timing
from htga_ray.search.objective import ObjectiveData
from htga_ray.search.problem_data import ProblemData

_MOST_TIMED_TO_MAKE_WAY = 500_000  # operations, in all rounds


class ScheduleBuilder:
    """Times a whole timetable, with its couplings and its idle time if the shop has any."""

    def __init__(
        self, shop: ProblemData, rules: ConstraintData, objective: ObjectiveData, may_idle: bool
    ) -> None:
        self._rules, self._objective, self.workspace = rules, objective, None
        if may_idle or rules.couplings:
            network, size = new_network(shop, rules), len(rules.wait)
            flow = new_flow(network) if may_idle else None
            self.workspace = Workspace(network, flow, new_tree(size) if rules.couplings else None)

    def timing(self, table: Timetable, scalarisation: Scalarisation) -> Timing:
        """Idle time goes by `scalarisation`. An order that deadlocks is changed."""
        start = np.empty(len(table.order), np.int64)
        cost = rebuild(self._rules, self._objective, table, start)
        if self.workspace:
            network, flow, _ = self.workspace
            if not settle(self._rules, self._objective, scalarisation, table, network, flow, True):
                self._gather(table.order)
                rebuild(self._rules, self._objective, table, start)
                settle(self._rules, self._objective, scalarisation, table, network, flow, False)
            cost, start[:] = settled_cost(self._objective, table), network.start[:-1]
        return Timing(cost, int(table.end.max()), table.actual.copy(), start, start)

    def make_way(self, table: Timetable, scalarisation: Scalarisation) -> None:
        """Put each operation that starts too late before all that hold its machine past that time.

        That delays those, and so it is repeated. A local search would need many trials for each.
        """
        rules, order = self._rules, table.order
        if not (rules.deadlines and (rules.deadlines.start < NEVER).any()):
            return
        for _ in range(min(_MOST_TIMED_TO_MAKE_WAY // len(order), len(order))):
            start, latest = self.timing(table, scalarisation).start, rules.deadlines.start
            order[:] = order[start[order].argsort(kind="stable")]  # Pushes then stay short.
            keys, machine, end = 2 * order.argsort(), rules.machine[table.actual], table.end[:-1]
            late = np.flatnonzero(start > latest)
            in_turn = np.lexsort((keys, machine))
            bounds = machine[in_turn].searchsorted([machine[late], machine[late] + 1]).T
            for operation, (first, stop) in zip(late.tolist(), bounds.tolist(), strict=True):
                place = first + end[in_turn[first:stop]].searchsorted(latest[operation], "right")
                keys[operation] = min(keys[operation], keys[in_turn[place]] - 1)
            order[:] = order[keys[order].argsort(kind="stable")]
            _in_order(rules.predecessors, rules.successors, order, np.empty_like(order))
            queues = np.lexsort((order.argsort(), machine))
            if np.array_equal(queues, in_turn):
                return

    def _gather(self, order: Indices) -> None:
        """Bring each group together, so that no other can be in its way."""
        group, before, after = self._groups
        turns = np.unique(group[order], return_index=True)[1].argsort().astype(np.uint32)
        _in_order(before, after, turns, np.empty_like(turns))
        order[:] = order[turns.argsort()[group[order]].argsort(kind="stable")]

    @cached_property
    def _groups(self) -> tuple[Integers, Arcs, Arcs]:
        """Each operation's group of those that can push each other, and the groups' precedences."""
        from scipy.sparse import coo_array, csgraph  # It is slow to import.

        couplings, successors = self._rules.couplings, self._rules.successors
        assert couplings
        is_arc, size = successors.other != END, len(couplings.blocks)
        arcs = np.array([np.cumsum(~is_arc)[is_arc], successors.other[is_arc]])
        is_coupled = (couplings.blocks | (couplings.max_wait < NEVER))[arcs[0]]
        both_ways = np.hstack([arcs, arcs[::-1, is_coupled]])
        graph = coo_array((np.ones(both_ways.shape[1]), tuple(both_ways)), (size, size))
        count, group = csgraph.connected_components(graph, connection="strong")
        earlier, later = group[arcs][:, group[arcs[0]] != group[arcs[1]]]
        return group, arcs_of(later, earlier, count), arcs_of(earlier, later, count)


@kernel
def _in_order(before: Arcs, after: Arcs, order: Indices, missing: Indices) -> None:
    in_order_of(before, after, order, missing)
