"""From any order of the operations to a timetable that the general engine can work on."""

from functools import cached_property

import numpy as np

from htga_ray.search.arrays import NEVER, Indices, Integers, Reals
from htga_ray.search.general.idle_time import new_flow
from htga_ray.search.general.network import new_network
from htga_ray.search.general.place_tree import new_tree
from htga_ray.search.general.settling import settle
from htga_ray.search.general.timetable import BROKEN, Timetable, rebuild, settled_cost
from htga_ray.search.general.workspace import Workspace
from htga_ray.search.goal import Goal
from htga_ray.search.jit import kernel
from htga_ray.search.rules import END, Arcs, Rules, arcs_of, in_order_of
from htga_ray.search.shop import Shop
from htga_ray.search.walk import Timing

_ROUNDS_BEFORE_ALL_ARE_GATHERED = 3


class Timer:
    def __init__(self, shop: Shop, rules: Rules, goal: Goal, may_idle: bool) -> None:
        self._rules, self._goal, self.workspace = rules, goal, None
        if may_idle or rules.couplings:
            network, size = new_network(shop, rules), len(rules.wait)
            flow = new_flow(network) if may_idle else None
            self.workspace = Workspace(network, flow, new_tree(size) if rules.couplings else None)

    def timing(self, table: Timetable, price: Reals) -> Timing:
        """Idle time goes by the price of each measure. An order that deadlocks is changed."""
        start = np.empty(len(table.order), np.int64)
        for rounds in range(_ROUNDS_BEFORE_ALL_ARE_GATHERED + 2):
            if rounds:
                self._gather(table.order, everything=rounds > _ROUNDS_BEFORE_ALL_ARE_GATHERED)
            cost = rebuild(self._rules, self._goal, table, start)
            if self.workspace:
                network, flow, _ = self.workspace
                settle(self._rules, self._goal, price, table, network, flow, False)
                cost, start[:] = settled_cost(self._goal, table), network.start[:-1]
            if not table.measures[BROKEN]:
                break
        return Timing(cost, int(table.end.max()), table.mode.copy(), start, start)

    def _gather(self, order: Indices, everything: bool) -> None:
        """Bring together each group that has a broken coupling. No other can then be in its way."""
        assert self.workspace
        network, (group, before, after) = self.workspace.network, self._groups
        tails = np.repeat(np.arange(len(order)), np.diff(network.first))
        is_gathered = np.isin(group, group[tails[network.gap[: len(tails)] < 0]]) | everything
        first = np.unique(group[order], return_index=True)[1]
        turns = np.argsort(first).astype(np.uint32)
        _in_order(before, after, turns, np.empty_like(turns))
        place = np.empty_like(first)
        place[turns] = np.arange(len(turns)) if everything else np.maximum.accumulate(first[turns])
        keys = np.where(is_gathered[order], place[group[order]], np.arange(len(order)))
        order[:] = order[np.argsort(keys, kind="stable")]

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
