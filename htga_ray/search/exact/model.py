"""A shop's schedules as a CP-SAT model. It must exclude no more than `search.constraints`."""

from ortools.sat.python.cp_model import LinearExpr

from htga_ray.search.constraints import neighbours
from htga_ray.search.exact.batches import add_batches
from htga_ray.search.exact.blocking import add_blocking, order_instants
from htga_ray.search.exact.holds import Hold, add_machine, add_resources
from htga_ray.search.exact.operations import add_arcs, add_work
from htga_ray.search.exact.setups import add_setups
from htga_ray.search.exact.variables import Variables
from htga_ray.search.problem_data import ProblemData


class ShopModel(Variables):
    """With all their constraints."""

    def __init__(self, shop: ProblemData, horizon: int) -> None:
        super().__init__(shop, horizon)
        self.successors = [_successors(shop, each) for each in range(shop.num_operations)]
        self.setups: list[LinearExpr] = []
        self.holds: list[list[Hold]] = []  # of each machine in use, and then of each resource
        add_blocking(self)
        add_batches(self)
        for operation in range(shop.num_operations):
            add_work(self, operation)
            add_arcs(self, operation, self.successors[operation])
        for machine in self.on_machine:
            self.holds.append(add_machine(self, machine))
            self.setups += add_setups(self, self.holds[-1])
            order_instants(self, machine)
        self.holds += add_resources(self)


def _successors(shop: ProblemData, operation: int) -> list[int]:
    if shop.rules is not None:
        return neighbours(shop.rules.successors, operation)
    is_last = operation + 1 == shop.first_operation[shop.job_of[operation] + 1]
    return [] if is_last else [operation + 1]
