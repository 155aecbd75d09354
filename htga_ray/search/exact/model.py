"""A shop's schedules as a CP-SAT model. It follows `search.rules`, and must exclude no more."""

from ortools.sat.python.cp_model import LinearExpr

from htga_ray.search.exact.batches import add_batches
from htga_ray.search.exact.holds import Hold, add_machine, add_resources
from htga_ray.search.exact.setups import add_setups
from htga_ray.search.exact.variables import Variables, grouped
from htga_ray.search.exact.work import add_work
from htga_ray.search.rules import neighbours
from htga_ray.search.shop import Shop


class ShopModel(Variables):
    """With all their constraints."""

    def __init__(self, shop: Shop, horizon: int) -> None:
        super().__init__(shop, horizon)
        self.predecessors = [_predecessors(shop, each) for each in range(shop.num_operations)]
        self.setups: list[LinearExpr] = []
        self.holds: list[list[Hold]] = []  # of each machine in use, and then of each resource
        add_batches(self)
        for operation in range(shop.num_operations):
            add_work(self, operation)
            for earlier in self.predecessors[operation]:
                self._add_arc(earlier, operation)
        for machine in self.on_machine:
            self.holds.append(add_machine(self, machine))
            self.setups += add_setups(self, self.holds[-1])
        self.holds += add_resources(self)

    def _add_arc(self, earlier: int, later: int) -> None:
        rules = self.rules
        slack = self.start[later] - self.end[earlier] - (int(rules.wait[earlier]) if rules else 0)
        self.model.add(slack >= 0)
        if rules is None or not len(rules.transport):
            return
        flags = [self.chosen[option] for option in self.options[later]]
        destinations = [self.machine[option] for option in self.options[later]]
        for source, options in grouped(self.options[earlier], self.machine).items():
            if any(times := rules.transport[source, destinations].tolist()):
                is_there = self.any_of([self.chosen[option] for option in options])
                way = LinearExpr.weighted_sum(flags, times)
                self.model.add(slack >= way).only_enforce_if(is_there)


def _predecessors(shop: Shop, operation: int) -> list[int]:
    if shop.rules is not None:
        return neighbours(shop.rules.predecessors, operation)
    return [] if operation == shop.first_operation[shop.job_of[operation]] else [operation - 1]
